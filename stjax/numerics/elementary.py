"""Elementary functions that vectorize on a CPU and keep finite derivatives at zero."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax

from stjax.numerics.arrays import Array, namespace

_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP = [1 / math.factorial(k) for k in range(14)]
_HALF_ANGLE = [(-(math.pi**2)) ** k / math.factorial(2 * k) for k in range(10)]
_ATANH = [2 / (2 * k + 1) for k in range(11)]


def horner(coefficients: Sequence[Array], x: Array) -> Array:
    """The polynomial with these coefficients, constant term first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


@jax.custom_jvp
def log(x: Array) -> Array:
    """The logarithm of a positive float64, to two units in the last place.

    XLA calls the C library for each logarithm, which keeps the whole loop from vectorizing. Here
    x = 2^e m with m in [1/sqrt 2, sqrt 2), and log m = 2 atanh((m - 1) / (m + 1)) by its series.
    """
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = jnp.clip((bits - _ROOT_HALF_BITS) >> 52, -1022, 1023)
    # A product, so that the series has the right slope even where JAX drops the rule below.
    m = x * lax.bitcast_convert_type((1024 - exponent) << 52, jnp.float64) / 2
    s = (m - 1) / (m + 1)
    series = s * horner(_ATANH, s * s)
    return jnp.where(x < jnp.inf, exponent.astype(jnp.int32) * math.log(2) + series, x)


log.defjvps(lambda tangent, _, x: tangent / x)


@jax.custom_jvp
def log1p(x: Array) -> Array:
    """log(1 + x) for x > -1, by the series of `log`, so that it vectorizes too."""
    near = (x > -0.29) & (x < 0.4)
    small = jnp.where(near, x, 0.0)
    s = small / (2 + small)
    return jnp.where(near, s * horner(_ATANH, s * s), log(1 + x))


log1p.defjvps(lambda tangent, _, x: tangent / (1 + x))


def exprel(y: Array) -> Array:
    """(exp(y) - 1) / y, with accurate derivatives at and near 0."""
    small = jnp.abs(y) < 0.25
    series = horner(_EXP[1:], jnp.where(small, y, 0.0))
    return jnp.where(small, series, (jnp.exp(y) - 1) / jnp.where(small, 1.0, y))


def bend(s: Array) -> Array:
    """exp(s) - 1 - s, which does not cancel."""
    near = jnp.abs(s) < 0.25
    small = jnp.where(near, s, 0.0)
    return jnp.where(near, small**2 * horner(_EXP[2:], small), jnp.exp(s) - 1 - s)


def with_slope(function: Callable[..., Array], slope: Callable[..., Array]) -> Callable[..., Array]:
    """An elementwise function, with `slope` as its derivative in the first argument."""
    ruled = jax.custom_jvp(function)

    @ruled.defjvp
    def rule(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
        others = jax.jvp(partial(function, primals[0]), primals[1:], tangents[1:])[1]
        return ruled(*primals), slope(*primals) * tangents[0] + others

    return ruled


def cos_of_turns(turns: Array) -> Array:
    """cos(2 pi turns), by a polynomial. XLA's own cosine does not vectorize."""
    rest = turns - jnp.floor(turns + 0.5)
    half = horner(_HALF_ANGLE, rest * rest)
    return 2 * half * half - 1


def capped(x: Array, top: Array) -> Array:
    """The lesser of x and top, for values that are differentiated.

    The slope of `jnp.minimum` tests whether the result equals x. XLA may compute x a second time
    with other rounding, and the slope is then silently 0.
    """
    return namespace(x, top).where(x > top, top, x)


def floored(x: Array, bottom: Array) -> Array:
    """The greater of x and bottom. See `capped`."""
    return namespace(x, bottom).where(x < bottom, bottom, x)


def root(q: Array) -> Array:
    """sqrt(q) for q >= 0, with slope 0 in place of infinity at 0."""
    zero = q == 0
    return jnp.where(zero, 0.0, jnp.sqrt(jnp.where(zero, 1.0, q)))


def power(q: Array, exponent: Array) -> Array:
    """q ** exponent for q >= 0 and exponent > 0. At 0 the slope is 0, or 1 if the exponent is 1."""
    # Below 1e-90 a third derivative of the logarithm overflows, which the exponent 1 can spare.
    zero = q <= jnp.where(exponent == 1, 1e-90, 0.0)
    at_zero = jnp.where(exponent == 1, q, 0.0)
    return jnp.where(zero, at_zero, jnp.exp(exponent * log(jnp.where(zero, 1.0, q))))
