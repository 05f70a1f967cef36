"""The Matern function M(r) = 2^(1-nu) r^nu K_nu(r) / Gamma(nu), as a function of q = r^2."""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.elementary import horner, power, root
from stjax.numerics.gamma import log_gamma_peak
from stjax.numerics.table import Profile, tabulate, value_table

MATCHED = 4
"""The most derivatives in q that are right at q = 0, where they exist."""
_STEPS = 256
_DEPTH = 38.0  # the integrand is followed down to exp(-_DEPTH) of its peak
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
    return lambda q: _MATERN(jnp.minimum(q * shrink, 1e7), nu, unit)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def half_integer_matern(p: int, q: Array) -> Array:
    """M for nu = p + 1/2: a polynomial of degree p in r, times exp(-r)."""
    r = jnp.minimum(root(q), 1e3)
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
    """The trapezoid rule on M = int exp(nu t - e^t - q e^-t / 4) dt / Gamma(nu).

    At a distance s from its peak the exponent has fallen by a (e^s - 1 - s) + b (e^-s - 1 + s),
    where a - b = nu and 4 a b = q. In this form nothing cancels, however large nu is.
    """
    q = reduced * unit
    a = (nu + jnp.sqrt(nu**2 + q)) / 2
    b = q / (4 * a)
    low, step = lax.stop_gradient(_window(a, b))
    s = low[..., None] + step[..., None] * np.arange(_STEPS)
    rise = jnp.expm1(s)  # only once: jaxlib 0.10.2 takes expm1(s) and expm1(-s) in a sum for one
    tiny = jnp.abs(s) < 0.02
    bend = jnp.where(tiny, s**2 * horner(_BEND, s), rise - s)
    fall = a[..., None] * bend + b[..., None] * (s - rise * jnp.exp(-s))
    peak = jnp.exp(nu * jnp.log1p(b / nu) - 2 * b + log_gamma_peak(nu))
    return peak * step * jnp.exp(-fall).sum(-1)


def _window(a: Array, b: Array) -> tuple[Array, Array]:
    """The first node and the step. The left end also covers the heavier tail of the slope in q."""

    def reach(rate: Array) -> Array:
        return _DEPTH / rate + jnp.sqrt(2 * _DEPTH / rate)

    low = -jnp.minimum(jnp.log1p(reach(b)), reach(jnp.maximum(a - 1, 1e-3)))
    return low, (jnp.log1p(reach(a)) - low) / (_STEPS - 1)


@jax.jit
def _by_series(reduced: Array, nu: Array, unit: Array) -> Array:
    """With x = q / 4: 1 + x / (1 - nu) - x^nu Gamma(1 - nu) / Gamma(1 + nu) + O(x^2).

    The two terms have poles at nu = 1 that cancel. Stepping 1e-7 off the pole cannot be seen in
    the value, since x < 1e-18.
    """
    x = reduced * unit / 4
    order = jnp.where(jnp.abs(nu - 1) < 1e-7, nu - 2e-7, nu)
    rough = jnp.where(order < 1.9, order, 1.5)
    weight = jnp.exp(lax.lgamma(2 - rough) - lax.lgamma(1 + rough))
    singular = jnp.where(order < 1.9, weight * power(x, rough), 0.0)
    higher = 0.0  # Taylor terms, which only derivatives can see
    for k in range(MATCHED, 1, -1):
        counts = (nu > k + 0.1) | ((nu > k) & (x == 0))
        higher = jnp.where(counts, x * (1 + higher) / (k * jnp.where(counts, k - nu, 1.0)), 0.0)
    linear = jnp.where((x > 0) | (order > 1), x, 0.0)
    return 1 + (linear * (1 + higher) - singular) / (1 - order)


_MATERN = Profile(_by_series, _by_quadrature)
