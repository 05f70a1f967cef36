"""Reading files as text, and writing them whole or not at all."""

import bz2
import codecs
import gzip
import itertools
import lzma
import os
import re
import uuid
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from stjax.core.errors import DataError, LimitError, StjaxError, suggest

LARGEST = 2**30
"""The most bytes that a file may hold, once it is decompressed."""

_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_UNREADABLE = (
    *(OSError, EOFError, ValueError, RuntimeError),
    *(lzma.LZMAError, zlib.error, zipfile.BadZipFile),
)
_STRAY = re.compile("[\udc80-\udcff]+")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def ending(path: Path) -> str:
    """The suffix that tells a file's format, in lower case and without one of compression."""
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() if suffix in (*_OPENERS, ".zip") else suffix


def require_readable(path: Path, kind: str = "", signature: bytes = b"") -> None:
    """Refuse a path that is no file on this machine, or whose first bytes are not of its kind."""
    try:
        with path.open("rb") as file:
            start = file.read(len(signature))
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                require_small(path, sum(member.file_size for member in archive.infolist()))
    except _UNREADABLE as problem:
        raise _failure(path, problem) from None
    if start != signature:
        raise DataError(f"{path} is not {kind}. Give it the ending of its format.")


def require_small(source: Path | str, size: float, largest: int = LARGEST) -> None:
    """Refuse content that takes more than the limit, once it is decompressed."""
    if size > largest:
        raise LimitError(f"{source} is larger than the limit of {largest:,} bytes. Split it.")


@contextmanager
def translated(path: Path, kind: str, verb: str = "read") -> Iterator[None]:
    """Turn whatever another library raises about a file into one of our errors."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*('crs' was not provided|no geotransform|identity)")
            yield
    except StjaxError:
        raise
    except Exception as problem:
        lacking = isinstance(problem, KeyError)
        reason = f"it lacks {problem}" if lacking else str(problem).split("\n")[0][:200].rstrip(".")
        raise DataError(f"Cannot {verb} {path} as {kind}: {reason}.") from None


def _failure(path: Path, problem: Exception) -> Exception:
    if isinstance(problem, StjaxError):
        return problem
    if not isinstance(problem, FileNotFoundError):
        return DataError(f"Cannot read {path}: {getattr(problem, 'strerror', 0) or problem}.")
    beside = itertools.islice(path.parent.glob("*"), 1000)
    hint = suggest(path.name, [other.name for other in beside if other.suffix == path.suffix])
    return DataError(f"There is no file {path}. {hint if hint[:3] == 'Did' else 'Check the path.'}")


def _open_zipped(path: Path, mode: str) -> Any:
    with zipfile.ZipFile(path) as archive:
        inside = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
        if len(inside) != 1:
            raise DataError(f"{path} holds {len(inside)} files. Unpack it, and name one.")
        return archive.open(inside[0])


def read_text(path: Path, largest: int = LARGEST) -> str:
    """A file's text: in the encoding that it marks, else UTF-8, else Windows-1252."""
    try:
        with (_OPENERS | {".zip": _open_zipped}).get(path.suffix.lower(), open)(path, "rb") as file:
            raw = file.read(largest + 1)
    except _UNREADABLE as problem:
        raise _failure(path, problem) from None
    require_small(path, len(raw), largest)
    marked = [encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)]
    if not marked and len(raw) > 3 and (raw[1] == raw[3] == 0) != (raw[0] == raw[2] == 0):
        marked = ["utf-16-le" if raw[0] else "utf-16-be"]
    with suppress(UnicodeError):
        text = raw.decode(marked[0]) if marked else _decode(raw)
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise DataError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def _decode(raw: bytes) -> str:
    """UTF-8, with Windows-1252 for bytes that are none: files get edited in both."""
    with suppress(UnicodeDecodeError):
        return raw.decode("utf-8")
    text = raw.decode("utf-8", "surrogateescape")
    return _STRAY.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252"), text)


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
