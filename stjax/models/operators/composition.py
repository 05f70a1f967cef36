"""From a covariance to its variogram, and from a variogram to covariances and other variograms."""

from collections.abc import Callable
from dataclasses import replace

from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting
from stjax.models.operators.arguments import complement, require, require_field, with_one_held
from stjax.numerics.arrays import Array


class AsVariogram(Model):
    """gamma(h) = model(0) - model(h): a covariance's variogram, as a model of order 0.

    Valid wherever the wrapped covariance is. Reference: Schlather (2012), section 2.5.1.
    """

    model: Model

    linear = True

    def complete(self) -> None:
        require_field(self, self.model, order=0)
        one = (self.model.traits.variables or 1) == 1
        require(self, self.model, one, "a model of one variable", "Couple the variables outside")

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = self.model.traits
        bernstein = own.scale_mixture or own.bernstein
        return replace(
            own.directional(), order=0, variables=1, isotropic=own.isotropic, bernstein=bernstein
        )

    def semivariance(self, setting: Setting) -> Kernel:
        return self.model.semivariance(setting)

    def kernel(self, setting: Setting) -> Kernel:
        half = self.semivariance(setting)
        return lambda a, b: -half(a, b)

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        half = complement(self.model, setting)
        return lambda q: -half(q)

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)


class Composed(Model):
    """C(h) = model(sqrt(gamma(h))): a variogram in the place of the squared distance.

    A normal scale mixture gives a covariance, as `Gaussian` gives exp(-gamma). A variogram that is
    valid in every dimension gives a variogram, as `DeWijs(alpha=2)` gives log(1 + gamma). gamma is
    the semivariance of `variogram`, which may be any variogram or covariance, and the result is
    valid wherever that is. Its variances are pure numbers that do the work of the model's scale,
    which is therefore held. Reference: Schlather (2012), sections 2.5.1 and 2.6.2.
    """

    model: Model
    variogram: Model

    linear = True
    shaping = ("variogram",)

    def complete(self) -> None:
        own = self.model.traits
        what = "a normal scale mixture, or an isotropic variogram of every dimension"
        way_out = "Use Gaussian, Cauchy or Matern for a covariance, or PowerVariogram"
        require(self, self.model, own.scale_mixture or own.bernstein, what, way_out)
        require_field(self, self.variogram, order=0)
        object.__setattr__(self, "model", with_one_held(self.model, "length"))

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        outer, inner = self.model.traits, self.variogram.traits
        everywhere = inner.scale_mixture or inner.bernstein
        return replace(
            inner.directional(),
            order=outer.order,
            isotropic=inner.isotropic,
            scale_mixture=outer.scale_mixture and everywhere,
            bernstein=outer.bernstein and everywhere,
        )

    def setting_of(self, field: str, setting: Setting) -> Setting:
        if field == "variogram":
            return setting
        return replace(setting, dim=1, time=False, variables=1, axis_unit=None)

    def _after(self, outer: Callable[[Array], Array], setting: Setting) -> Kernel:
        half = self.variogram.semivariance(setting)
        # Where a model gives its semivariance as a difference, rounding can take it below 0.
        return lambda a, b: outer((gamma := half(a, b)) * (gamma >= 0))

    def kernel(self, setting: Setting) -> Kernel:
        return self._after(self.model.profile(self.setting_of("model", setting)), setting)

    def semivariance(self, setting: Setting) -> Kernel:
        return self._after(complement(self.model, self.setting_of("model", setting)), setting)

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        outer = self.model.profile(self.setting_of("model", setting))
        half = complement(self.variogram, setting)
        return lambda q: outer((gamma := half(q)) * (gamma >= 0))

    def derivatives(self, time: bool = False) -> float:
        return min(self.model.derivatives(), self.variogram.derivatives(time))
