"""Named results with a value for each target, and the labels of what else tells targets apart."""

from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from stjax.core.geography import axis_names
from stjax.core.points import Names, Points
from stjax.numerics.arrays import Array

Layers: TypeAlias = dict[str, Array]
"""Arrays (targets,), or (k, targets) for k draws or replicates."""


class Level(NamedTuple):
    """An axis beside x and y: the variable, the time, or a third coordinate."""

    name: str
    values: Array
    """Its distinct values, in order. Dates are datetime64."""
    index: Array
    """Each target's place among them."""

    def label(self, place: int) -> str:
        value = self.values[place]
        if isinstance(value, str):
            return str(value)
        return f"{self.name} {f'{value:.10g}' if isinstance(value, float) else value}"


def filled_in(points: Points, crs: str | None) -> Names:
    """The points' names, with the usual ones for columns that came as bare arrays."""
    names, several = points.names, points.variable is not None
    return replace(
        names,
        coords=names.coords or axis_names(crs, points.coords.shape[1]),
        time=None if points.time is None else names.time or "time",
        variable=(names.variable or "variable") if several else None,
        variables=names.variables
        or (tuple(map(str, range(points.variables))) if several else None),
        crs=crs,
    )


def flat_layers(layers: Layers) -> Layers:
    """One vector for each name, with stacks numbered from 1."""
    found: Layers = {}
    for name, values in layers.items():
        rows = {f"{name}_{k}": row for k, row in enumerate(values, 1)} if values.ndim > 1 else None
        found |= {name: values} if rows is None else rows
    return found


def levels(targets: Points) -> list[Level]:
    """The variable, the time and further coordinates, those of them that the targets have."""
    names, found = targets.names, []
    if targets.variable is not None:
        present, index = np.unique(targets.variable, return_inverse=True)
        labels = np.array(names.variables)[present] if names.variables else present
        found.append(Level(names.variable or "variable", labels, index))
    if targets.time is not None:
        times, index = np.unique(targets.time, return_inverse=True)
        found.append(Level(names.time or "time", as_dates(times, names.time_unit), index))
    for place in range(2, targets.coords.shape[1]):
        name = names.coords[place] if names.coords else f"coordinate {place + 1}"
        found.append(Level(name, *np.unique(targets.coords[:, place], return_inverse=True)))
    return found


def as_dates(time: Array, unit: str | None) -> Array:
    """Times as they came in: numbers, or dates no finer than they need to be."""
    if unit is None:
        return np.asarray(time)
    stamps = np.rint(np.asarray(time) * 86_400_000).astype("datetime64[ms]")
    rounded = (stamps.astype(f"datetime64[{step}]") for step in ("D", "s", "ms"))
    return next(dates for dates in rounded if (dates == stamps).all())
