"""Likelihoods that are a product of many small factors, each of which whitens one value."""

from typing import NamedTuple

import jax.numpy as jnp

from stjax.likelihood.problem import Evaluation, Problem, gaussian_density
from stjax.numerics.arrays import Array
from stjax.numerics.linalg import cholesky, solve_lower


class Sums(NamedTuple):
    """All that such a likelihood needs, so that one pass can profile the trend out."""

    count: Array
    log_determinant: Array
    squares: Array
    mixed: Array
    """The whitened trend times the whitened values."""
    gram: Array


def columns(problem: Problem) -> Array:
    """What is whitened: least-squares residuals, then the trend that the factors can see."""
    residuals = problem.values - problem.basis @ (problem.basis.T @ problem.values)
    return jnp.hstack([residuals, problem.basis[:, problem.trend.drift :]])


def add_up(problem: Problem, white: Array, log_variances: Array, live: Array) -> Sums:
    """The sums over some factors, given their whitened `columns`. Padding is not `live`."""
    white = jnp.where(live[:, None], white, 0.0)
    values, trend = jnp.split(white, [problem.values.shape[1]], 1)
    logs = jnp.where(live, log_variances, 0.0).sum()
    return Sums(live.sum(dtype=float), logs, (values**2).sum(), trend.T @ values, trend.T @ trend)


def finish(
    problem: Problem, sums: Sums, profile: Array, constant: Array = 0.0
) -> tuple[Array, Evaluation]:
    """The log-likelihood. `constant` is added to the log determinant."""
    size, drift = len(sums.gram), problem.trend.drift
    unmix = solve_lower(cholesky(sums.gram), jnp.eye(size)) if size else sums.gram
    along = unmix @ sums.mixed
    log_determinant, count = sums.log_determinant + constant, sums.count
    if problem.restricted:
        log_determinant += problem.trend.log_determinant - 2 * jnp.log(jnp.diag(unmix)).sum()
        count -= size
    squares = sums.squares - (along**2).sum()
    value, factor = gaussian_density(problem, count, log_determinant, squares, profile)
    unmix = jnp.pad(unmix, ((0, 0), (drift, 0)))
    coefficients = problem.basis.T @ problem.values + unmix.T @ along
    return value, Evaluation(factor, coefficients, factor * unmix.T @ unmix)
