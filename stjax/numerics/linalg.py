"""Factorizations and triangular solves that are safe under `vmap`.

A batched LAPACK call spreads over XLA's thread pool and waits there, so two at once can block a
two-core machine for ever. Under `vmap` the calls below take their matrices one at a time.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import sequential_vmap

from stjax.numerics.arrays import Array

EPSILON = 2.0**-52
ROUNDING = 1e-8
"""An eigenvalue below -ROUNDING times the matrix's size is not put down to rounding."""


@jax.custom_jvp
def cholesky(matrix: Array) -> Array:
    """The lower factor, from the lower triangle alone. NaN if there is none."""
    return _potrf(matrix)


_potrf = sequential_vmap(partial(lax.linalg.cholesky, symmetrize_input=False))
_eigh = sequential_vmap(lambda matrix: tuple(jnp.linalg.eigh(matrix)))


@cholesky.defjvp
def _cholesky_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    factor = cholesky(primals[0])
    change = jnp.tril(tangents[0]) + jnp.tril(tangents[0], -1).T
    inner = solve_lower(factor, solve_lower(factor, change).T)
    return factor, factor @ (jnp.tril(inner) - jnp.diag(jnp.diag(inner)) / 2)


def solve_lower(factor: Array, right: Array, transpose: bool = False) -> Array:
    """L^-1 B, or L^-T B, for a lower triangular L and a matrix B."""
    if right.size == 0:
        return right
    return lax.custom_linear_solve(
        lambda x: (factor.T if transpose else factor) @ x,
        right,
        solve=lambda _, b: _TRSM[transpose](factor, b),
        transpose_solve=lambda _, b: _TRSM[not transpose](factor, b),
    )


_TRSM = [
    sequential_vmap(partial(lax.linalg.triangular_solve, left_side=True, lower=True, transpose_a=t))
    for t in (False, True)
]


def definite_solver(matrices: Array) -> tuple[Callable[[Array], Array], Array]:
    """For a few symmetric matrices: the map B -> K^-1 B, and the pivots of their factors."""
    factors = _potrf(lax.stop_gradient(matrices).mT)

    def by_factors(_: Any, right: Array) -> Array:
        return _TRSM[True](factors, _TRSM[False](factors, right))

    def solve(right: Array) -> Array:
        return lax.custom_linear_solve(lambda x: matrices @ x, right, by_factors, symmetric=True)

    return solve, jnp.diagonal(factors, 0, -2, -1)


def is_definite(factor: Array, diagonal: Array) -> Array:
    """Whether every pivot stands clear of the rounding error in its own row."""
    return jnp.all(jnp.diag(factor) ** 2 > 8 * len(diagonal) ** 0.5 * EPSILON * diagonal)


def semidefinite_root(matrix: Array, size: Array) -> Array:
    """An R with R R' = matrix, differentiable even if the matrix is singular. NaN if indefinite.

    `size` is the size of the numbers from which each diagonal entry was computed. A row whose
    variance is lost in their rounding gets exact zeros. R is the Cholesky factor of the other rows
    if there is one, and else their symmetric square root.
    """
    size = lax.stop_gradient(size)
    unit = jnp.sqrt(jnp.where(size > 0, size, 1.0))
    scaled = matrix / unit / unit[:, None]
    void = (jnp.abs(jnp.diag(scaled)) < 1e-13) & (jnp.abs(scaled).max(1) < 1e-6)
    scaled = jnp.where(void | void[:, None], jnp.eye(len(matrix)), scaled)
    return jnp.where(void, 0.0, unit)[:, None] * _root(scaled)


def _has_factor(factor: Array) -> Array:
    return jnp.all(jnp.diag(factor) > 1e-7)


@jax.custom_jvp
def _root(matrix: Array) -> Array:
    factor = cholesky(matrix)
    return lax.cond(_has_factor(factor), lambda: factor, lambda: _symmetric_root(matrix))


@_root.defjvp
def _root_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    definite = _has_factor(cholesky(lax.stop_gradient(primals[0])))

    def either(matrix: Array) -> Array:
        # Under `vmap` both branches run, so the factorization must not see a singular matrix.
        safe = jnp.where(definite, matrix, jnp.eye(len(matrix)))
        return lax.cond(definite, lambda: cholesky(safe), lambda: _symmetric_root(matrix))

    return jax.jvp(either, primals, tangents)


def _root_spectrum(matrix: Array) -> tuple[Array, Array]:
    values, vectors = _eigh(matrix)
    size = jnp.maximum(values[-1], 1.0)
    roots = jnp.sqrt(jnp.where(values > 16 * EPSILON * size, values, 0.0))
    return jnp.where(values[0] < -ROUNDING * size, jnp.nan, roots), vectors


@jax.custom_jvp
def _symmetric_root(matrix: Array) -> Array:
    roots, vectors = _root_spectrum(matrix)
    return (vectors * roots) @ vectors.T


@_symmetric_root.defjvp
def _symmetric_root_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    """Solves R dR + dR R = dK, which unlike an eigenvector's derivative allows repeated values."""
    roots, vectors = _root_spectrum(primals[0])
    sums = roots + roots[:, None]
    inner = (vectors.T @ tangents[0] @ vectors) * (1 / jnp.where(sums == 0, jnp.inf, sums))
    return (vectors * roots) @ vectors.T, vectors @ inner @ vectors.T
