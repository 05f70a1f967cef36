"""The base of operators that put a correlation into a power series with no negative term."""

import abc
from collections.abc import Callable
from typing import TypeAlias

import jax.numpy as jnp

from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting, Site, at_lag
from stjax.models.operators.arguments import complement, require_field
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import root

Shape: TypeAlias = Callable[[Array, Array], Array]
"""A function of a correlation rho and of 1 - rho, which is 1 where rho is."""


class OfCorrelation(Model):
    """A model with the wrapped covariance's variance, and a function of its correlation."""

    model: Model

    linear = True

    @abc.abstractmethod
    def _shape(self) -> Shape: ...

    def complete(self) -> None:
        require_field(self, self.model)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return self.model.traits

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)

    def _sized(self) -> Callable[[Array, Array, Array], Array]:
        """The result, from the sill, the covariance and their difference."""
        shape = self._shape()

        def value(sill: Array, covariance: Array, drop: Array) -> Array:
            size = jnp.where(sill > 0, sill, 1.0)
            return sill * shape(covariance / size, jnp.where(drop < 0, 0.0, drop / size))

        return value

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        value, profile = self._sized(), self.model.profile(setting)
        sill, half = profile(jnp.zeros(())), complement(self.model, setting)
        return lambda q: value(sill, profile(q), half(q))

    def kernel(self, setting: Setting) -> Kernel:
        value, kernel = self._sized(), self.model.kernel(setting)
        if self.model.traits.stationary and setting.variables == 1:
            half, zero = self.model.semivariance(setting), jnp.zeros(())
            sill = at_lag(kernel)((zero,) * setting.dim, zero if setting.time else None)
            return lambda a, b: value(sill, kernel(a, b), half(a, b))

        def covariance(a: Site, b: Site) -> Array:
            sill, between = root(kernel(a, a) * kernel(b, b)), kernel(a, b)
            drop = sill - between  # a root of its rounding error would show at zero lag
            return value(sill, between, jnp.where(drop < 1e-15 * sill, 0.0, drop))

        return covariance
