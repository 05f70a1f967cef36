"""CSV files and their relatives, in and out, and GSLIB files."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from stjax.core.errors import DataError, LimitError
from stjax.io import cells
from stjax.io.files import ending, open_text, read_text, replacing
from stjax.io.table import Table, keys

Rows: TypeAlias = list[tuple[int, list[str]]]
"""The rows that are not empty, each with its line number."""

PREAMBLE = 50
"""The number of rows in which the header is looked for."""
MOST_COLUMNS = 20_000
DELIMITED = (".csv", ".tsv", ".txt", ".dat", "")
"""The endings under which a table is written as text."""

_DELIMITERS = ",;\t| "


def read_delimited(path: Path, wanted: set[str]) -> Table:
    """A table from text. `wanted` holds the keys of columns, which help to find the header."""
    text = read_text(path)
    if found := _gslib(text):
        return table_of_rows(str(path), found)
    try:
        delimiter, skip = _layout(text, wanted)
        found = list(itertools.islice(_rows(text, delimiter), skip, None))
    except csv.Error as problem:
        raise DataError(f"{path} cannot be read as CSV: {problem}. Check its quotes.") from None
    return table_of_rows(str(path), found, delimiter)


def table_of_rows(source: str, rows: Rows, delimiter: str = ",") -> Table:
    """A table whose header is the first of these rows."""
    if len(rows) < 2:
        raise DataError(f"{source} has no rows of data. It needs a header and at least one row.")
    (_, header), *body = rows
    while not header[-1].strip():
        header.pop()
    header[0] = header[0].removeprefix("#")
    width = len(header)
    require_narrow(source, width)
    body = [(line, row) for line, row in body if len(row) >= width or row[0].lstrip()[:1] != "#"]
    for line, row in body:
        if len(row) < width or any(map(str.strip, row[width:])):
            raise DataError(
                f"Line {line} of {source} has {len(row)} cells, but the header has {width}. Give "
                "each row a cell for each column, quote text that holds the separator, and remove "
                "any notes below the table."
            )
    if len(body) > 1 and _are_units(body[0][1], body[1][1]):
        del body[0]

    def proves(mark: str) -> bool:
        return any(cells.proves_decimal(c, mark) for _, row in body for c in row if mark in c)

    mark = "," if proves(",") else "." if delimiter != ";" or proves(".") else None
    columns = [[row[place] for _, row in body] for place in range(width)]
    return Table(source, header, columns, [line for line, _ in body], mark)


def _are_units(row: list[str], below: list[str]) -> bool:
    """Whether a row has words, such as "m" and "mg/kg", wherever the next has numbers."""
    above = [
        a.strip() for a, b in zip(row, below, strict=False) if cells.NUMBER.fullmatch(b.strip())
    ]
    words = [cell for cell in above if cell not in cells.MISSING]
    return 2 * len(words) > len(above) > 1 and not any(re.match(r"\W*\d", cell) for cell in words)


def require_narrow(source: str, width: int) -> None:
    if width > MOST_COLUMNS:
        raise LimitError(
            f"{source} has {width:,} columns, past the limit of {MOST_COLUMNS:,}. "
            "Give it a row for each observation."
        )


def find_header(rows: Sequence[list[str]], wanted: set[str]) -> tuple[tuple[int, bool], int]:
    """The first row with the most wanted columns, and before it how well that row serves."""
    best, chosen = (-1, False), 0
    widest = max((sum(bool(cell.strip()) for cell in row) for row in rows), default=0)
    for place, row in enumerate(rows):
        named = [cell.removeprefix("#") for cell in row[:MOST_COLUMNS] if cell.strip()]
        hits = len(wanted & {name for cell in named for name in keys(cell)})
        score = hits, len(row) > 1 and len(row) == len(rows[-1]) and 2 * len(named) > widest
        if score > best:
            best, chosen = score, place
    return best, chosen


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("# ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, row) for row in reader if any(map(str.strip, row)))


def _layout(text: str, wanted: set[str]) -> tuple[str, int]:
    """The delimiter, and the number of rows above the header."""
    start, best, choice = text[:1_000_000], (-1, False), (",", 0)
    for delimiter in _DELIMITERS:
        try:
            rows = [row for _, row in itertools.islice(_rows(start, delimiter), PREAMBLE)]
        except csv.Error:
            continue
        score, place = find_header(rows, wanted)
        # Spaces also part the words of a title, so they count only if the rows below agree.
        if score > best and (delimiter != " " or score[1] or best[0] <= 0):
            best, choice = score, (delimiter, place)
    return choice


def _gslib(text: str) -> Rows | None:
    """A title, the number of columns, a line with the name of each, and then the rows."""
    start = re.match(r"[^\r\n]*(?:\r\n?|\n)[ \t]*([0-9]{1,5})(?:[ \t][^\r\n]*)?[\r\n]", text)
    if not start or (count := int(start[1])) < 1:
        return None
    lines = text.splitlines()
    names = [line.strip() for line in lines[2 : 2 + count]]
    if len(names) < count or any(not n or cells.NUMBER.fullmatch(n.split()[0]) for n in names):
        return None
    # A name may be followed by its unit, after a colon or a run of spaces.
    header = [re.split(r":|\s{2,}|\t", name)[0] or name for name in names]
    body = enumerate((line.replace(",", " ").split() for line in lines[2 + count :]), 3 + count)
    return [(2, header), *((line, row) for line, row in body if row)]


def as_text(cell: str) -> str:
    """Text that no spreadsheet will run, even one that splits it at semicolons or tabs."""
    return re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""", r"\1'", cell)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write CSV, or TSV if the name says so, with numbers to the last digit and NaN left empty."""

    def safe(cell: Any) -> Any:
        if isinstance(cell, str):
            return as_text(cell)
        return cell if cell == cell else None

    with replacing(path) as draft, open_text(draft) as file:
        delimiter = "\t" if ending(path) == ".tsv" else ","
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerows(map(safe, row) for row in itertools.chain([header], rows))
