"""Cross covariances made from a cross variogram."""

from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp

from stjax.core.algebra import Sum
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting, Site
from stjax.core.structure import children
from stjax.models.multivariate.variables import between, entries, for_variables, variable_count
from stjax.numerics.arrays import Array


class CrossVariogramExponential(Model):
    """C_jk(x, y) = exp(g_jk(x) + g_jk(y) - g_jk(x - y) - g_jj(x) - g_kk(y)) for the variogram g.

    Each variable has the stationary correlation exp(-g_jj(h)). All of them coincide at the origin
    and part ways with the distance from it. Without `damped` the last two terms are left out, and
    the variance exp(2 g_jj(x)) overflows once g_jj(x) passes 354. The variogram must be a sum of
    `Coregionalized` terms with one number of variables: for other cross variograms the formula
    is not valid. Valid wherever those terms are. Reference: Schlather (2010), equation 3.
    """

    variogram: Model
    damped: bool = eqx.field(static=True, default=True)

    shaping = ("variogram",)

    @property
    def _terms(self) -> tuple[Model, ...]:
        return self.variogram.terms if isinstance(self.variogram, Sum) else (self.variogram,)

    def complete(self) -> None:
        if not isinstance(self.damped, bool):
            raise InvalidModelError(
                f"CrossVariogramExponential: damped={self.damped!r} must be True or False."
            )
        for term in self._terms:
            whole = variable_count(term) == variable_count(self.variogram)
            if term.coregionalization() is None or term.traits.order or not whole:
                raise InvalidModelError(
                    f"CrossVariogramExponential is not known to be valid with {term!r}. Give a sum "
                    "of terms such as Coregionalized(PowerVariogram(), sills), of equal size."
                )

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        traits = self.variogram.traits.directional()
        return replace(traits, order=None, stationary=False, reflective=False)

    def kernel(self, setting: Setting) -> Kernel:
        structures = [
            (entries(term.coregionalization()), between(inner.semivariance(for_variables(setting))))
            for term in self._terms
            for _, inner in children(term)
        ]

        def covariance(a: Site, b: Site) -> Array:
            exponent: Array = 0.0
            growth: Array = 0.0
            for sill, half in structures:
                shared, first, second = sill(a, b), sill(a, a), sill(b, b)
                to_a, to_b = half(a, _origin(a)), half(b, _origin(b))
                exponent += (shared - first) * to_a + (shared - second) * to_b - shared * half(a, b)
                growth += first * to_a + second * to_b
            exponent = jnp.where(exponent > 0, 0.0, exponent)  # only rounding makes it positive
            return jnp.exp(exponent if self.damped else exponent + growth)

        return covariance


def _origin(like: Site) -> Site:
    zero = jnp.zeros(())
    return like.of_field()._replace(
        axes=(zero,) * len(like.axes),
        time=None if like.time is None else zero,
        covariates=jnp.zeros_like(like.covariates),
    )
