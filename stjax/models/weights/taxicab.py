"""Space and time joined by the sum of their lags."""

from dataclasses import replace

import jax.numpy as jnp

from stjax.core.algebra import Sum
from stjax.core.domains import positive
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, squared_distance
from stjax.models.radial import DagumVariogram, DeWijs, GeneralizedPowerVariogram, PowerVariogram
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import root

# Bernstein functions of a power of the distance, and the name of that power.
_BERNSTEIN = {
    DagumVariogram: "beta",
    DeWijs: "alpha",
    GeneralizedPowerVariogram: "alpha",
    PowerVariogram: "alpha",
}


def is_mixture(model: Model, exponentials: bool = False) -> bool:
    """Whether a covariance or variogram is a mixture of Gaussian ones, or of exponential ones."""
    if isinstance(model, Sum):
        return all(is_mixture(term, exponentials) for term in model.terms)
    if not exponentials:
        return model.traits.scale_mixture or model.traits.bernstein
    if type(model) in _BERNSTEIN:
        return model.at_most(_BERNSTEIN[type(model)], 1)
    return model.traits.completely_monotone


class Taxicab(Model):
    """C(h, u) = model(|h| + speed |u|): a mixture of separable exponential models.

    Valid in every dimension for speed > 0, if the wrapped model is completely monotone, such as
    `GeneralizedCauchy` with alpha held at or below 1, or is a variogram like `DeWijs` with the
    same hold. Reference: Ma (2005), corollary 6.
    """

    model: Model
    speed: Array = parameter(1.0, positive, unit="speed")

    linear = True

    def complete(self) -> None:
        if not is_mixture(self.model, exponentials=True):
            raise InvalidModelError(
                f"Taxicab needs a mixture of exponential models, which {self.model!r} need not be. "
                "Hold its exponent with fixed or bounded, as in GeneralizedCauchy(alpha=fixed(1)), "
                "or use Metric."
            )

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return Traits(order=self.model.traits.order, time=True, stationary=True, reflective=True)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, time=False)

    def _on_line(self, kernel: Kernel) -> Kernel:
        def of_sum(a: Site, b: Site) -> Array:
            lag = root(squared_distance(a, b)) + self.speed * jnp.abs(a.time - b.time)
            return kernel(a._replace(axes=(lag,), time=None), b._replace(axes=(0.0,), time=None))

        return of_sum

    def kernel(self, setting: Setting) -> Kernel:
        return self._on_line(self.model.kernel(replace(setting, dim=1, time=False)))

    def semivariance(self, setting: Setting) -> Kernel:
        return self._on_line(self.model.semivariance(replace(setting, dim=1, time=False)))
