"""What all isotropic families share: a variance, a scale, and care at zero lag."""

import abc
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import ClassVar, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.capabilities import Mixing, Wave, pick
from stjax.core.domains import nonnegative, positive
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled
from stjax.numerics.hankel import hankel
from stjax.numerics.table import repays

Function: TypeAlias = Callable[[Array], Array]

# The integral over y > 0 of something like exp(-c y), for any c in [0.1, 10].
_GRID = np.arange(-3.6, 6.1, 0.3)
_DEPTHS = np.exp(_GRID - np.exp(-_GRID))
_WEIGHTS = 0.3 * _DEPTHS * (1 + np.exp(-_GRID))


class Scaled(Model):
    """A function of distance, with a variance and a scale."""

    variance: Array = parameter(1.0, nonnegative, unit="variance")
    scale: Array = parameter(1.0, positive, unit="length")

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.profile(setting)
        return lambda a, b: profile(squared_distance(a, b))

    def _scaled(self, of_square: Function) -> Function:
        shrink = self.scale**-2.0
        return lambda q: self.variance * of_square(q * shrink)


class Radial(Scaled):
    """C(h) = variance * correlation(|h| / scale), the base of isotropic families.

    A family adds its shape parameters and defines `correlation`. It sets `max_dim` if it is valid
    only up to some dimension, and `scale_mixture` if it is valid in all. It sets
    `completely_monotone` if it is a mixture of exponentials, and `compact` if it is 0 for r >= 1.
    """

    max_dim: ClassVar[float] = math.inf
    scale_mixture: ClassVar[bool] = False
    completely_monotone: ClassVar[bool] = False
    compact: ClassVar[bool] = False

    @abc.abstractmethod
    def correlation(self, r: Array) -> Array:
        """The correlation at r > 0 scales. It must tend to 1 at 0, where it need not be defined."""

    def correlation_of_square(self, setting: Setting) -> Function:
        """The correlation as a function of r^2. Define this as well to spare the square root."""
        slope = _slope_at_zero(self)

        def of_square(q: Array) -> Array:
            zero = q == 0
            away = self.correlation(jnp.sqrt(jnp.where(zero, 1.0, q)))
            return jnp.where(zero, 1 + slope * q, away)

        return of_square

    def complement_of_square(self, setting: Setting) -> Function:
        """1 - correlation as a function of r^2. Where that cancels, it integrates the slope."""
        correlation = self.correlation_of_square(replace(setting, bulk=True))

        def complement(q: Array) -> Array:
            plain, inner = 1 - correlation(q), q * np.exp(-_DEPTHS)
            seen = inner > 1e-140  # below this, the second derivative of a rough family overflows
            inner = jnp.where(seen, inner, 1.0)
            slopes = jax.jvp(jax.vmap(correlation), (inner,), (inner,))[1]
            integral = -jnp.sum(jnp.where(seen, slopes, 0.0) * _WEIGHTS)
            better = (q > 0) & (plain < 1e-2) & (jnp.abs(integral - plain) < 1e-13)
            return jnp.where(better, integral, plain)

        return jnp.vectorize(complement)

    def _density(self, k: Array, dim: int) -> Array:
        """The closed form of the spectral density, for a variance and a scale of 1."""
        raise NotImplementedError

    def _has_closed_density(self, dim: int) -> bool:
        return type(self)._density is not Radial._density

    def _log_rate(self, key: Array) -> Array | None:
        """A draw of log(a), where the correlation is E exp(-a r^2)."""
        return None

    def _frequency(self, key: Array, dim: int) -> tuple[Array, Array] | None:
        """For a family with no `_log_rate`: a weight and a draw from the spectrum at scale 1."""
        return None

    def _by_importance(self, key: Array, dim: int, rate: Array) -> tuple[Array, Array]:
        """A `_frequency` from the density: the pick of a few draws for exp(-rate r) in R^dim."""
        keys, count = jax.random.split(key), 8 if self._has_closed_density(dim) else 4
        normal = jax.random.normal(keys[0], (count, dim + 1))
        draws = normal[:, 1:] / normal[:, :1]  # a multivariate Cauchy law
        size, m = jnp.linalg.norm(draws, axis=1), (dim + 1) / 2
        proposal = math.gamma(m) / (math.pi * (1 + size**2)) ** m / rate**dim
        plain = self._with(variance=np.float64(1.0), scale=np.float64(1.0))
        weights = jnp.abs(_density(plain, rate * size, dim)) / proposal
        weight, chosen = resample(keys[1], weights)
        return weight / count, rate * draws[chosen]

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return Traits(
            max_dim=self.max_dim,
            stationary=True,
            reflective=True,
            isotropic=True,
            scale_mixture=self.scale_mixture,
            completely_monotone=self.completely_monotone,
        )

    def profile(self, setting: Setting) -> Function:
        return self._scaled(self.correlation_of_square(setting))

    def semivariance(self, setting: Setting) -> Kernel:
        half = self._scaled(self.complement_of_square(setting))
        return lambda a, b: half(squared_distance(a, b))

    def spectral_density(self, k: Array, dim: int) -> Array:
        if not self._has_closed_density(dim):
            return super().spectral_density(k, dim)
        return _density(self, self._wave_numbers(k, dim), int(dim))

    @property
    def support(self) -> Array | None:
        return self.scale if self.compact else None

    def mixing(self, key: Array) -> Mixing | None:
        if (log_rate := self._log_rate(key)) is None:
            return None
        return Mixing(self.variance, log_rate - 2 * jnp.log(self.scale))

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        if (draw := self._frequency(key, setting.dim)) is None:
            return super().wave(key, setting)
        return Wave(self.variance * draw[0], draw[1] / self.scale)

    @property
    def practical_range(self) -> Array:
        """The distance beyond which the correlation stays under 0.05."""
        return self.scale * to_host(_practical_range(self))


