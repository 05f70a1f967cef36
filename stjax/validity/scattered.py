"""Negative eigenvalues on scattered points, and gradient descent that moves the points."""

import itertools
import math

import numpy as np

from stjax.numerics.arrays import Array
from stjax.validity.suspect import Suspect
from stjax.validity.verdict import Witness

_STRIDE, _PROBE = 0.15, 1e-4  # in units of a set's spacing


def by_symmetry(suspect: Suspect, rng: np.random.Generator) -> Witness | None:
    spacings = suspect.spacings(16)
    a, b = spacings * rng.normal(size=(2, *spacings.shape))
    there, back = suspect(a, b), suspect(b, a).mT
    gaps, size = np.abs(there - back), np.abs(there) + np.abs(suspect(a, a))
    worst = np.nan_to_num(gaps - max(1e-8, suspect.tolerance) * size.max((1, 2), keepdims=True))
    if worst.max() <= 0:
        return None
    k = worst.max((1, 2)).argmax()
    return Witness("symmetry", -float(gaps[k].max()), suspect.points(np.stack([a[k], b[k]])))


def by_eigenvalues(
    suspect: Suspect, rng: np.random.Generator, count: int, steps: int
) -> Witness | None:
    """Try a set of points at each spacing, and take this many steps down its least eigenvalue."""
    spacings = suspect.spacings(7 if suspect.time else 24)[:, None]
    count += 0 if suspect.order is None else math.comb(suspect.axes + suspect.order, suspect.order)
    shape = len(spacings), count, suspect.axes
    places = rng.uniform(-0.5, 0.5, shape) * count ** (1 / suspect.axes)
    if not suspect.stationary:
        places += rng.normal(size=(len(spacings), 1, suspect.axes)) * count ** (1 / suspect.axes)
    for step in range(steps + 1):
        points = places * spacings
        matrices = _matrices(suspect, points, points)
        matrices[np.isnan(matrices).any((1, 2))] = 0.0
        weights = _least_vectors(suspect, places, matrices)
        values = np.einsum("si,sij,sj->s", weights, matrices, weights)
        shares = values / (count * np.abs(matrices).max((1, 2)) + 1e-300)
        if shares[k := shares.argmin()] < -suspect.tolerance:
            method = "descent" if step else "eigenvalues"
            return Witness(method, float(values[k]), suspect.points(points[k]), weights[k])
        if step < steps:
            slopes = _slopes(suspect, points, spacings, weights)
            places -= _STRIDE * slopes / (np.abs(slopes).max((1, 2), keepdims=True) + 1e-300)
    return None


def _matrices(suspect: Suspect, a: Array, b: Array) -> Array:
    blocks = suspect(a[:, :, None], b[:, None]).transpose(0, 1, 3, 2, 4)
    return blocks.reshape(len(a), *[a.shape[1] * suspect.variables] * 2)


def _least_vectors(suspect: Suspect, places: Array, matrices: Array) -> Array:
    """For each set, the unit contrast with the least variance."""
    if suspect.order is None:
        return np.linalg.eigh(matrices)[1][..., 0]
    centered = places - places.mean(1, keepdims=True)
    monomials = [
        centered[..., list(axes)].prod(-1)
        for degree in range(suspect.order + 1)
        for axes in itertools.combinations_with_replacement(range(suspect.axes), degree)
    ]
    contrasts = np.linalg.qr(np.stack(monomials, -1), "complete")[0][..., len(monomials) :]
    contrasts = np.kron(contrasts, np.eye(suspect.variables))
    return (contrasts @ np.linalg.eigh(contrasts.mT @ matrices @ contrasts)[1][..., :1])[..., 0]


def _slopes(suspect: Suspect, points: Array, spacings: Array, weights: Array) -> Array:
    """The variance's gradient in the points, by differences, which serve any function."""
    slopes = []
    for axis in np.eye(suspect.axes):
        ahead, behind = (
            _matrices(suspect, points + probe * spacings * axis, points)
            for probe in (_PROBE, -_PROBE)
        )
        rows = np.einsum("si,sij,sj->si", weights, np.nan_to_num(ahead - behind), weights)
        slopes.append(rows.reshape(*points.shape[:2], -1).sum(2))
    return np.stack(slopes, -1)
