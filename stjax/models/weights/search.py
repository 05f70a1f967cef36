"""The frequency at which a signed sum of spectral densities is lowest.

Each axis has the coordinate x = log(w^2). A grid that is dense where any term bends finds the
dips, and a pattern search follows the most promising of them to the bottom.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled
from stjax.numerics.elementary import capped
from stjax.numerics.gamma import log_rising

_BEND = np.linspace(-6.0, 10.0, 48)  # the nodes around each term's own frequency
_ACROSS = np.linspace(0.0, 1.0, 48)
_BELOW = np.array([-80.0, -20.0, -10.0, -5.0, -2.0])
_BEYOND = np.r_[1.5 ** np.arange(12), 10.0 ** np.arange(2.5, 19)]  # out to the limit of any tail
_PROBES = np.array([-3.0, 0.0, 1.5, 4.0])
_STENCIL = np.array([0, -1, 1, -2, 2, -3, 3]) / 3
_DIPS, _STEPS = 24, 80


class Axis(NamedTuple):
    """The factors of all terms on one axis."""

    scale: Array
    nu: Array
    """Any positive number for a Gaussian."""
    gaussian: tuple[bool, ...]
    dim: int


def _log_densities(axis: Axis) -> tuple[Callable[[Array], Array], Array, Array]:
    """x to each term's log density less the greatest, the grid, and where each term bends."""
    gaussian, k, count = np.array(axis.gaussian), axis.dim, len(axis.gaussian)
    shift, p = 2 * jnp.log(axis.scale), axis.nu + k / 2
    height = k / 2 * shift + jnp.where(gaussian, -k * math.log(2), log_rising(axis.nu, k / 2))
    bends = -shift - jnp.where(gaussian, -math.log(4), jnp.log(p))
    low, high = bends.min() - 8, jnp.maximum(bends, -shift).max() + 14
    # Far out, the power that all Matern terms share would swamp what tells them apart.
    steeper = p - p[jnp.where(gaussian, jnp.inf, p).argmin()]

    def at(x: Array) -> Array:
        x = x[..., None]
        matern = jnp.where(x > high + 26, p * shift + steeper * x, p * jax.nn.softplus(x + shift))
        bell = jnp.exp(capped(x, lax.stop_gradient(400 - shift.max())) + shift) / 4
        logs = height - jnp.where(gaussian, bell, matern)
        return logs - lax.stop_gradient(logs.max(-1, keepdims=True))

    stagger = np.arange(count)[:, None] / count * (_BEND[1] - _BEND[0])
    own = (bends[:, None] + _BEND + stagger).ravel()
    nodes = jnp.concatenate([low + _BELOW, own, low + (high - low) * _ACROSS, high + _BEYOND])
    return at, jnp.sort(lax.stop_gradient(nodes)), bends


@compiled
def probe_points(axes: Sequence[Axis]) -> Array:
    """Rows of the terms' log densities at a few frequencies around each term's own."""
    logs = [at((bends[:, None] + _PROBES).ravel()) for at, _, bends in map(_log_densities, axes)]
    return logs[0] if len(axes) == 1 else (logs[0][:, None] + logs[1]).reshape(-1, len(logs[0].T))


@compiled
def lowest_point(axes: Sequence[Axis], weights: Array, divisor: Array) -> Array:
    """The terms' log densities, up to a constant, where sum(weights f) / sum(f[divisor]) is least.

    The frequency is held in derivatives, which is exact for the first derivative of the minimum.
    """
    live = [_log_densities(axis)[0] for axis in axes]
    frozen = [Axis(*lax.stop_gradient(axis[:2]), *axis[2:]) for axis in axes]
    densities, nodes, _ = zip(*map(_log_densities, frozen), strict=True)
    weights = lax.stop_gradient(weights)

    def on_mesh(places: Array) -> Array:
        logs = densities[0](places[0])
        if len(axes) == 2:
            logs = logs[:, None] + densities[1](places[1])
        above, below = jnp.where(weights != 0, logs, -1e300), jnp.where(divisor, logs, -1e300)
        top, base = above.max(-1, keepdims=True), below.max(-1, keepdims=True)
        size = jnp.exp(jnp.minimum(top - base, 600.0))[..., 0] / jnp.exp(below - base).sum(-1)
        return (weights * jnp.exp(above - top)).sum(-1) * size

    def descend(start: Array) -> tuple[Array, Array]:
        def step(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            center, width, _ = state
            places = jnp.clip(center[:, None] + width[:, None] * _STENCIL, first, last)
            values = on_mesh(places)
            best = jnp.stack(jnp.unravel_index(values.argmin(), values.shape))
            moved = jnp.take_along_axis(places, best[:, None], 1)[:, 0]
            return moved, width * jnp.where(best.max() >= 5, 1.5, 0.6), values.min()

        def around(offset: int) -> Array:
            pairs = zip(nodes, start, strict=True)
            return jnp.stack([x[jnp.clip(i + offset, 0, len(x) - 1)] for x, i in pairs])

        first, last = (jnp.stack([x[end] for x in nodes])[:, None] for end in (0, -1))
        state = around(0), (around(2) - around(-2)) / 2, jnp.zeros(())
        place, _, value = lax.fori_loop(0, _STEPS, step, state)
        return place, value

    places, values = jax.vmap(descend)(_dips(on_mesh(nodes)))
    return sum(at(x) for at, x in zip(live, places[values.argmin()], strict=True))


def _dips(values: Array) -> Array:
    """The indices of the grid's least value, and of the local minima that could hide a lower."""
    padded = jnp.pad(values, 1, mode="edge")
    shifts = itertools.product(*([slice(i, i + n) for i in range(3)] for n in values.shape))
    near = jnp.stack([padded[shift] for shift in shifts])
    # Along a floor that is level to rounding, only the first node counts.
    before = jnp.pad(values, 1, constant_values=jnp.inf)
    dip = values <= near.min(0) + 1e-13 * jnp.abs(values)
    for axis in range(values.ndim):
        earlier = before[
            tuple(slice(int(k != axis), n + (k != axis)) for k, n in enumerate(values.shape))
        ]
        dip &= earlier > values + 1e-13 * jnp.abs(values)
    hope = jnp.where(dip, 2 * values - near.max(0), jnp.inf).ravel()
    chosen = jnp.append(lax.top_k(-hope, _DIPS - 1)[1], values.argmin())
    return jnp.stack(jnp.unravel_index(chosen, values.shape), -1)
