"""Patterns that a wind carries along."""

import math
from dataclasses import replace

import jax.numpy as jnp
import numpy as np

from stjax.core.capabilities import Mixing, Wave
from stjax.core.errors import InvalidModelError
from stjax.core.matrices import positive_semidefinite
from stjax.core.model import Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, spatial_lag
from stjax.models.operators.arguments import require_size
from stjax.models.operators.mixtures import mixture
from stjax.models.radial.powers import EXPONENT, held_at_top
from stjax.models.spacetime.base import OfMixture
from stjax.models.spacetime.waves import directed, spread, stable_frequency
from stjax.models.warping import Warp, Warped
from stjax.numerics import gram
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.elementary import power


class Advected(Warped):
    """C(h, u) = model(h - u velocity, u): a field that is carried along at a constant velocity.

    A model of space alone gives a frozen field; one of space and time also changes as it moves.
    Valid wherever the wrapped model is. The velocity has an entry for each coordinate. Reference:
    Schlather (2012), section 2.10.
    """

    velocity: Array = parameter((1.0, 0.0), unit="speed", ndim=1)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.model.traits.directional(), time=True, reflective=False)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, time=self.model.traits.time is not False)

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        require_size(self, setting.dim, "velocity")

    def warp(self, setting: Setting) -> Warp:
        velocity, timed = tuple(self.velocity), self.inner_setting(setting).time
        return lambda site: site._replace(
            axes=tuple(x - v * site.time for x, v in zip(site.axes, velocity, strict=True)),
            time=site.time if timed else None,
        )

    def derivatives(self, time: bool = False) -> float:
        changing = time and self.model.traits.time is not False
        return min(self.model.derivatives(), self.model.derivatives(changing))


class Lagrangian(Warped):
    """C(h, u) = model(u - h . velocity / |velocity|^2): a time series that travels as a front.

    The field is the same all across the direction of travel, so add this to another model. Valid
    for any model that is valid on a line, whose scale is a length of time, and any velocity but 0.
    Reference: Gneiting, Genton and Guttorp (2007), who wrap `Triangular` of scale 2 days.
    """

    velocity: Array = parameter((1.0, 0.0), unit="speed", ndim=1)

    def complete(self) -> None:
        if is_concrete(self.velocity) and not np.any(self.velocity):
            raise InvalidModelError(
                "Lagrangian: a velocity of 0 has no direction, and its front never arrives. Give "
                "another, or use Space(model) for a pattern that stands still."
            )

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = self.model.traits.directional()
        return replace(own, time=True, reflective=False, max_dim=math.inf)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, dim=1, time=False, axis_unit="time")

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        require_size(self, setting.dim, "velocity")

    def warp(self, setting: Setting) -> Warp:
        square = jnp.sum(jnp.square(self.velocity))
        slowness = tuple(self.velocity / jnp.where(square > 0, square, 1.0))
        return lambda site: site._replace(
            axes=(site.time - gram.dot(slowness, site.axes),), time=None, share=jnp.ones(())
        )

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives()


class CoxIsham(OfMixture):
    """C(h, u) = model(sqrt(k' S^-1 k)) / sqrt(det S), for k = h - u velocity, S = I + |u|^beta D.

    A pattern that spreads as a random wind carries it. D is `dispersion`, positive semidefinite.
    For `Gaussian` of scale s and beta = 2 the wind is normal, with covariance s^2 D / 2. Valid in
    every dimension for a normal scale mixture and 0 < beta <= 2. Reference: Schlather (2010),
    example 9.

    Elsewhere:
        RandomFields: RMcoxisham(model, mu=velocity, D=dispersion, beta=beta)
    """

    velocity: Array = parameter((1.0, 0.0), unit="speed", ndim=1)
    dispersion: Array = parameter(
        ((1.0, 0.0), (0.0, 1.0)), positive_semidefinite, unit="time", ndim=2, power=-2
    )
    beta: Array = parameter(2.0, EXPONENT)

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        require_size(self, setting.dim, "velocity", "dispersion")

    def kernel(self, setting: Setting) -> Kernel:
        profile, eye = (
            self.model.profile(self.inner_setting(setting)),
            gram.identity_terms(setting.dim),
        )
        velocity, terms = tuple(self.velocity), gram.terms_of(self.dispersion)

        def covariance(a: Site, b: Site) -> Array:
            u = a.time - b.time
            lag = [h - v * u for h, v in zip(spatial_lag(a, b), velocity, strict=True)]
            growth = gram.scaled(terms, power(u * u, self.beta / 2))
            return mixture(profile, eye + growth, lag, [1.0] * setting.dim)

        return covariance

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives() if not time or held_at_top(self, "beta", 2) else 0

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        def finish(mixing: Mixing, w: Array, key: Array) -> Wave:
            log_weight = jnp.log(gram.quadratic(gram.terms_of(self.dispersion), w))
            frequency, gust = spread(mixing) * w, stable_frequency(key, log_weight, 1.0, self.beta)
            return Wave(mixing.weight, frequency, gust - frequency @ self.velocity)

        return directed(self.model, key, setting.dim, finish)
