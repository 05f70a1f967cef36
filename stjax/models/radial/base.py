"""What all isotropic families share: a variance, a scale, and care at zero lag."""

import abc
import math
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.domains import nonnegative, positive
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled


class Radial(Model):
    """C(h) = variance * correlation(|h| / scale), the base of isotropic families.

    A family adds its shape parameters and defines `correlation`. It sets `max_dim` if it is valid
    only up to some dimension, and `scale_mixture` if it is valid in all.
    """

    variance: Array = parameter(1.0, nonnegative, unit="variance")
    scale: Array = parameter(1.0, positive, unit="length")

    max_dim: ClassVar[float] = math.inf
    scale_mixture: ClassVar[bool] = False

    @abc.abstractmethod
    def correlation(self, r: Array) -> Array:
        """The correlation at r > 0 scales. It must tend to 1 at 0, where it need not be defined."""

    def correlation_of_square(self, setting: Setting) -> Callable[[Array], Array]:
        """The correlation as a function of r^2. Define this as well to spare the square root."""
        slope = _slope_at_zero(self)

        def of_square(q: Array) -> Array:
            zero = q == 0
            away = self.correlation(jnp.sqrt(jnp.where(zero, 1.0, q)))
            return jnp.where(zero, 1 + slope * q, away)

        return of_square

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return Traits(
            max_dim=self.max_dim,
            stationary=True,
            reflective=True,
            isotropic=True,
            scale_mixture=self.scale_mixture,
        )

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        correlation, shrink = self.correlation_of_square(setting), self.scale**-2.0
        return lambda q: self.variance * correlation(q * shrink)

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.profile(setting)
        return lambda a, b: profile(squared_distance(a, b))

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
