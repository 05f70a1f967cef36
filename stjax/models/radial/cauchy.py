"""Families whose correlation falls off as a power of the distance."""

import math

import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.domains import Interval, positive
from stjax.core.parameters import parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial
from stjax.models.radial.powers import EXPONENT, OfPower, held_at_top, powered
from stjax.numerics.arrays import Array
from stjax.numerics.bessel import log_scaled_bessel_k, matern_of_square
from stjax.numerics.elementary import log, log1p, power
from stjax.numerics.gamma import draw_log_beta, draw_log_gamma, draw_log_stable, log_rising

FRACTION = Interval(0.0, 1.0, "(]")


def cauchy(r: Array, gamma: Array) -> Array:
    """(1 + r^2)^-gamma for r >= 0 and gamma > 0. Reference: Schlather (2012), example 2.6."""
    return jnp.exp(-jnp.asarray(gamma) * log1p(jnp.asarray(r, float) ** 2))


class Cauchy(Radial):
    """C(h) = variance * (1 + r^2)^-gamma, with r = |h| / scale.

    Valid in every dimension for gamma > 0. Its fields are infinitely smooth, and have long memory
    in d dimensions if 2 gamma <= d. Also called the rational quadratic model. Reference: Schlather
    (2012), example 2.6.

    Elsewhere:
        RandomFields: RMcauchy(gamma, var=variance, scale=scale)
        GSTools: Rational(var=variance, len_scale=scale / sqrt(gamma), alpha=gamma)
    """

    gamma: Array = parameter(1.0, positive)

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return cauchy(r, self.gamma)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: jnp.exp(-self.gamma * log1p(q))

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: -jnp.expm1(-self.gamma * log1p(q))

    def derivatives(self, time: bool = False) -> float:
        return math.inf

    def _density(self, k: Array, dim: int) -> Array:
        n = self.gamma - dim / 2
        # For n > 0 it is a Matern function of k, whose two factors cancel as n goes to 0.
        smooth = (n > 0.5) | ((n > 0) & (k == 0))
        high, low = jnp.where(smooth, n, 1.0), jnp.where(n > 0.5, 0.0, n)
        short = jnp.exp(-log_rising(high, dim / 2)) * matern_of_square(high, False)(k * k)
        x = jnp.where(k == 0, 1.0, k)
        logs = low * jnp.log(x / 2) + log_scaled_bessel_k(low, x) - x - lax.lgamma(self.gamma)
        long = jnp.where(k == 0, jnp.inf, 2 * jnp.exp(logs))
        return jnp.where(smooth, short, long) / (4 * math.pi) ** (dim / 2)

    def _log_rate(self, key: Array) -> Array:
        return draw_log_gamma(key, self.gamma)


def _log_inverse_root(q: Array, nu: Array) -> Array:
    return -nu * log1p(q / (2 + 2 * jnp.sqrt(1 + q)))


def inverse_root(r: Array, nu: Array) -> Array:
    """(2 / (1 + sqrt(1 + r^2)))^nu for r >= 0 and nu > 0.

    Reference: Schlather (2012), example 2.3.
    """
    return jnp.exp(_log_inverse_root(jnp.asarray(r, float) ** 2, jnp.asarray(nu)))


class InverseRoot(Radial):
    """C(h) = variance * (2 / (1 + sqrt(1 + r^2)))^nu, with r = |h| / scale.

    Valid in every dimension for nu > 0. Its fields are infinitely smooth, and it falls off like
    r^-nu. Reference: Schlather (2012), example 2.3.
    """

    nu: Array = parameter(1.0, positive)

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return inverse_root(r, self.nu)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: jnp.exp(_log_inverse_root(q, self.nu))

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: -jnp.expm1(_log_inverse_root(q, self.nu))

    def derivatives(self, time: bool = False) -> float:
        return math.inf

    def _log_rate(self, key: Array) -> Array:
        # The correlation is 2F1(nu / 2, (nu + 1) / 2; nu + 1; -r^2).
        (first, second), shape = jax.random.split(key), (self.nu + 1) / 2
        return draw_log_gamma(first, self.nu / 2) + draw_log_beta(second, shape, shape)


