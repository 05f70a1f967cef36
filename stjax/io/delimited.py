"""CSV files and their relatives, in and out."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from stjax.core.errors import DataError
from stjax.io.files import open_text, read_text, replacing
from stjax.io.table import Table, key, needs_decimal_comma

_DELIMITERS = ",;\t| "
_PREAMBLE = 50  # lines in which the header is looked for


def open_table(source: Any, wanted: Iterable[str]) -> Table:
    """A path, a data frame or a dict of columns as a table. `wanted` helps to find the header."""
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        return _read(Path(source), {key(name) for name in wanted})
    if not hasattr(source, "items"):
        raise DataError(f"A {type(source).__name__} is not a table. Give a path or a data frame.")
    items = list(source.items())
    table = Table("the table", [str(name) for name, _ in items], [column for _, column in items])
    if len({len(column) for column in table.columns}) > 1:
        raise DataError("The table's columns differ in length. Give one value a row in each.")
    return table


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with its line number."""
    lines: Iterable[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, row) for row in reader if any(map(str.strip, row)))


def _read(path: Path, wanted: set[str]) -> Table:
    text = read_text(path)
    try:
        delimiter, skip = _find_header(text, wanted)
        found = list(itertools.islice(_rows(text, delimiter), skip, None))
    except csv.Error as problem:
        raise DataError(f"{path} cannot be read as CSV: {problem}. Check its quotes.") from None
    if len(found) < 2:
        raise DataError(f"{path} has no rows of data. It needs a header and at least one row.")
    (_, header), *body = found
    while not header[-1].strip():
        header.pop()
    width = len(header)
    for line, row in body:
        if len(row) < width or any(map(str.strip, row[width:])):
            raise DataError(
                f"Line {line} of {path} has {len(row)} cells, but the header has {width}. "
                "Give each row a cell for each column, and quote text that holds the separator."
            )
    commas = any(needs_decimal_comma(cell) for _, row in body[:1000] for cell in row)
    columns = [[row[place] for _, row in body] for place in range(width)]
    return Table(str(path), header, columns, [line for line, _ in body], commas)


def _find_header(text: str, wanted: set[str]) -> tuple[str, int]:
    """The delimiter and the row with which the most wanted columns are found."""
    start = text[:1_000_000]
    best, choice = (-1, False), (",", 0)
    for delimiter in _DELIMITERS:
        try:
            rows = [row for _, row in itertools.islice(_rows(start, delimiter), _PREAMBLE)]
        except csv.Error:
            continue
        for place, row in enumerate(rows):
            hits = len(wanted & set(map(key, row)))
            fits = len(row) > 1 and len(rows[-1]) == len(row)
            score = (hits, fits)
            if score > best:
                best, choice = score, (delimiter, place)
    return choice


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write CSV, with numbers to the last digit and text that no spreadsheet will run."""

    def safe(cell: Any) -> Any:
        if isinstance(cell, str):
            return "'" + cell if re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell
        return cell if cell == cell else None  # NaN is an empty cell

    with replacing(path) as draft, open_text(draft) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(map(safe, row) for row in itertools.chain([header], rows))
