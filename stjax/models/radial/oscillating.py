"""Families that go negative. None is valid in every dimension."""

import abc
import math

import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.domains import Interval
from stjax.core.errors import InvalidModelError
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site
from stjax.models.radial.base import Function, Radial, of_distance, resample
from stjax.models.radial.powers import EXPONENT
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.bessel_first import bessel_j_of_square
from stjax.numerics.elementary import power, root
from stjax.numerics.gamma import draw_log_beta, log_rising
from stjax.numerics.hypergeometric import series_slope, with_series


class _BandLimited(Radial):
    """0F1(; nu + 1; -r^2 / 4), whose wave numbers are at most 1."""

    @abc.abstractmethod
    def _order(self) -> Array: ...

    def _closed(self, setting: Setting) -> Function:
        """The correlation as a function of r^2, away from 0."""
        return lambda q: self.correlation(jnp.sqrt(q))

    def _parts(self, closed: Function, q: Array) -> tuple[Array, Array]:
        lower = self._order() + 1
        return with_series(lambda x: closed(4 * x), (), (lower,), q / 4, lower / 2)

    def correlation_of_square(self, setting: Setting) -> Function:
        closed = self._closed(setting)
        return lambda q: self._parts(closed, q)[0]

    def complement_of_square(self, setting: Setting) -> Function:
        closed = self._closed(setting)
        return lambda q: self._parts(closed, q)[1]

    def derivatives(self, time: bool = False) -> float:
        return math.inf

    def spectral_density(self, k: Array, dim: int) -> Array:
        self._wave_numbers(k, dim)
        if is_concrete(self._order()) and self._order() == dim / 2 - 1:
            raise InvalidModelError(
                f"{self!r} has no spectral density in {dim} dimension(s): all its waves have the "
                "wave number 1 / scale. BesselJ with a larger nu has one."
            )
        return super().spectral_density(k, dim)

    def _density(self, k: Array, dim: int) -> Array:
        shape, inside = jnp.asarray(self._order() + 1 - dim / 2), jnp.where(k < 1, k, 0.0)
        logs = log_rising(shape, dim / 2) + (shape - 1) * (jnp.log1p(-(inside**2)))
        return jnp.where(k < 1, jnp.exp(logs), 0.0) / math.pi ** (dim / 2)

    def _frequency(self, key: Array, dim: int) -> tuple[Array, Array]:
        first, second = jax.random.split(key)
        size = jnp.exp(draw_log_beta(first, dim / 2, self._order() + 1 - dim / 2) / 2)
        direction = jax.random.normal(second, (dim,))
        return 1.0, size * direction / jnp.linalg.norm(direction)


def bessel_j(r: Array, nu: Array) -> Array:
    """Gamma(nu + 1) (2 / r)^nu J_nu(r) for r >= 0 and any nu >= -1/2.

    Differentiable in both arguments, which broadcast. The absolute error is below 1e-13.
    Reference: Schlather (2012), equation 2.11.
    """
    return of_distance(bessel_j_of_square, r, nu)


def _orders(model: Radial, dim: int) -> Interval:
    return Interval(dim / 2 - 1, ends="[)", reason=f"it must be at least d / 2 - 1, and d = {dim}")


class BesselJ(_BandLimited):
    """C(h) = variance * Gamma(nu + 1) (2 / r)^nu J_nu(r), with r = |h| / scale.

    Valid in d dimensions for nu >= d / 2 - 1. Its fields hold no wave shorter than 2 pi scale, so
    close points need a nugget or noise. Reference: Schlather (2012), equation 2.11.

    Elsewhere:
        RandomFields: RMbessel(nu, var=variance, scale=scale)
        GSTools: JBessel(var=variance, len_scale=scale, nu=nu)
    """

    nu: Array = parameter(1.0, _orders)

    def correlation(self, r: Array) -> Array:
        return bessel_j(r, self.nu)

    def _order(self) -> Array:
        return self.nu

    def _closed(self, setting: Setting) -> Function:
        return bessel_j_of_square(self.nu, setting.bulk)


def hole_effect(r: Array) -> Array:
    """sin(r) / r for r >= 0. Reference: Schlather (2012), remark 2.2."""
    q = jnp.asarray(r, float) ** 2
    return with_series(lambda x: jnp.sin(2 * x**0.5) / (2 * x**0.5), (), (1.5,), q / 4, 0.75)[0]


