"""Means of exp(-|v|) and exp(-v^2) over a window of length w, in forms that do not cancel.

Each function takes v >= 0, and returns the mean over one window, which is the covariance of the
field with its average, and the mean over two, which is the covariance of two averages.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.elementary import exprel, floored, horner

_BEND = [(-1) ** n / math.factorial(n) for n in range(2, 13)]
_NODES, _WEIGHTS = (x / 2 for x in np.polynomial.legendre.leggauss(7))
_ROOT_PI = math.sqrt(math.pi)


def _bend(x: Array) -> Array:
    """(exp(-x) - 1 + x) / x^2."""
    small = x < 0.1
    wide = jnp.where(small, 1.0, x)
    closed = (jnp.expm1(-wide) / wide + 1) / wide
    return jnp.where(small, horner(_BEND, jnp.where(small, x, 0.0)), closed)


def exponential_means(v: Array, w: Array) -> tuple[Array, Array]:
    """Reference: Ma (2005), lemma 2."""
    level, half = exprel(-w), w / 2
    inside, overlap = v < half, v < w
    near = jnp.where(inside, v, 0.0)
    within = -(jnp.expm1(-half - near) + jnp.expm1(near - half)) / w
    once = jnp.where(inside, within, level * jnp.exp(jnp.where(inside, 0.0, half - v)))

    near = jnp.where(overlap, v, 0.0)
    part = near / w
    short = (1 + part) ** 2 * _bend(w + near) + (1 - part) ** 2 * _bend(w - near)
    long = 2 * (w - near) + jnp.exp(-w - near) + jnp.exp(near - w) - 2 * jnp.exp(-near)
    within = jnp.where(w < 1, short - 2 * part**2 * _bend(near), long / floored(w, 0.5) ** 2)
    return once, jnp.where(overlap, within, level**2 * jnp.exp(jnp.where(overlap, 0.0, w - v)))


def gaussian_means(v: Array, w: Array) -> tuple[Array, Array]:
    """Reference: Ma (2005), equation 9."""

    def bell(x: Array) -> Array:
        return jnp.exp(-x * x)

    def tail(x: Array) -> Array:
        return bell(x) - _ROOT_PI * x * lax.erfc(x)

    short = w < 0.1
    small, wide = jnp.where(short, w, 0.0), jnp.where(short, 1.0, w)
    once = _ROOT_PI / 2 * (lax.erfc(v - wide / 2) - lax.erfc(v + wide / 2)) / wide
    # The kinks of the two terms cancel at v = w, so one comparison must choose both.
    overlap = v < wide
    gap = jnp.where(overlap, wide - v, v - wide)
    twice = jnp.where(overlap, _ROOT_PI * gap, 0.0) + (tail(v + wide) + tail(gap)) / 2 - tail(v)

    rule = list(zip(_NODES, _WEIGHTS, strict=True))
    flat = sum(weight * bell(v + small * t) for t, weight in rule)
    tent = sum(
        weight * (0.5 - t) * (bell(v - small * (t + 0.5)) + bell(v + small * (t + 0.5)))
        for t, weight in rule
    )
    return jnp.where(short, flat, once), jnp.where(short, tent, twice / wide / wide)
