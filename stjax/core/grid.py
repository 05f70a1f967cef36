"""Regular grids."""

import math
from typing import Any

import equinox as eqx
import numpy as np

from stjax.core import columns, geography
from stjax.core.errors import DataError, whole
from stjax.core.machine import require_float64, require_memory
from stjax.core.points import Names, Points
from stjax.core.site import Setting
from stjax.numerics.arrays import Array, is_concrete


class Grid(eqx.Module):
    """The nodes origin + index * spacing. Array axis i is coordinate i, and time comes last.

    Args:
        shape: The number of nodes along each spatial axis.
        spacing, origin: One number, or one for each spatial axis.
        time: The times, as a vector of numbers or dates. They add a last axis to `shape`.
        covariates: Columns of the trend, with the grid's shape and a last axis if there are
            several.
        crs: As for `Points`. With a geographic one the axes are longitude and latitude.
    """

    shape: tuple[int, ...] = eqx.field(static=True)
    spacing: tuple[float, ...] = eqx.field(static=True)
    origin: tuple[float, ...] = eqx.field(static=True)
    time: tuple[float, ...] | None = eqx.field(static=True)
    covariates: Array
    names: Names = eqx.field(static=True, repr=False)

    def __init__(
        self,
        shape: Any,
        spacing: Any = 1.0,
        origin: Any = 0.0,
        time: Any = None,
        *,
        covariates: Any = None,
        crs: Any = None,
    ) -> None:
        require_float64()
        if not is_concrete(shape, spacing, origin, time):
            raise DataError("A Grid's geometry cannot be traced. Use Points for moving targets.")
        sizes = tuple(whole("shape", size) for size in np.atleast_1d(shape).tolist())
        self.spacing = _per_axis("spacing", spacing, len(sizes))
        self.origin = _per_axis("origin", origin, len(sizes))
        if min(self.spacing, default=0) <= 0:
            raise DataError(f"A Grid needs an axis and a positive spacing, not {spacing!r}.")
        unit = None
        if time is not None:
            time, unit = columns.times(time)
            if time.ndim != 1 or time.size == 0 or not np.isfinite(time).all():
                raise DataError("A Grid's time must list finite times, such as np.arange(10).")
            time, sizes = tuple(time.tolist()), (*sizes, len(time))
        self.shape, self.time = sizes, time
        self.names = Names(time_unit=unit, crs=geography.crs_name(crs))
        if geography.is_geographic(self.crs):
            span = (np.array(sizes[: len(self.spacing)]) - 1) * self.spacing
            geography.require_degrees(np.array([self.origin, self.origin + span]), None, self.crs)
        if covariates is not None:
            covariates = columns.numbers("covariates", covariates)
            if sizes not in (covariates.shape, covariates.shape[:-1]):
                raise DataError(f"covariates has shape {covariates.shape}, the grid {sizes}.")
            covariates = covariates.reshape(len(self), -1)
        self.covariates = covariates

    def __len__(self) -> int:
        return math.prod(self.shape)

    @property
    def dim(self) -> int:
        """The dimension in which a model must be valid: 3 for longitude and latitude."""
        return 3 if geography.is_geographic(self.crs) else len(self.spacing)

    @property
    def crs(self) -> str | None:
        """The coordinate reference system."""
        return self.names.crs

    @property
    def axes(self) -> tuple[Array, ...]:
        """The coordinates along each axis of `shape`."""
        space = zip(self.origin, self.spacing, self.shape, strict=False)
        axes = tuple(start + step * np.arange(size) for start, step, size in space)
        return axes if self.time is None else (*axes, np.array(self.time))

    def points(self) -> Points:
        """The nodes in the order of `ravel`: the last axis varies fastest."""
        what = f"One value for each node of a grid of shape {self.shape}"
        require_memory(math.prod(self.shape), 2 * len(self.shape) + 5, what, "Use fewer nodes.")
        nodes = [axis.ravel() for axis in np.meshgrid(*self.axes, indexing="ij", copy=False)]
        time = None if self.time is None else nodes.pop()
        return Points(np.stack(nodes, 1), time, None, self.covariates, names=self.names)

    def _setting(self) -> Setting:
        sphere = geography.is_geographic(self.crs)
        return Setting(self.dim, self.time is not None, 1, len(self), sphere=sphere)


def _per_axis(name: str, value: Any, dim: int) -> tuple[float, ...]:
    array = columns.numbers(name, value)
    if array.shape not in ((), (dim,)) or not np.isfinite(array).all():
        raise DataError(f"{name}={value!r} must be one finite number, or {dim}: one for each axis.")
    return tuple(np.broadcast_to(array, (dim,)).tolist())
