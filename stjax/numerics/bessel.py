"""The Bessel function K, above all as M(r) = 2^(1-nu) r^nu K_nu(r) / Gamma(nu) of q = r^2."""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.debye import debye_sums
from stjax.numerics.elementary import capped, exprel, horner, log, log1p, power, root
from stjax.numerics.gamma import log_gamma_peak
from stjax.numerics.table import Profile, evaluator, tabulate, tabulate_among, value_table

MATCHED = 4
"""The most derivatives in q that are right at q = 0, where they exist."""
_STEPS = 256
_DEPTH = 38.0  # the integrand is followed down to exp(-_DEPTH) of its peak
# (log Gamma(1 - nu) - log Gamma(1 + nu)) / nu, as coefficients of nu^2
_ZETA = (2 * np.euler_gamma, 0.8013712687730629, 0.41477110205734796, 0.28809979353769223)
_BEND = [1 / math.factorial(k) for k in range(2, 9)]  # (e^s - 1 - s) / s^2


def matern_table(nu: Array) -> Array:
    """The `values` of `matern_of_square`."""
    return value_table(_MATERN, nu, 1 + nu)


def matern_of_square(nu: Array, table: bool, values: Array = None) -> Callable[[Array], Array]:
    """M as a function of q, for any nu > 0. A `table` needs a scalar nu."""
    nu = jnp.asarray(nu, jnp.float64)
    # In units of 1 + nu, M has decayed at the same q whatever its order.
    unit = lax.stop_gradient(1 + nu)
    shrink = 1 / unit
    if table:
        look_up = tabulate(_MATERN, nu, unit, values=values, constants=1)
        return lambda q: look_up(q * shrink)
    return lambda q: _MATERN(capped(q * shrink, 1e7), nu, unit)


def matern_among(orders: Array, table: bool, values: Array = None) -> Callable[..., Array]:
    """M as a function of q, of an order that is one of a few, and of its place among them."""
    if not table:
        return lambda q, nu, _: matern_of_square(nu, False)(q)
    look_up = tabulate_among(_MATERN, orders, 1 + orders, values=values, constants=1)

    def matern(q: Array, nu: Array, place: Array) -> Array:
        unit = lax.stop_gradient(1 + nu)
        return look_up(place, q / unit, nu, unit)

    return matern


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def half_integer_matern(p: int, q: Array) -> Array:
    """M for nu = p + 1/2: a polynomial of degree p in r, times exp(-r)."""
    r = capped(root(q), 1e3)
    terms = [2**k * math.comb(p, k) / math.perm(2 * p, k) for k in range(p + 1)]
    return horner(terms, r) * jnp.exp(-r)


