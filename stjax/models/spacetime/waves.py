"""Random waves for models that are mixtures of Gaussians in space."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp

from stjax.core.capabilities import Mixing, Wave
from stjax.core.model import Model
from stjax.numerics.arrays import Array
from stjax.numerics.gamma import draw_log_stable


def gaussian_frequency(key: Array, log_rate: Array, shape: tuple[int, ...] = ()) -> Array:
    """A frequency of exp(-exp(log_rate) |h|^2). The shortest waves are white noise at any lag."""
    return jnp.exp(jnp.minimum(log_rate, 600.0) / 2) * math.sqrt(2) * jax.random.normal(key, shape)


def stable_frequency(
    key: Array, log_weight: Array, scale: Array, alpha: Array, shape: tuple[int, ...] = ()
) -> Array:
    """A frequency of exp(-exp(log_weight) (|h| / scale)^alpha)."""
    first, second = jax.random.split(key)
    log_rate = draw_log_stable(first, alpha / 2) + 2 * (log_weight / alpha - jnp.log(scale))
    return gaussian_frequency(second, log_rate, shape)


def directed(
    model: Model, key: Array, dim: int, finish: Callable[[Mixing, Array, Array], Wave]
) -> Wave | None:
    """`finish(mixing, w, key)`, for a draw of the model's mixture and w normal of variance 1/2.

    Given the rate a, exp(-a h' (I + G)^-1 h) / sqrt(det(I + G)) is the mean of
    cos(2 sqrt(a) w . h) exp(-w' G w). `spread` gives 2 sqrt(a).
    """
    first, second, third = jax.random.split(key, 3)
    if (mixing := model.mixing(first)) is None:
        return None
    return finish(mixing, jax.random.normal(second, (dim,)) / math.sqrt(2), third)


def spread(mixing: Mixing) -> Array:
    return 2 * jnp.exp(jnp.minimum(mixing.log_rate, 600.0) / 2)
