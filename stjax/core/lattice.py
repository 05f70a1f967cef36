"""Regular lattices: finding the one that points lie on, and a model's covariances across one."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.grid import Grid
from stjax.core.points import Points
from stjax.core.site import Kernel, Setting, Site
from stjax.numerics.arrays import Array, is_concrete

_SPARSEST = 1000  # nodes of the lattice to one target


class Lattice(NamedTuple):
    """A box of nodes, with time as its last axis."""

    axes: tuple[Array, ...]
    """The coordinates along each axis: the targets' own, to the last bit, where there are any."""
    steps: Array
    index: Array
    """Each target's node in the order of `ravel`, or None if the targets are the whole box."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))


def find_lattice(targets: Points | Grid) -> Lattice | None:
    """The coarsest lattice that holds the targets to within rounding, if there is one."""
    grid = isinstance(targets, Grid)
    columns = targets.axes if isinstance(targets, Grid) else targets._sites().all_axes
    if not is_concrete(columns) or targets._setting().sphere:
        return None
    lines = [find_line(np.asarray(column), _SPARSEST * len(targets)) for column in columns]
    found = [line for line in lines if line is not None]
    if len(found) < len(lines):
        return None
    axes, steps, places = zip(*found, strict=True)
    shape = tuple(map(len, axes))
    if math.prod(shape) > _SPARSEST * len(targets):
        return None
    if grid and all(np.array_equal(a, b) for a, b in zip(axes, columns, strict=True)):
        return Lattice(axes, np.array(steps), None)
    index = np.ravel_multi_index(np.ix_(*places) if grid else places, shape)
    return Lattice(axes, np.array(steps), np.ravel(index))


def find_line(values: Array, most: int) -> tuple[Array, float, Array] | None:
    """An even axis of at most `most` steps that holds the values, its step, and their places."""
    distinct, inverse = np.unique(values, return_inverse=True)
    if len(distinct) == 1:
        return distinct, 1.0, inverse
    gaps = np.diff(distinct)
    if gaps.min() * most < gaps.sum():
        return None
    places = np.r_[0, np.cumsum(np.rint(gaps / gaps.min()).astype(int))]
    step = (distinct[-1] - distinct[0]) / places[-1]
    axis = distinct[0] + step * np.arange(places[-1] + 1)
    if np.abs(axis[places] - distinct).max() > 1e-10 * step + 4 * np.spacing(np.abs(axis).max()):
        return None
    axis[places] = distinct
    return axis, step, places[inverse]


def nodes_of(lattice: Lattice, sites: Site) -> Array:
    """Each site's node, or -1 if it is off the lattice."""
    on, places = np.ones(len(sites.record), bool), []
    for axis, values in zip(lattice.axes, sites.all_axes, strict=True):
        places.append(np.minimum(np.searchsorted(axis, values), len(axis) - 1))
        on &= axis[places[-1]] == np.asarray(values)
    return np.where(on, np.ravel_multi_index(tuple(places), lattice.shape), -1)


def covariance_on_torus(
    kernel: Kernel, setting: Setting, size: tuple[int, ...], steps: Array, variables: Any = (0, 0)
) -> Array:
    """A stationary field's covariance between node 0 and every node of a lattice closed on itself.

    Lags keep their sign, since an oblique or moving model is not even in each coordinate.
    """
    lags = []
    for nodes, step in zip(size, steps, strict=True):
        index = jnp.arange(nodes)
        lags.append(jnp.where(2 * index <= nodes, index, index - nodes) * step)
    return on_mesh(lambda *lag: covariance_at(kernel, setting, lag, variables), lags)


def covariance_at(
    kernel: Kernel, setting: Setting, lag: tuple[Array, ...], variables: Any = (0, 0)
) -> Array:
    """A stationary covariance of two variables at one lag, time last."""
    origin = (jnp.zeros(()),) * len(lag)
    return kernel(
        site_at(lag, setting.time, variables[0]), site_at(origin, setting.time, variables[1])
    )


def site_at(axes: tuple[Array, ...], time: bool, variable: Array = 0) -> Site:
    """A value of the field, from its coordinates and then its time if there is one."""
    space, moment = (axes[:-1], axes[-1]) if time else (axes, None)
    return Site(space, moment, jnp.int32(variable), jnp.zeros(0), jnp.int32(-1), jnp.ones(()))


def on_mesh(function: Callable[..., Array], axes: list[Array]) -> Array:
    """A function of one scalar an axis, on every combination."""
    for axis in reversed(range(len(axes))):
        function = jax.vmap(function, tuple(0 if a == axis else None for a in range(len(axes))))
    return function(*axes)
