"""A table's columns as numbers, times or labels, whether it came from a file or a data frame."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stjax.core.errors import DataError, StjaxWarning, listed, rows_named, suggest
from stjax.io.syntax import shown
from stjax.numerics.arrays import Array

_MISSING = ["", "NA", "NaN", "nan", "N/A", "n/a", "#N/A", "NULL", "null", "NaT"]
_CODES = (-999.0, -9999.0, -99999.0, -999.25, -999.9, -9999.9)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?")


def key(name: str) -> str:
    """A column's name without its letter case and stray spaces."""
    return " ".join(name.split()).casefold()


@dataclass(frozen=True)
class Table:
    """Named columns. Those of a file hold text until they are asked for."""

    source: str
    names: Sequence[str]
    columns: Sequence[Any]
    lines: Sequence[int] | None = None
    """For a file, the line on which each row stands."""
    decimal_commas: bool = False
    """Whether some number in the file can only be read with a decimal comma."""

    def __len__(self) -> int:
        return len(self.columns[0]) if len(self.columns) else 0

    def has(self, name: str) -> bool:
        return key(name) in map(key, self.names)

    def where(self, rows: Array) -> str:
        """Rows as a user would look for them."""
        text = f"{rows_named(rows)} of {self.source}"
        if self.lines is None:
            return f"{text}, counted from 0"
        return f"{text} (line{'s' * (len(rows) > 1)} {listed([self.lines[row] for row in rows])})"

    def is_text(self, name: str) -> bool:
        """Whether a column holds classes: it has entries, and none of them looks like a number."""
        column = self._column(name)
        if column.dtype.kind in "biufmM":
            return False
        found = set(self._text(name).tolist()) - {""}
        # "A1" is a class, but "<0.2" and "12 ppm" are numbers that need attention.
        return bool(found) and all(x[0].isalpha() or not _NUMBER.search(x) for x in found)

    def numbers(self, name: str) -> Array:
        """A column as floats, with NaN where it is empty."""
        column = self._column(name)
        values = column.astype(float) if column.dtype.kind in "biuf" else self._parse(name)
        coded = np.isin(values, _CODES)
        if coded.any() and not (values[~coded] < values[coded].max() / 2).any():
            where = self.where(np.flatnonzero(coded))
            warnings.warn(
                f"Column {name!r} holds {values[coded][0]:g} at {where}, and it is taken as a "
                "number. If it marks a missing value, leave those cells empty.",
                StjaxWarning,
                stacklevel=2,
            )
        return values

    def labels(self, name: str) -> Array:
        """A column as text, with "" where it is empty. The numbers 1 and 1.0 are one label."""
        found, index = np.unique(self._text(name), return_inverse=True)

        def label(text: str) -> str:
            text = unicodedata.normalize("NFKC", text)
            return f"{float(text.replace(',', '.')):.15g}" if _NUMBER.fullmatch(text) else text

        labels, spellings = [label(text) for text in found.tolist()], dict[str, str]()
        for text in labels:
            plain = key(text).rstrip(".") if len(text) > 2 else text  # "Ah" and "AH" may be codes
            if spellings.setdefault(plain, text) != text:
                raise DataError(
                    f"Column {name!r} has both {spellings[plain]!r} and {text!r}. "
                    "Spell them alike if they are one class, and more differently if they are two."
                )
        return np.array(labels, str)[index]

    def times(self, name: str) -> Array:
        """A column as dates if it holds dates, and otherwise as numbers."""
        if self._column(name).dtype.kind in "mM":
            return self._column(name)
        text = self._text(name)
        given = text != ""
        if not given.any() or _NUMBER.fullmatch(text[given][0]):
            return self.numbers(name)
        import pandas as pd

        found, index = np.unique(text, return_inverse=True)
        clear = [item.replace("/", "-") if _DATE.fullmatch(item) else "" for item in found.tolist()]
        dates = pd.to_datetime(clear, format="ISO8601", errors="coerce", utc=True)
        times = dates.tz_localize(None).to_numpy()[index]
        self._refuse(
            name, given & np.isnat(times), "a date with the year first",
            "Write 2005-01-31 or 2005-01-31 14:00, so that day and month are not guessed.",
        )  # fmt: skip
        return times

    def _column(self, name: str) -> Array:
        places = [i for i, other in enumerate(self.names) if other.strip() == name.strip()]
        places = places or [i for i, other in enumerate(self.names) if key(other) == key(name)]
        if not places:
            raise DataError(
                f"{self.source} has no column {shown(name)}. {suggest(name, self.names)}"
            )
        if len(places) > 1:
            raise DataError(f"{self.source} has {len(places)} columns named {name!r}. Rename one.")
        column = self.columns[places[0]]
        if getattr(getattr(column, "dtype", None), "tz", None) is not None:
            return column.to_numpy("datetime64[us]")
        if hasattr(column, "isna") and np.asarray(column).dtype == object:
            return column.to_numpy(object, na_value="")
        return np.asarray(column, object if self.lines is not None else None)

    def _text(self, name: str) -> Array:
        missing = {*_MISSING, "None"}
        cells = (str(cell).strip() for cell in self._column(name).tolist())
        return np.array(["" if cell in missing else cell for cell in cells], object)

    def _parse(self, name: str) -> Array:
        text = self._text(name)
        given, values = text != "", np.full(len(text), np.nan)
        cells = [cell.replace("\N{MINUS SIGN}", "-") for cell in text[given].tolist()]
        bad = np.zeros(len(text), bool)
        bad[given] = [not _NUMBER.fullmatch(cell) for cell in cells]
        self._refuse(name, bad, "a number", "Correct it, or leave the cell empty if it is missing.")
        # The mark that the rest of the file does not use for decimals may group thousands.
        other = "." if self.decimal_commas else ","
        bad[given] = [other in cell for cell in cells]
        self._refuse(
            name, bad, f"a number with a decimal {'comma' if self.decimal_commas else 'point'}",
            "Use one decimal mark throughout, and none between thousands.",
        )  # fmt: skip
        values[given] = [float(cell.replace(",", ".")) for cell in cells]
        return values

    def _refuse(self, name: str, bad: Array, kind: str, way_out: str) -> None:
        if bad.any():
            rows = np.flatnonzero(bad)
            raise DataError(
                f"Column {name!r} holds {shown(self._text(name)[rows[0]])}, which is not {kind}, "
                f"at {self.where(rows)}. {way_out}"
            )


def needs_decimal_comma(cell: str) -> bool:
    """Whether a cell is a number whose comma cannot be a mark between thousands."""
    cell = cell.strip()
    return "," in cell and bool(_NUMBER.fullmatch(cell)) and not _GROUPED.fullmatch(cell)
