"""A table's columns as numbers, times or labels, whether it came from a file or a data frame."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stjax.core.columns import times as as_days
from stjax.core.errors import DataError, StjaxWarning, listed, rows_named, suggest
from stjax.io import cells, dates
from stjax.io.syntax import shown
from stjax.numerics.arrays import Array

_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])\s*$")


def key(name: str) -> str:
    """A column's name without its letter case and stray spaces. `a b` and `a_b` are one name."""
    name = unicodedata.normalize("NFKC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(name.replace("_", " ").split()).casefold()


def keys(header: str) -> tuple[str, str]:
    """What a header answers to: its name, and its name without a unit, as in "zinc (mg/kg)"."""
    return key(header), key(_UNIT.sub("", header[:200])) or key(header)


class Place(NamedTuple):
    """Where the rows lie, in a file that says so."""

    axes: tuple[str, ...]
    """The columns that hold the coordinates."""
    crs: str | None
    time: str | None = None
    raster: tuple[tuple[float, float, int], ...] | None = None
    """For x and y, the lowest center of a cell, the step, and the number of cells."""
    gridded: bool = False
    """Whether the rows are the cells of a raster, in which an empty one lies outside the region."""
    others: tuple[str, ...] = ()
    """The dimensions along which rows differ, beside those of the coordinates."""


@dataclass(frozen=True)
class Reading:
    """What the user has said about the cells."""

    missing_codes: tuple[str, ...] | None = None
    date_format: str | None = None
    time: str | None = None
    """The column of times, whose dates count as days in a formula."""


@dataclass(frozen=True)
class Table:
    """Named columns. Those of a file hold text until they are asked for."""

    source: str
    names: Sequence[str]
    columns: Sequence[Any]
    lines: Sequence[int] | None = None
    """For a file, the line on which each row stands."""
    decimal_mark: str | None = "."
    """A comma if some number can only be read so. None if points may group thousands."""
    place: Place | None = None
    reading: Reading = Reading()

    def __len__(self) -> int:
        return len(self.columns[0]) if len(self.columns) else 0

    def has(self, name: str) -> bool:
        return bool(self.find(name))

    def find(self, name: str) -> list[int]:
        """The columns whose headers come nearest to a name: exactly, loosely, or without a unit."""
        spellings = enumerate((name.strip(), key(name), key(name)))
        return next((self._index[wanted] for wanted in spellings if wanted in self._index), [])

    @cached_property
    def _index(self) -> dict[tuple[int, str], list[int]]:
        index: dict[tuple[int, str], list[int]] = {}
        for place, header in enumerate(self.names):
            for spelling in enumerate((header.strip(), *keys(header))):
                index.setdefault(spelling, []).append(place)
        return index

    def where(self, rows: Array) -> str:
        """Rows as a user would look for them."""
        text = f"{rows_named(rows)} of {self.source}"
        if self.lines is None:
            return f"{text}, counted from 0"
        lines = listed(np.asarray(self.lines)[rows])
        return f"{text} (line{'s' * (len(rows) > 1)} {lines})"

    def is_text(self, name: str) -> bool:
        """Whether a column holds classes: it has entries, and none of them looks like a number."""
        if self._column(name).dtype.kind in "biufmM" or self._is_time(name):
            return False
        found = set(self._text(name).tolist()) - {""}
        # "A1" is a class, but "<0.2" and "12 ppm" are numbers that need attention.
        return bool(found) and all(x[0].isalpha() or not cells.NUMBER.search(x) for x in found)

    def numbers(self, name: str) -> Array:
        """A column as floats, with NaN where it is empty."""
        return as_days(self.times(name))[0] if self._is_time(name) else self._numbers(name)

    def _is_time(self, name: str) -> bool:
        return self.reading.time is not None and self.find(name) == self.find(self.reading.time)

    def _numbers(self, name: str) -> Array:
        column, codes = self._column(name), self.reading.missing_codes
        values = column.astype(float) if column.dtype.kind in "biuf" else self._parse(name)
        if codes is not None:
            values[cells.is_code(values, codes)] = np.nan
        elif (rows := np.flatnonzero(cells.looks_coded(values))).size:
            code = f"{values[rows[0]]:.9g}"
            raise DataError(
                f"Column {name!r} holds {code}, which looks like a code for a missing value, at "
                f"{self.where(rows)}. If it is one, give missing_codes=[{code}] (--missing-codes="
                f'{code}). If it is a number, give missing_codes=[] (--missing-codes="").'
            )
        return values

    def labels(self, name: str) -> Array:
        """A column as text, with "" where it is empty. The numbers 1 and 1.0 are one label."""
        found, index = np.unique(self._text(name), return_inverse=True)
        labels, spellings = [cells.label(text) for text in found.tolist()], dict[str, str]()
        codes = {cells.label(code) for code in self.reading.missing_codes or ()}
        labels = ["" if text in codes else text for text in labels]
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
        found, index = np.unique(self._text(name), return_inverse=True)
        spelled = [text for text in found.tolist() if text]
        if self.reading.date_format is None and dates.are_numbers(spelled):
            return self._numbers(name)
        try:
            times = dates.parse(found.tolist(), self.reading.date_format)[index]
        except dates.UnclearDateError as unclear:
            rows = np.flatnonzero(found[index] == unclear.text)
            raise DataError(
                f"Column {name!r} holds {shown(unclear.text)} at {self.where(rows)}. {unclear}"
            ) from None
        return times

    def _place_of(self, name: str) -> int:
        places = self.find(name)
        if not places:
            raise DataError(
                f"{self.source} has no column {shown(name)}. {suggest(name, self.names)}"
            )
        if len(places) > 1:
            raise DataError(f"{self.source} has {len(places)} columns named {name!r}. Rename one.")
        return places[0]

    def _column(self, name: str) -> Array:
        column = self.columns[self._place_of(name)]
        if getattr(getattr(column, "dtype", None), "tz", None) is not None:
            return column.to_numpy("datetime64[us]")
        if hasattr(column, "isna") and np.asarray(column).dtype == object:
            return column.to_numpy(object, na_value="")
        if np.ma.isMaskedArray(column) and column.dtype.kind in "biuf":
            return np.ma.filled(column.astype(float), np.nan)
        with suppress(ValueError):  # cells that are lists are refused later, as any text is
            if self.lines is None and (array := np.asarray(column)).ndim == 1:
                return array
        return np.fromiter(column, object)

    def _text(self, name: str) -> Array:
        missing = {*cells.MISSING, *(self.reading.missing_codes or ())}
        texts = (str(cell).strip() for cell in self._column(name).tolist())
        return np.array(["" if text in missing else text for text in texts], object)

    def _parse(self, name: str) -> Array:
        text = self._text(name)
        given, values, bad = text != "", np.full(len(text), np.nan), np.zeros(len(text), bool)
        found = text[given].tolist()
        # The mark that the rest of the file does not use for decimals may group thousands.
        other = "." if self.decimal_mark == "," else ","
        if not all(map(cells.NUMBER.fullmatch, found)):
            found = list(map(cells.plain, found))
            if any(cells.is_grouped(x, other) and not cells.NUMBER.fullmatch(x) for x in found):
                found = [x.replace(other, "") if cells.is_grouped(x, other) else x for x in found]
            bad[given] = [not cells.NUMBER.fullmatch(cell) for cell in found]
            way_out = "Correct it, or if it marks a missing value, list it in missing_codes."
            classes = f" For classes write C({name})." if bad.mean() > 0.25 else ""
            self._refuse(name, bad, "a number", way_out + classes)
        bad[given] = [other in cell for cell in found]
        self._refuse(
            name, bad, f"a number with a decimal {'point' if other == ',' else 'comma'}",
            "Use one decimal mark throughout, and none between thousands.",
        )  # fmt: skip
        if self.decimal_mark is None and (dotted := next((x for x in found if "." in x), None)):
            warnings.warn(
                f"Column {name!r} holds {dotted}, read with a decimal point. In files with "
                "semicolons, points often group thousands. If they do here, save without them.",
                StjaxWarning,
                stacklevel=2,
            )
        values[given] = [float(cell.replace(",", ".")) for cell in found]
        return values

    def _refuse(self, name: str, bad: Array, kind: str, way_out: str) -> None:
        if bad.any():
            rows = np.flatnonzero(bad)
            raise DataError(
                f"Column {name!r} holds {shown(self._text(name)[rows[0]])}, which is not {kind}, "
                f"at {self.where(rows)}. {way_out}"
            )
