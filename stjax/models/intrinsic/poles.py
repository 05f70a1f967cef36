"""The gamma function off the real axis, and its difference quotients next to a pole."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import legendre

from stjax.numerics.arrays import Array
from stjax.numerics.elementary import horner
from stjax.numerics.gamma import STIRLING

_NODES, _WEIGHTS = legendre.leggauss(10)


@jax.custom_jvp
def log_gamma(z: Array, whole: Array = 0.0) -> Array:
    """log Gamma(whole + z) modulo 2 pi i, right of -11. The split keeps digits next to a pole."""
    factors, w = _recurrence(z + 0j, whole)
    series = (w - 0.5) * jnp.log(w) - w + horner(STIRLING, 1 / (w * w)) / w
    return series + math.log(2 * math.pi) / 2 - jnp.log(factors.prod(0))


log_gamma.defjvps(lambda change, _, z, whole: change * _digamma(z, whole) + 0j, None)


def _recurrence(z: Array, whole: Array) -> tuple[Array, Array]:
    """The steps that take an argument to where Stirling's series holds, and their end."""
    steps = np.arange(20.0).reshape(-1, *[1] * jnp.ndim(z))
    return (whole + steps) + z, z + (whole + 20.0)


def _digamma(z: Array, whole: Array) -> Array:
    factors, w = _recurrence(z, whole)
    tail = horner([(2 * k + 1) * c for k, c in enumerate(STIRLING)], 1 / (w * w)) / (w * w)
    return jnp.log(w) - 0.5 / w - tail - (1 / factors).sum(0)


def mean_digamma(x: Array, step: Array) -> Array:
    """(log Gamma(x + step) - log Gamma(x)) / step for |step| <= x / 2, step = 0 included."""
    return _digamma(x[..., None] + step[..., None] * (1 + _NODES) / 2, 0.0) @ _WEIGHTS / 2


def fade(q: Array) -> tuple[Array, Array]:
    """The share (1 - q^2)^3 of a pole that is taken out, and what is left of it, divided by q."""
    return (1 - q * q) ** 3, q * (3 - 3 * q**2 + q**4)
