"""Ratios of Gamma functions that do not cancel, and draws from laws on a logarithmic scale."""

import math

import jax
import jax.numpy as jnp
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.elementary import horner

STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)


def log_gamma_peak(a: Array) -> Array:
    """a log(a) - a - log Gamma(a), by Stirling's series where its terms would cancel."""
    small, large = jnp.where(a < 10, a, 1.0), jnp.where(a < 10, 10.0, a)
    series = jnp.log(large / (2 * math.pi)) / 2 - horner(STIRLING, large**-2) / large
    return jnp.where(a < 10, (small + 1) * jnp.log(small) - small - lax.lgamma(1 + small), series)


def log_rising(a: Array, step: Array) -> Array:
    """log(Gamma(a + step) / Gamma(a)) for a > 0 and step >= 0, however large a is."""
    main = a * jnp.log1p(step / a) + step * (jnp.log(a + step) - 1)
    return main + log_gamma_peak(a) - log_gamma_peak(a + step)


def log_gamma_of_mean(a: Array, b: Array) -> Array:
    """log(Gamma((a + b) / 2) / sqrt(Gamma(a) Gamma(b))) for a, b > 0, however large they are."""
    mean, gap = (a + b) / 2, (a - b) / (a + b)
    near = jnp.where(jnp.abs(gap) < 0.5, gap, 0.0)
    entropy = jnp.where(
        jnp.abs(gap) < 0.5,
        mean * (jnp.log1p(-(near**2)) + 2 * near * jnp.arctanh(near)),
        a * jnp.log(a / mean) + b * jnp.log(b / mean),
    )
    return (log_gamma_peak(a) + log_gamma_peak(b) - entropy) / 2 - log_gamma_peak(mean)


def draw_log_gamma(key: Array, shape: Array) -> Array:
    """The logarithm of a Gamma variable of scale 1."""
    return jax.random.loggamma(key, jnp.asarray(shape, float))


def draw_log_beta(key: Array, a: Array, b: Array) -> Array:
    """The logarithm of a Beta(a, b) variable, which is 1 if b is 0."""
    logs = draw_log_gamma(key, jnp.stack([a + 0.0, jnp.where(b > 0, b, 1.0)]))
    return jnp.where(b > 0, -jax.nn.softplus(logs[1] - logs[0]), 0.0)


def draw_log_stable(key: Array, index: Array) -> Array:
    """The logarithm of T with E exp(-s T) = exp(-s^index), for 0 < index <= 1 (Kanter 1975)."""
    uniform = jax.random.uniform(key, (2,), minval=2.0**-53)
    angle, waiting, q = math.pi * uniform[0], -jnp.log(uniform[1]), jnp.where(index < 1, index, 0.5)
    rest = (1 - q) * jnp.log(jnp.sin((1 - q) * angle) / waiting) - jnp.log(jnp.sin(angle))
    return jnp.where(index < 1, jnp.log(jnp.sin(q * angle)) + rest / q, 0.0)
