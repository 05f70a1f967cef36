"""Two variograms with a sill that come from the Gamma function."""

import math

import jax.numpy as jnp
from jax import lax
from scipy import special

from stjax.core.domains import Interval
from stjax.core.parameters import fixed, parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial
from stjax.models.radial.powers import EXPONENT, held_at_top, powered
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import capped, horner, log, log1p, power
from stjax.numerics.gamma import log_gamma_peak

_EULER = 0.5772156649015329
_ZETA = [(n, float(special.zeta(n))) for n in range(2, 14)]
_NEAR_ZERO = [-_EULER, *((-1) ** n * zeta / n for n, zeta in _ZETA)]  # log Gamma(1 + x) / x
_NEAR_ONE = [1 - _EULER, *((-1) ** n * (zeta - 1) / n for n, zeta in _ZETA)]  # log Gamma(2 + t) / t
_LOG = [(-1) ** n / (n + 1) for n in range(13)]  # log(1 + t) / t
_SERIES = 0.05


def _log_root(x: Array) -> Array:
    """log Gamma(1 + x) / x for x >= 0."""
    small = x < _SERIES
    safe = jnp.where(small, 1.0, x)
    series = horner(_NEAR_ZERO, jnp.where(small, x, 0.0))
    return jnp.where(small, series, lax.lgamma(1 + safe) / safe)


def _log_gamma_ratio(x: Array) -> Array:
    x = capped(x, 1e300)
    one = jnp.abs(x - 1) < _SERIES
    t, safe = jnp.where(one, x - 1, 0.0), jnp.where(one | (x < 1e-300), 2.0, x)
    series = horner(_NEAR_ONE, t) / ((1 + t) * horner(_LOG, t))
    return jnp.where(one, series, jnp.where(x < 1e-300, 0.0, _log_root(safe) / log(safe)))


def log_gamma_ratio(r: Array, alpha: Array = 2.0) -> Array:
    """The variogram log Gamma(1 + x) / (x log x), with x = r^alpha, r >= 0 and 0 < alpha <= 2.

    Reference: Gregori, Porcu, Mateu and Sasvari (2008), example 2.
    """
    return _log_gamma_ratio(powered(r, alpha))


class _OfGamma(Radial):
    scale_mixture = True

    @property
    def completely_monotone(self) -> bool:  # type: ignore[override]
        return self.at_most("alpha", 1)


class LogGammaRatio(_OfGamma):
    """gamma(h) = variance * log Gamma(1 + x) / (x log x), with x = (|h| / scale)^alpha.

    Valid in every dimension for 0 < alpha <= 2, which is held at 2 unless it is given. The model is
    the covariance, variance - gamma. It leaves 0 and nears its sill only logarithmically, so that
    it mimics a nugget and a trend. Reference: Gregori, Porcu, Mateu and Sasvari (2008), example 2.
    """

    alpha: Array = parameter(fixed(2.0), EXPONENT)

    def correlation(self, r: Array) -> Array:
        return 1 - log_gamma_ratio(r, self.alpha)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: 1 - self.complement_of_square(setting)(q)

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: _log_gamma_ratio(power(q, self.alpha / 2))


def _gamma_root_parts(x: Array, delta: Array) -> tuple[Array, Array]:
    """1 - v and v, for v = P(x)^-delta. Neither cancels."""
    zero, large = x == 0, x > 10
    near, far = jnp.where(zero | large, 1.0, x), jnp.where(large, x, 10.0)
    log_near = _log_root(near) - log(near) + near * (log1p(near) - log(near))
    # x log(1 + 1/x) - 1, and then Stirling's form of the rest.
    t = 1 / far
    bend = jnp.where(t < _SERIES, t * horner(_LOG[1:], t), far * log1p(t) - 1)
    log_far = bend + (log(far) - log_gamma_peak(far)) * t
    exponent = -delta * jnp.where(large, log_far, log_near)
    origin = jnp.where(delta == 1, x * math.exp(_EULER), 0.0)
    return (
        jnp.where(zero, 1 - origin, -jnp.expm1(exponent)),
        jnp.where(zero, origin, jnp.exp(exponent)),
    )


def gamma_root(r: Array, delta: Array, alpha: Array = 2.0) -> Array:
    """The variogram of `GammaRoot`, for r >= 0, 0 < delta <= 1 and 0 < alpha <= 2.

    Reference: Gregori, Porcu, Mateu and Sasvari (2008), equation 12, corrected.
    """
    return _gamma_root_parts(powered(r, alpha), jnp.asarray(delta))[1]


class GammaRoot(_OfGamma):
    """gamma(h) = variance * (Gamma(1 + x)^(1/x) (1 + 1/x)^x / x)^-delta, x = (|h| / scale)^alpha.

    Valid in every dimension for 0 < delta <= 1 and 0 < alpha <= 2, which is held at 2 unless it is
    given. The model is the covariance, variance - gamma. Reference: Gregori, Porcu, Mateu and
    Sasvari (2008), equation 12, corrected.
    """

    delta: Array = parameter(0.5, Interval(0.0, 1.0, "(]", "no variogram rises slower than r^2"))
    alpha: Array = parameter(fixed(2.0), EXPONENT)

    def correlation(self, r: Array) -> Array:
        return _gamma_root_parts(powered(r, self.alpha), self.delta)[0]

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: _gamma_root_parts(power(q, self.alpha / 2), self.delta)[0]

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: _gamma_root_parts(power(q, self.alpha / 2), self.delta)[1]

    def derivatives(self, time: bool = False) -> float:
        return int(held_at_top(self, "delta", 1) and held_at_top(self, "alpha", 2))
