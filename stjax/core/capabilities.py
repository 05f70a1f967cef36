"""What a model may offer beside its kernel, for the simulation methods that can use it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from stjax.numerics.arrays import Array


class Mixing(NamedTuple):
    """One draw of a normal scale mixture: C(h) = E[weight exp(-exp(log_rate) |h|^2)]."""

    weight: Array
    log_rate: Array


class Wave(NamedTuple):
    """One random wave: C(h, u) = E[weight cos(frequency . h + pulsation u) exp(-dephasing(u))].

    The weight is not negative, and is the variance unless the draw needs importance weights.
    """

    weight: Array
    frequency: Array
    """A vector with an entry for each spatial coordinate."""
    pulsation: Array = 0.0
    dephasing: Callable[[Array], Array] | None = None
    """The semivariogram, at a time lag, of a Gaussian process that is added to the phase."""

    def dephasing_at(self, u: Array) -> Array:
        return 0.0 * u if self.dephasing is None else self.dephasing(u)


class Coin(NamedTuple):
    """A function f on R^dim with C(h) = integral of f(x) f(x + h), which is 0 beyond `radius`."""

    dim: int
    radius: Array
    height: Callable[[Array], Array]
    """f, as a function of the squared distance from its center."""


def pick(key: Array, weights: Sequence[Array]) -> tuple[Array, Array]:
    """The total of the weights, and an index drawn in proportion to them."""
    totals = jnp.cumsum(jnp.array(weights))
    return totals[-1], jnp.sum(jax.random.uniform(key) * totals[-1] > totals[:-1])
