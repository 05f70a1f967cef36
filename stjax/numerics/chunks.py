"""Mapping a compiled function over many rows in bounded memory."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import is_concrete, pad_rows, take
from stjax.numerics.compiling import is_staging
from stjax.numerics.hoisting import hoisted


def map_chunks(function: Callable[[Any, Any], Any], shared: Any, rows: Any, size: int) -> Any:
    """`function(shared, chunk)` on chunks of at most `size` rows, with the results joined.

    Chunks are padded to `size` or to a power of two, so that few shapes are ever compiled.
    """
    count = len(jax.tree.leaves(rows)[0])
    size = min(size, max(16, 1 << (count - 1).bit_length()))
    if is_staging() or not is_concrete(shared, rows):
        padded = pad_rows(rows, -(-count // size) * size)
        return take(loop_chunks(lambda chunk: function(shared, chunk), padded, size), slice(count))

    results = None
    for start in range(0, count, size):
        part = function(shared, pad_rows(take(rows, slice(start, start + size)), size))
        if results is None:
            results = jax.tree.map(lambda x: np.empty((count, *x.shape[1:]), x.dtype), part)
        for whole, piece in zip(jax.tree.leaves(results), jax.tree.leaves(part), strict=True):
            whole[start : start + size] = np.asarray(piece)[: count - start]
    return results


def in_chunks(rows: Any, size: int) -> Any:
    """Each leaf as (chunks, size, ...)."""
    return jax.tree.map(lambda x: jnp.reshape(x, (len(x) // size, size, *x.shape[1:])), rows)


def loop_chunks(body: Callable[[Any], Any], rows: Any, size: int) -> Any:
    """Inside a compiled function: `body` on each chunk of rows, with the results joined."""
    chunks = in_chunks(rows, size)
    parts = lax.map(jax.checkpoint(hoisted(body, take(chunks, 0)), prevent_cse=False), chunks)
    # JAX 0.10 cannot transpose a loop with an unused result, unless something fills in its zeros.
    parts = lax.optimization_barrier(parts)
    return jax.tree.map(lambda x: x.reshape(len(x) * size, *x.shape[2:]), parts)


def sum_chunks(
    body: Callable[[Any], Any], rows: Any, size: int, stride: Any = None, head: int = 0
) -> Any:
    """Inside a compiled function: the sum of `body` over chunks of rows.

    A `stride`, which may be traced, makes it an estimate: past the first `head` rows only every so
    many chunks are taken, with a weight to match. Then there is no reverse mode.
    """
    chunks = in_chunks(rows, size)
    count, first = len(jax.tree.leaves(chunks)[0]), take(chunks, 0)
    part = hoisted(body, first)
    zeros = jax.tree.map(jnp.zeros_like, jax.eval_shape(part, first))
    if stride is None:
        part, stride = jax.checkpoint(part, prevent_cse=False), 1
    whole = head // size
    sampled = -(-(count - whole) // stride)

    def add(step: Any, total: Any) -> Any:
        chunk = jnp.where(step < whole, step, whole + (step - whole) * stride)
        weight = jnp.where(step < whole, 1.0, (count - whole) / sampled)
        return jax.tree.map(lambda old, new: old + weight * new, total, part(take(chunks, chunk)))

    return lax.fori_loop(0, whole + sampled, add, zeros)
