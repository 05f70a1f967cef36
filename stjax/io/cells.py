"""What a table's cell may hold: a number, a label, or a mark for a missing value."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from stjax.numerics.arrays import Array

MISSING = {"", "NA", "NaN", "nan", "N/A", "n/a", "#N/A", "NULL", "null", "NaT", "None", "<NA>"}
NUMBER = re.compile(r"[+-]?(\d++(?:[.,]\d*+)?|[.,]\d++)([eE][+-]?\d++)?")

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{decimal}]\d*)?")
    for mark, decimal in [(",", "."), (".", ",")]
}
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d*)?")
_TYPOGRAPHIC = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)} | str.maketrans(
    "\u2212\xa0\u2009\u202f\u2019", "-   '"
)
_NINES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0, 999999.0)
_CODES = (*_NINES, *(-code for code in _NINES), -99.0, -99.9, -99.99, -999.25, -32767.0, -32768.0)
_HUGE = 1e20  # GSLIB, NetCDF and GIS programs mark gaps with numbers from here on


def label(text: str) -> str:
    """The name of a class. A number has one name however it is spelled."""
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    return f"{float(text.replace(',', '.')):.15g}" if NUMBER.fullmatch(text) else text


def plain(cell: str) -> str:
    """A number without typographic signs, and without spaces or apostrophes between thousands."""
    cell = cell.translate(_TYPOGRAPHIC)
    return re.sub("[ ']", "", cell) if _SPACED.fullmatch(cell) else cell


def proves_decimal(cell: str, mark: str) -> bool:
    """Whether a cell is a number in which this mark cannot stand between thousands."""
    cell = plain(cell.strip())
    if NUMBER.fullmatch(cell):
        return mark in cell and not _GROUPED.fullmatch(cell)
    return is_grouped(cell, "," if mark == "." else ".")


def is_grouped(cell: str, mark: str) -> bool:
    """Whether a cell reads as a number with this mark between its thousands."""
    return bool(_THOUSANDS[mark].fullmatch(cell))


def is_code(values: Array, codes: Sequence[str | float]) -> Array:
    """Which values equal one of the codes, as they are or after a passage through float32."""
    found = np.array([float(label(str(code))) for code in codes if NUMBER.fullmatch(str(code))])
    with np.errstate(over="ignore"):
        single = found.astype(np.float32).astype(float)
    huge: list[Array] = [np.isclose(values, code, 1e-5, 0) for code in found if abs(code) >= _HUGE]
    return np.any([np.isin(values, np.r_[found, single]), *huge], 0)


def looks_coded(values: Array) -> Array:
    """Which values are usual codes for a gap, and lie far outside the rest of the column."""
    coded = is_code(values, _CODES) | (np.isfinite(values) & (np.abs(values) >= _HUGE))
    rest = values[~coded & np.isfinite(values)]
    if not coded.any() or not rest.size:
        return coded & (values < 0) & (values > -_HUGE)
    low, high = min(rest.min(), 0.0), max(rest.max(), 0.0)
    far = np.where(np.abs(values) >= _HUGE, 1e6, np.where(values < 0, 2.0, 5.0))
    return coded & ((values / far < low) | (values / far > high))
