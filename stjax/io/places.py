"""Where and when a table's rows are: from the columns that the user names, or from the file."""

from dataclasses import replace
from typing import Any

import numpy as np

from stjax.core import geography
from stjax.core.errors import DataError, OptionError
from stjax.core.points import Names
from stjax.io.expressions import evaluate, mentioned
from stjax.io.table import Table, key
from stjax.io.vectors import holds
from stjax.numerics.arrays import Array


def axis_names(coords: Any) -> tuple[str, ...] | None:
    """The `coords` option as a tuple."""
    if coords is None:
        return None
    given = coords.split(",") if isinstance(coords, str) else np.ravel(coords).tolist()
    axes = tuple(str(name).strip() for name in given)
    if not axes or not all(axes) or len(set(axes)) < len(axes):
        raise OptionError(f'coords={coords!r} must name different columns, such as ["x", "y"].')
    return axes


def columns_named(names: Names) -> list[str]:
    """Whatever could be the name of a column that these names use."""
    texts = [*(names.coords or ()), *(names.source_coords or ()), *(names.covariates or ())]
    texts += filter(None, (names.time, names.variable, names.formula))
    return [name for text in texts for name in mentioned(text)]


def read_axes(table: Table, axes: tuple[str, ...]) -> tuple[dict[str, Array], str | None]:
    """The coordinates by name, and the file's CRS if they are the file's own.

    Two plain names that a located file lacks, such as "easting", stand for its own coordinates.
    """
    place = table.place
    plain = len(axes) > 1 and all(name.replace(".", "_").isidentifier() for name in axes[:2])
    if place is not None and plain and not any(map(table.has, axes[:2])):
        if geography.named_like_degrees(axes[:2]):
            geography.require_degrees(np.zeros((0, 2)), axes, place.crs)
        sources = (*place.axes, *axes[2:])
        return {a: evaluate(b, table) for a, b in zip(axes, sources, strict=True)}, place.crs
    found = {name: evaluate(name, table) for name in axes}
    if place is None or len(axes) < 2:
        return found, None
    own = all(holds(table, a, found[b]) for a, b in zip(place.axes, axes, strict=False))
    return found, place.crs if own else None


def require_every_dimension(table: Table, names: Names) -> None:
    """Refuse a cube whose layers would pass for records repeated at one place."""
    used = {key(name) for name in columns_named(replace(names, formula=None, covariates=None))}
    if table.place is not None:
        used |= {key(table.place.time)} if names.time and table.place.time else set()
        if unused := [name for name in table.place.others if key(name) not in used]:
            raise DataError(
                f"The values of {table.source} also vary along {unused[0]!r}. Name it as a "
                "coordinate, the time or the variable, or select one layer, as with xarray's sel."
            )


def read_when_and_what(table: Table, names: Names) -> tuple[dict[str, Any], dict[str, Array]]:
    """The time and variable as arguments of `Points`, and the columns that they came from."""
    arguments, used = {}, {}
    if names.time is not None:
        arguments["time"] = used[names.time] = table.times(names.time)
    if names.variable is not None:
        labels = table.labels(names.variable)
        arguments["variable"] = np.where(labels == "", np.array(None), labels)
        used[names.variable] = np.where(labels == "", np.nan, 0.0)
    return arguments, used


def stacked(columns: dict[str, Array]) -> Array:
    return np.stack(list(columns.values()), 1) if columns else None


def require_complete(table: Table, columns: dict[str, Array], way_out: str) -> None:
    for name, column in columns.items():
        if (rows := np.flatnonzero(~np.isfinite(column))).size:
            raise DataError(f"{name} is missing or not finite at {table.where(rows)}. {way_out}")
