"""Standard normal numbers, which would otherwise cost more than the FFT that they feed."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.random import define_prng_impl

from stjax.numerics.arrays import Array
from stjax.numerics.elementary import horner, log

_WORD = 2**32 - 1
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(11)]
_COSINE = [(-1) ** k / math.factorial(2 * k) for k in range(11)]


def philox(counter: Sequence[Array], key: Sequence[Array]) -> tuple[Array, Array]:
    """Philox-4x32-10 of Salmon et al. (2011): 128 random bits from four and two 32-bit words.

    Written as plain arithmetic, it fuses with its consumers into one vectorized loop, which JAX's
    default generator does not. It also keeps the draws of a seed the same in every JAX release.
    """
    a, b, c, d, first, second = (jnp.asarray(word, "uint64") for word in (*counter, *key))
    for _ in range(10):
        left, right = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = (
            (right >> 32) ^ b ^ first,
            right & _WORD,
            (left >> 32) ^ d ^ second,
            left & _WORD,
        )
        first, second = (first + 0x9E3779B9) & _WORD, (second + 0xBB67AE85) & _WORD
    return (a << 32) | b, (c << 32) | d


def split_mix(seed: Array, place: Array) -> Array:
    """The 64 bits at a place in the SplitMix64 sequence of Steele, Lea and Flood (2014)."""
    bits = seed + (place + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> 31)


def normal_pair(counter: Sequence[Array], key: Sequence[Array]) -> tuple[Array, Array]:
    """Two independent standard normals for each counter, by the Box-Muller transform."""
    radial, angular = (
        lax.bitcast_convert_type((bits >> 12) | (1023 << 52), jnp.float64)  # uniform on [1, 2)
        for bits in philox(counter, key)
    )
    radius, half = jnp.sqrt(-2 * log(2 - radial)), (angular - 1.5) * math.pi
    sine, cosine = half * horner(_SINE, half**2), horner(_COSINE, half**2)
    return radius * (cosine**2 - sine**2), radius * 2 * sine * cosine


def _sequence(key: Array, shape: Sequence[int], lane: int) -> Array:
    seed = (key[0].astype("uint64") << 32) | key[1].astype("uint64")
    places = jnp.arange(math.prod(shape), dtype="uint64").reshape(shape)
    return split_mix(seed, places + np.uint64(lane << 56))


def _as_key(bits: Array) -> Array:
    return (bits[..., None] >> np.array([32, 0], "uint64")).astype("uint32")


SPLIT_MIX = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: _as_key(seed.astype("uint64")),
    split=lambda key, shape: _as_key(_sequence(key, shape, 0)),
    random_bits=lambda key, width, shape: _sequence(key, shape, 1).astype(f"uint{width}"),
    fold_in=lambda key, data: _as_key(split_mix(_sequence(key, (), 2), jnp.uint64(data))),
    name="stjax_split_mix",
)
"""Keys for `jax.random`, which compile and run several times faster than its own."""