class HoleEffect(_BandLimited):
    """C(h) = variance * sin(r) / r, with r = |h| / scale.

    Valid in up to 3 dimensions. It is `BesselJ` with nu = 1/2, and close points need a nugget or
    noise. Also called the wave or cardinal sine model. Reference: Schlather (2012), remark 2.2.

    Elsewhere:
        RandomFields: RMwave(var=variance, scale=scale)
        gstat: vgm(variance, "Hol", scale)
    """

    max_dim = 3

    def correlation(self, r: Array) -> Array:
        return hole_effect(r)

    def _order(self) -> Array:
        return 0.5

    def _closed(self, setting: Setting) -> Function:
        return lambda q: jnp.sin(jnp.sqrt(q)) / jnp.sqrt(q)


def _phase(a: Site, b: Site, scale: Array) -> Array:
    """(a - b) / scale on a line, less whole turns.

    Each point is reduced by itself, which is exact. Rounding the quotient instead would leave a
    matrix over many periods indefinite.
    """
    (x,), (y,), period = a.axes, b.axes, 2 * math.pi * scale
    plain, reduced = (x - y) / scale, (jnp.fmod(x, period) - jnp.fmod(y, period)) / scale
    moved = lax.stop_gradient(reduced) + (plain - lax.stop_gradient(plain))
    return jnp.where(jnp.abs(plain) < 1, plain, moved)


def cosine(r: Array) -> Array:
    """cos(r). Reference: Schlather (2012), section 2.3.1."""
    return jnp.cos(jnp.asarray(r, float))


class Cosine(_BandLimited):
    """C(h) = variance * cos(r), with r = |h| / scale: a cycle of period 2 pi scale.

    Valid in 1 dimension, and so inside `Time`. Its matrices have rank 2: add another term, or
    multiply it by one to let the cycle drift. Reference: Schlather (2012), section 2.3.1.

    Elsewhere:
        RandomFields: RMbessel(-0.5, var=variance, scale=scale)
        gstat: vgm(variance, "Per", 2 * pi * scale)
    """

    max_dim = 1

    def correlation(self, r: Array) -> Array:
        return cosine(r)

    def _order(self) -> Array:
        return -0.5

    def kernel(self, setting: Setting) -> Kernel:
        return lambda a, b: self.variance * jnp.cos(_phase(a, b, self.scale))

    def semivariance(self, setting: Setting) -> Kernel:
        return lambda a, b: 2 * self.variance * jnp.sin(_phase(a, b, self.scale) / 2) ** 2


def damped_cosine(r: Array, damping: Array) -> Array:
    """exp(-damping r) cos(r) for r >= 0 and damping >= 0. Reference: Yaglom (1987)."""
    r = jnp.asarray(r, float)
    return jnp.exp(-jnp.asarray(damping) * r) * jnp.cos(r)


def _dampings(model: Radial, dim: int) -> Interval:
    least = {1: 0.0, 2: 1.0, 3: math.sqrt(3)}.get(dim, 1 / math.tan(math.pi / (2 * dim)))
    return Interval(least, ends="[)", reason=f"it must be at least cot(pi / 2d), and d = {dim}")


class DampedCosine(Radial):
    """C(h) = variance * exp(-damping r) cos(r), with r = |h| / scale.

    Valid in d dimensions for damping >= cot(pi / (2 d)), which is 0, 1 and sqrt(3) for d = 1, 2
    and 3. The period is 2 pi scale. Reference: Yaglom (1987).

    Elsewhere:
        RandomFields: RMdampedcos(lambda=damping, var=variance, scale=scale)
    """

    damping: Array = parameter(2.5, _dampings)

    def correlation(self, r: Array) -> Array:
        return damped_cosine(r, self.damping)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: self.correlation(root(q))

    def complement_of_square(self, setting: Setting) -> Function:
        def complement(q: Array) -> Array:
            lost = -jnp.expm1(-self.damping * root(q))
            return lost + 2 * (1 - lost) * jnp.sin(root(q) / 2) ** 2

        return complement

    def kernel(self, setting: Setting) -> Kernel:
        if setting.dim > 1:
            return super().kernel(setting)

        def on_line(a: Site, b: Site) -> Array:
            r = root((a.axes[0] - b.axes[0]) ** 2) / self.scale
            return self.variance * jnp.exp(-self.damping * r) * jnp.cos(_phase(a, b, self.scale))

        return on_line

    def spectral_density(self, k: Array, dim: int) -> Array:
        if is_concrete(self.damping) and self.damping == 0:
            return Cosine(self.variance, self.scale).spectral_density(k, dim)
        return super().spectral_density(k, dim)

    def _density(self, k: Array, dim: int) -> Array:
        m, rate = (dim + 1) / 2, self.damping - 1j
        square = self.damping**2 + (k - 1) * (k + 1) - 2j * self.damping
        return math.gamma(m) / math.pi**m * jnp.real(rate * jnp.exp(-m * jnp.log(square)))

    def _frequency(self, key: Array, dim: int) -> tuple[Array, Array]:
        if dim == 1:
            return 1.0, 1 + self.damping * jax.random.cauchy(key, (1,))
        return self._by_importance(key, dim, jnp.hypot(self.damping, 1.0))


