"""Roots of very many small Hermitian matrices, by arithmetic on whole arrays."""

from typing import NamedTuple

import jax.numpy as jnp

from stjax.numerics.arrays import Array

_PIVOT = 1e-4  # the first pivot within this of the largest is taken, so that the choice is steady


class Roots(NamedTuple):
    """Arrays of shape (p, p, ...): matrix = root root^H + rest, and inverse root = I or 0."""

    root: Array
    inverse: Array
    rest: Array


def pivoted_roots(matrices: Array, floor: Array) -> Roots:
    """Pivoted Cholesky factors of (p, p, ...) matrices. A pivot up to `floor` counts as 0."""
    size = len(matrices)
    rows = jnp.arange(size).reshape(size, *[1] * (matrices.ndim - 2))
    left = (rows[:, None] == rows) * jnp.ones_like(matrices)
    columns, inverse = [], []
    for _ in range(size):
        pivots = jnp.stack([matrices[j, j].real for j in range(size)])
        pivot, column, row = pivots[-1], matrices[:, -1], left[-1]
        for j in reversed(range(size - 1)):
            taken = pivots[j] >= _PIVOT * pivots.max(0)
            pivot = jnp.where(taken, pivots[j], pivot)
            column, row = jnp.where(taken, matrices[:, j], column), jnp.where(taken, left[j], row)
        kept = pivot > floor
        shrink = jnp.where(kept, 1 / jnp.sqrt(jnp.where(kept, pivot, 1.0)), 0.0)
        columns.append(column * shrink)
        inverse.append(row * shrink)
        matrices = matrices - columns[-1][:, None] * jnp.conj(columns[-1])
        left = left - columns[-1][:, None] * inverse[-1]
    return Roots(jnp.stack(columns, 1), jnp.stack(inverse), matrices)


def product(matrices: Array, vectors: Array, axis: int = 0) -> Array:
    """(p, p, ...) matrices times vectors, whose entries lie along `axis`."""
    entries = jnp.split(vectors, len(matrices), axis)
    terms = [matrices[:, k] * entry for k, entry in enumerate(entries)]
    return sum(terms[1:], terms[0])


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of (p, p, ...) matrices."""
    return jnp.conj(jnp.swapaxes(matrices, 0, 1))
