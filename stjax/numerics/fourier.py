"""Fourier transforms in any number of dimensions, and the lengths at which they are fast."""

import jax.numpy as jnp

from stjax.numerics.arrays import Array


def fft(array: Array, ndim: int) -> Array:
    """The unscaled forward transform over the last `ndim` axes. XLA takes three at a time."""
    axes = list(range(array.ndim - ndim, array.ndim))
    while axes:
        array, axes = jnp.fft.fftn(array, axes=axes[-3:]), axes[:-3]
    return array


def fast_length(least: int) -> int:
    """The next length with no prime factor above 7."""
    length = max(least, 1)
    while True:
        rest = length
        for prime in (2, 3, 5, 7):
            while rest % prime == 0:
                rest //= prime
        if rest == 1:
            return length
        length += 1
