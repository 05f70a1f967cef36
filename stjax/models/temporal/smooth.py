"""Ma's twice differentiable correlations of a time lag."""

import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp

from stjax.core.domains import Interval
from stjax.core.parameters import parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial
from stjax.models.radial.matern import matern_log_rate
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import capped, exprel, horner, log1p, root
from stjax.numerics.gamma import draw_log_gamma

_SHAPE = Interval(1.0, ends="[)", reason="a value below 1 gives the same model at another scale")
_SINC = [(-1) ** k / math.factorial(2 * k + 1) for k in range(7)]
_LOG = [(-1) ** k / (k + 1) for k in range(10)]


def ricker(r: Array) -> Array:
    """(1 - 2 r^2) exp(-r^2) for r >= 0. Reference: Ma (2005), example 2 (ii)."""
    return _ricker(jnp.asarray(r, float) ** 2)


def _ricker(q: Array) -> Array:
    q = capped(q, 1e4)
    return (1 - 2 * q) * jnp.exp(-q)


class Ricker(Radial):
    """C(u) = variance * (1 - 2 r^2) exp(-r^2), with r = |u| / scale: the Mexican hat.

    Valid on a line, as inside `Time`. It is the covariance of the derivative of a `Gaussian`
    process. Reference: Ma (2005), example 2 (ii).
    """

    max_dim = 1

    def correlation(self, r: Array) -> Array:
        return ricker(r)

    def correlation_of_square(self, setting: Setting) -> Function:
        return _ricker

    def complement_of_square(self, setting: Setting) -> Function:
        return lambda q: 2 * q * jnp.exp(-q) - jnp.expm1(-q)

    def derivatives(self, time: bool = False) -> float:
        return math.inf

    def _density(self, k: Array, dim: int) -> Array:
        return k * k * jnp.exp(-k * k / 4) / (4 * math.sqrt(math.pi))

    def _frequency(self, key: Array, dim: int) -> tuple[Array, Array]:
        return 1.0, 2 * jnp.exp(draw_log_gamma(key, 1.5) / 2)[None]


def _second_order(total: Array, product: Array, size: Array, excess: Function) -> list[Function]:
    """T and 1 - T of q = r^2, where T'' + total T' + product T = 0 and T = (1 + excess) exp(-r).

    Near 0 they come from the series, whose derivatives hold there. `size` bounds the two rates.
    """
    sums = [1.0, total / size]
    for _ in range(10):
        sums.append(total / size * sums[-1] - product / size / size * sums[-2])
    series = [term / math.factorial(n + 2) for n, term in enumerate(sums)]

    def both(q: Array) -> tuple[Array, Array]:
        near = q < (0.2 / size) ** 2
        small, r = jnp.where(near, q, 0.0), jnp.sqrt(jnp.where(near, 1.0, capped(q, 1e6)))
        drop, decay = product * small * horner(series, -size * root(small)), jnp.exp(-r)
        extra = excess(r) * decay
        return jnp.where(near, 1 - drop, decay + extra), jnp.where(
            near, drop, -jnp.expm1(-r) - extra
        )

    return [lambda q: both(q)[0], lambda q: both(q)[1]]


def _second_order_density(k: Array, total: Array, product: Array) -> Array:
    return product * total / math.pi / ((k * k - product) ** 2 + (total * k) ** 2)


def _two_exponential(b: Array) -> list[Function]:
    return _second_order(1 + b, b, 1 + b, lambda r: r * exprel((1 - b) * r))


def two_exponential(r: Array, shape: Array) -> Array:
    """(b exp(-r) - exp(-b r)) / (b - 1) for r >= 0 and b = shape >= 1.

    Reference: Ma (2005), example 2 (iii).
    """
    return _two_exponential(jnp.asarray(shape, float))[0](jnp.asarray(r, float) ** 2)


class TwoExponential(Radial):
    """C(u) = variance * (b exp(-r) - exp(-b r)) / (b - 1), with r = |u| / scale and b = shape.

    Valid in every dimension for shape >= 1; at 1 it is the Matern with nu = 3/2. It is `TwoScale`
    of `Exponential` at its greatest weight, and on a line an overdamped oscillator. Reference: Ma
    (2005), example 2 (iii) and corollary 7.
    """

    shape: Array = parameter(2.0, _SHAPE)

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return two_exponential(r, self.shape)

    def correlation_of_square(self, setting: Setting) -> Function:
        return _two_exponential(self.shape)[0]

    def complement_of_square(self, setting: Setting) -> Function:
        return _two_exponential(self.shape)[1]

    def derivatives(self, time: bool = False) -> float:
        return 1

    def _has_closed_density(self, dim: int) -> bool:
        return dim == 1

    def _density(self, k: Array, dim: int) -> Array:
        return _second_order_density(k, 1 + self.shape, self.shape)

    def _log_rate(self, key: Array) -> Array:
        # It is the mean of Matern models with nu = 3/2 over scales uniform on [1 / b, 1].
        first, second = jax.random.split(key)
        scale = 1 - jax.random.uniform(second) * (1 - 1 / self.shape)
        return matern_log_rate(first, 1.5) - 2 * jnp.log(scale)


