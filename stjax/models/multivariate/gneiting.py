"""Several variables whose anisotropy changes with the lag."""

import math
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from stjax.core.domains import Domain
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, spatial_lag
from stjax.models.multivariate.variables import (
    between,
    entries,
    for_variables,
    require_shape,
    variable_count,
)
from stjax.models.operators.arguments import require_field, require_scale_mixture, with_one_held
from stjax.numerics.arrays import Array, is_concrete, namespace
from stjax.numerics.gram import factored_entries

_STEEPEST = 1e3  # the free entries level off here, which keeps norms 1e-7 or so below 1


@dataclass(frozen=True)
class Contractions(Domain):
    """Stacks of matrices of spectral norm below 1, as X R'^-1 with R R' = I + X'X."""

    def constrain(self, theta: Array) -> Array:
        xp = namespace(theta)
        free = _STEEPEST * xp.tanh(xp.asarray(theta) / _STEEPEST)
        factor = xp.linalg.cholesky(np.eye(free.shape[-1]) + free.mT @ free)
        return xp.linalg.solve(factor, free.mT).mT

    def unconstrain(self, value: Array) -> Array:
        xp = namespace(value)
        factor = xp.linalg.cholesky(np.eye(value.shape[-1]) - value.mT @ value)
        free = xp.linalg.solve(factor, value.mT).mT
        return _STEEPEST * xp.arctanh(xp.clip(free / _STEEPEST, -1 + 1e-9, 1 - 1e-9))

    def violation(self, value: Array) -> str | None:
        if not is_concrete(value):
            return None
        if not np.isfinite(value).all():
            return "must be finite"
        norm = np.linalg.norm(value, 2, (-2, -1)).max()
        return None if norm < 1 else f"must be {self}, but one has the norm {norm:.4g}"

    def __str__(self) -> str:
        return "matrices of spectral norm below 1"


class MultivariateGneiting(Model):
    """C_jk(h) = model(sqrt(h' S^-1 h)) / sqrt(det S), with S = I - sym(A_j' G(h) A_k).

    `contractions` holds a matrix A_j of spectral norm below 1 for each variable, with a column
    for each coordinate. G is the stationary covariance `coupling`, divided by the sum of its
    variances. If that has several variables, A_j has a row for each; otherwise G multiplies the
    identity. `model` is a normal scale mixture. All cross covariances are positive and the
    variances are not 1: wrap it in `Coregionalized` for signs and sills. Valid wherever `coupling`
    is. Reference: Schlather (2010), theorem 17.
    """

    model: Model
    coupling: Model
    contractions: Array = parameter((((0.5, 0.0),), ((0.0, 0.5),)), Contractions(), ndim=3)

    linear = True
    shaping = ("coupling",)

    def complete(self) -> None:
        require_scale_mixture(self, self.model)
        require_field(self, self.coupling)
        traits, (count, rows, dim) = self.coupling.traits, self.contractions.shape
        if not traits.stationary or traits.time:
            raise InvalidModelError(
                f"MultivariateGneiting: the coupling {self.coupling!r} must be a stationary "
                "covariance in space, such as Exponential()."
            )
        shape = count, rows if variable_count(self.coupling) == 1 else traits.variables or 1, dim
        require_shape(self, "contractions", shape, "each a row for each variable of the coupling")
        object.__setattr__(self, "coupling", with_one_held(self.coupling, "variance"))

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        most = self.coupling.traits.max_dim
        return Traits(variables=len(self.contractions), stationary=True, max_dim=most)

    def setting_of(self, field: str, setting: Setting) -> Setting:
        return for_variables(setting, variable_count(getattr(self, field)))

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        shape = *self.contractions.shape[:2], setting.dim
        require_shape(self, "contractions", shape, "each a column for each coordinate")

    def kernel(self, setting: Setting) -> Kernel:
        profile, dim = self.model.profile(for_variables(setting)), setting.dim
        inner, count = self.setting_of("coupling", setting), variable_count(self.coupling)
        kernel, half = self.coupling.kernel(inner), self.coupling.semivariance(inner)
        pairs = [(m, n) for m in range(count) for n in range(count)]
        spot = Site((jnp.zeros(()),) * dim, None, 0, jnp.zeros(0), np.int32(-1), jnp.ones(()))
        at_zero = jnp.stack([between(kernel, m, n)(spot, spot) for m, n in pairs])
        total = at_zero[:: count + 1].sum()
        total = jnp.where(total > 0, total, 1.0)

        # S is its value at zero lag plus what G has lost by the lag, so that nothing cancels there.
        formula = "jla,klb->abjk" if count == 1 else "jma,knb->mnabjk"
        products = jnp.einsum(formula, self.contractions, self.contractions) / total
        products = products.reshape(len(pairs), dim, dim, *products.shape[-2:])
        products = (products + products.swapaxes(1, 2)) / 2
        base = np.eye(dim)[..., None, None] - jnp.tensordot(at_zero, products, 1)
        tables = [
            [[entries(part[i, j]) for part in (base, *products)] for j in range(i + 1)]
            for i in range(dim)
        ]

        def covariance(a: Site, b: Site) -> Array:
            x, y = a.of_field(), b.of_field()
            losses = [
                between(half, m, n)(x, y) if m == n else sill - between(kernel, m, n)(x, y)
                for (m, n), sill in zip(pairs, at_zero, strict=True)
            ]
            matrix = [
                [sum(w * t(a, b) for w, t in zip([1.0, *losses], e, strict=True)) for e in row]
                for row in tables
            ]
            factors = factored_entries(matrix)
            q = factors.inverse_quadratic(spatial_lag(a, b))
            return profile(q) / jnp.sqrt(math.prod(factors.pivots))

        return covariance