def resample(key: Array, weights: Array) -> tuple[Array, Array]:
    """The total weight and an index drawn by weight. The total has that draw's own gradient."""
    total, chosen = pick(key, lax.stop_gradient(weights))
    own = lax.stop_gradient(weights[chosen])
    return total / jnp.where(own > 0, own, 1.0) * weights[chosen], chosen


def of_distance(of_square: Callable[..., Function], r: Array, *parameters: Array) -> Array:
    """`of_square(*parameters, table)` at r^2, with a table where that repays."""
    return _of_distance(of_square, *(jnp.asarray(x, float) for x in (r, *parameters)))


@compiled
def _of_distance(of_square: Callable[..., Function], r: Array, *parameters: Array) -> Array:
    return of_square(*parameters, repays(r, *parameters))(r * r)


@compiled
def _density(model: Radial, k: Array, dim: int) -> Array:
    if not model._has_closed_density(dim):
        return hankel(model.profile(Setting(dim)), k, dim, model.support)
    return model.variance * model.scale**dim * model._density(k * model.scale, dim)


def _slope_at_zero(model: Radial) -> Array:
    """The slope in r^2 that gives a smooth family its true curvature at zero lag, or else 0."""
    frozen = jax.tree.map(lambda x: lax.stop_gradient(x) if eqx.is_array(x) else x, model)
    derivative = partial(jax.jvp, frozen.correlation, tangents=(jnp.ones(()),))
    first, second = jax.jvp(lambda r: derivative((r,))[1], (jnp.zeros(()),), (jnp.ones(()),))
    return jnp.where((jnp.abs(first) < 1e-12) & jnp.isfinite(second), second / 2, 0.0)


@compiled
def _practical_range(model: Radial) -> Array:
    correlation = jax.vmap(model.correlation_of_square(Setting(1, bulk=False)))

    def narrow(_: int, ends: Array) -> Array:
        logs = jnp.linspace(ends[0], ends[1], 1024)
        above = jnp.abs(correlation(jnp.exp(2 * logs))) >= 0.05
        last = jnp.max(jnp.where(above[:-1], jnp.arange(1023), 0))
        return lax.dynamic_slice(logs, (last,), (2,))

    return jnp.exp(lax.fori_loop(0, 6, narrow, jnp.array([-150.0, 150.0]))[0])
