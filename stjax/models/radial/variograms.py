"""Isotropic variograms. As models they have order 0, and their kernel is minus the variogram."""

import abc
import math

import jax.numpy as jnp

from stjax.core.model import Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting
from stjax.models.radial.base import Function, Scaled
from stjax.models.radial.cauchy import FRACTION, dagum_parts
from stjax.models.radial.powers import EXPONENT, held_at_top, powered
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import log1p, power


class _RadialVariogram(Scaled):
    alpha: Array = parameter(1.0, EXPONENT)

    traits = Traits(order=0, stationary=True, reflective=True, isotropic=True, bernstein=True)

    @abc.abstractmethod
    def _of_square(self, q: Array) -> Array:
        """The semivariogram at r^2 = q, for a variance and a scale of 1."""

    def profile(self, setting: Setting) -> Function:
        return self._scaled(lambda q: -self._of_square(q))

    def semivariance(self, setting: Setting) -> Kernel:
        kernel = self.kernel(setting)
        return lambda a, b: -kernel(a, b)

    def derivatives(self, time: bool = False) -> float:
        return math.inf if held_at_top(self, "alpha", 2) else 0


def power_variogram(r: Array, alpha: Array) -> Array:
    """r^alpha for r >= 0 and 0 < alpha <= 2. Reference: Schlather (2012), example 2.4."""
    return powered(r, alpha)


class PowerVariogram(_RadialVariogram):
    """gamma(h) = variance * r^alpha, with r = |h| / scale: fractional Brownian motion.

    Valid in every dimension for 0 < alpha <= 2; alpha = 1 is the linear variogram. `variance` is
    the semivariance at the distance `scale`. Data cannot tell the two apart, so a fit holds
    `scale` at a typical distance. Reference: Schlather (2012), example 2.4.

    Elsewhere:
        RandomFields: RMfbm(alpha, var=variance, scale=scale)
        gstat: vgm(variance / scale^alpha, "Pow", alpha)
    """

    self_similar = True

    def _of_square(self, q: Array) -> Array:
        return power(q, self.alpha / 2)


def generalized_power_variogram(r: Array, alpha: Array, beta: Array) -> Array:
    """(1 + r^alpha)^beta - 1 for r >= 0, 0 < alpha <= 2 and 0 < beta <= 1.

    Reference: Schlather (2012), remark 2.6.
    """
    return jnp.expm1(jnp.asarray(beta) * log1p(powered(r, alpha)))


class GeneralizedPowerVariogram(_RadialVariogram):
    """gamma(h) = variance * ((1 + r^alpha)^beta - 1), with r = |h| / scale.

    Valid in every dimension for 0 < alpha <= 2 and 0 < beta <= 1. It grows like r^alpha near 0 and
    like r^(alpha beta) far out. Reference: Schlather (2012), remark 2.6.

    Elsewhere:
        RandomFields: RMgenfbm(alpha, beta=alpha * beta, var=variance, scale=scale)
    """

    beta: Array = parameter(0.5, FRACTION)

    def _of_square(self, q: Array) -> Array:
        return jnp.expm1(self.beta * log1p(power(q, self.alpha / 2)))


def de_wijs(r: Array, alpha: Array) -> Array:
    """log(1 + r^alpha) for r >= 0 and 0 < alpha <= 2. Reference: Schlather (2012), example 2.8."""
    return log1p(powered(r, alpha))


class DeWijs(_RadialVariogram):
    """gamma(h) = variance * log(1 + r^alpha), with r = |h| / scale.

    Valid in every dimension for 0 < alpha <= 2. Far out it is de Wijs's logarithmic variogram.
    Reference: Schlather (2012), example 2.8.

    Elsewhere:
        RandomFields: RMdewijsian(alpha, var=variance, scale=scale)
    """

    def _of_square(self, q: Array) -> Array:
        return log1p(power(q, self.alpha / 2))


def dagum_variogram(r: Array, alpha: Array, beta: Array) -> Array:
    """(1 + r^-beta)^-alpha for r >= 0, 0 < alpha <= 1 and 0 < beta <= 2.

    Reference: Schlather (2012), exercise 2.2.
    """
    return dagum_parts(powered(r, beta), jnp.asarray(alpha))[1]


class DagumVariogram(_RadialVariogram):
    """gamma(h) = variance * (1 + r^-beta)^-alpha, with r = |h| / scale.

    Valid in every dimension for 0 < alpha <= 1 and 0 < beta <= 2. It is the variogram of `Dagum`.
    Reference: Schlather (2012), exercise 2.2.
    """

    alpha: Array = parameter(0.5, FRACTION)
    beta: Array = parameter(1.0, EXPONENT)

    def _of_square(self, q: Array) -> Array:
        return dagum_parts(power(q, self.beta / 2), self.alpha)[1]

    def derivatives(self, time: bool = False) -> float:
        return math.inf if held_at_top(self, "alpha", 1) and held_at_top(self, "beta", 2) else 0
