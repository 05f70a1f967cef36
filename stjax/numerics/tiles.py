"""Large symmetric matrices, worked on one cache-sized tile of the lower triangle at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array, pad_rows
from stjax.numerics.linalg import solve_lower


@dataclass(frozen=True)
class Tiling:
    """`count` by `count` tiles of side `side`, which cover `rows` rows and some padding."""

    rows: int
    count: int
    side: int

    @staticmethod
    def of(rows: int) -> "Tiling":
        """Small matrices are one tile, so that their programs have no loops to compile."""
        if rows <= 600:
            return Tiling(rows, 1, rows)
        count = -(-rows // (256 if rows < 6000 else 512))
        return Tiling(rows, count, -(-rows // count))

    @property
    def padded(self) -> int:
        return self.count * self.side

    @property
    def lower(self) -> tuple[Array, Array]:
        """Row and column of each tile of the lower triangle, in packed order."""
        return np.tril_indices(self.count)

    def split(self, rows: Any) -> Any:
        """Each leaf as (count, side, ...)."""
        shape = (self.count, self.side)
        return jax.tree.map(
            lambda leaf: jnp.reshape(leaf, shape + leaf.shape[1:]), pad_rows(rows, self.padded)
        )

    def pad(self, matrix: Array) -> Array:
        """The matrix with rows of zeros for the padding."""
        return jnp.pad(matrix, ((0, self.padded - self.rows), (0, 0)))

    def inside(self, i: Array, j: Array) -> Array:
        """Which entries of tile (i, j) are not padding."""
        place = jnp.arange(self.side)
        return (i * self.side + place < self.rows)[:, None] & (j * self.side + place < self.rows)


def assemble(tiling: Tiling, tile: Callable[[Array, Array], Array]) -> Array:
    """The padded matrix whose lower triangle has the tiles `tile(i, j)`, with 1 on the padding."""
    if tiling.count == 1:
        return tile(0, 0)
    count, side = tiling.count, tiling.side

    def transposed(place: tuple[Array, Array]) -> Array:
        i, j = place  # LAPACK reads columns, so the tiles are made in that order
        return jnp.where(tiling.inside(j, i), tile(j, i), (i == j) * jnp.eye(side))

    tiles = lax.map(transposed, tiling.lower)
    # Above the diagonal, which nothing reads, any tile will do.
    columns, lines, rows = np.ix_(np.arange(count), np.arange(side), np.arange(count))
    starts = (_packed(rows, columns) * side + lines).ravel()
    return tiles.reshape(-1, side)[starts].reshape(tiling.padded, tiling.padded).T


def _packed(i: Array, j: Array) -> Array:
    return i * (i + 1) // 2 + j


def sum_over_tiles(tiling: Tiling, term: Callable[[Array, Array, Array], Array]) -> Array:
    """The sum over a symmetric matrix, from `term(packed index, i, j)` on its lower tiles.

    Reverse mode recomputes each tile, so that it keeps none.
    """
    if tiling.count == 1:
        return term(0, 0, 0).sum()

    @partial(jax.checkpoint, prevent_cse=False)
    def part(place: tuple[Array, Array, Array]) -> Array:
        index, i, j = place
        return (term(index, i, j) * tiling.inside(i, j) * jnp.where(i == j, 1.0, 2.0)).sum()

    rows, columns = tiling.lower
    return lax.map(part, (np.arange(len(rows)), rows, columns)).sum()


def inverse_tiles(tiling: Tiling, factor: Array) -> Array:
    """The packed lower tiles of (L L')^-1."""
    if tiling.count == 1:
        return _plain_inverse(tiling, factor)
    return _blocked_inverse(tiling, factor)


def _plain_inverse(tiling: Tiling, factor: Array) -> Array:
    root = solve_lower(factor, jnp.eye(len(factor)))
    blocks = (root.T @ root).reshape((tiling.count, tiling.side) * 2)
    return blocks[:, :, 0][:1] if tiling.count == 1 else blocks.swapaxes(1, 2)[tiling.lower]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _blocked_inverse(tiling: Tiling, factor: Array) -> Array:
    """LAPACK's `potri`, which XLA lacks: U = L^-T, then U U', at 2 n^3 / 3 operations.

    The loops hold matrix products only. A LAPACK call among them would leave OpenBLAS's threads
    spinning on the cores that the products need.
    """
    count, side = tiling.count, tiling.side
    zero = jnp.zeros((side, side))

    rows, columns = tiling.lower
    tiles = factor.T.reshape(count, side, count, side)[columns, :, rows]
    corners = lax.map(
        lambda i: solve_lower(tiles[_packed(i, i)].T, jnp.eye(side)).T, jnp.arange(count)
    )

    # In packed order, no later step of either pass reads the tile that a step overwrites.
    def invert(tiles: Array, place: tuple[Array, Array]) -> tuple[Array, None]:
        i, j = place
        total = lax.fori_loop(
            j, i, lambda k, total: total - tiles[_packed(k, j)] @ tiles[_packed(i, k)], zero
        )
        block = lax.cond(i == j, lambda: corners[i], lambda: total @ corners[i])
        return tiles.at[_packed(i, j)].set(block), None

    def multiply(tiles: Array, place: tuple[Array, Array]) -> tuple[Array, None]:
        i, j = place
        total = lax.fori_loop(
            i, count, lambda k, total: total + tiles[_packed(k, i)] @ tiles[_packed(k, j)].T, zero
        )
        return tiles.at[_packed(i, j)].set(total), None

    return lax.scan(multiply, lax.scan(invert, tiles, tiling.lower)[0], tiling.lower)[0]


@_blocked_inverse.defjvp
def _blocked_inverse_jvp(tiling: Tiling, primals: Any, tangents: Any) -> tuple[Array, Array]:
    return jax.jvp(partial(_plain_inverse, tiling), primals, tangents)
