"""Mapping a compiled function over many rows in bounded memory."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import is_concrete, pad_rows, take
from stjax.numerics.compiling import is_staging


def map_chunks(function: Callable[[Any, Any], Any], shared: Any, rows: Any, size: int) -> Any:
    """`function(shared, chunk)` on chunks of at most `size` rows, with the results joined.

    Chunks are padded to `size` or to a power of two, so that few shapes are ever compiled.
    """
    count = len(jax.tree.leaves(rows)[0])
    size = min(size, max(16, 1 << (count - 1).bit_length()))
    if is_staging() or not is_concrete(shared, rows):
        chunks = pad_rows(rows, -(-count // size) * size)
        chunks = jax.tree.map(lambda x: x.reshape(-(-count // size), size, *x.shape[1:]), chunks)
        parts = lax.map(jax.checkpoint(lambda chunk: function(shared, chunk)), chunks)
        return jax.tree.map(
            lambda x: jnp.reshape(x, (x.shape[0] * size, *x.shape[2:]))[:count], parts
        )

    results = None
    for start in range(0, count, size):
        part = function(shared, pad_rows(take(rows, slice(start, start + size)), size))
        if results is None:
            results = jax.tree.map(lambda x: np.empty((count, *x.shape[1:]), x.dtype), part)
        for whole, piece in zip(jax.tree.leaves(results), jax.tree.leaves(part), strict=True):
            whole[start : start + size] = np.asarray(piece)[: count - start]
    return results
