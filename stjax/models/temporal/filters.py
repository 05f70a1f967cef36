"""The base of linear operations in time, whose result may be observed beside the field."""

import abc
from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp

from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting, Site
from stjax.core.structure import parts
from stjax.models.multivariate.variables import between, for_variables, variable_count
from stjax.models.operators.arguments import require
from stjax.numerics.arrays import Array


class Filtered(Model):
    """L Z for a linear operation L in time, or with `joint` the two variables Z and L Z."""

    model: Model
    joint: bool = eqx.field(static=True, default=False, kw_only=True)

    linear = True

    @abc.abstractmethod
    def _kernels(self, setting: Setting) -> tuple[Kernel, Kernel]:
        """Cov(L Z(a), Z(b)) and Cov(L Z(a), L Z(b))."""

    def complete(self) -> None:
        if not isinstance(self.joint, bool):
            raise InvalidModelError(
                f"{type(self).__name__}: joint={self.joint!r} must be True or False."
            )
        way_out = "Say how time enters, as with Space(model) * Time(model) or Metric(model)"
        timed = self.model.traits.time is not False
        require(self, self.model, timed, "a model of space and time", way_out)
        noisy = any(part.measurement_error for _, part in parts(self.model))
        require(
            self, self.model, not noisy, "a model free of measurement error", "Add Noise outside"
        )
        if self.joint:
            way_out = "Leave out joint, or take one variable"
            require(
                self,
                self.model,
                variable_count(self.model) == 1,
                "a model of one variable",
                way_out,
            )

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = self.model.traits
        return replace(own.directional(), time=True, variables=2 if self.joint else own.variables)

    @property
    def support(self) -> Array | None:
        return self.model.support

    def inner_setting(self, setting: Setting) -> Setting:
        return for_variables(setting) if self.joint else setting

    def kernel(self, setting: Setting) -> Kernel:
        inner = self.inner_setting(setting)
        once, twice = self._kernels(inner)
        if not self.joint:
            return twice
        plain, once, twice = map(between, (self.model.kernel(inner), once, twice))

        def covariance(a: Site, b: Site) -> Array:
            first = a.variable == 1
            mixed = once(_either(first, a, b), _either(first, b, a))
            same = jnp.where(first, twice(a, b), plain(a, b))
            return jnp.where(a.variable == b.variable, same, mixed)

        return covariance


def _either(first: Array, a: Site, b: Site) -> Site:
    return jax.tree.map(lambda x, y: jnp.where(first, x, y), a, b)
