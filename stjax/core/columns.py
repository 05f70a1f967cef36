"""The door: users' lists, series and arrays become checked float64 columns, once."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from stjax.core.errors import DataError, listed
from stjax.numerics.arrays import Array, is_concrete


def numbers(name: str, value: Any) -> Array:
    """A float64 copy. Masked and missing entries become NaN."""
    if not is_concrete(value):
        return jnp.asarray(value, jnp.float64)
    try:
        if np.asarray(value).dtype.kind in "cmMSU":
            raise TypeError(f"its type is {np.asarray(value).dtype}")
        if hasattr(value, "isna"):
            return value.to_numpy(np.float64, copy=True, na_value=np.nan)
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        return np.array(value, np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be an array of real numbers, but {error}.") from None


def table(name: str, value: Any, rows: int | None = None) -> Array:
    """An (n, k) array of numbers; a vector is one column."""
    array = numbers(name, value)
    if array.ndim not in (1, 2):
        raise DataError(f"{name} has shape {array.shape}. Give an array with one row per point.")
    if rows is not None and len(array) != rows:
        raise DataError(
            f"{name} has shape {array.shape} but coords has {rows} rows. "
            "Give one row per point, and coords as (points, dimensions)."
        )
    return array[:, None] if array.ndim == 1 else array


def _vector(name: str, array: Array, rows: int) -> Array:
    if array.shape not in ((), (rows,), (rows, 1)):
        raise DataError(f"{name} has shape {array.shape}. Give one value, or {rows}: one a point.")
    return (np if is_concrete(array) else jnp).broadcast_to(array.reshape(-1), (rows,))


def times(value: Any, rows: int | None = None) -> tuple[Array, str | None]:
    """Times as numbers, and their unit. Dates of any resolution become days since 1970 UTC."""
    unit = None
    if is_concrete(value):
        if getattr(getattr(value, "dtype", None), "tz", None) is not None:
            value = value.to_numpy("datetime64[us]")
        array = np.asarray(value)
        if array.dtype == object and array.size and hasattr(array.flat[0], "isoformat"):
            array = array.astype("datetime64[us]")
        if array.dtype.kind in "mM":
            span = array - np.datetime64(0, "D") if array.dtype.kind == "M" else array
            value, unit = span / np.timedelta64(1, "D"), "days"
    array = numbers("time", value)
    return (array if rows is None else _vector("time", array, rows)), unit


def variables(
    value: Any, rows: int, labels: Sequence[str] | None = None
) -> tuple[Array, tuple[str, ...] | None]:
    """Indices of variables, with -1 where missing, and their names if they were given by name."""
    if not is_concrete(value):
        raise DataError("variable is being traced. Build the Data outside jit and pass it in.")
    array = _vector("variable", np.asarray(value), rows)
    if array.dtype.kind in "iuf":
        given = np.isfinite(array)
        if np.any((array[given] < 0) | (array[given] % 1 != 0) | (array[given] >= 2**15)):
            raise DataError("variable must hold names, or indices 0, 1, 2 and so on.")
        return np.where(given, array, -1).astype(np.int32), None
    given = np.array([isinstance(item, str) for item in array.tolist()], bool)
    found, index = np.unique(array[given].astype(str), return_inverse=True)
    labels = tuple(labels or found.tolist())
    if unknown := [name for name in found.tolist() if name not in labels]:
        raise DataError(f"The data have no variable {listed(unknown)}, only {listed(labels)}.")
    codes = np.full(rows, -1, np.int32)
    codes[given] = np.array([labels.index(name) for name in found.tolist()], int)[index]
    return codes, labels


def missing_rows(columns: dict[str, Array]) -> dict[str, Array]:
    """For each concrete column with NaN or infinity, the rows that hold them."""
    found = {}
    for name, column in columns.items():
        if column is not None and is_concrete(column):
            bad = column < 0 if name == "variable" else ~np.isfinite(column)
            if bad.any():
                found[name] = np.flatnonzero(bad.reshape(len(bad), -1).any(1))
    return found
