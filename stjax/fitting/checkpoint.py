"""Checkpoints. A fit is deterministic, so the evaluations that it has made are its whole state."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import jax
import numpy as np

from stjax.core.errors import DataError, OptionError

FORMAT, VERSION = "stjax-checkpoint", 1


def fingerprint(arrays: Any, *options: Any) -> str:
    """What tells one fit from another."""
    digest = hashlib.sha256(repr(options).encode())
    for leaf in jax.tree.leaves(arrays):
        digest.update(np.ascontiguousarray(leaf).tobytes())
    return digest.hexdigest()


class Journal(dict[str, list[Any]]):
    """Evaluations by key, each also appended to a file as a line of JSON if there is one."""

    def __init__(self, path: Any = None, job: str = "") -> None:
        super().__init__()
        self.path = None if path is None else Path(path)
        self.header = json.dumps({"format": FORMAT, "version": VERSION, "job": job}) + "\n"
        if self.path is not None:
            try:
                self._resume(self.path)
            except OSError as problem:
                raise DataError(f"Cannot use the checkpoint {path}: {problem.strerror}.") from None

    def add(self, key: str, arrays: list[Any]) -> None:
        self[key] = arrays
        entry = [None if x is None else [np.shape(x), np.ravel(x).tolist()] for x in arrays]
        self._append(json.dumps([key, entry]) + "\n")

    def _resume(self, path: Path) -> None:
        text = path.read_bytes().decode("utf-8", "replace") if path.exists() else ""
        header, *lines = text.splitlines(keepends=True) or [""]
        if (header.endswith("\n") and header != self.header) or not self.header.startswith(header):
            raise OptionError(
                f"{path} is not a checkpoint of this fit: the model, the data or an option "
                "differs, or it is some other file. Name a new file, or delete this one."
            )
        for line in lines:
            try:
                key, entry = json.loads(line)
                self[key] = [
                    None if x is None else np.array(x[1], float).reshape(x[0])[()] for x in entry
                ]
            except (ValueError, TypeError, LookupError):
                continue  # cut short by the interruption, so it is computed again
        if jax.process_count() > 1:
            _require_same(len(self), path)
        self._append(self.header[len(header) :] + "\n" * (bool(lines) and not text.endswith("\n")))

    def _append(self, text: str) -> None:
        if self.path is not None and jax.process_index() == 0:
            with self.path.open("a", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())


def _require_same(count: int, path: Path) -> None:
    from jax.experimental.multihost_utils import process_allgather

    if np.ptp(process_allgather(np.int64(count))):
        raise OptionError(f"The processes see different files at {path}. Put it on a shared disk.")
