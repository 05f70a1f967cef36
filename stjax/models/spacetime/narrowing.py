"""Models whose range in space shrinks as the time lag grows, and Ma's power of a product."""

import math
from dataclasses import replace

import jax.numpy as jnp
from jax import lax

from stjax.core.capabilities import Mixing, Wave
from stjax.core.domains import Interval, positive
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, squared_distance
from stjax.models.operators.arguments import require, with_one_held
from stjax.models.operators.pointwise import OfCorrelation, Shape
from stjax.models.radial.exponential import Exponential
from stjax.models.radial.matern import Matern
from stjax.models.radial.powers import EXPONENT, held_at_top
from stjax.models.spacetime.base import OfMixture
from stjax.models.spacetime.projections import Space, Time
from stjax.models.spacetime.waves import directed, spread, stable_frequency
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import log1p, power


class SteinMatern(OfMixture):
    """C(h, u) = g^-nu model(|h| sqrt(g)), with g = 1 + (|u| / time_scale)^time_alpha.

    The model is a `Matern`, and nu is its smoothness. Valid in every dimension for
    0 < time_alpha <= 2. Reference: Schlather (2012), remark 2.12, after Stein.
    """

    model: Model = Matern()
    time_scale: Array = parameter(1.0, positive, unit="time")
    time_alpha: Array = parameter(1.0, EXPONENT)

    traits = Traits(time=True, stationary=True, reflective=True)

    def complete(self) -> None:
        way_out = "Add any nugget outside, and write Exponential as Matern(nu=fixed(0.5))"
        require(self, self.model, isinstance(self.model, Matern), "a Matern", way_out)

    def kernel(self, setting: Setting) -> Kernel:
        profile, nu = self.model.profile(self.inner_setting(setting)), self.model.nu  # type: ignore[attr-defined]

        def covariance(a: Site, b: Site) -> Array:
            growth = power(((a.time - b.time) / self.time_scale) ** 2, self.time_alpha / 2)
            return jnp.exp(-nu * log1p(growth)) * profile(squared_distance(a, b) * (1 + growth))

        return covariance

    def derivatives(self, time: bool = False) -> float:
        if time:
            return math.inf if held_at_top(self, "time_alpha", 2) else 0
        return self.model.derivatives()

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        def finish(mixing: Mixing, w: Array, key: Array) -> Wave:
            log_weight = -mixing.log_rate - 2 * jnp.log(2 * self.model.scale)  # type: ignore[attr-defined]
            pulsation = stable_frequency(key, log_weight, self.time_scale, self.time_alpha)
            return Wave(mixing.weight, spread(mixing) * w, pulsation)

        return directed(self.model, key, setting.dim, finish)


class RootProduct(OfMixture):
    """C(h, u) = model(sqrt(g r^alpha)) / sqrt(g), with g = 1 + (|u| / time_scale)^time_alpha.

    Here r = |h| / scale, and the model's own scale is held. Valid in every dimension for exponents
    in (0, 2] and a completely monotone model; a normal scale mixture is not enough. Reference:
    Schlather (2012), section 2.6.3.
    """

    scale: Array = parameter(1.0, positive, unit="length")
    time_scale: Array = parameter(1.0, positive, unit="time")
    alpha: Array = parameter(1.0, EXPONENT)
    time_alpha: Array = parameter(1.0, EXPONENT)

    traits = Traits(time=True, stationary=True, reflective=True)

    def complete(self) -> None:
        way_out = (
            "Use Exponential, or hold a Matern's nu at or below 1/2, or another family's alpha at "
            "or below 1, with fixed or bounded"
        )
        suits = self.model.traits.completely_monotone
        require(self, self.model, suits, "a completely monotone model", way_out)
        object.__setattr__(self, "model", with_one_held(self.model, "length"))

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, time=False, axis_unit=None)

    def kernel(self, setting: Setting) -> Kernel:
        profile, shrink = self.model.profile(self.inner_setting(setting)), self.scale**-2.0

        def covariance(a: Site, b: Site) -> Array:
            g = 1 + power(((a.time - b.time) / self.time_scale) ** 2, self.time_alpha / 2)
            return profile(g * power(squared_distance(a, b) * shrink, self.alpha / 2)) * lax.rsqrt(
                g
            )

        return covariance


class MaProductPower(OfCorrelation):
    """C = variance * ((1 - theta) / (1 - theta rho))^alpha: a mixture of the powers of rho.

    rho and the variance are those of any covariance, in Ma's model of `Space(...) * Time(...)`.
    Valid wherever that is, for 0 < theta < 1 and alpha > 0. Far out the correlation levels off at
    (1 - theta)^alpha; `PowerSeries` is the same model less that constant. Reference: Schlather
    (2012), section 2.10.1.
    """

    model: Model = Space(Exponential()) * Time(Exponential())
    theta: Array = parameter(0.5, Interval(0.0, 1.0))
    alpha: Array = parameter(1.0, positive)

    def _shape(self) -> Shape:
        odds = self.theta / (1 - self.theta)
        return lambda rho, drop: jnp.exp(-self.alpha * log1p(odds * drop))
