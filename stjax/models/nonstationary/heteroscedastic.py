"""A standard deviation that varies."""

from dataclasses import replace

from stjax.core.domains import positive
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting, Site
from stjax.core.surface import Surface, value_of
from stjax.numerics.arrays import Array


class Heteroscedastic(Model):
    """C(x, y) = exp(log_sd(x)) exp(log_sd(y)) model(x, y): a standard deviation that varies.

    `log_sd` is any real function of a site; past 100 in size it levels off. The model is any
    covariance, `Nugget` and `Noise` too. Valid wherever the wrapped model is. Reference:
    Schlather (2012), section 2.2.
    """

    model: Model
    log_sd: Surface

    linear = True

    def complete(self) -> None:
        if self.model.traits.order is not None:
            raise InvalidModelError(
                f"Heteroscedastic needs a covariance, but {self.model!r} is a variogram or "
                "generalized covariance, which says nothing of the variance. Use Matern, say."
            )

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.model.traits.directional(), stationary=False, reflective=False)

    def kernel(self, setting: Setting) -> Kernel:
        inner = self.model.kernel(setting)

        def factor(site: Site) -> Array:
            return positive.constrain(value_of(self.log_sd, site, "Heteroscedastic: log_sd", ()))

        return lambda a, b: factor(a) * factor(b) * inner(a, b)

    @property
    def support(self) -> Array | None:
        return self.model.support
