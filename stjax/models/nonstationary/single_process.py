"""Fields that one process in time drives everywhere."""

import jax.numpy as jnp

from stjax.core.matrices import Symmetric
from stjax.core.model import Model
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, spatial_lag
from stjax.core.surface import Surface
from stjax.models.nonstationary.local import LocallyAnisotropic, overlap
from stjax.models.operators.arguments import require_scale_mixture, require_size
from stjax.numerics.arrays import Array
from stjax.numerics.gram import Factored, Term, dot, factored


class SingleProcess(LocallyAnisotropic):
    """C(x, y) = D / sqrt(n) * model(sqrt(h' S^-1 h + (c + k' P^-1 (S_y - S_x) h)^2 / n)), with
    k = M h, n = 1 + 4 k' P^-1 k, P = S_x + S_y and c = phase(x) - phase(y) - drift . h.

    The determinant factor D, S, Sigma, `log_scale` and `anisotropy` are as in `Paciorek`, and
    S_x = 2 Sigma(x)^-1. M is the symmetric `curvature`, in units of 1 / length. `phase` is any
    real function of a site, in units of length. What is left out is 0. Valid in every dimension
    for a normal scale mixture and any values; `Metric` makes time one more coordinate. Reference:
    Schlather (2010), equation 13.

    Elsewhere:
        RandomFields: RMstp(xi=phase, phi=model, S=S_x, z=drift, M=curvature)
    """

    model: Model
    curvature: Array = parameter(None, Symmetric(), unit="length", ndim=2, power=-1)
    drift: Array = parameter(None, ndim=1)
    phase: Surface | None = None

    linear = True

    def complete(self) -> None:
        require_scale_mixture(self, self.model)

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        require_size(self, setting.dim, "curvature", "drift")

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.model.profile(setting)
        rows = None if self.curvature is None else [list(row) for row in self.curvature]
        drift = [0.0] * setting.dim if self.drift is None else list(self.drift)

        def covariance(a: Site, b: Site) -> Array:
            h, first, second = spatial_lag(a, b), self._ellipse(a), self._ellipse(b)
            (weight, square), mean = overlap(first, second, a, b)
            c, n = self._number("phase", a) - self._number("phase", b) - dot(drift, h), 1.0
            if rows is not None:
                k = [dot(row, h) for row in rows]
                n += 2 * factored(_inverse(first) + _inverse(second)).inverse_quadratic(k)
                # P^-1 (S_y - S_x) is (Sigma(x) - Sigma(y)) S^-1 / 2.
                pulled = _times(mean.inverse_terms(), h)
                c += (dot(k, _times(first, pulled)) - dot(k, _times(second, pulled))) / 2
            return weight / jnp.sqrt(n) * profile(square + c * c / n)

        return covariance


def _times(terms: list[Term], x: list[Array] | tuple[Array, ...]) -> list[Array]:
    sizes = [weight * dot(vector, x) for weight, vector in terms]
    return [dot(sizes, row) for row in zip(*(vector for _, vector in terms), strict=True)]


def _inverse(ellipse: list[Term]) -> list[Term]:
    lower = [[column[i] for _, column in ellipse[:i]] for i in range(len(ellipse))]
    return Factored(lower, [weight for weight, _ in ellipse]).inverse_terms()
