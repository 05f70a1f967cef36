"""The exponential family and its powers."""

import math

import jax.numpy as jnp

from stjax.core.capabilities import Coin
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial
from stjax.models.radial.matern import matern_density, matern_log_rate
from stjax.models.radial.powers import OfPower, powered
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import root

_COIN_RADIUS = 4.5  # in scales; the Gaussian coin has fallen to 3e-18 there


def exponential(r: Array) -> Array:
    """exp(-r) for r >= 0. Reference: Schlather (2012), example 2.4."""
    return jnp.exp(-jnp.asarray(r, float))


class Exponential(Radial):
    """C(h) = variance * exp(-r), with r = |h| / scale.

    Valid in every dimension. Reference: Schlather (2012), example 2.4.

    Elsewhere:
        RandomFields: RMexp(var=variance, scale=scale)
        gstat: vgm(variance, "Exp", scale)
        GSTools: Exponential(var=variance, len_scale=scale)
    """

    scale_mixture = True
    completely_monotone = True

    def correlation(self, r: Array) -> Array:
        return exponential(r)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: exponential(root(q))

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: -jnp.expm1(-root(q))

    def _density(self, k: Array, dim: int) -> Array:
        return matern_density(k, 0.5, dim)

    def _log_rate(self, key: Array) -> Array:
        return matern_log_rate(key, 0.5)


def gaussian(r: Array) -> Array:
    """exp(-r^2) for r >= 0. Reference: Schlather (2012), remark 2.3."""
    return jnp.exp(-(jnp.asarray(r, float) ** 2))


class Gaussian(Radial):
    """C(h) = variance * exp(-r^2), with r = |h| / scale.

    Valid in every dimension. Its fields are so smooth that close points need a nugget or noise.
    Reference: Schlather (2012), remark 2.3.

    Elsewhere:
        RandomFields: RMgauss(var=variance, scale=scale)
        gstat: vgm(variance, "Gau", scale)
        GSTools: Gaussian(var=variance, len_scale=scale, rescale=1)
    """

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return gaussian(r)

    def correlation_of_square(self, setting: Setting) -> Function:
        return exponential

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: -jnp.expm1(-q)

    def derivatives(self, time: bool = False) -> float:
        return math.inf

    def coin(self, setting: Setting) -> Coin:
        top = root(self.variance) * (4 / math.pi / self.scale**2) ** (setting.dim / 4)
        radius = _COIN_RADIUS * self.scale

        def height(q: Array) -> Array:
            return jnp.where(q < radius**2, top * jnp.exp(-2 * q / self.scale**2), 0.0)

        return Coin(setting.dim, radius, height)

    def _density(self, k: Array, dim: int) -> Array:
        return gaussian(k / 2) / (4 * math.pi) ** (dim / 2)

    def _log_rate(self, key: Array) -> Array:
        return jnp.zeros(())


def powered_exponential(r: Array, alpha: Array) -> Array:
    """exp(-r^alpha) for r >= 0 and 0 < alpha <= 2. Reference: Schlather (2012), example 2.4."""
    return jnp.exp(-powered(r, alpha))


class PoweredExponential(OfPower):
    """C(h) = variance * exp(-r^alpha), with r = |h| / scale.

    Valid in every dimension for 0 < alpha <= 2. Also called the stable model. Reference:
    Schlather (2012), example 2.4.

    Elsewhere:
        RandomFields: RMstable(alpha, var=variance, scale=scale)
        gstat: vgm(variance, "Exc", scale, kappa=alpha)
        GSTools: Stable(var=variance, len_scale=scale, alpha=alpha)
    """

    def _of_power(self, g: Array) -> Array:
        return jnp.exp(-g)

    def _complement(self, g: Array) -> Array:
        return -jnp.expm1(-g)

    def _log_factor(self, key: Array) -> Array:
        return jnp.zeros(())
