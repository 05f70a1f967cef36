"""Covariances of differences of a field: from an anchor, and over a fixed step."""

import math
from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.capabilities import Wave
from stjax.core.errors import InvalidModelError, choose
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, at_lag
from stjax.core.structure import parts
from stjax.models.operators.arguments import (
    require,
    require_field,
    require_lags,
    require_size,
)
from stjax.numerics.arrays import Array, is_concrete, namespace

# Gauss's rule for the weight 1 - |s| on [-1, 1].
_NODES = np.array([-1.0, 0.0, 1.0]) * math.sqrt(2 / 5)
_WEIGHTS = np.array([5, 14, 5]) / 24


def _vector(space: Array, time: Array, setting: Setting) -> Array:
    """The coordinates and then any time, where None is 0."""
    axes = jnp.zeros(setting.dim) if space is None else jnp.asarray(space)
    return jnp.append(axes, 0.0 if time is None else time) if setting.time else axes


def _of_vector(model: Model, setting: Setting) -> Array:
    """The semivariance as a function of a lag's coordinates, followed by any time."""
    half, dim = at_lag(model.semivariance(setting)), setting.dim
    return lambda lag: half(tuple(lag[:dim]), lag[dim] if setting.time else None)


def _timed(owner: Model, model: Model, name: str) -> bool | None:
    if getattr(owner, name) is None:
        return model.traits.time
    way_out = f"Leave {name} out, or use Metric, Space or Time"
    require(owner, model, model.traits.time is not False, f"time for its {name}", way_out)
    return True


class SchoenbergLevy(Model):
    """C(x, y) = gamma(x - anchor) + gamma(y - anchor) - gamma(x - y): a field pinned to 0.

    It is the covariance of Z(x) - Z(anchor), where gamma is the semivariance of a variogram or of a
    stationary covariance, and is valid wherever that is. `part="even"` and `"odd"` give the two
    uncorrelated halves (Z(x) +- Z(-x)) / 2, mirrored in the anchor. The anchor is the origin unless
    given, and is never fitted. Put it near the data, but on no datum. Reference: Ma (2005),
    equation 1.
    """

    model: Model
    anchor: Array = parameter(None, ndim=1)
    anchor_time: Array = parameter(None)
    part: str = eqx.field(static=True, default="full")

    linear = True

    def complete(self) -> None:
        choose("part", self.part, ("full", "even", "odd"))
        require_field(self, self.model, order=0)
        require_lags(self, self.model)
        _timed(self, self.model, "anchor_time")
        self._keep_fixed("anchor", "anchor_time")

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        time = _timed(self, self.model, "anchor_time")
        return Traits(time=time, max_dim=self.model.traits.max_dim)

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        require_size(self, setting.dim, "anchor")

    def kernel(self, setting: Setting) -> Kernel:
        gamma = jax.vmap(_of_vector(self.model, setting))
        anchor = _vector(self.anchor, self.anchor_time, setting)

        def covariance(a: Site, b: Site) -> Array:
            first, second = jnp.stack(a.all_axes), jnp.stack(b.all_axes)
            x, y = first - anchor, second - anchor
            at_x, at_y, apart, mirrored = gamma(jnp.stack([x, y, first - second, x + y]))
            if self.part == "odd":
                return (mirrored - apart) / 2
            return at_x + at_y - (apart if self.part == "full" else (apart + mirrored) / 2)

        return covariance

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)


class Increment(Model):
    """C(h) = gamma(h + e) + gamma(h - e) - 2 gamma(h): the covariance of Z(x + e) - Z(x).

    The step e is `step` in space and `time_step` in time; either may be left out, and neither is
    fitted. gamma is the semivariance of any stationary model. A variogram gives a covariance, and
    a generalized covariance one of the next lower order. Valid wherever the wrapped model is.
    Reference: Ma (2005), equation 2; Schlather (2012), exercise 2.3.
    """

    model: Model
    step: Array = parameter(None, ndim=1)
    time_step: Array = parameter(None)

    linear = True

    def complete(self) -> None:
        noisy = any(part.measurement_error for _, part in parts(self.model))
        require(self, self.model, not noisy, "a model of the field alone", "Add Noise outside")
        require_lags(self, self.model)
        _timed(self, self.model, "time_step")
        self._keep_fixed("step", "time_step")
        steps = [step for step in (self.step, self.time_step) if step is not None]
        if is_concrete(steps) and not any(map(np.any, steps)):
            raise InvalidModelError(
                "Increment has no step, so its field would be 0. Give a step or a time_step."
            )

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = self.model.traits
        return replace(
            own.directional(),
            order=own.order - 1 if own.order else None,
            time=_timed(self, self.model, "time_step"),
            variables=1,
            reflective=own.reflective and self.step is None,
        )

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        require_size(self, setting.dim, "step")

    def kernel(self, setting: Setting) -> Kernel:
        gamma, step = _of_vector(self.model, setting), _vector(self.step, self.time_step, setting)

        def curvature(lag: Array) -> Array:
            return jax.jvp(lambda x: jax.jvp(gamma, (x,), (step,))[1], (lag,), (step,))[1]

        def covariance(a: Site, b: Site) -> Array:
            lag = jnp.stack(a.all_axes) - jnp.stack(b.all_axes)
            ahead, behind, here = jax.vmap(gamma)(jnp.stack([lag + step, lag - step, lag]))
            value = ahead + behind - 2 * here
            if self.model.traits.order is None:
                return value
            # Far out the difference cancels. It is also an integral of the second derivative,
            # whose quadrature is taken where the two agree to the rounding of the difference.
            smooth = _WEIGHTS @ jax.vmap(curvature)(lag + _NODES[:, None] * step)
            better = jnp.abs(smooth - value) < 2e-14 * jnp.abs(here)
            better &= jnp.abs(value) < 1e-4 * jnp.abs(here)
            return value + lax.stop_gradient(jnp.where(better, smooth - value, 0.0))

        return covariance

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)

    @property
    def support(self) -> Array | None:
        if (radius := self.model.support) is None or self.step is None:
            return radius
        return radius + namespace(self.step).linalg.norm(self.step)

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        wave = self.model.wave(key, setting)
        if wave is None or (wave.dephasing is not None and self.time_step is not None):
            return None
        rates = _vector(wave.frequency, wave.pulsation, setting)
        phase = rates @ _vector(self.step, self.time_step, setting)
        return wave._replace(weight=4 * jnp.sin(phase / 2) ** 2 * wave.weight)
