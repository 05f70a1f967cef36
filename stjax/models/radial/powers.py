"""The base of families that are a completely monotone function of a power of the distance."""

import abc
import math

import jax
import jax.numpy as jnp

from stjax.core.domains import Interval
from stjax.core.model import Model
from stjax.core.parameters import parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import power
from stjax.numerics.gamma import draw_log_stable

EXPONENT = Interval(0.0, 2.0, "(]", "no variogram grows faster than r^2")


def powered(r: Array, exponent: Array) -> Array:
    """r ** exponent, for the argument of a public function."""
    return power(jnp.asarray(r, float), jnp.asarray(exponent, float))


def held_at_top(model: Model, name: str, top: float) -> bool:
    """Whether a parameter is held at the upper end of its domain."""
    return model.above(name, math.nextafter(top, 0))


class OfPower(Radial):
    """A correlation f(g) = E exp(-S g) of g = r^alpha, which is valid in every dimension."""

    alpha: Array = parameter(1.0, EXPONENT)

    scale_mixture = True

    @abc.abstractmethod
    def _of_power(self, g: Array) -> Array:
        """f(g), with its derivatives right at 0."""

    @abc.abstractmethod
    def _complement(self, g: Array) -> Array:
        """1 - f(g)."""

    @abc.abstractmethod
    def _log_factor(self, key: Array) -> Array:
        """A draw of log(S)."""

    @property
    def completely_monotone(self) -> bool:  # type: ignore[override]
        return self.at_most("alpha", 1)

    def correlation(self, r: Array) -> Array:
        return self._of_power(powered(r, self.alpha))

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: self._of_power(power(q, self.alpha / 2))

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: self._complement(power(q, self.alpha / 2))

    def derivatives(self, time: bool = False) -> float:
        return math.inf if held_at_top(self, "alpha", 2) else 0

    def _log_rate(self, key: Array) -> Array:
        first, second = jax.random.split(key)
        return draw_log_stable(first, self.alpha / 2) + 2 / self.alpha * self._log_factor(second)