def generalized_cauchy(r: Array, alpha: Array, beta: Array) -> Array:
    """(1 + r^alpha)^(-beta / alpha) for r >= 0, 0 < alpha <= 2 and beta > 0.

    Reference: Schlather (2012), equation 2.18.
    """
    return jnp.exp(-jnp.divide(beta, alpha) * log1p(powered(r, alpha)))


class GeneralizedCauchy(OfPower):
    """C(h) = variance * (1 + r^alpha)^(-beta / alpha), with r = |h| / scale.

    Valid in every dimension for 0 < alpha <= 2 and beta > 0. alpha sets the roughness and beta the
    memory, which is long in d dimensions if beta <= d. Reference: Schlather (2012), equation 2.18.

    Elsewhere:
        RandomFields: RMgencauchy(alpha, beta, var=variance, scale=scale)
    """

    beta: Array = parameter(1.0, positive)

    def _of_power(self, g: Array) -> Array:
        return jnp.exp(-self.beta / self.alpha * log1p(g))

    def _complement(self, g: Array) -> Array:
        return -jnp.expm1(-self.beta / self.alpha * log1p(g))

    def _log_factor(self, key: Array) -> Array:
        return draw_log_gamma(key, self.beta / self.alpha)


def dagum_parts(g: Array, alpha: Array) -> tuple[Array, Array]:
    """1 - v and v, for v = (g / (1 + g))^alpha. Neither cancels."""
    near = g < 1
    small, large = jnp.where(near & (g != 0), g, 1.0), jnp.where(near, 1.0, g)
    exponent = -alpha * (log1p(jnp.where(near, small, 1 / large)) - log(small))
    origin = jnp.where(alpha == 1, g / (1 + g), 0.0)
    variogram = jnp.where(g == 0, origin, jnp.exp(exponent))
    # JAX takes the slope of expm1 as its value plus 1, which cancels where v is small.
    return jnp.where(variogram < 0.5, 1 - variogram, -jnp.expm1(exponent)), variogram


def dagum(r: Array, alpha: Array, beta: Array) -> Array:
    """1 - (1 + r^-beta)^-alpha for r >= 0, 0 < alpha <= 1 and 0 < beta <= 2.

    Reference: Schlather (2012), exercise 2.2.
    """
    return dagum_parts(powered(r, beta), jnp.asarray(alpha))[0]


class Dagum(Radial):
    """C(h) = variance * (1 - (1 + r^-beta)^-alpha), with r = |h| / scale.

    Valid in every dimension for 0 < alpha <= 1 and 0 < beta <= 2, which is sufficient but not
    necessary. It is like 1 - r^(alpha beta) near 0, and alpha r^-beta far out. Reference: Schlather
    (2012), exercise 2.2.

    Elsewhere:
        RandomFields: RMdagum(beta, gamma=alpha * beta, var=variance, scale=scale), for beta <= 1
    """

    alpha: Array = parameter(0.5, FRACTION)
    beta: Array = parameter(1.0, EXPONENT)

    scale_mixture = True

    @property
    def completely_monotone(self) -> bool:  # type: ignore[override]
        return self.at_most("beta", 1)

    def correlation(self, r: Array) -> Array:
        return dagum(r, self.alpha, self.beta)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: dagum_parts(power(q, self.beta / 2), self.alpha)[0]

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: dagum_parts(power(q, self.beta / 2), self.alpha)[1]

    def derivatives(self, time: bool = False) -> float:
        return math.inf if held_at_top(self, "alpha", 1) and held_at_top(self, "beta", 2) else 0

    def _log_rate(self, key: Array) -> Array:
        # The correlation is E 1 / (1 + r^beta / B), with B ~ Beta(alpha, 1 - alpha).
        keys = jax.random.split(key, 3)
        factor = draw_log_gamma(keys[0], 1.0) - draw_log_beta(keys[1], self.alpha, 1 - self.alpha)
        return draw_log_stable(keys[2], self.beta / 2) + 2 / self.beta * factor
