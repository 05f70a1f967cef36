"""Symmetric matrices without negative eigenvalues, as a parameter's domain."""

import math
from dataclasses import dataclass

import numpy as np

from stjax.core.domains import Domain, positive
from stjax.numerics.arrays import Array, is_concrete, namespace

_MARGIN = 1e-9  # how far inside a singular matrix is moved, to have a preimage
_STEEPEST = 1e5  # the entries of the factor level off here, so that none overflows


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
        places = np.zeros((size, size), int)
        places[np.tril_indices(size)] = np.arange(len(theta))
        full = xp.asarray(theta)[places]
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
