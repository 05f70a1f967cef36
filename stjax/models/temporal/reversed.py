"""Gneiting's model with the parts of space and time exchanged."""

from collections.abc import Callable
from dataclasses import replace

import jax
import jax.numpy as jnp

from stjax.core.domains import positive
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, squared_distance
from stjax.models.operators.arguments import require_scale_mixture
from stjax.models.radial import Gaussian
from stjax.models.radial.powers import EXPONENT, held_at_top
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import power


class ReversedGneiting(Model):
    """C(h, u) = A^(-1/2) model(u / sqrt(A)), with A = 1 + (|h| / scale)^alpha.

    Valid in every dimension for 0 < alpha <= 2, if the wrapped model is a normal scale mixture. Its
    scale is a length of time. It is as smooth in time as that model, so it can go into
    `TimeDerivative`. Reference: Ma (2005), example 3, after Gneiting (2002).
    """

    model: Model = Gaussian()
    scale: Array = parameter(1.0, positive, unit="length")
    alpha: Array = parameter(1.0, EXPONENT)

    linear = True
    traits = Traits(time=True, stationary=True, reflective=True)

    def complete(self) -> None:
        require_scale_mixture(self, self.model)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, dim=1, time=False, axis_unit="time")

    def _slowed(self, line: Callable[[Array, Array], Array]) -> Kernel:
        """The kernel, from the wrapped model as a function of the time lag and its factor."""
        shrink = self.scale**-2.0

        def covariance(a: Site, b: Site) -> Array:
            factor = jax.lax.rsqrt(1 + power(squared_distance(a, b) * shrink, self.alpha / 2))
            return factor * line(jnp.asarray(a.time - b.time), factor)

        return covariance

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.model.profile(self.inner_setting(setting))
        return self._slowed(lambda u, factor: profile((u * factor) ** 2))

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives() if time or held_at_top(self, "alpha", 2) else 0
