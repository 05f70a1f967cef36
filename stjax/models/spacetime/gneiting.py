"""Gneiting's nonseparable space-time model."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp

from stjax.core.capabilities import Mixing, Wave
from stjax.core.domains import Interval, positive
from stjax.core.model import Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, at_lag, spatial_lag, squared_distance
from stjax.models.radial.powers import held_at_top
from stjax.models.spacetime.base import OfMixture
from stjax.models.spacetime.waves import directed, spread, stable_frequency
from stjax.numerics.arrays import Array, namespace
from stjax.numerics.elementary import log, power
from stjax.numerics.gamma import draw_log_gamma


def gneiting(
    profile: Callable[[Array], Array], q: Array, u: Array, alpha: Array, beta: Array, tau: Array
) -> Array:
    """g^-tau profile(q / g^beta), with g = 1 + |u|^(2 alpha).

    `profile` is a normal scale mixture as a function of the squared distance q. The domain is that
    of `Gneiting`. Reference: Gneiting (2002), equation 14.
    """
    log_g = log(1 + power(jnp.asarray(u, float) ** 2, alpha))
    return jnp.exp(-tau * log_g) * profile(q * jnp.exp(-beta * log_g))


def _beta_domain(model: "Gneiting", dim: int) -> Interval:
    if model.is_fixed("beta"):
        return Interval(0.0, 1.0, "[]")
    ceiling = model.limits("tau")[1]
    most = namespace(ceiling).clip(2 * ceiling / dim, 0.0, 1.0)
    reason = f"it is at most 1, and at most 2 tau / d for the held tau and d = {dim}"
    return Interval(0.0, most, "[]", reason)


def _tau_domain(model: "Gneiting", dim: int) -> Interval:
    reason = f"it must be at least beta d / 2, and d = {dim}. Raise tau or lower beta"
    return Interval(model.beta * dim / 2 * (1 - 2.0**-51), math.inf, "[)", reason)


class Gneiting(OfMixture):
    """C(h, u) = g^-tau model(|h| / g^(beta/2)), with g = 1 + (|u| / time_scale)^(2 alpha).

    The wrapped model must be a normal scale mixture, such as `Matern`, `PoweredExponential` or
    their sum with a `Nugget`. Valid in d dimensions for 0 < alpha <= 1, 0 <= beta <= 1 and
    tau >= beta d / 2. beta = 0 is separable. Reference: Gneiting (2002), equation 14, whose a is
    time_scale^(-2 alpha).

    Elsewhere:
        RandomFields: RMnsst(model, RMgenfbm(2 * alpha, 2 * alpha * beta, scale=time_scale),
            delta=2 * tau / beta)
    """

    time_scale: Array = parameter(1.0, positive, unit="time")
    alpha: Array = parameter(0.5, Interval(0.0, 1.0, "(]"))
    beta: Array = parameter(0.5, _beta_domain)
    tau: Array = parameter(1.0, _tau_domain)

    traits = Traits(time=True, stationary=True, reflective=True)

    def kernel(self, setting: Setting) -> Kernel:
        profile, rate = self.model.profile(self.inner_setting(setting)), 1 / self.time_scale
        shape = self.alpha, self.beta, self.tau
        return lambda a, b: gneiting(
            profile, squared_distance(a, b), (a.time - b.time) * rate, *shape
        )

    def semivariance(self, setting: Setting) -> Kernel:
        inner = self.inner_setting(setting)
        sill, half = self.model.profile(inner)(0.0), at_lag(self.model.semivariance(inner))

        def semivariance(a: Site, b: Site) -> Array:
            log_g = jnp.log1p(self._growth(a.time - b.time))
            shrink = jnp.exp(-self.beta * log_g / 2)
            spatial = half([shrink * h for h in spatial_lag(a, b)])
            return spatial * jnp.exp(-self.tau * log_g) - sill * jnp.expm1(-self.tau * log_g)

        return semivariance

    def derivatives(self, time: bool = False) -> float:
        if time:
            return math.inf if held_at_top(self, "alpha", 1) else 0
        return self.model.derivatives()

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        excess = self.tau - self.beta * setting.dim / 2  # g^-excess is a covariance in time alone

        def finish(mixing: Mixing, w: Array, key: Array) -> Wave:
            first, second = jax.random.split(key)
            log_weight = draw_log_gamma(first, jnp.where(excess > 0, excess, 1.0))
            pulsation = stable_frequency(second, log_weight, self.time_scale, 2 * self.alpha)
            return Wave(
                mixing.weight,
                spread(mixing) * w,
                jnp.where(excess > 0, pulsation, 0.0),
                lambda u: w @ w * jnp.expm1(self.beta * jnp.log1p(self._growth(u))),
            )

        return directed(self.model, key, setting.dim, finish)

    def _growth(self, u: Array) -> Array:
        """g - 1."""
        return power((u / self.time_scale) ** 2, self.alpha)
