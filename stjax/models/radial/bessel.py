"""Families made of the modified Bessel functions I and K, beside the Matern."""

import math

import jax
import jax.numpy as jnp

from stjax.core.capabilities import Mixing
from stjax.core.domains import Interval, positive, real
from stjax.core.parameters import parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial, of_distance, resample
from stjax.models.radial.matern import whole_below
from stjax.numerics.arrays import Array
from stjax.numerics.bessel import MATCHED, log_scaled_bessel_k, log_width, saddle, saddle_nodes
from stjax.numerics.bessel_first import bessel_product_of_square, scaled_bessel_i
from stjax.numerics.elementary import log1p
from stjax.numerics.gamma import draw_log_beta, draw_log_gamma
from stjax.numerics.hypergeometric import with_series


def _hyperbolic(nu: Array, delta: Array, table: bool) -> Function:
    order, start = jnp.where(nu < 0, -nu, nu), jnp.asarray(delta) ** 2
    width, (a, b) = log_width(order, table), saddle(start, order)
    level, falling = width(start), jnp.where(nu < 0, nu, 0.0)

    def of_square(q: Array) -> Array:
        shift = q / (2 * (jnp.sqrt(order**2 + start + q) + a + b))  # of the saddle point
        main = order * log1p(shift / a) - 2 * shift + falling * log1p(q / start)
        return jnp.exp(main + (width(start + q) - level))

    return of_square


def hyperbolic(r: Array, nu: Array, delta: Array) -> Array:
    """(s / delta)^nu K_nu(s) / K_nu(delta), s = sqrt(delta^2 + r^2), for any nu and delta > 0.

    Differentiable in all arguments, which broadcast. Reference: Schlather (2012), example 2.6.
    """
    return of_distance(_hyperbolic, r, nu, delta)


class Hyperbolic(Radial):
    """C(h) = variance * (s / delta)^nu K_nu(s) / K_nu(delta), s^2 = delta^2 + (|h| / scale)^2.

    Valid in every dimension for any real nu and delta > 0. Its fields are infinitely smooth. As
    delta goes to 0 it becomes `Matern` if nu > 0, and `Cauchy` on the scale delta * scale if
    nu < 0. Reference: Schlather (2012), example 2.6.

    Elsewhere:
        RandomFields: RMhyperbolic(nu, lambda=1, delta, var=variance, scale=scale)
    """

    nu: Array = parameter(1.0, real)
    delta: Array = parameter(1.0, positive)

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return hyperbolic(r, self.nu, self.delta)

    def correlation_of_square(self, setting: Setting) -> Function:
        return _hyperbolic(self.nu, self.delta, setting.bulk)

    def derivatives(self, time: bool = False) -> float:
        return MATCHED

    def _density(self, k: Array, dim: int) -> Array:
        order, stretch = self.nu + dim / 2, jnp.sqrt(1 + k * k)
        ratio = log_scaled_bessel_k(order, self.delta * stretch)
        ratio -= log_scaled_bessel_k(self.nu, self.delta) + self.delta * k * k / (1 + stretch)
        return jnp.exp(ratio - order / 2 * log1p(k * k)) * (self.delta / (2 * math.pi)) ** (dim / 2)

    def mixing(self, key: Array) -> Mixing:
        # The law is a generalized inverse Gaussian. A randomly shifted rule draws from it exactly.
        first, second = jax.random.split(key)
        order, start = jnp.where(self.nu < 0, -self.nu, self.nu), jnp.asarray(self.delta) ** 2
        a, b = saddle(start, order)
        s, step, fall = saddle_nodes(a, b, jax.random.uniform(first))
        weight, chosen = resample(second, step * jnp.exp(-fall - log_width(order, False)(start)))
        t = jnp.where(self.nu < 0, jnp.log(b) - s[chosen], jnp.log(a) + s[chosen])
        return Mixing(self.variance * weight, -t - 2 * jnp.log(2 * self.scale))


def bessel_ik(r: Array, nu: Array) -> Array:
    """2 nu I_nu(r) K_nu(r) for r >= 0 and nu > 0. Reference: Schlather (2012), example 2.3."""
    return of_distance(bessel_product_of_square, r, nu)


class BesselIK(Radial):
    """C(h) = variance * 2 nu I_nu(r) K_nu(r), with r = |h| / scale.

    Valid in every dimension for nu > 0. It is as smooth as `Matern` with the same nu, but falls off
    like nu / r, and so has long memory. Reference: Schlather (2012), example 2.3.
    """

    nu: Array = parameter(1.0, positive)

    scale_mixture = True

    @property
    def completely_monotone(self) -> bool:  # type: ignore[override]
        return self.at_most("nu", 0.5)

    def correlation(self, r: Array) -> Array:
        return bessel_ik(r, self.nu)

    def correlation_of_square(self, setting: Setting) -> Function:
        return bessel_product_of_square(self.nu, setting.bulk)

    def derivatives(self, time: bool = False) -> float:
        return whole_below(self, "nu")

    def _log_rate(self, key: Array) -> Array:
        # The correlation is the mean of matern(2 r sqrt(T), nu), with T ~ Beta(1/2, nu + 1/2).
        first, second = jax.random.split(key)
        return draw_log_beta(first, 0.5, self.nu + 0.5) - draw_log_gamma(second, self.nu)


def bessel_i(r: Array, nu: Array) -> Array:
    """2^nu Gamma(nu + 1) r^(-2 nu) exp(-r^2) I_nu(r^2) for r >= 0 and nu > -1/2.

    Reference: Schlather (2012), example 2.3.
    """
    return of_distance(scaled_bessel_i, r, nu)


class BesselI(Radial):
    """C(h) = variance * 2^nu Gamma(nu + 1) r^(-2 nu) exp(-r^2) I_nu(r^2), with r = |h| / scale.

    Valid in every dimension for nu > -1/2. Its fields are infinitely smooth. It falls off like
    r^(-2 nu - 1), and becomes `Gaussian` as nu grows. Reference: Schlather (2012), example 2.3.
    """

    nu: Array = parameter(0.5, Interval(-0.5))

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return bessel_i(r, self.nu)

    def correlation_of_square(self, setting: Setting) -> Function:
        return scaled_bessel_i(self.nu, setting.bulk)

    def complement_of_square(self, setting: Setting) -> Function:
        function, shape = self.correlation_of_square(setting), self.nu + 0.5
        return lambda q: with_series(lambda x: function(x / 2), (shape,), (2 * shape,), 2 * q, 0.5)[
            1
        ]

    def derivatives(self, time: bool = False) -> float:
        return MATCHED

    def _log_rate(self, key: Array) -> Array:
        return math.log(2) + draw_log_beta(key, self.nu + 0.5, self.nu + 0.5)