@half_integer_matern.defjvp
def _half_integer_jvp(p: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (q,), (dq,) = primals, tangents
    if p == 0:
        return jax.jvp(lambda q: jnp.exp(-root(q)), primals, tangents)
    return half_integer_matern(p, q), half_integer_matern(p - 1, q) * (dq / (2 - 4 * p))


@jax.jit
def _by_quadrature(reduced: Array, nu: Array, unit: Array) -> Array:
    """M = int exp(nu t - e^t - q e^-t / 4) dt / Gamma(nu), as its peak times its width."""
    a, b = saddle(reduced * unit, nu)
    return jnp.exp(nu * jnp.log1p(b / nu) - 2 * b + log_gamma_peak(nu)) * _width(a, b)


def saddle(q: Array, nu: Array) -> tuple[Array, Array]:
    """a and b with a - b = nu and 4 a b = q. The integrand of M peaks at e^t = a."""
    a = (nu + jnp.sqrt(nu**2 + q)) / 2
    return a, q / (4 * a)


def _width(a: Array, b: Array) -> Array:
    _, step, fall = saddle_nodes(a, b)
    return step * jnp.exp(-fall).sum(-1)


def saddle_nodes(a: Array, b: Array, shift: Array = 0.0) -> tuple[Array, Array, Array]:
    """Even distances s from the peak, their step, and how far the exponent has fallen at each.

    That is a (e^s - 1 - s) + b (e^-s - 1 + s), in which nothing cancels, however large nu is.
    """
    low, step = lax.stop_gradient(_window(a, b))
    s = low[..., None] + step[..., None] * (np.arange(_STEPS) + shift)
    rise = jnp.expm1(s)  # only once: jaxlib 0.10.2 takes expm1(s) and expm1(-s) in a sum for one
    tiny = jnp.abs(s) < 0.02
    bend = jnp.where(tiny, s**2 * horner(_BEND, s), rise - s)
    back = jnp.where(tiny, s**2 * horner(_BEND, -s), s - rise * jnp.exp(-s))
    return s, step, a[..., None] * bend + b[..., None] * back


def _window(a: Array, b: Array) -> tuple[Array, Array]:
    """The first node and the step. The left end also covers the heavier tail of the slope in q."""

    def reach(rate: Array) -> Array:
        return _DEPTH / rate + jnp.sqrt(2 * _DEPTH / rate)

    low = -jnp.minimum(jnp.log1p(reach(b)), reach(jnp.maximum(a - 1, 1e-3)))
    return low, (jnp.log1p(reach(a)) - low) / (_STEPS - 1)


def off_pole(nu: Array) -> Array:
    """nu, or a neighbor that `rough_series` cannot tell from it, where it has a removable pole."""
    return jnp.where(jnp.abs(nu - 1) < 1e-7, nu - 2e-7, nu)


def rough_series(nu: Array, even: Callable[[int], Array], x: Array) -> Array:
    """The start of a correlation of smoothness nu, where x and each even(k) are below 1e-18.

    Its Taylor terms have the ratios even(k) / (k (k - nu)), and its singular term is
    -x^nu Gamma(1 - nu) / Gamma(1 + nu).
    """
    rough = jnp.where(nu < 1.9, nu, 1.5)
    weight = jnp.exp(lax.lgamma(2 - rough) - lax.lgamma(1 + rough))
    singular = jnp.where(nu < 1.9, weight * power(x, rough), 0.0)
    higher: Array = 0.0  # Taylor terms that only derivatives can see
    for k in range(MATCHED, 1, -1):
        counts = (nu > k + 0.1) | ((nu > k) & (x == 0))
        ratio = even(k) / (k * jnp.where(counts, k - nu, 1.0))
        higher = jnp.where(counts, ratio * (1 + higher), 0.0)
    linear = jnp.where((x > 0) | (nu > 1), even(1), 0.0)
    return 1 + (linear * (1 + higher) - singular) / (1 - nu)


@jax.jit
def matern_series(x: Array, nu: Array) -> Array:
    """M at q = 4 x, for x < 1e-18 (1 + nu)."""
    return rough_series(off_pole(nu), lambda _: x, x)


_MATERN = Profile(lambda reduced, nu, unit: matern_series(reduced * unit / 4, nu), _by_quadrature)


def log_width(nu: Array, table: bool) -> Callable[[Array], Array]:
    """log S as a function of q > 0, for nu >= 0. A `table` needs a scalar nu.

    S is the slowly varying factor in K_nu(sqrt q) = S (a / b)^(nu / 2) exp(-a - b) / 2, where a
    and b are those of `saddle`.
    """
    return evaluator(_WIDTH, table, jnp.asarray(nu, float))


def log_scaled_bessel_k(nu: Array, x: Array) -> Array:
    """log(exp(x) K_nu(x)) for x > 0 and any real nu."""
    nu = jnp.where(nu < 0, -nu, nu)
    a, b = saddle(x * x, nu)
    main = nu * jnp.log1p((nu + nu**2 / (a + b + x)) / x) - nu**2 / (a + b + x)
    return main + log_width(nu, False)(x * x) - math.log(2)


@jax.jit
def _width_near(q: Array, nu: Array) -> Array:
    """From S = Gamma(nu) M a^-nu exp(a + b). For a small nu, M / nu needs a form of its own."""
    q = jnp.where(q > 0, q, 1e-100)  # S has no limit at 0 if nu = 0
    a, b = saddle(q, nu)
    low, high = jnp.where(nu < 0.5, nu, 0.25), jnp.where(nu < 0.5, 1.0, nu)
    some = jnp.where(low < 0.01, 0.25, low)
    odd = jnp.where(
        low < 0.01, horner(_ZETA, low**2), (lax.lgamma(1 - some) - lax.lgamma(1 + some)) / some
    )
    depth = -log(q) + math.log(4) - odd
    rough = lax.lgamma(1 + low) + log(depth * exprel(-low * depth)) - low * log(a) + a + b
    smooth = log(matern_series(q / 4, high)) - high * log1p(b / high) + 2 * b
    return jnp.where(nu < 0.5, rough, smooth - log_gamma_peak(high))


def _width_far(q: Array, nu: Array) -> Array:
    inverse = 1 / (nu**2 + q)
    even, odd = debye_sums(nu, inverse)
    return log(even - odd * jnp.sqrt(inverse)) + math.log(2 * math.pi) / 2 - log(nu**2 + q) / 4


_WIDTH = Profile(_width_near, jax.jit(lambda q, nu: jnp.log(_width(*saddle(q, nu)))), _width_far)