def _fractional_parts(r: Array, alpha: Array) -> tuple[Array, Array]:
    """The correlation and its complement, from e(x) = ((1 + x)^alpha + (1 - x)^alpha) / 2 - 1."""
    inside = r < 1
    beyond = jnp.where(inside, 1.0, r)
    x = jnp.where(inside, r, 1 / beyond)
    small, large = jnp.where(x < 0.25, x, 0.0), jnp.where(x < 0.25, 0.5, x)
    reduced = jnp.where(  # e(x) / x^2
        x < 0.25,
        series_slope((-alpha / 2, (1 - alpha) / 2), (0.5,), small**2, 14),
        (power(1 + large, alpha) + power(1 - large, alpha) - 2) / (2 * large**2),
    )
    near, far = power(x, alpha) - x**2 * reduced, beyond ** (alpha - 2) * reduced
    return jnp.where(inside, 1 - near, far), jnp.where(inside, near, 1 - far)


def fractional_gaussian_noise(r: Array, alpha: Array) -> Array:
    """((r + 1)^alpha - 2 r^alpha + |r - 1|^alpha) / 2 for r >= 0 and 0 < alpha <= 2.

    Reference: Schlather (2012), exercise 2.3.
    """
    return _fractional_parts(jnp.asarray(r, float), jnp.asarray(alpha, float))[0]


class FractionalGaussianNoise(Radial):
    """C(h) = variance * ((r + 1)^alpha - 2 r^alpha + |r - 1|^alpha) / 2, with r = |h| / scale.

    Valid in 1 dimension for 0 < alpha <= 2. These are the increments over one scale of fractional
    Brownian motion with the Hurst exponent alpha / 2. They have long memory for alpha > 1, and
    negative correlations for alpha < 1. Reference: Schlather (2012), exercise 2.3.

    Elsewhere:
        RandomFields: RMfractgauss(alpha, var=variance, scale=scale)
    """

    alpha: Array = parameter(1.5, EXPONENT)

    max_dim = 1

    def correlation(self, r: Array) -> Array:
        return fractional_gaussian_noise(r, self.alpha)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: _fractional_parts(root(q), self.alpha)[0]

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: _fractional_parts(root(q), self.alpha)[1]

    def spectral_density(self, k: Array, dim: int) -> Array:
        if is_concrete(self.alpha) and self.alpha == 2:
            raise InvalidModelError(f"{self!r} is constant, so it has no spectral density.")
        return super().spectral_density(k, dim)

    def _level(self) -> Array:
        """The density's factor of k^(1 - alpha) near 0, over alpha (2 - alpha)."""
        half = self.alpha / 2
        shape = jnp.where(half < 0.5, jnp.sinc(half) / (1 - half), jnp.sinc(1 - half) / half)
        return jnp.exp(lax.lgamma(1 + self.alpha)) * shape / 8

    def _density(self, k: Array, dim: int) -> Array:
        level = self._level() * self.alpha * (2 - self.alpha)
        return level * jnp.sinc(k / (2 * math.pi)) ** 2 * k ** (1 - self.alpha)

    def _frequency(self, key: Array, dim: int) -> tuple[Array, Array]:
        # The candidates follow the density with min(1, k^2 / 4) in place of sin(k / 2)^2.
        first, second = jax.random.split(key)
        uniform = jax.random.uniform(first, (8,), minval=2.0**-53)
        gap = jnp.maximum(2 - self.alpha, 1e-300)
        low = 2 * jnp.exp(jnp.maximum(jnp.log(uniform[:4]) / gap, -300.0))
        high = 2 * jnp.exp(jnp.minimum(-jnp.log(uniform[4:]) / self.alpha, 300.0))
        shares = [self.alpha * (jnp.sin(low / 2) / (low / 2)) ** 2, gap * jnp.sin(high / 2) ** 2]
        weight, chosen = resample(second, jnp.concatenate(shares))
        return weight * self._level() * 2 ** (1 - self.alpha), jnp.append(low, high)[chosen, None]
