"""The raster that targets lie on, for files and pictures.

Simulation needs a lattice to the last bit. A raster forgives coordinates that were rounded.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from stjax.core.geography import is_geographic
from stjax.core.points import Points
from stjax.numerics.arrays import Array

Axis: TypeAlias = tuple[float, float, int]
"""The lowest center of a cell, the step, and the number of cells."""

_SLACK = 0.01  # of a cell
_SPARSEST = 100  # cells to one target


class Raster(NamedTuple):
    """Even x and y axes, and each target's cell on them."""

    axes: tuple[Axis, ...]
    cells: tuple[Array, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(count for _, _, count in self.axes)

    @property
    def centers(self) -> list[Array]:
        return [start + step * np.arange(count) for start, step, count in self.axes]

    @property
    def extent(self) -> tuple[float, ...]:
        """West, east, south and north, to the outer edges."""
        return tuple(
            start + step * end for start, step, count in self.axes for end in (-0.5, count - 0.5)
        )


def even_axis(values: Array) -> Axis | None:
    """The coarsest even axis that holds the values, with step 0 if they are all alike."""
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        return None
    distinct = np.unique(values).astype(float)
    gaps = np.diff(distinct)
    real = gaps > 1e-9 * np.abs(distinct).max()
    if not real.any():
        return float(distinct[0]), 0.0, 1
    least = gaps[real].min()
    places = np.r_[0, np.cumsum(np.rint(gaps / gaps[real & (gaps < 1.5 * least)].mean()))]
    step = (distinct[-1] - distinct[0]) / places[-1]
    if np.abs(distinct[0] + step * places - distinct).max() > _SLACK * step:
        return None
    return float(distinct[0]), float(step), int(places[-1]) + 1


def find_raster(targets: Points) -> Raster | None:
    """The raster that the targets were read from, or else the smallest that holds them."""
    if targets.coords.shape[1] < 2:
        return None
    plane, axes = drawn_coords(targets)[:, :2], targets.names.raster
    if axes is None:
        found = [axis for column in plane.T if (axis := even_axis(column)) is not None]
        if len(found) < 2 or math.prod(axis[2] for axis in found) > _SPARSEST * len(targets):
            return None
        axes = tuple(found)
    usual = max(step for _, step, _ in axes) or 1.0
    axes = tuple((start, step or usual, count) for start, step, count in axes)
    pairs = zip(plane.T, axes, strict=True)
    return Raster(
        axes, tuple(np.rint((x - start) / step).astype(int) for x, (start, step, _) in pairs)
    )


def drawn_coords(targets: Points) -> Array:
    """The coordinates, with longitudes in one piece where the region spans 0 or 180 degrees."""
    coords = np.asarray(targets.coords)
    if not is_geographic(targets.crs) or targets.names.raster is not None:
        return coords
    lon = coords[:, 0]
    turns = [lon, lon % 360, (lon + 180) % 360 - 180]
    narrowest = min(turns, key=np.ptp)
    return np.c_[narrowest, coords[:, 1]] if np.ptp(narrowest) < 0.6 * np.ptp(lon) else coords
