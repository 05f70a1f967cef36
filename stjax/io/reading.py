"""Tables as `Data` and as targets."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stjax.core.errors import DataError, OptionError, choose
from stjax.core.geography import crs_name, warn_of_planar_degrees
from stjax.core.points import Data, Names, Points
from stjax.core.targets import require_data
from stjax.io.delimited import open_table
from stjax.io.expressions import evaluate, mentioned
from stjax.io.formula import Formula
from stjax.io.table import Table
from stjax.numerics.arrays import Array


def read(
    source: Any,
    coords: Sequence[str] | str,
    formula: str,
    time: str | None = None,
    variable: str | None = None,
    crs: str | None = None,
    *,
    missing: str = "error",
) -> Data:
    """Observations from a CSV file or a data frame.

    Args:
        source: A path, a pandas data frame, or a dict of columns.
        coords: The coordinates' columns, or expressions such as "x / 1000".
        formula: "response ~ terms", such as "log(zinc) ~ sqrt(dist) + C(soil)". The trend always
            has a constant. A formula may use columns and listed functions, and is never run.
        time: A column of numbers, or of dates, which count in days.
        variable: A column that says which variable each row observes.
        crs: The coordinate system. "EPSG:4326" is longitude and latitude, with distances in km.
        missing: "error", or "drop" to leave out rows that lack a value in a column in use.
    """
    choose("missing", missing, ("error", "drop"))
    axes = tuple(map(str.strip, coords.split(",") if isinstance(coords, str) else map(str, coords)))
    if not axes or not all(axes) or len(set(axes)) < len(axes):
        raise OptionError(f'coords={coords!r} must name different columns, such as ["x", "y"].')
    parsed = Formula.of(formula)
    names = Names(coords=axes, time=time, variable=variable, formula=formula, crs=crs_name(crs))
    table = _open(source, names)
    places, used = _places(table, names)
    covariates, levels = parsed.covariates(table, None)
    values = evaluate(parsed.response, table)
    if missing == "error":
        way_out = 'Fill them in, or leave those rows out with missing="drop" (--missing drop).'
        _require_complete(table, used | covariates | {parsed.response: values}, way_out)
    warn_of_planar_degrees(names.coords, names.crs)
    names = replace(names, covariates=tuple(covariates) or None, levels=tuple(levels.items()))
    return Data(
        **places, values=values, covariates=_stacked(covariates), missing=missing, names=names
    )


def read_targets(source: Any, like: Data) -> Points:
    """Targets from a CSV file or a data frame, with the coordinates and trend of `like`."""
    require_data(like)
    names = like.names
    unnamed = [
        kind
        for kind in ("coords", "time", "variable", "covariates")
        if getattr(like, kind) is not None and getattr(names, kind) is None
    ]
    if unnamed:
        raise OptionError(
            f"The data do not name the columns of their {unnamed[0]}. Read them with st.read, "
            "or build the targets with st.Points."
        )
    table = _open(source, names)
    places, used = _places(table, names)
    if names.formula is None:
        covariates = {name: table.numbers(name) for name in names.covariates or ()}
    else:
        covariates = Formula.of(names.formula).covariates(table, dict(names.levels))[0]
    _require_complete(table, used | covariates, "Fill them in, or remove those targets.")
    return Points(**places, covariates=_stacked(covariates), names=replace(names, time_unit=None))


def read_column(source: Any, like: Data, expression: str) -> Array:
    """Another column of the table that `like` was read from, for the rows that it kept."""
    table = _open(source, like.names)
    column = evaluate(expression, table)
    column[list(like.dropped)] = 0.0
    _require_complete(table, {expression: column}, "Fill them in, or remove those rows.")
    return np.delete(column, list(like.dropped))


def _open(source: Any, names: Names) -> Table:
    texts = [*(names.coords or ()), names.time, names.variable, names.formula]
    table = open_table(source, [name for text in texts if text for name in mentioned(text)])
    if len(table) == 0:
        raise DataError("The table has no rows. Give at least one.")
    return table


def _places(table: Table, names: Names) -> tuple[dict[str, Any], dict[str, Array]]:
    """The arguments that `Points` and `Data` share, and the columns that they came from."""
    used = {name: evaluate(name, table) for name in names.coords or ()}
    places = {"coords": _stacked(used)}
    if names.time is not None:
        places["time"] = used[names.time] = table.times(names.time)
    if names.variable is not None:
        labels = table.labels(names.variable)
        places["variable"] = np.where(labels == "", np.array(None), labels)
        used[names.variable] = np.where(labels == "", np.nan, 0.0)
    return places, used


def _stacked(columns: dict[str, Array]) -> Array:
    return np.stack(list(columns.values()), 1) if columns else None


def _require_complete(table: Table, columns: dict[str, Array], way_out: str) -> None:
    for name, column in columns.items():
        if (rows := np.flatnonzero(~np.isfinite(column))).size:
            raise DataError(f"{name} is missing or not finite at {table.where(rows)}. {way_out}")