def _damped_oscillator(b: Array) -> list[Function]:
    def excess(r: Array) -> Array:
        slow = b * r < 0.25
        x, wide = jnp.where(slow, b * r, 0.0), jnp.where(slow, 1.0, b * r)
        sinc = jnp.where(slow, horner(_SINC, x * x), jnp.sin(wide) / wide)
        return r * sinc - 2 * jnp.sin(b * r / 2) ** 2

    return _second_order(2.0, 1 + b * b, 2 + b, excess)


def damped_oscillator(r: Array, shape: Array) -> Array:
    """(cos(b r) + sin(b r) / b) exp(-r) for r >= 0 and b = shape >= 0.

    Reference: Ma (2005), example 2 (iv), corrected.
    """
    return _damped_oscillator(jnp.asarray(shape, float))[0](jnp.asarray(r, float) ** 2)


@dataclass(frozen=True)
class _Frequencies(Interval):
    """A fit stops at 1e4 radians for each scale, past which rounding takes the phase."""

    def constrain(self, theta: Array) -> Array:
        return Interval(0.0, 1e4, "[]").constrain(theta - math.log(1e4))

    def unconstrain(self, value: Array) -> Array:
        return Interval(0.0, 1e4, "[]").unconstrain(value + 1e-9 * (value == 0)) + math.log(1e4)


class DampedOscillator(Radial):
    """C(u) = variance * (cos(b r) + sin(b r) / b) exp(-r), with r = |u| / scale and b = shape.

    Valid on a line, as inside `Time`, for shape >= 0; at 0 it is the Matern with nu = 3/2. Its
    period is 2 pi scale / shape, and a fit takes shape up to 1e4. Reference: Ma (2005), example
    2 (iv), corrected.
    """

    shape: Array = parameter(2.0, _Frequencies(0.0, ends="[)"))

    max_dim = 1

    def correlation(self, r: Array) -> Array:
        return damped_oscillator(r, self.shape)

    def correlation_of_square(self, setting: Setting) -> Function:
        return _damped_oscillator(self.shape)[0]

    def complement_of_square(self, setting: Setting) -> Function:
        return _damped_oscillator(self.shape)[1]

    def derivatives(self, time: bool = False) -> float:
        return 1

    def _density(self, k: Array, dim: int) -> Array:
        return _second_order_density(k, 2.0, 1 + self.shape**2)

    def _frequency(self, key: Array, dim: int) -> tuple[Array, Array]:
        # A draw for exp(-r) cos(b r), weighted by the ratio of the two densities.
        k = self.shape + jax.random.cauchy(key, (1,))
        return 2 / (1 + k[0] ** 2 / (1 + self.shape**2)), k


def _log_over(x: Array) -> Array:
    """log(1 + x) / x for x >= 0."""
    small = x < 0.01
    wide = jnp.where(small, 1.0, x)
    return jnp.where(small, horner(_LOG, jnp.where(small, x, 0.0)), log1p(wide) / wide)


def _log_quotient(q: Array, b: Array) -> Array:
    return _log_over((b - 1) / (1 + q)) / (1 + q) / _log_over(b - 1)


def log_quotient(r: Array, shape: Array) -> Array:
    """log((b + r^2) / (1 + r^2)) / log(b) for r >= 0 and b = shape >= 1.

    Reference: Ma (2005), example 2 (vi).
    """
    return _log_quotient(jnp.asarray(r, float) ** 2, jnp.asarray(shape, float))


class LogQuotient(Radial):
    """C(u) = variance * log((b + r^2) / (1 + r^2)) / log(b), with r = |u| / scale and b = shape.

    Valid in every dimension for shape >= 1, as a mixture of `Cauchy` models 1 / (1 + r^2 / s) over
    1 <= s <= b. Reference: Ma (2005), example 2 (vi).
    """

    shape: Array = parameter(2.0, _SHAPE)

    scale_mixture = True

    def correlation(self, r: Array) -> Array:
        return log_quotient(r, self.shape)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: _log_quotient(q, self.shape)

    def complement_of_square(self, setting: Setting) -> Function:
        b = self.shape
        return lambda q: _log_over((b - 1) * (q / (b + q))) * (q / (b + q)) / _log_over(b - 1)

    def derivatives(self, time: bool = False) -> float:
        return math.inf

    def _log_rate(self, key: Array) -> Array:
        first, second = jax.random.split(key)
        return draw_log_gamma(first, 1.0) - jax.random.uniform(second) * jnp.log(self.shape)
