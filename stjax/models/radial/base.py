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

from stjax.core.capabilities import Mixing, Wave
from stjax.core.domains import nonnegative, positive
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled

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

    def _density(self, k: Array, dim: int) -> Array | None:
        """The spectral density for a variance and a scale of 1, if it has a closed form."""
        return None

    def _log_rate(self, key: Array) -> Array | None:
        """A draw of log(a), where the correlation is E exp(-a r^2)."""
        return None

    def _wave_number(self, key: Array, dim: int) -> Array | None:
        """A draw of |w| from the spectrum at scale 1, for a family that has no `_log_rate`."""
        return None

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
        density = self._density(jnp.abs(jnp.asarray(k, float)) * self.scale, dim)
        if density is None:
            return super().spectral_density(k, dim)
        return self.variance * self.scale**dim * density

    @property
    def support(self) -> Array | None:
        return self.scale if self.compact else None

    def mixing(self, key: Array) -> Mixing | None:
        if (log_rate := self._log_rate(key)) is None:
            return None
        return Mixing(self.variance, log_rate - 2 * jnp.log(self.scale))

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        first, second = jax.random.split(key)
        if (number := self._wave_number(first, setting.dim)) is None:
            return super().wave(key, setting)
        direction = jax.random.normal(second, (setting.dim,))
        return Wave(self.variance, number / self.scale * direction / jnp.linalg.norm(direction))

    @property
    def practical_range(self) -> Array:
        """The distance beyond which the correlation stays under 0.05."""
        return self.scale * to_host(_practical_range(self))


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
