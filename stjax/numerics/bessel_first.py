"""Bessel functions of the first kind, J and I, normalized to 1 at 0, for any order from -1/2.

All rest on F(s) = 0F1(; nu + 1; s / 4), which is Gamma(nu + 1) (2 / x)^nu times J_nu(x) at
s = -x^2, and the same times I_nu(x) at s = x^2.
"""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.bessel import matern_of_square, matern_series
from stjax.numerics.debye import REACH, debye_sums
from stjax.numerics.elementary import log, log1p
from stjax.numerics.gamma import log_gamma_peak
from stjax.numerics.hypergeometric import series_slope
from stjax.numerics.table import Profile, evaluator

_CLIMB = 192  # so many orders up, Debye's expansion holds wherever the recurrence is used
_GONE = 200.0  # for a higher order, J is below 1e-40 before it begins to oscillate


@jax.jit
def _by_recurrence(s: Array, nu: Array) -> Array:
    """F(s), from two high orders downwards, which is the stable direction."""
    s, nu = s[..., None, None], nu[..., None, None]
    n = nu + _CLIMB + jnp.arange(2.0)
    w = jnp.sqrt(n**2 + s * jnp.arange(2.0)[:, None])  # at 0 and at s
    even, odd = debye_sums(n, w**-2)
    sums, b = even + odd / w, s / (2 * (w + n))
    top = jnp.exp(2 * b - n * jnp.log1p(b / n)) * jnp.sqrt(n / w) * sums / sums[..., :1, :]
    s, nu = s[..., 0, 0], nu[..., 0, 0]

    def down(step: Array, pair: tuple[Array, Array]) -> tuple[Array, Array]:
        order = nu + (_CLIMB - step)
        return pair[0] + s * (0.25 / (order * (order + 1))) * pair[1], pair[0]

    return lax.fori_loop(0, _CLIMB, down, (top[..., 1, 0], top[..., 1, 1]))[0]


def bessel_j_of_square(nu: Array, table: bool) -> Callable[[Array], Array]:
    """F(-q) as a function of q >= 0, to 1e-13. A `table` needs a scalar nu."""
    nu = jnp.asarray(nu, float)
    unit = lax.stop_gradient(1 + (nu + 0.5) / 8)
    inner, order = evaluator(_J, table, nu, unit, constants=1), jnp.where(nu < _GONE, nu, 0.0)

    def function(q: Array) -> Array:
        near = q < REACH**2 * unit
        # An octave of the table's variable is a fixed stretch of x, and so never many waves.
        reduced = jnp.where(near, q / unit, 0.0)
        y = jnp.expm1(reduced / (2 * jnp.sqrt(reduced + 16) + 8))
        outer = _oscillating(jnp.where(near, (REACH + _GONE) ** 2, q), order)
        return jnp.where(near, inner(y), jnp.where(nu < _GONE, outer, 0.0))

    return function


def _unwarp(y: Array, unit: Array) -> Array:
    distance = 2 * log1p(y)
    return -unit * distance * (distance + 8)


def _j_near(y: Array, nu: Array, unit: Array) -> Array:
    x = _unwarp(y, unit) / 4
    return 1 + x * series_slope((), (nu + 1,), x, 4)


def _oscillating(q: Array, nu: Array) -> Array:
    x, w = jnp.sqrt(q), jnp.sqrt(q - nu**2)
    even, odd = debye_sums(nu, -1 / (q - nu**2))
    phase = x - (nu**2 / (x + w) + nu * (math.pi / 2 - jnp.arctan(nu / w)) + math.pi / 4)
    size = jnp.exp(lax.lgamma(nu + 1) - nu * log(x / 2)) * jnp.sqrt(2 / math.pi / w)
    return size * (even * jnp.cos(phase) + odd / w * jnp.sin(phase))


_J = Profile(_j_near, lambda y, nu, unit: _by_recurrence(_unwarp(y, unit), nu), far=32)


def scaled_bessel_i(nu: Array, table: bool) -> Callable[[Array], Array]:
    """exp(-x) F(x^2) as a function of x >= 0, for nu > -1/2. A `table` needs a scalar nu."""
    return evaluator(_I, table, jnp.asarray(nu, float))


def _i_near(x: Array, nu: Array) -> Array:
    return 1 - 2 * x * series_slope((nu + 0.5,), (2 * nu + 1,), -2 * x, 4)


def _i_middle(x: Array, nu: Array) -> Array:
    small, large = jnp.where(x < REACH, x, 0.0), jnp.where(x < REACH, REACH, x)
    return jnp.where(x < REACH, jnp.exp(-small) * _by_recurrence(small**2, nu), _i_far(large, nu))


@jax.jit
def _i_far(x: Array, nu: Array) -> Array:
    w, m = jnp.hypot(nu, x), nu + 1
    even, odd = debye_sums(nu, (1 / w) ** 2)
    b = x * (x / (w + nu)) / 2
    exponent = -nu * log1p((b - 1) / m) - 2 * nu * (x / (w + nu + x)) - 1 - log_gamma_peak(m)
    return jnp.exp(exponent) * m / jnp.sqrt(2 * math.pi * w) * (even + odd / w)


_I = Profile(_i_near, _i_middle, _i_far)


def bessel_product_of_square(nu: Array, table: bool) -> Callable[[Array], Array]:
    """2 nu I_nu(x) K_nu(x) as a function of q = x^2, for nu > 0. A `table` needs a scalar nu."""
    return evaluator(_PRODUCT, table, jnp.asarray(nu, float))


def _product(small: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    """`small` where Debye's expansion is out of reach."""

    def function(q: Array, nu: Array) -> Array:
        near = nu**2 + q < REACH**2
        own = small(jnp.where(q < REACH**2, q, 1.0), jnp.where(nu < REACH, nu, 1.0))
        return jnp.where(near, own, _product_far(jnp.where(near, REACH**2, q), nu))

    return function


def _product_far(q: Array, nu: Array) -> Array:
    inverse = 1 / (nu**2 + q)
    even, odd = debye_sums(nu, inverse)
    return nu * jnp.sqrt(inverse) * (even**2 - odd**2 * inverse)


def _product_near(q: Array, nu: Array) -> Array:
    return matern_series(q / 4, nu) * (1 + q / 4 * series_slope((), (nu + 1,), q / 4, 4))


_PRODUCT = Profile(
    _product(_product_near),
    _product(lambda q, nu: matern_of_square(nu, False)(q) * _by_recurrence(q, nu)),
    _product_far,
)
