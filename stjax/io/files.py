"""Reading files as text, and writing them whole or not at all."""

import bz2
import codecs
import gzip
import lzma
import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stjax.core.errors import DataError, LimitError, suggest

LARGEST = 2**30
"""The most bytes that a file may hold, once it is decompressed."""

_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, largest: int = LARGEST) -> str:
    """A file's text: in the encoding that it marks, else UTF-8, else Windows-1252."""
    try:
        with _OPENERS.get(path.suffix.lower(), open)(path, "rb") as file:
            raw = file.read(largest + 1)
    except FileNotFoundError:
        near = [other.name for other in path.parent.glob(f"*{path.suffix}")][:1000]
        hint = suggest(path.name, near) if near else ""
        hint = hint if hint.startswith("Did") else "Check the path."
        raise DataError(f"There is no file {path}. {hint}") from None
    except (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error) as problem:
        raise DataError(
            f"Cannot read {path}: {getattr(problem, 'strerror', 0) or problem}."
        ) from None
    if len(raw) > largest:
        raise LimitError(f"{path} is larger than the limit of {largest:,} bytes. Split it.")
    marked = [encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)]
    for encoding in marked[:1] or ["utf-8-sig", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise DataError(
        f"{path} is not text in UTF-8, marked UTF-16 or Windows-1252. Save it as UTF-8."
    )


def require_writable(path: Path) -> None:
    """Refuse, before any work is done, a path at which no file can be made."""
    if path.is_dir():
        raise DataError(f"{path} is a folder. Name a file.")
    if not path.parent.is_dir():
        raise DataError(f"Cannot write {path}: there is no folder {path.parent}. Make it first.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if all goes well."""
    require_writable(path)
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        yield path
        return
    final = Path(os.path.realpath(path))
    draft = final.with_name(f".{uuid.uuid4().hex[:12]}{final.suffix}")
    try:
        yield draft
        draft.replace(final)
    except OSError as problem:
        raise DataError(f"Cannot write {path}: {problem.strerror}.") from None
    finally:
        if draft.exists():
            draft.unlink()


def open_text(path: Path) -> Any:
    """Open for writing UTF-8, compressed if the name asks for it."""
    return _OPENERS.get(path.suffix.lower(), open)(path, "wt", encoding="utf-8", newline="")
