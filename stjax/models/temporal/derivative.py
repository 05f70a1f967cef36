"""Derivatives in time."""

from dataclasses import replace

import jax
import jax.numpy as jnp

from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting, Site
from stjax.models.operators.arguments import require, require_field, require_lags, with_one_held
from stjax.models.temporal.filters import Filtered
from stjax.numerics.arrays import Array


def _slope(kernel: Kernel, end: int) -> Kernel:
    """The derivative in the time of the first point (0) or the second (1)."""

    def slope(*ends: Site) -> Array:
        def at(time: Array) -> Array:
            return kernel(*(s._replace(time=time) if i == end else s for i, s in enumerate(ends)))

        time = jnp.asarray(ends[end].time, float)
        return jax.jvp(at, (time,), (jnp.ones_like(time),))[1]

    return slope


def _require_smooth(owner: Model, model: Model) -> None:
    way_out = (
        "In time use Gaussian, Cauchy or TwoExponential, hold a Matern's nu above 1 as with "
        "bounded(2, 1.01, None), and add Nugget outside"
    )
    what = "a model that stays twice differentiable in time"
    require(owner, model, model.derivatives(time=True) >= 1, what, way_out)


class TimeDerivative(Filtered):
    """C(h, u) = -d^2 model(h, u) / du^2: the covariance of the field's rate of change.

    Valid wherever the wrapped model is, which must be twice differentiable in time at every lag,
    for every value that a fit may give it. A variogram gives a covariance, and a generalized
    covariance loses one order. With `joint=True` there are two variables: the field, and then its
    derivative. Reference: Ma (2005), theorem 2 and corollary 2.
    """

    def complete(self) -> None:
        super().complete()
        _require_smooth(self, self.model)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = super().traits
        return own if self.joint else replace(own, order=own.order - 1 if own.order else None)

    def _kernels(self, setting: Setting) -> tuple[Kernel, Kernel]:
        once = _slope(self.model.kernel(setting), 0)
        return once, _slope(once, 1)

    def derivatives(self, time: bool = False) -> float:
        # Smoothness in space is certain only where the model has derivatives to spare in both.
        spare = self.model.derivatives(time=True) - 1
        return spare if time else max(min(spare, self.model.derivatives() - 1), 0)


class ComposedDerivative(Model):
    """C(h, u) = f(gamma) d^2 gamma / du^2 + f'(gamma) (d gamma / du)^2, with f(r^2) = model(r).

    `model` is a normal scale mixture that is smooth at 0, such as `Cauchy`, and gamma is the
    semivariance of `variogram`, which is twice differentiable in time. C is the time derivative
    of the variogram F(gamma), where F' = f, and is valid wherever gamma is. As in `Composed`, the
    model's scale is held. Reference: Ma (2005), corollaries 3 and 4, corrected.
    """

    model: Model
    variogram: Model

    linear = True
    shaping = ("variogram",)

    def complete(self) -> None:
        suits = self.model.traits.scale_mixture and self.model.derivatives() >= 1
        what = "a normal scale mixture that is smooth at 0"
        require(self, self.model, suits, what, "Use Gaussian or Cauchy")
        require_field(self, self.variogram, order=0)
        require_lags(self, self.variogram)
        way_out = "Add a term such as Time(PowerVariogram(alpha=fixed(2)))"
        timed = bool(self.variogram.traits.time)
        require(self, self.variogram, timed, "a variogram of space and time", way_out)
        _require_smooth(self, self.variogram)
        object.__setattr__(self, "model", with_one_held(self.model, "length"))

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.variogram.traits.directional(), order=None)

    def setting_of(self, field: str, setting: Setting) -> Setting:
        if field == "variogram":
            return setting
        return replace(setting, dim=1, time=False, variables=1, axis_unit=None)

    def kernel(self, setting: Setting) -> Kernel:
        outer = self.model.profile(self.setting_of("model", setting))
        half = self.variogram.semivariance(setting)
        rise = _slope(half, 0)
        return _slope(lambda a, b: outer((gamma := half(a, b)) * (gamma >= 0)) * rise(a, b), 0)
