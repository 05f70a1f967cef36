"""The exact likelihood, with a gradient that costs one inverse whatever the model."""

import jax.numpy as jnp

from stjax.core.model import Model
from stjax.core.site import cross
from stjax.likelihood.problem import Evaluation, Likelihood, Problem, gaussian_density
from stjax.likelihood.system import factorize
from stjax.numerics.arrays import Array, take
from stjax.numerics.gradients import Surrogate, with_surrogate
from stjax.numerics.tiles import Tiling, inverse_tiles, sum_over_tiles


class Exact(Likelihood):
    """The likelihood from the Cholesky factor of the whole covariance matrix."""

    def evaluate(self, model: Model, profile: Array = False) -> tuple[Array, Evaluation]:
        return _evaluate(model, self.problem, profile)


@with_surrogate
def _evaluate(
    model: Model, problem: Problem, profile: Array
) -> tuple[Array, Evaluation, Surrogate]:
    system = factorize(model, problem)
    coefficients, residuals = system.regress(problem.values)
    log_determinant, squares = system.log_determinant, (residuals**2).sum()
    if problem.restricted:
        log_determinant += system.trend_log_determinant + problem.trend.log_determinant
    value, factor = gaussian_density(problem, problem.count, log_determinant, squares, profile)
    evaluation = Evaluation(factor, coefficients, factor * system.unmix.T @ system.unmix)

    def surrogate(model: Model, moved: Problem, _: Array) -> Array:
        """sum(W * K) / 2 with W = a a' - K^-1 and a = K^-1 (y - Q b), plus the terms in y and Q.

        REML takes the trend's part B B' out of K^-1.
        """
        count, replicates = problem.values.shape
        tiling = Tiling.of(count)
        frame = system.frame if problem.restricted else system.frame[:, :0]
        solved = system.unwhiten(
            jnp.hstack([residuals / jnp.sqrt(factor), frame * replicates**0.5])
        )
        inverse, outer = inverse_tiles(tiling, system.upper.T), tiling.split(solved)
        kernel, blocks = model.kernel(problem.setting), tiling.split(moved.sites)

        def weighted(index: Array, i: Array, j: Array) -> Array:
            weights = outer[i] @ outer[j].T - replicates * inverse[index]
            return weights * cross(kernel, take(blocks, i), take(blocks, j))

        a, b = solved[:count, :replicates] / jnp.sqrt(factor), solved[:count, replicates:]
        total = sum_over_tiles(tiling, weighted) / 2
        total -= (a * (moved.values - moved.basis @ coefficients)).sum()
        if problem.restricted:
            total -= replicates**0.5 * (b @ system.unmix * moved.basis).sum()
            total -= replicates * moved.trend.log_determinant / 2
        return total * jnp.where(jnp.isnan(value), jnp.nan, 1.0)

    return value, evaluation, surrogate
