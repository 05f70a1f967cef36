"""Generalized covariances that are a power of distance."""

from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
from jax import lax

from stjax.core.domains import Interval, nonnegative
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.models.intrinsic.poles import fade, log_gamma, mean_digamma
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import exprel, log

HIGHEST_ORDER = 4


def checked_order(order: int) -> int:
    if type(order) is not int or not 0 <= order <= HIGHEST_ORDER:
        raise InvalidModelError(
            f"order={order!r} must be a whole number from 0 to {HIGHEST_ORDER}. It is the degree "
            "of the drift, and is chosen, not fitted."
        )
    return order


def exponents(order: int) -> Interval:
    reason = f"that is the range of order {order}. A smoother field needs a higher order"
    return Interval(0.0, order + 1.0, reason=reason)


def scales(order: int) -> Interval:
    return Interval(10.0 ** (-100 / (order + 1)), reason="a smaller one would overflow")


def power_law(r: Array, zeta: Array, order: int = 0) -> Array:
    """Gamma(-zeta) r^(2 zeta) for 0 < zeta < order + 1, continued through whole zeta.

    Within 1/8 of a whole m, (-r^2)^m (1 - q^2)^3 / (m! (zeta - m)) is added, with q = 8 (zeta - m).
    No contrast sees this polynomial, and it cancels the pole. Reference: Stein (2013), equation 1.
    """
    return _of_square(jnp.asarray(zeta, float), checked_order(order))(jnp.asarray(r, float) ** 2)


def _of_square(zeta: Array, order: int) -> Callable[[Array], Array]:
    m = jnp.clip(jnp.round(lax.stop_gradient(zeta)), 1, max(order, 1))
    near = (jnp.abs(8 * (zeta - m)) < 1) & (m <= order)
    gap, one = jnp.where(near, zeta - m, 0.0), jnp.ones_like(zeta)
    size = jnp.exp(jnp.where(near, -1, 1) * log_gamma(jnp.where(near, m + 1, -zeta))).real
    slopes = mean_digamma(jnp.stack([one, one, m + 1]), jnp.stack([gap, -gap, gap]))
    shift, rest = slopes[0] - slopes[1] - slopes[2], 8 * fade(8 * gap)[1]
    exponent, sign = jnp.where(near, m, zeta), 2 * (m % 2) - 1

    def profile(q: Array) -> Array:
        logarithm = log(jnp.where(q == 0, 1.0, q))
        value = size * jnp.exp(exponent * logarithm)
        if order:
            g = shift + logarithm
            value *= jnp.where(near, sign * (g * exprel(gap * g) + rest), 1.0)
        return jnp.where(q == 0, 0.0, value)

    return profile


class PowerLaw(Model):
    """G(h) = variance * Gamma(-zeta) r^(2 zeta), with r = |h| / scale.

    A generalized covariance of this `order`, from 0 to 4, in every dimension, for
    0 < zeta < order + 1. At a whole zeta it is the limit, a multiple of r^(2 zeta) log r, and a fit
    moves through these smoothly. In the plane, zeta = 1 with order 1 is the thin-plate spline.
    Reference: Stein (2013), equation 1.
    """

    variance: Array = parameter(1.0, nonnegative, unit="variance")
    scale: Array = parameter(1.0, lambda model, dim: scales(model.order), unit="length")
    zeta: Array = parameter(0.5, lambda model, dim: exponents(model.order))
    order: int = eqx.field(static=True, default=0)

    self_similar = True

    def complete(self) -> None:
        checked_order(self.order)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return Traits(order=self.order, stationary=True, reflective=True, isotropic=True)

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        shape, shrink = _of_square(jnp.asarray(self.zeta), self.order), self.scale**-2.0
        return lambda q: self.variance * shape(q * shrink)

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.profile(setting)
        return lambda a, b: profile(squared_distance(a, b))
