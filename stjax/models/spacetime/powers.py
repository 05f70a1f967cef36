"""Closed forms in a power of the distance and a power of the time lag."""

import abc
import math

import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.capabilities import Wave
from stjax.core.domains import Interval, nonnegative, positive
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.models.radial.powers import EXPONENT, held_at_top
from stjax.models.spacetime.waves import stable_frequency
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import exprel, log, log1p, power, root
from stjax.numerics.gamma import draw_log_gamma


class _TwoScales(Model):
    variance: Array = parameter(1.0, nonnegative, unit="variance")
    scale: Array = parameter(1.0, positive, unit="length")
    time_scale: Array = parameter(1.0, positive, unit="time")

    traits = Traits(time=True, stationary=True, reflective=True)

    @abc.abstractmethod
    def _correlation(self, space: Array, time: Array) -> Array:
        """The correlation at r^2 and t^2."""

    def kernel(self, setting: Setting) -> Kernel:
        shrink, rate = self.scale**-2.0, 1 / self.time_scale
        return lambda a, b: (
            self.variance
            * self._correlation(squared_distance(a, b) * shrink, ((a.time - b.time) * rate) ** 2)
        )


class _TwoPowers(_TwoScales):
    alpha: Array = parameter(1.0, EXPONENT)
    time_alpha: Array = parameter(1.0, EXPONENT)

    def _powers(self, space: Array, time: Array) -> tuple[Array, Array]:
        return power(space, self.alpha / 2), power(time, self.time_alpha / 2)

    def derivatives(self, time: bool = False) -> float:
        return math.inf if held_at_top(self, "time_alpha" if time else "alpha", 2) else 0


def iaco_cesare(space: Array, time: Array, delta: Array) -> Array:
    """(1 + space + time)^-delta, for the values of two variograms and delta > 0.

    Reference: Schlather (2012), section 2.10.1.
    """
    return jnp.exp(-jnp.asarray(delta) * log1p(jnp.asarray(space, float) + jnp.asarray(time)))


class IacoCesare(_TwoPowers):
    """C(h, u) = variance * (1 + r^alpha + t^time_alpha)^-delta.

    Here r = |h| / scale and t = |u| / time_scale. Valid in every dimension for exponents in (0, 2]
    and delta > 0. Reference: Schlather (2012), section 2.10.1.

    Elsewhere:
        RandomFields: RMiaco(nu=alpha, lambda=time_alpha, delta=delta), for scales of 1
    """

    delta: Array = parameter(1.0, positive)

    def _correlation(self, space: Array, time: Array) -> Array:
        return iaco_cesare(*self._powers(space, time), self.delta)

    def wave(self, key: Array, setting: Setting) -> Wave:
        first, second, third = jax.random.split(key, 3)
        log_weight = draw_log_gamma(first, self.delta)
        return Wave(
            self.variance,
            stable_frequency(second, log_weight, self.scale, self.alpha, (setting.dim,)),
            stable_frequency(third, log_weight, self.time_scale, self.time_alpha),
        )


def laplace_cosine(space: Array, t: Array) -> Array:
    """g / (g^2 + t^2) with g = 1 + space, for the value of a variogram and a time lag t.

    Reference: Schlather (2012), section 2.10.1.
    """
    return _laplace_cosine(jnp.asarray(space, float), jnp.asarray(t, float) ** 2)


def _laplace_cosine(space: Array, square: Array) -> Array:
    return 1 / (1 + space + square / (1 + space))


class LaplaceCosine(_TwoScales):
    """C(h, u) = variance * g / (g^2 + t^2), for g = 1 + (|h| / scale)^alpha, t = u / time_scale.

    It is the mean of exp(-s (g - 1)) cos(s t) over an exponential s. Valid in every dimension for
    0 < alpha <= 2. Reference: Schlather (2012), section 2.10.1.
    """

    alpha: Array = parameter(1.0, EXPONENT)

    def _correlation(self, space: Array, time: Array) -> Array:
        return _laplace_cosine(power(space, self.alpha / 2), time)

    def derivatives(self, time: bool = False) -> float:
        return math.inf if time or held_at_top(self, "alpha", 2) else 0

    def wave(self, key: Array, setting: Setting) -> Wave:
        first, second = jax.random.split(key)
        weight = jax.random.exponential(first)
        frequency = stable_frequency(
            second, jnp.log(weight), self.scale, self.alpha, (setting.dim,)
        )
        return Wave(self.variance, frequency, weight / self.time_scale)


def power_difference(a: Array, b: Array, nu: Array) -> Array:
    """(a^nu - b^nu) / (a - b) for a > 0, b >= 0 and 0 < nu < 1, and its limit where a = b.

    Reference: Schlather (2012), section 2.6.3.
    """
    a, b, nu = (jnp.asarray(x, float) for x in (a, b, nu))
    first, second = log(a), log(jnp.where(b > 0, b, 1.0))
    top, fall = jnp.where(b > a, second, first), jnp.where(b > a, first - second, second - first)
    fall = jnp.where(b > 0, fall, 0.0)
    return jnp.exp((nu - 1) * top) * jnp.where(b > 0, nu * exprel(nu * fall) / exprel(fall), 1.0)


class PowerDifference(_TwoPowers):
    """C(h, u) = variance * F(1 + r^alpha, c + t^time_alpha) / F(1, c).

    Here F(a, b) = (a^nu - b^nu) / (a - b), r = |h| / scale and t = |u| / time_scale. Valid in every
    dimension for exponents in (0, 2], 0 < nu < 1 and c >= 0.
    Reference: Schlather (2012), section 2.6.3.
    """

    nu: Array = parameter(0.5, Interval(0.0, 1.0))
    c: Array = parameter(1.0, nonnegative)

    def _correlation(self, space: Array, time: Array) -> Array:
        space, time = self._powers(space, time)
        top = power_difference(1.0, self.c, self.nu)
        return power_difference(1 + space, self.c + time, self.nu) / top

    def derivatives(self, time: bool = False) -> float:
        return 0 if time and not self.above("c", 0) else super().derivatives(time)


def jones_zhang(r: Array, t: Array) -> Array:
    """(exp(-r) erfc(s - r / (2 s)) + exp(r) erfc(s + r / (2 s))) / 2, with s = sqrt(t).

    For r >= 0 and t >= 0. At t = 0 it is exp(-r). Reference: Schlather (2012), section 2.10.5.
    """
    r, t = jnp.asarray(r, float), jnp.asarray(t, float)
    s = jnp.sqrt(jnp.where(t > 0, t, 1.0))
    ahead, behind = s + r / (2 * s), s - r / (2 * s)
    seen = ahead < 26.5  # beyond, erfc underflows, and its term is below exp(-350)
    second = jnp.where(seen, jnp.exp(jnp.where(seen, r, 0.0)) * lax.erfc(ahead), 0.0)
    return jnp.where(t > 0, (jnp.exp(-r) * lax.erfc(behind) + second) / 2, jnp.exp(-r))


class JonesZhang(_TwoScales):
    """C(h, u) = variance * (exp(-r) erfc(s - r / (2 s)) + exp(r) erfc(s + r / (2 s))) / 2.

    Here r = |h| / scale and s = sqrt(|u| / time_scale). On a line it is the covariance of heat that
    diffuses and is lost, driven by white noise. Valid in up to 3 dimensions. Reference: Schlather
    (2012), section 2.10.5.
    """

    traits = Traits(time=True, max_dim=3, stationary=True, reflective=True)

    def _correlation(self, space: Array, time: Array) -> Array:
        return jones_zhang(root(space), root(time))
