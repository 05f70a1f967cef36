"""From a user's key to the white noise of each draw."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import OptionError
from stjax.numerics.arrays import Array
from stjax.numerics.normals import SPLIT_MIX, normal_pair, philox

FIELD, DATA_NOISE, TARGET_NOISE, TREND = range(4)
"""Independent streams of one key."""


def checked_key(key: Any) -> Array:
    """A JAX key of either kind or an integer, as an array that a compiled function can take."""
    if isinstance(key, int) and not isinstance(key, bool) and abs(key) < 2**63:
        return np.int64(key)
    dtype, shape = getattr(key, "dtype", object), getattr(key, "shape", None)
    if shape == () and any(jnp.issubdtype(dtype, t) for t in (jax.dtypes.prng_key, np.integer)):
        return key
    if shape == (2,) and dtype == np.uint32:
        return key
    raise OptionError(f"key={key!r} must be one JAX key or a 64-bit integer, such as key=0.")


def key_words(key: Array) -> Array:
    """The two 32-bit words of a checked key."""
    if not jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        key = key if key.ndim else jax.random.key(key)
    words = jax.random.key_data(key)
    return words if len(words) == 2 else jax.random.bits(key, (2,), "uint32")


class Source(eqx.Module):
    """The randomness of some draws. A draw's share depends on its number alone.

    Draws 2j and 2j + 1 make pair j, since one complex FFT gives two fields. Each draw has endless
    independent streams, and any place in one can be read without those before it.
    """

    words: Array
    pairs: Array
    count: int = eqx.field(static=True)
    """How many of the pairs' draws are wanted: all, or all but the last."""
    stream: int = eqx.field(static=True, default=FIELD)
    offset: Array = 0

    def normals(self, size: int) -> tuple[Array, Array]:
        """(pairs, size) standard normals for the even draws, and as many for the odd ones."""
        pair = normal_pair(self._counter(self.stream, size), tuple(self.words))
        return lax.optimization_barrier(pair)  # a loop that makes complex numbers is not vectorized

    def white(self, size: int) -> Array:
        """(count, size) standard normals."""
        return interleave(*self.normals(size))[: self.count]

    def keys(self) -> Array:
        """A JAX key for each draw, which is independent of its normals."""
        bits = interleave(*philox(self._counter(self.branch("keys").stream, 1), tuple(self.words)))
        words = jnp.hstack([bits >> 32, bits & 0xFFFFFFFF])[: self.count].astype("uint32")
        return jax.random.wrap_key_data(words, impl=SPLIT_MIX)

    def on(self, stream: int) -> Self:
        """One of the streams named above."""
        return replace(self, stream=stream)

    def branch(self, name: Any) -> Self:
        """A stream that is independent of this one."""
        return self.on(zlib.crc32(f"{self.stream} {name}".encode()))

    def skip(self, places: Array) -> Self:
        """The same stream, further on."""
        return replace(self, offset=self.offset + places)

    def in_chunks(self, function: Callable[[Self], Any], most: int) -> Any:
        """`function` on at most so many pairs at a time, with its rows joined."""
        total = len(self.pairs)
        chunks = -(-total // max(most, 1))
        if chunks == 1:
            return function(self)
        width = -(-total // chunks)
        pairs = jnp.pad(self.pairs, (0, -total % width), mode="edge").reshape(-1, width)
        rows = lax.map(lambda own: function(replace(self, pairs=own, count=2 * width)), pairs)
        return jax.tree.map(lambda x: x.reshape(len(x) * 2 * width, -1)[: self.count], rows)

    def _counter(self, stream: int, size: int) -> tuple[Array, ...]:
        place = jnp.arange(size, dtype="uint64") + jnp.asarray(self.offset).astype("uint64")
        return place & 0xFFFFFFFF, self.pairs[:, None], stream, place >> 32


def interleave(even: Array, odd: Array) -> Array:
    """Draws 2j and 2j + 1, in order along the first axis."""
    return jnp.stack([even, odd], 1).reshape(2 * len(even), *even.shape[1:])
