"""Small matrices S given as sums of terms weight * v v', factored on scalars.

Adding the terms up first would round a small one away, and could leave S indefinite. Everything
is unrolled, so that it fuses with the loop over pairs of points.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp

from stjax.numerics.arrays import Array

Vector: TypeAlias = Sequence[Array]
Term: TypeAlias = tuple[Array, Vector]


def dot(x: Vector, y: Vector) -> Array:
    return sum(a * b for a, b in zip(x, y, strict=True))


def identity_terms(size: int) -> list[Term]:
    return [(1.0, [float(i == j) for i in range(size)]) for j in range(size)]


def terms_of(matrix: Array) -> list[Term]:
    """A positive semidefinite matrix as terms. A pivot that is only rounding error counts as 0."""
    rest = jnp.asarray(matrix)
    found: list[Term] = []
    for j, floor in enumerate(1e-15 * jnp.diag(rest)):
        seen = rest[j, j] > floor
        pivot = jnp.where(seen, rest[j, j], 0.0)
        column = jnp.where(seen, rest[:, j] / jnp.where(seen, pivot, 1.0), 0.0)
        column = column.at[:j].set(0.0).at[j].set(1.0)
        rest = rest - pivot * jnp.outer(column, column)
        found.append((pivot, [*[0.0] * j, 1.0, *column[j + 1 :]]))
    return found


def scaled(terms: Sequence[Term], factor: Array) -> list[Term]:
    return [(factor * weight, vector) for weight, vector in terms]


def quadratic(terms: Sequence[Term], x: Vector) -> Array:
    """x' S x."""
    return sum(weight * dot(vector, x) ** 2 for weight, vector in terms)


def root_times(terms: Sequence[Term], x: Vector) -> Array:
    """R x, for a matrix with R R' = S: a draw of covariance S if x is standard normal."""
    return sum(y * jnp.sqrt(w) * jnp.array(v) for y, (w, v) in zip(x, terms, strict=True))


class Factored(NamedTuple):
    """S = L diag(pivots) L', where row i of L is `lower[i]` and then 1."""

    lower: list[list[Array]]
    pivots: list[Array]

    def solve(self, x: Vector) -> list[Array]:
        """L^-1 x."""
        solved: list[Array] = []
        for row, entry in zip(self.lower, x, strict=True):
            solved.append(entry - dot(row, solved))
        return solved

    def inverse_quadratic(self, x: Vector) -> Array:
        """x' S^-1 x."""
        return sum(y * y / pivot for y, pivot in zip(self.solve(x), self.pivots, strict=True))

    def inverse_terms(self) -> list[Term]:
        """S^-1."""
        columns = [self.solve(unit) for _, unit in identity_terms(len(self.pivots))]
        return [(1 / p, [column[i] for column in columns]) for i, p in enumerate(self.pivots)]


def factored(terms: Sequence[Term]) -> Factored:
    """The factors of a definite sum, by the weighted Gram-Schmidt process on its rows."""
    weights = [weight for weight, _ in terms]
    rows = [list(row) for row in zip(*(vector for _, vector in terms), strict=True)]
    found = Factored([[] for _ in rows], [])
    for i in range(len(rows)):
        weighted = [weight * x for weight, x in zip(weights, rows[i], strict=True)]
        found.pivots.append(dot(weighted, rows[i]))
        for j in range(i + 1, len(rows)):
            found.lower[j].append(dot(weighted, rows[j]) / found.pivots[i])
            rows[j] = [y - found.lower[j][i] * x for x, y in zip(rows[i], rows[j], strict=True)]
    return found


def factored_entries(rows: Sequence[Vector]) -> Factored:
    """The factors of a definite matrix that is given by the rows of its lower triangle."""
    found = Factored([], [])
    for *left, diagonal in rows:
        solved = found.solve(left)
        found.lower.append([x / pivot for x, pivot in zip(solved, found.pivots, strict=True)])
        found.pivots.append(diagonal - dot(solved, found.lower[-1]))
    return found
