"""Hypergeometric series, means over a Beta law, and Gauss's function on the negative axis."""

import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.elementary import bend, exprel, log, log1p
from stjax.numerics.gamma import log_gamma_peak
from stjax.numerics.table import Profile, evaluator

_FAR = 50  # the Beta rule resolves T down to 2**-_FAR of its mean
_DEPTH = 80.0  # and follows the density down to exp(-_DEPTH) of its peak
_STEPS, _TAIL = 256, 24
_INDEX = np.arange(_STEPS) - _TAIL
_EVEN = _INDEX[-1] - _TAIL  # the steps between the tails, where the nodes spread exponentially
_LEFT, _RIGHT = np.exp(-_INDEX / 5), np.exp((_INDEX - _EVEN) / 5)


def series_slope(upper: Sequence[Array], lower: Sequence[Array], x: Array, terms: int) -> Array:
    """(pFq(upper; lower; x) - 1) / x, from the first terms of its series."""

    def ratio(k: int) -> Array:
        return math.prod(a + k for a in upper) / (math.prod(b + k for b in lower) * (k + 1))

    total = 1.0
    for k in range(terms - 1, 0, -1):
        total = 1 + ratio(k) * x * total
    return ratio(0) * total


def with_series(
    closed: Callable[[Array], Array],
    upper: Sequence[Array],
    lower: Sequence[Array],
    x: Array,
    reach: Array,
) -> tuple[Array, Array]:
    """F = pFq(upper; lower; -x) and 1 - F: by the series for x < reach, and else by `closed`."""
    near = x < reach
    small, value = jnp.where(near, x, 0.0), closed(jnp.where(near, 1.0, x))
    complement = small * series_slope(upper, lower, -small, 16)
    return jnp.where(near, 1 - complement, value), jnp.where(near, complement, 1 - value)


def beta_rule(a: Array, b: Array) -> tuple[Array, Array]:
    """log(T) and the log weights, along a new last axis, of a rule for T ~ Beta(a, b).

    It is the trapezoid rule in logit(T), for any function that is smooth on that scale. If a or b
    is below 1/2, mass may be missing next to T = 0 or T = 1.
    """
    a, b = (x[..., None] for x in jnp.broadcast_arrays(a, b))
    low, step = _window(lax.stop_gradient(a), lax.stop_gradient(b))
    s = low + step * (_INDEX + 5 * (_RIGHT - _LEFT))
    peak = log_gamma_peak(a) + log_gamma_peak(b) - log_gamma_peak(a + b)
    weights = peak - _fall(s, a, b) + jnp.log(step * (1 + _LEFT + _RIGHT))
    return -jax.nn.softplus(jnp.log(b) - jnp.log(a) - s), weights


def _fall(s: Array, a: Array, b: Array) -> Array:
    """How far the log density of logit(T) has fallen at a distance s from its peak."""
    mean, rest = a / (a + b), b / (a + b)
    return (a + b) * jnp.log1p(mean * bend(rest * s) + rest * bend(-mean * s))


def _window(a: Array, b: Array) -> tuple[Array, Array]:
    """Where the evenly spaced nodes begin, and their step."""
    trials = jnp.minimum(8 * jnp.sqrt(1 / a + 1 / b), 1.0) * np.geomspace(1.0, 400.0, 128)
    both = jnp.stack([-trials, trials])
    beyond = jnp.where(_fall(both, a, b) > _DEPTH, trials, 400.0)
    left, right = beyond.min(-1, keepdims=True)
    knee = jnp.log1p(1 / a) - jnp.log1p(1 / b)  # where the density turns into its right tail
    last = jnp.log1p(1 / a) - jnp.log1p((a + 1) / b) - _FAR * math.log(2) - 3
    low = jnp.maximum(-left, last)
    return low, (jnp.minimum(right, jnp.maximum(knee + 4, low + 42)) - low) / _EVEN


def hyp2f1(a: Array, b: Array, c: Array, table: bool) -> Callable[[Array], Array]:
    """2F1(a, b; c; -g) as a function of g >= 0, for a > 0 and c > b > 0.

    The absolute error is below 1e-13. A `table` needs scalar parameters.
    """
    a, b, c = (jnp.asarray(x, float) for x in (a, b, c))
    unit = lax.stop_gradient((c + 1) / ((a + 1) * (b + 1)))
    function = evaluator(_GAUSS, table, a, b, c - b, unit, constants=1)
    return lambda g: function(g / unit)


def _near(z: Array, a: Array, b: Array, excess: Array, unit: Array) -> Array:
    return 1 - z * unit * series_slope((a, b), (b + excess,), -z * unit, 4)


@jax.jit
def _by_rule(z: Array, a: Array, b: Array, excess: Array, unit: Array) -> Array:
    """E (1 + g T)^-a. What mass the rule misses at either end follows from the mean of T."""
    logs, weights = beta_rule(b, excess)
    nodes, weights = jnp.exp(logs), jnp.exp(weights)
    at_zero = excess / (b + excess) + (weights * jnp.expm1(logs)).sum(-1)
    at_one = b / (b + excess) - (weights * nodes).sum(-1)
    g = z * unit
    inside = (weights * jnp.exp(-a[..., None] * log1p(g[..., None] * nodes))).sum(-1)
    return (
        inside
        + jnp.where(b < 0.5, at_zero, 0.0)
        + jnp.where(excess < 0.5, at_one, 0.0) * jnp.exp(-a * log1p(g))
    )


def _far(z: Array, a: Array, b: Array, excess: Array, unit: Array) -> Array:
    """Out here it is a sum of g^-a and g^-b, which its value and slope at one point determine."""
    start = (jnp.asarray(2.0**_FAR),)
    value, slope = jax.jvp(lambda z: _by_rule(z, a, b, excess, unit), start, start)
    slow, gap, x = jnp.where(a < b, a, b), jnp.where(a < b, b - a, a - b), log(z * 2.0**-_FAR)
    return jnp.exp(-slow * x) * (value + (slope + slow * value) * x * exprel(-gap * x))


_GAUSS = Profile(_near, _by_rule, _far, _FAR)
