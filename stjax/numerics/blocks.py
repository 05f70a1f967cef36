"""Many small kriging systems at once: the last point of each block given the others."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from stjax.numerics.arrays import Array, namespace
from stjax.numerics.linalg import EPSILON, definite_solver


def blocks_at_a_time(neighbors: int) -> int:
    """Few enough that jaxlib does not spread a LAPACK call over its threads, which can hang."""
    return max(1, min(8, 2 ** (220_000 // (neighbors**3 + 1)).bit_length() // 2))


class Conditional(NamedTuple):
    """For B blocks of m neighbors each."""

    weights: Array
    """(B, m), NaN where the neighbors' matrix is singular."""
    variance: Array
    size: Array
    """The size of the terms that cancel in the variance."""
    determined: Array
    """Whether the neighbors determine the drift at the last point."""
    solve: Callable[[Array], Array]
    """The map from a change in the (B, m, k) right-hand sides to the change in the weights."""


def condition(matrix: Array, present: Array, drift: Array) -> Conditional:
    """Krige point m of each block from the `present` ones among points 0 to m - 1.

    The weights reproduce the (B, m + 1, q) columns of `drift`, so `matrix` need be definite only on
    what is orthogonal to them.
    """
    m = present.shape[1]
    inner = jnp.where(present[:, None] & present[..., None], matrix[:, :m, :m], 0.0)
    right, prior = jnp.where(present, matrix[:, m, :m], 0.0)[..., None], matrix[:, m, m]
    base, determined = jnp.zeros_like(right), jnp.ones(len(matrix), bool)
    size, frame = jnp.abs(prior), None
    if drift.shape[2]:
        frame, determined = orthonormal(drift, present)
        base, frame = frame[:, :m] @ frame[:, m, :, None], frame[:, :m]
        typical = lax.stop_gradient(
            jnp.maximum(jnp.abs(inner[:, 0]).max(1), jnp.abs(right).max((1, 2)))
        )
        typical = jnp.where(typical > 0, typical, 1.0)[:, None, None]
        image = inner @ frame
        pulled = image @ (frame.mT @ base)
        prior, right = prior + (base * (pulled - 2 * right)).sum((1, 2)), right - pulled
        # P G P + s F F', with P = I - F F': definite, and equal to G on the contrasts.
        shift = image - (frame @ (frame.mT @ image) + typical * frame) / 2
        left, other = jnp.concatenate([frame, shift], 2), jnp.concatenate([shift, frame], 2)
        inner -= sum(left[:, :, None, k] * other[:, None, :, k] for k in range(left.shape[2]))
        size = jnp.maximum(size, typical[:, 0, 0])
    inner = jnp.where(jnp.eye(m, dtype=bool) & ~present[..., None], 1.0, inner)
    inverse, pivots = definite_solver(inner)

    def solve(columns: Array) -> Array:
        columns = jnp.where(present[..., None], columns, 0.0)
        return inverse(columns if frame is None else columns - frame @ (frame.mT @ columns))

    free = solve(right)
    sound = jnp.all(pivots**2 > 8 * m**0.5 * EPSILON * jnp.diagonal(inner, 0, 1, 2), 1)
    failed = jnp.where(sound, 1.0, jnp.nan)
    variance = (prior - (free * right).sum((1, 2))) * failed
    return Conditional((base + free)[..., 0] * failed[:, None], variance, size, determined, solve)


def orthonormal(drift: Array, present: Array) -> tuple[Array, Array]:
    """Gram-Schmidt on the neighbors' rows, carrying the last row along.

    A column that depends on the others there becomes 0. The drift is determined if its last entry
    depends on them in the same way.
    """
    xp = namespace(drift, present)
    used = xp.concatenate([present, xp.ones((len(present), 1), bool)], 1)
    columns: list[Array] = []
    determined = xp.ones(len(present), bool)
    for k in range(drift.shape[2]):
        column = xp.where(used, drift[..., k], 0.0)
        size = (column**2).sum(1)
        for _ in range(2 * bool(columns)):
            frame = xp.stack(columns, 1)
            along = (frame[..., :-1] * column[:, None, :-1]).sum(2)
            column = column - (along[..., None] * frame).sum(1)
        length = (column[:, :-1] ** 2).sum(1)
        independent = length > 1e-20 * size
        determined &= independent | (column[:, -1] ** 2 <= 1e-16 * size)
        columns.append(
            column * (independent / xp.sqrt(xp.where(independent, length, 1.0)))[:, None]
        )
    return xp.stack(columns, 2), determined
