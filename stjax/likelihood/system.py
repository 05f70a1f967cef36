"""The factored covariance matrix of the data, which exact likelihood and kriging share."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.site import cross, diagonal
from stjax.likelihood.problem import Problem
from stjax.numerics.arrays import Array, take
from stjax.numerics.linalg import EPSILON, cholesky, is_definite, solve_lower
from stjax.numerics.tiles import Tiling, assemble

_PROBES = 4


class System(NamedTuple):
    """K = L L' and the whitened trend L^-1 Q = V S', with rows of padding as `Tiling` has them."""

    upper: Array
    """L', since that is L in the column order that LAPACK reads without a copy."""
    frame: Array
    """V, with orthonormal columns."""
    unmix: Array
    """S^-1."""
    shift: Array
    """For a generalized covariance G, the A in G = K + Q A' + A Q'. Otherwise None."""
    log_determinant: Array
    """log det K, or NaN if K is singular to rounding."""

    @property
    def trend_log_determinant(self) -> Array:
        """log det Q' K^-1 Q."""
        return -2 * jnp.log(jnp.diag(self.unmix)).sum()

    def whiten(self, matrix: Array) -> Array:
        """L^-1 matrix, after padding it."""
        padding = len(self.upper) - len(matrix)
        return solve_lower(self.upper.T, jnp.pad(matrix, ((0, padding), (0, 0))))

    def unwhiten(self, matrix: Array) -> Array:
        """L^-T matrix."""
        return solve_lower(self.upper.T, matrix, transpose=True)

    def regress(self, values: Array) -> tuple[Array, Array]:
        """Generalized least squares: the coefficients of Q, and the whitened residuals."""
        white = self.whiten(values)
        along = self.frame.T @ white
        return self.unmix.T @ along, white - self.frame @ along


def require_dense(count: int) -> None:
    """Refuse, before anything is allocated, a matrix that the machine cannot hold."""
    require_memory(
        float(count) ** 2,
        3,
        f"The covariance matrix of {count:,} observations",
        "Use approximation=st.Vecchia(), or krige with neighbors=30.",
    )


def factorize(model: Model, problem: Problem) -> System:
    tiling = Tiling.of(len(problem.values))
    kernel, blocks = model.kernel(problem.setting), tiling.split(problem.sites)
    matrix = assemble(tiling, lambda i, j: cross(kernel, take(blocks, i), take(blocks, j)))
    basis, shift = tiling.pad(problem.basis), None
    if model.traits.order is None:
        # Read from the matrix, the diagonal would keep LAPACK from working in place.
        sizes = tiling.pad(diagonal(kernel, problem.sites)[:, None])[:, 0]
    else:
        matrix, shift = _make_definite(matrix, basis, tiling.rows)
        sizes = jnp.diag(matrix)
    factor = cholesky(matrix)
    # Whitened noise on the scale of each row estimates the trace of the inverse correlations.
    noise = np.random.default_rng(0).normal(size=(len(sizes), _PROBES * problem.cautious))
    solved = solve_lower(
        factor, jnp.hstack([basis, noise * lax.stop_gradient(sizes[:, None] ** 0.5)])
    )
    white, trace = solved[:, : basis.shape[1]], (solved[:, basis.shape[1] :] ** 2).sum() / _PROBES
    unmix = jnp.eye(basis.shape[1])
    if basis.shape[1]:
        unmix = solve_lower(cholesky(white.T @ white), unmix)
    failed = jnp.where(is_definite(factor, sizes) & (trace * EPSILON < 0.01), 1.0, jnp.nan)
    log_determinant = 2 * jnp.log(jnp.diag(factor)).sum() * failed
    return System(factor.T, white @ unmix.T, unmix, shift, log_determinant)


def _make_definite(lower: Array, basis: Array, rows: int) -> tuple[Array, Array]:
    """P G P + s Q Q' with P = I - Q Q': a covariance that no contrast can tell from G."""
    matrix = jnp.tril(lower) + jnp.tril(lower, -1).T
    image = matrix @ basis
    inner = basis.T @ image
    contrasts = rows - basis.shape[1]
    typical = (jnp.diag(matrix)[:rows].sum() - jnp.trace(inner)) / contrasts if contrasts else 1.0
    shift = image - (basis @ inner + typical * basis) / 2
    return matrix - basis @ shift.T - shift @ basis.T, shift
