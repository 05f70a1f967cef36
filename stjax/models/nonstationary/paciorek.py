"""Normal scale mixtures whose range, anisotropy and shape change from site to site."""

import jax.numpy as jnp

from stjax.core.domains import nonnegative, positive
from stjax.core.model import Model
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site
from stjax.core.surface import Surface
from stjax.models.nonstationary.local import LocallyAnisotropic
from stjax.models.operators.arguments import require_scale_mixture
from stjax.numerics.arrays import Array
from stjax.numerics.bessel import matern_of_square
from stjax.numerics.elementary import log1p
from stjax.numerics.gamma import log_gamma_of_mean


class Paciorek(LocallyAnisotropic):
    """C(x, y) = det(Sigma(x) Sigma(y))^(1/4) / sqrt(det S) * model(sqrt(h' S^-1 h)), with
    S = (Sigma(x) + Sigma(y)) / 2 and Sigma(x) = exp(2 log_scale(x)) A(x).

    Near x this is the model with its scale times exp(log_scale(x)); the variance stays the same.
    `anisotropy` gives A, which is otherwise the identity. In 2-D it is any two numbers (a, b) for
    A = L diag(e^a, e^-a) L' with L = [[1, 0], [b, 1]]. In d dimensions it is d - 1 logarithms,
    whose negative sum is the last, and then L below its diagonal, column by column. Past 10 and
    1000 in size these level off. A function may give the positive definite A itself instead.
    Valid in every dimension for a normal scale mixture and any surfaces. Reference: Schlather
    (2010), remark 10.
    """

    model: Model

    linear = True

    def complete(self) -> None:
        require_scale_mixture(self, self.model)

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.model.profile(setting)

        def covariance(a: Site, b: Site) -> Array:
            weight, square = self._overlap(a, b)
            return weight * profile(square)

        return covariance


class _VaryingShape(LocallyAnisotropic):
    variance: Array = parameter(1.0, nonnegative, unit="variance")
    scale: Array = parameter(1.0, positive, unit="length")

    def _parts(self, name: str, a: Site, b: Site) -> tuple[Array, Array, Array]:
        """The covariance's factor, the squared distance in scales, and the mean shape."""
        weight, square = self._overlap(a, b)
        factor, square, shape = self.variance * weight, square * self.scale**-2.0, self._value(name)
        if getattr(self, f"log_{name}") is None:
            return factor, square, shape
        first, second = (
            positive.constrain(jnp.log(shape) + self._number(f"log_{name}", site))
            for site in (a, b)
        )
        return factor * jnp.exp(log_gamma_of_mean(first, second)), square, (first + second) / 2


class NonstationaryMatern(_VaryingShape):
    """C(x, y) = variance * D * Gamma(m) / sqrt(Gamma(nu(x)) Gamma(nu(y))) * M(r; m), with
    nu(x) = nu exp(log_nu(x)) and m = (nu(x) + nu(y)) / 2.

    Stein's Matern model, whose smoothness varies as well as its range. M is as in `Matern`. The
    determinant factor D, r = sqrt(h' S^-1 h) / scale, `log_scale` and `anisotropy` are as in
    `Paciorek`. With `log_nu` each pair has its own order, so that no table serves and a value costs
    microseconds. Valid in every dimension for nu > 0 and any surfaces. Reference: Schlather (2010),
    example 15.
    """

    nu: Array = parameter(1.5, positive)
    log_nu: Surface | None = None

    def kernel(self, setting: Setting) -> Kernel:
        shared = matern_of_square(self.nu, setting.bulk) if self.log_nu is None else None

        def covariance(a: Site, b: Site) -> Array:
            factor, square, nu = self._parts("nu", a, b)
            return factor * (shared or matern_of_square(nu, table=False))(square)

        return covariance


class NonstationaryCauchy(_VaryingShape):
    """C(x, y) = variance * D * Gamma(m) / sqrt(Gamma(g(x)) Gamma(g(y))) * (1 + r^2)^-m, with
    g(x) = gamma exp(log_gamma(x)) and m = (g(x) + g(y)) / 2.

    Stein's Cauchy model, whose tail varies as well as its range. The determinant factor D,
    r = sqrt(h' S^-1 h) / scale, `log_scale` and `anisotropy` are as in `Paciorek`. Valid in every
    dimension for gamma > 0 and any surfaces. Reference: Schlather (2010), example 15, where the
    Gamma functions are missing, without which it is not valid.
    """

    gamma: Array = parameter(1.0, positive)
    log_gamma: Surface | None = None

    def covariance(self, a: Site, b: Site) -> Array:
        factor, square, gamma = self._parts("gamma", a, b)
        return factor * jnp.exp(-gamma * log1p(square))
