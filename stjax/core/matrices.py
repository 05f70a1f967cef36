"""Symmetric matrices, and those without negative eigenvalues, as a parameter's domain."""

import math
from dataclasses import dataclass

import numpy as np

from stjax.core.domains import Domain, positive, real
from stjax.numerics.arrays import Array, is_concrete, namespace

_MARGIN = 1e-9  # how far inside a singular matrix is moved, to have a preimage
_STEEPEST = 1e5  # the entries of the factor level off here, so that none overflows


def triangle_places(size: int) -> Array:
    """For each entry of a symmetric matrix, its place in the lower triangle taken row by row."""
    places = np.zeros((size, size), np.int32)
    places[np.tril_indices(size)] = np.arange(size * (size + 1) // 2)
    return np.maximum(places, places.T)


@dataclass(frozen=True)
class Symmetric(Domain):
    """The symmetric matrices, varied through the `entries` of their lower triangle."""

    entries: Domain = real

    def constrain(self, theta: Array) -> Array:
        lower = self.entries.constrain(namespace(theta).asarray(theta))
        return lower[triangle_places(math.isqrt(2 * len(theta)))]

    def unconstrain(self, value: Array) -> Array:
        return self.entries.unconstrain(value[np.tril_indices(len(value))])

    def sized(self, size: Array) -> "Symmetric":
        return Symmetric(self.entries.sized(size))

    def violation(self, value: Array) -> str | None:
        if np.ndim(value) != 2 or value.shape[0] != value.shape[1] or not value.size:
            return "must be a square matrix"
        if is_concrete(value) and not np.allclose(value, value.T, 1e-12, 0, equal_nan=True):
            return "must be symmetric"
        return self.entries.violation(value)

    def __str__(self) -> str:
        return "symmetric"


@dataclass(frozen=True)
class Definite(Domain):
    """The positive definite matrices, and with `closed` the singular ones too.

    The matrix is D R D. Its lower triangle, row by row, is the unconstrained vector: logarithms of
    the diagonal, and below them the entries of a factor of the correlation matrix R whose own
    diagonal is 1. So a change of units only shifts the logarithms.
    """

    closed: bool = False

    def constrain(self, theta: Array) -> Array:
        xp, size = namespace(theta), math.isqrt(2 * len(theta))
        full = xp.asarray(theta)[triangle_places(size)]
        factor = xp.tril(_STEEPEST * xp.tanh(full / _STEEPEST), -1) + np.eye(size)
        lengths = xp.sqrt(positive.constrain(xp.diag(full)) / (factor**2).sum(1))
        factor = factor * lengths[:, None]
        product = factor @ factor.T
        return (product + product.T) / 2

    def unconstrain(self, value: Array) -> Array:
        xp, eye = namespace(value), np.eye(len(value))
        diagonal = xp.diag(value)
        spread = xp.sqrt(xp.where(diagonal > 0, diagonal, 1.0))
        correlation = value / spread / spread[:, None] * (1 - eye) + eye
        singular = xp.linalg.eigvalsh(correlation)[0] < _MARGIN
        factor = xp.linalg.cholesky(correlation + xp.where(singular, _MARGIN, 0.0) * eye)
        slopes = xp.clip(factor / xp.diag(factor)[:, None] / _STEEPEST, -1 + _MARGIN, 1 - _MARGIN)
        full = _STEEPEST * xp.arctanh(slopes) * (1 - eye) + positive.unconstrain(diagonal) * eye
        return full[np.tril_indices(len(value))]

    def scaling(self, value: Array) -> Array:
        return np.eye(len(value))[np.tril_indices(len(value))]

    def violation(self, value: Array) -> str | None:
        if np.ndim(value) != 2 or value.shape[0] != value.shape[1] or not value.size:
            return "must be a square matrix"
        if not is_concrete(value):
            return None
        value, rule = np.asarray(value), f"must be {self}"
        diagonal = np.diag(value)
        if not np.isfinite(value).all() or np.any(diagonal < 0) or value[diagonal == 0].any():
            return f"{rule}, with finite entries, and positive ones on its diagonal"
        spread = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        correlation = value / spread / spread[:, None]
        if np.abs(correlation - correlation.T).max() > 1e-12:
            return f"{rule}, but is not symmetric"
        least = np.linalg.eigvalsh(correlation)[0]
        if least < -1e-13 * len(value) if self.closed else least <= 0:
            return f"{rule}, but scaled to a unit diagonal it has the eigenvalue {least:.3g}"
        return None

    def __str__(self) -> str:
        return f"symmetric positive {'semi' * self.closed}definite"


positive_definite = Definite()
"""The symmetric matrices whose eigenvalues are above 0."""
positive_semidefinite = Definite(closed=True)
"""The symmetric matrices with no eigenvalue below 0."""
