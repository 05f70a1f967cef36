"""Textbook formulas in plain NumPy, as truth that shares no code with the engines."""

from pathlib import Path

import numpy as np
from scipy import linalg

ROOT = Path(__file__).parent.parent
DATA = ROOT / "examples" / "data"


def distances(a, b=None):
    a, b = np.asarray(a, float), np.asarray(a if b is None else b, float)
    return np.sqrt(((a[:, None] - b) ** 2).sum(-1))


def log_likelihood(matrix, values, design=None, method="reml"):
    """REML is the density of contrasts, so it also serves generalized covariances."""
    matrix, values = np.asarray(matrix), np.asarray(values)
    extra = 0.0
    if design is not None and method == "reml":
        contrasts = linalg.null_space(design.T)
        matrix, values = contrasts.T @ matrix @ contrasts, contrasts.T @ values
        extra = np.linalg.slogdet(design.T @ design)[1]
    elif design is not None:
        solved = np.linalg.solve(matrix, design)
        values = values - design @ np.linalg.solve(design.T @ solved, solved.T @ values)
    terms = np.linalg.slogdet(matrix)[1] + values @ np.linalg.solve(matrix, values) + extra
    return -(len(values) * np.log(2 * np.pi) + terms) / 2


def krige(matrix, between, prior, values, design, target_design):
    """Mean and error covariance from the bordered system. `between` is (data, targets)."""
    matrix, between, prior = map(np.asarray, (matrix, between, prior))
    size = design.shape[1]
    system = np.block([[matrix, design], [design.T, np.zeros((size, size))]])
    right = np.vstack([between, target_design.T])
    weights = np.linalg.solve(system, right)
    return weights[: len(values)].T @ values, prior - weights.T @ right


def slope(function, x, width=1e-5):
    """The Jacobian by central differences, with the inputs along the last axis."""
    x = np.asarray(x, float)
    steps = width * np.eye(x.size).reshape(-1, *x.shape)
    columns = [np.asarray(function(x + step)) - np.asarray(function(x - step)) for step in steps]
    return np.stack(columns, -1) / (2 * width)


def draw(matrix, seed, count=None):
    noise = np.random.default_rng(seed).normal(size=(len(matrix), count or 1))
    values = np.linalg.cholesky(matrix) @ noise
    return values if count else values[:, 0]


def assert_moments(draws, mean, covariance):
    """Sample means and covariances lie within five standard errors of the stated ones."""
    draws = np.asarray(draws).reshape(len(draws), -1) - np.ravel(mean)
    covariance, count = np.asarray(covariance), len(draws)
    variances = np.abs(np.diag(covariance))
    assert np.all(np.abs(draws.mean(0)) <= 5 * np.sqrt(variances / count) + 1e-7)
    errors = np.sqrt((np.outer(variances, variances) + covariance**2) / count)
    assert np.all(np.abs(draws.T @ draws / count - covariance) <= 5 * errors + 1e-7)
