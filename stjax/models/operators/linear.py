"""Anisotropy by a matrix."""

import math
from dataclasses import dataclass, replace

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.domains import Domain, positive, real
from stjax.core.errors import InvalidModelError
from stjax.core.model import Traits
from stjax.core.parameters import parameter
from stjax.core.site import Setting
from stjax.models.operators.arguments import require_size, with_one_held
from stjax.models.warping import Warp, Warped, mix_axes
from stjax.numerics.arrays import Array, is_concrete, namespace


@dataclass(frozen=True)
class _UpToRotation(Domain):
    """Square matrices A of which only A'A matters, each represented by a triangular one.

    The vector holds the logarithms of the diagonal, and each row's other entries over that entry.
    """

    def constrain(self, theta: Array) -> Array:
        xp, size = namespace(theta), math.isqrt(2 * len(theta))
        places = np.zeros((size, size), int)
        places[np.triu_indices(size)] = np.arange(len(theta))
        full = xp.asarray(theta)[places]
        return positive.constrain(xp.diag(full))[:, None] * (xp.triu(full, 1) + np.eye(size))

    def unconstrain(self, value: Array) -> Array:
        xp, eye = namespace(value), np.eye(len(value))
        upper = xp.linalg.qr(value, mode="r")
        upper = upper * xp.where(xp.diag(upper) < 0, -1, 1)[:, None]
        diagonal = xp.maximum(xp.diag(upper), 1e-9 * xp.abs(upper).max() + 1e-300)
        full = upper / diagonal[:, None] * (1 - eye) + positive.unconstrain(diagonal) * eye
        return full[np.triu_indices(len(value))]

    def scaling(self, value: Array) -> Array:
        return np.eye(len(value))[np.triu_indices(len(value))]

    def violation(self, value: Array) -> str | None:
        return real.violation(value)

    def __str__(self) -> str:
        return "any matrix"


def _matrix_domain(model: "MatrixAnisotropic", dim: int) -> Domain:
    rows, columns = np.shape(model.A)
    return _UpToRotation() if rows == columns and model.model.traits.isotropic else real


class MatrixAnisotropic(Warped):
    """C(h) = model(A h), for any matrix A with a column for each coordinate.

    Full rank is geometric anisotropy, and less is zonal. An isotropic model must be valid in as
    many dimensions as the matrix can have rank; time is left alone. A free matrix carries the
    ranges, so the model's scale is then held, and a square one is fitted in triangular form.
    Reference: Schlather (2012), section 2.2.

    Elsewhere:
        RandomFields: the argument Aniso=A of any model
    """

    A: Array = parameter(((1.0, 0.0), (0.0, 1.0)), _matrix_domain, unit="length", ndim=2, power=-1)
    _rank: int = eqx.field(static=True, default=0, kw_only=True)

    def complete(self) -> None:
        if not self.A.size:
            raise InvalidModelError("MatrixAnisotropic: A is empty. Give it a row at least.")
        rank = min(self.A.shape)
        if not self.is_fixed("A"):
            object.__setattr__(self, "model", with_one_held(self.model, "length"))
        elif is_concrete(self.A) and np.isfinite(self.A).all():
            rank = int(np.linalg.matrix_rank(self.A))
        object.__setattr__(self, "_rank", rank)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.model.traits.directional(), reflective=False, max_dim=math.inf)

    def inner_setting(self, setting: Setting) -> Setting:
        dim = max(self._rank, 1) if self.model.traits.isotropic else len(self.A)
        unit = setting.axis_unit if self.is_fixed("A") else None
        return replace(setting, dim=dim, axis_unit=unit)

    def check_setting(self, setting: Setting) -> None:
        require_size(self, setting.dim, "A")

    def warp(self, setting: Setting) -> Warp:
        matrix, dim = jnp.asarray(self.A), self.inner_setting(setting).dim
        if dim == matrix.shape[1] < len(matrix):  # the same lengths, in fewer coordinates
            matrix = jnp.linalg.qr(matrix, mode="r")
        elif dim < len(matrix):
            basis = jnp.linalg.svd(lax.stop_gradient(matrix), full_matrices=False)[0]
            matrix = basis[:, :dim].T @ matrix
        return mix_axes(list(matrix))

    @property
    def support(self) -> Array | None:
        if (radius := self.model.support) is None or self._rank < self.A.shape[1]:
            return None
        return radius / namespace(self.A).linalg.svd(self.A, compute_uv=False)[-1]
