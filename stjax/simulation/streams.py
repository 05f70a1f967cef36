"""From a user's key to the white noise of each draw."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import OptionError
from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled
from stjax.numerics.normals import normal_pair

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


def normals(key: Array, stream: int, pairs: Array, size: int) -> tuple[Array, Array]:
    """The noise of draws 2j and of draws 2j + 1, for j in `pairs`.

    A draw's noise depends on its number alone, not on how many are made with it.
    """
    if not jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        key = key if key.ndim else jax.random.key(key)
    words = jax.random.key_data(key)
    if len(words) != 2:
        words = jax.random.bits(key, (2,), "uint32")
    place = jnp.arange(size, dtype="uint64")
    return normal_pair((place & 0xFFFFFFFF, pairs[:, None], stream, place >> 32), tuple(words))


def interleave(even: Array, odd: Array) -> Array:
    """Draws 2j and 2j + 1, in order along the first axis."""
    return jnp.stack([even, odd], 1).reshape(2 * len(even), *even.shape[1:])


@compiled
def white_noise(key: Array, stream: int, draws: int, size: int) -> Array:
    """(draws, size) standard normals."""
    return interleave(*normals(key, stream, jnp.arange((draws + 1) // 2), size))[:draws]
