"""A model or a plain function, as the searches see it: values for pairs of points."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError, OptionError
from stjax.core.geography import RADIUS, WGS84, in_degrees
from stjax.core.model import Model
from stjax.core.points import Points
from stjax.core.site import Setting, Site, cross
from stjax.core.structure import set_up
from stjax.numerics.arrays import Array, pad_rows
from stjax.numerics.compiling import compiled

_CHUNK = 4096
_RADII = np.logspace(-12, 12, 193)


@dataclass
class Suspect:
    """A point is a row of its coordinates and then, if there is one, its time."""

    function: Callable[[Array, Array], Array]
    """From two (m, axes) arrays to (m, variables, variables) values."""
    dim: int
    time: bool
    variables: int
    order: int | None
    stationary: bool
    tolerance: float
    sphere: bool = False
    """Whether a point is projected on the Earth first, from next to the north pole."""

    @property
    def axes(self) -> int:
        return self.dim + self.time

    def __call__(self, a: Array, b: Array = 0.0) -> Array:
        """The values for points that broadcast. Where there is no finite one it is NaN."""
        a, b = np.broadcast_arrays(a, b)
        ends = [self._placed(end.reshape(-1, self.axes)) for end in (a, b)]
        parts = [
            self.function(*(pad_rows(end[start : start + _CHUNK], _CHUNK) for end in ends))
            for start in range(0, len(ends[0]), _CHUNK)
        ]
        values = np.concatenate(parts)[: len(ends[0])]
        shape = *a.shape[:-1], self.variables, self.variables
        return np.where(np.abs(values) < 1e290, values, np.nan).reshape(shape)

    def points(self, rows: Array) -> Points:
        """Every variable at each of these points."""
        rows = np.repeat(self._placed(rows), self.variables, 0)
        variable = np.arange(len(rows)) % self.variables if self.variables > 1 else None
        time = rows[:, -1] if self.time else None
        if self.sphere:
            return Points(in_degrees(rows.T[:3]).T, time, variable, crs=WGS84)
        return Points(rows[:, : self.dim], time, variable)

    def _placed(self, rows: Array) -> Array:
        if not self.sphere:
            return rows
        rays = rows[:, :3] + [0.0, 0.0, RADIUS]
        return np.c_[RADIUS * rays / np.linalg.norm(rays, axis=1, keepdims=True), rows[:, 3:]]

    @cached_property
    def reach(self) -> Array:
        """(axes, 2): the lags between which the function changes its shape along each axis."""
        eye, found = np.eye(self.axes), np.full((self.axes, 2), np.nan)
        for axis in [*range(self.axes)] * 2:  # a flat margin may vary off the axis
            if np.isnan(found[axis, 0]):
                values = self(np.nan_to_num(found[:, 1]) + _RADII[:, None] * eye[axis])
                found[axis] = _bends(np.trace(values, axis1=1, axis2=2))
        return np.nan_to_num(found, nan=1.0)

    def spacings(self, count: int) -> Array:
        """Rows of steps along the axes: `count` sizes in space, by as many in time."""
        steps = np.geomspace(self.reach[:, 0] / 20, 3 * self.reach[:, 1], count)
        if not self.time:
            return steps
        return np.c_[np.repeat(steps[:, :-1], count, 0), np.tile(steps[:, -1], count)]


def _bends(values: Array) -> Array:
    """Where a profile's slope, in logarithms, makes most of its change. NaN if it has none."""
    rise = np.fmax.accumulate(np.abs(values - values[0]))
    clear = (rise > 1e-9 * np.abs(values[0]) + 1e-200) & (_RADII > 1e-10) & np.isfinite(values)
    change = np.abs(np.diff(np.log(rise[clear]), 2))
    if change.sum() < 0.02:
        return np.full(2, np.nan)
    return _RADII[clear][1 + np.searchsorted(np.cumsum(change) / change.sum(), [0.15, 0.9])]


def of_model(model: Model, setting: Setting, tolerance: float) -> Suspect:
    ready, traits = set_up(model, setting), model.traits
    return Suspect(
        lambda a, b: _pairs(ready, setting, a, b),
        setting.dim,
        setting.time,
        setting.variables,
        traits.order,
        traits.stationary and not setting.sphere,
        tolerance,
        bool(setting.sphere),
    )


@compiled
def _pairs(model: Model, setting: Setting, a: Array, b: Array) -> Array:
    kernel = model.kernel(setting)

    def sites(row: Array) -> Site:
        ones = jnp.ones(setting.variables)
        axes = tuple(x * ones for x in row[: setting.dim])
        variable, time = jnp.arange(len(ones), dtype=jnp.int32), row[-1] * ones
        covariates = jnp.zeros((len(ones), 0))
        return Site(
            axes, time if setting.time else None, variable, covariates, 0 * variable - 1, ones
        )

    return jax.vmap(lambda a, b: cross(kernel, sites(a), sites(b)))(a, b)


def takes_time(function: Callable[..., Any]) -> bool:
    """Whether a function of a lag asks for a second argument."""
    try:
        inspect.signature(function).bind(0.0)
    except TypeError:
        return True
    except ValueError:  # some built-in functions have no signature
        pass
    return False


def pairwise(
    function: Callable[..., Any], takes: str, dim: int, time: bool, sign: int
) -> Callable[[Array, Array], Array]:
    """A user's function of one pair, for many: by `vmap` if JAX can trace it, or else by NumPy."""

    def arguments(a: Array, b: Array) -> tuple[Array, ...]:
        if takes == "points":
            return a, b
        lag = a - b
        space = lag[:, :dim] if takes == "lag" else np.sqrt((lag[:, :dim] ** 2).sum(1))
        return (space, lag[:, -1]) if time else (space,)

    ways: list[Callable[..., Any]] = [jax.jit(jax.vmap(function))]
    ways += [function] * (takes == "distance")
    ways += [lambda *columns: [function(*row) for row in zip(*columns, strict=True)]]
    trial = arguments(np.ones((_CHUNK, dim + time)), np.zeros((_CHUNK, dim + time)))
    for way in ways:
        try:
            shape = np.shape(way(*trial))
        except (TypeError, ValueError, IndexError) as error:
            problem = f"fails with {type(error).__name__}: {error}"
            continue
        if shape == (_CHUNK,):
            return lambda a, b: sign * np.asarray(way(*arguments(a, b)), float)[:, None, None]
        problem = f"returns the shape {shape[1:]} for one pair of points"
    raise OptionError(f"With takes={takes!r} the function {problem}. It must return one number.")


def require_finite(suspect: Suspect) -> None:
    for lag in (np.zeros(suspect.axes), suspect.reach[:, 0]):
        if np.isnan(suspect(lag)).any():
            raise InvalidModelError(
                f"The function has no finite value at the lag {lag.tolist()}. Where its formula is "
                "0 / 0, give the limit."
            )
