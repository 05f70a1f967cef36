"""The exponential family and its powers."""

from collections.abc import Callable

import jax.numpy as jnp

from stjax.core.domains import Interval
from stjax.core.parameters import parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Radial
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import power, root


def exponential(r: Array) -> Array:
    """exp(-r) for r >= 0. Reference: Schlather (2012), example 2.4."""
    return jnp.exp(-jnp.asarray(r, float))


class Exponential(Radial):
    """C(h) = variance * exp(-r), with r = |h| / scale.

    Valid in every dimension. Reference: Schlather (2012), example 2.4.
    """

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return exponential(r)

    def correlation_of_square(self, setting: Setting) -> Callable[[Array], Array]:
        return lambda q: exponential(root(q))


def gaussian(r: Array) -> Array:
    """exp(-r^2) for r >= 0. Reference: Schlather (2012), remark 2.3."""
    return jnp.exp(-(jnp.asarray(r, float) ** 2))


class Gaussian(Radial):
    """C(h) = variance * exp(-r^2), with r = |h| / scale.

    Valid in every dimension. Its fields are so smooth that close points need a nugget or noise.
    Reference: Schlather (2012), remark 2.3.
    """

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return gaussian(r)

    def correlation_of_square(self, setting: Setting) -> Callable[[Array], Array]:
        return exponential


def powered_exponential(r: Array, alpha: Array) -> Array:
    """exp(-r^alpha) for r >= 0 and 0 < alpha <= 2. Reference: Schlather (2012), example 2.4."""
    return jnp.exp(-power(jnp.asarray(r, float), alpha))


class PoweredExponential(Radial):
    """C(h) = variance * exp(-r^alpha), with r = |h| / scale.

    Valid in every dimension for 0 < alpha <= 2. Also called the stable model. Reference:
    Schlather (2012), example 2.4.
    """

    alpha: Array = parameter(1.0, Interval(0.0, 2.0, "(]", "no field is smoother than alpha = 2"))

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return powered_exponential(r, self.alpha)

    def correlation_of_square(self, setting: Setting) -> Callable[[Array], Array]:
        return lambda q: powered_exponential(q, self.alpha / 2)
