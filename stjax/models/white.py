"""Variation without correlation: the field's own, and that of measuring it."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.capabilities import Mixing, Wave
from stjax.core.domains import nonnegative
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import Hold, parameter
from stjax.core.site import Setting, Site
from stjax.numerics.arrays import Array

_WHITE = 600.0  # exp(-exp(_WHITE) r^2) is 0 from r = 1e-128 on


class Nugget(Model):
    """C = variance where two points coincide, and 0 otherwise: variation on the smallest scale.

    It belongs to the field, so kriging honors the data. Inside `Space` it is a station effect.
    Records repeated at one point get a draw each, and the field there is predicted by their mean.
    Valid in every dimension. Reference: Schlather (2012), remark 2.4.

    Elsewhere:
        RandomFields: RMnugget(var=variance)
        gstat: vgm(variance, "Nug", 0)
        GSTools: Nugget(nugget=variance)
    """

    variance: Array = parameter(1.0, nonnegative, unit="variance")

    traits = Traits(
        time=None,
        variables=None,
        stationary=True,
        reflective=True,
        isotropic=True,
        scale_mixture=True,
        completely_monotone=True,
    )

    white = True

    def covariance(self, a: Site, b: Site) -> Array:
        same = a.variable == b.variable
        for x, y in zip(a.all_axes, b.all_axes, strict=True):
            same &= x == y
        repeats = (a.share < 1) & (b.share < 1)
        weight = jnp.where(repeats, a.record == b.record, a.share * b.share)
        return self.variance * jnp.where(same, weight, 0.0)

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        return lambda q: jnp.where(q == 0, self.variance, 0.0)

    @property
    def support(self) -> Array:
        return np.float64(0.0)

    def mixing(self, key: Array) -> Mixing:
        return Mixing(self.variance, jnp.asarray(_WHITE))

    def wave(self, key: Array, setting: Setting) -> Wave:
        draw = math.exp(_WHITE / 2) * jax.random.normal(key, (setting.dim + 1,))
        return Wave(self.variance, draw[1:], draw[0] if setting.time else 0.0)


class Noise(Model):
    """C = variance between a measurement and itself, and 0 otherwise: measurement error.

    It is no part of the field, so kriging filters it out. A vector gives each row of the data a
    known variance, which a fit leaves fixed. Valid in every dimension. Reference: Schlather
    (2012), remark 2.4, for the white noise that it shares with `Nugget`.
    """

    variance: Array = parameter(1.0, nonnegative, unit="variance", ndim=None)

    traits = Traits(time=None, variables=None, stationary=True, reflective=True, isotropic=True)

    measurement_error = True

    def complete(self) -> None:
        if self.variance.ndim == 0:
            return
        if self.variance.shape[1:] not in ((), (1,)) or self.variance.size == 0:
            raise InvalidModelError(
                f"Noise: variance has shape {self.variance.shape}. Give one number, or one a row."
            )
        if self._hold("variance") not in (Hold(), Hold(fixed=True)):
            raise InvalidModelError("Noise: variances by row are known, so they cannot be bounded.")
        object.__setattr__(self, "variance", self.variance.reshape(-1))
        object.__setattr__(self, "_holds", (("variance", Hold(fixed=True)),))

    def check_setting(self, setting: Setting) -> None:
        if np.ndim(self.variance) and setting.records not in (None, len(self.variance)):
            raise InvalidModelError(
                f"Noise has known variances for {len(self.variance)} rows, but is used for "
                f"{setting.records} measurements. Give one for each row of the data. New points "
                "have none, so ask for them with noise=False."
            )

    def covariance(self, a: Site, b: Site) -> Array:
        variance = jnp.asarray(self.variance)
        own = variance[a.record] if variance.ndim else variance
        return jnp.where((a.record == b.record) & (a.record >= 0), own, 0.0)

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        return jnp.zeros_like
