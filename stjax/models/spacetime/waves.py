"""Random waves for models of Gneiting's type."""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp

from stjax.core.capabilities import Mixing, Wave
from stjax.core.model import Model
from stjax.numerics.arrays import Array


def root_rate(mixing: Mixing) -> Array:
    """sqrt(a), but at most that of a wave so short that it is white noise at any lag."""
    return jnp.exp(jnp.minimum(mixing.log_rate, 600.0) / 2)


def dephased(
    model: Model, key: Array, whitening: Array, dephasing: Callable[[Array, Array], Array]
) -> Wave | None:
    """A wave of sqrt(det M / det S) model(sqrt(h' S^-1 h)), where S = M + G(u).

    `whitening` is a matrix W with W W' = M^-1, and `dephasing(w, u)` is w' G(u) w. Given the rate
    a of the mixture, the frequency is 2 sqrt(a) w, with w normal of covariance M^-1 / 2.
    """
    first, second = jax.random.split(key)
    if (mixing := model.mixing(first)) is None:
        return None
    direction = whitening @ jax.random.normal(second, (len(whitening),)) / math.sqrt(2)
    frequency = 2 * root_rate(mixing) * direction
    return Wave(mixing.weight, frequency, dephasing=partial(dephasing, direction))
