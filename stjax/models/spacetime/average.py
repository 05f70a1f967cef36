"""The moving average of a process in time."""

import math

import jax
from jax import lax

from stjax.core.capabilities import Mixing, Wave
from stjax.core.domains import nonnegative, positive
from stjax.core.matrices import positive_semidefinite
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, spatial_lag, squared_distance
from stjax.models.operators.arguments import require_size
from stjax.models.spacetime.base import OfMixture
from stjax.models.spacetime.waves import directed, spread
from stjax.numerics import gram
from stjax.numerics.arrays import Array


class MovingAverage(OfMixture):
    """C(h, u) = model(sqrt(|h|^2 / 2 + (shift . h + speed u)^2 / n + (tau u)^2)) / sqrt(n).

    Here n = 1 + 2 h' bend h. Each place averages one process in time, with a delay that is
    quadratic in space. The ridge of high correlation is speed u = -shift . h. Valid in every
    dimension for a normal scale mixture, `bend` positive semidefinite, speed > 0 and tau >= 0; a
    tau that is left out is 0. Reference: Schlather (2010), equation 11, where bend is A^2 and shift
    is z, and example 14 for tau.

    Elsewhere:
        RandomFields: RMave(model, A=sqrtm(bend), z=shift), for speed = 1 and no tau
    """

    bend: Array = parameter(
        ((1.0, 0.0), (0.0, 1.0)), positive_semidefinite, unit="length", ndim=2, power=-2
    )
    shift: Array = parameter((0.0, 0.0), ndim=1)
    speed: Array = parameter(1.0, positive, unit="speed")
    tau: Array = parameter(None, nonnegative, unit="speed")

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        require_size(self, setting.dim, "bend", "shift")

    def kernel(self, setting: Setting) -> Kernel:
        profile, shift = self.model.profile(self.inner_setting(setting)), tuple(self.shift)
        bend = gram.terms_of(self.bend)

        def covariance(a: Site, b: Site) -> Array:
            h, u = spatial_lag(a, b), a.time - b.time
            n = 1 + 2 * gram.quadratic(bend, h)
            q = squared_distance(a, b) / 2 + (gram.dot(shift, h) + self.speed * u) ** 2 / n
            return profile(q if self.tau is None else q + (self.tau * u) ** 2) * lax.rsqrt(n)

        return covariance

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives()

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        def finish(mixing: Mixing, w: Array, key: Array) -> Wave:
            along, apart, across = w[0], w[1], w[2:] / math.sqrt(2)
            bent = gram.root_times(
                gram.terms_of(self.bend), list(jax.random.normal(key, across.shape))
            )
            frequency = spread(mixing) * (across + along * self.shift) + 2 * along * bent
            pulsation = along * self.speed + (0.0 if self.tau is None else apart * self.tau)
            return Wave(mixing.weight, frequency, spread(mixing) * pulsation)

        return directed(self.model, key, setting.dim + 2, finish)
