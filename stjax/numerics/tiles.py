"""Large symmetric matrices, worked on one cache-sized tile of the lower triangle at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array, pad_rows
from stjax.numerics.linalg import solve_lower


class Tiling(NamedTuple):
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
        return Tiling(rows, count, -(-rows // (8 * count)) * 8)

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
    side = tiling.side

    def put(transposed: Array, place: tuple[Array, Array]) -> tuple[Array, None]:
        i, j = place
        block = jnp.where(tiling.inside(i, j), tile(i, j), (i == j) * jnp.eye(side))
        return lax.dynamic_update_slice(transposed, block.T, (j * side, i * side)), None

    # Filled as its transpose, the matrix is already in LAPACK's column order.
    return lax.scan(put, jnp.zeros((tiling.padded,) * 2), tiling.lower)[0].T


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

    def packed(i: Array, j: Array) -> Array:
        return i * (i + 1) // 2 + j

    def factor_transposed(i: Array, j: Array) -> Array:
        return lax.dynamic_slice(factor.T, (j * side, i * side), (side, side))

    corners = lax.map(
        lambda i: solve_lower(factor_transposed(i, i).T, jnp.eye(side)).T, jnp.arange(count)
    )

    def invert(upper: Array, place: tuple[Array, Array]) -> tuple[Array, None]:
        i, j = place
        total = lax.fori_loop(
            j, i, lambda k, total: total - upper[packed(k, j)] @ factor_transposed(i, k), zero
        )
        block = lax.cond(i == j, lambda: corners[i], lambda: total @ corners[i])
        return upper.at[packed(i, j)].set(block), None

    def multiply(tiles: Array, place: tuple[Array, Array]) -> tuple[Array, None]:
        i, j = place  # in packed order, no later step reads the tile that this one overwrites
        total = lax.fori_loop(
            i, count, lambda k, total: total + tiles[packed(k, i)] @ tiles[packed(k, j)].T, zero
        )
        return tiles.at[packed(i, j)].set(total), None

    upper = lax.scan(invert, jnp.zeros((packed(count, 0), side, side)), tiling.lower)[0]
    return lax.scan(multiply, upper, tiling.lower)[0]


@_blocked_inverse.defjvp
def _blocked_inverse_jvp(tiling: Tiling, primals: Any, tangents: Any) -> tuple[Array, Array]:
    return jax.jvp(partial(_plain_inverse, tiling), primals, tangents)
