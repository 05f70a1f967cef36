"""The whole optimization as one pure function."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import sequential_vmap

from stjax.core.errors import OptionError, choose, whole
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.fitting import lbfgs
from stjax.fitting.coefficients import reported_coefficients
from stjax.fitting.objective import Objective
from stjax.fitting.starts import candidates
from stjax.likelihood.planning import plan_likelihood, settle
from stjax.likelihood.problem import METHODS, pose
from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled


class Estimate(NamedTuple):
    """What `estimate` returns: a pytree, whose leaves gain an axis under `vmap`."""

    model: Model
    log_likelihood: Array
    converged: Array
    coefficients: Array


def estimate(
    model: Model,
    data: Data,
    method: str = "reml",
    mean: Any = None,
    approximation: Any = None,
    *,
    prior: Any = None,
    max_steps: int = 500,
    starts: int = 1,
) -> Estimate:
    """`fit` as one compiled function, for `jit` and for `vmap` over data sets.

    It screens starting values and runs L-BFGS, and leaves out standard errors and notes.
    `converged` says that the gradient vanished. Where no start has a likelihood, the result is NaN.
    The arguments are those of `fit`.
    """
    choose("method", method, METHODS)
    problem = pose(model, data, mean, method, cautious=True)
    likelihood = plan_likelihood(model, data, problem, settle(approximation, problem))
    objective = Objective.of(model, likelihood, prior)
    size = len(objective.scaling)
    if size == 0:
        raise OptionError("The model has no free parameter. Use st.log_likelihood.")
    count = whole("starts", starts, 0) and max(4 * starts, min(4 * size, 32))
    thetas = candidates(objective.chart, problem, count)
    theta, value, converged, evaluation = _maximize(
        objective, thetas, max(starts, 1), whole("max_steps", max_steps)
    )
    coefficients = reported_coefficients(data, problem, evaluation)[1]
    value -= objective.log_prior(theta)
    return Estimate(objective.chart(theta), value, converged, coefficients)


@compiled
def _maximize(objective: Objective, thetas: Array, starts: int, max_steps: int) -> Any:
    arrays, rest = eqx.partition(objective, eqx.is_array)

    # One data set at a time: each stops when it is done, and memory does not grow with the batch.
    @sequential_vmap
    def one(arrays: Objective, thetas: Array) -> Any:
        objective = eqx.combine(arrays, rest)

        def step(search: lbfgs.Search) -> lbfgs.Search:
            score = objective.score(search.trial, True)
            return lbfgs.advance(search, score.value, score.gradient)

        def climb(theta: Array) -> tuple[Array, Array, Array]:
            end = lax.while_loop(
                lambda s: ~s.done & (s.steps < max_steps), step, lbfgs.begin(theta)
            )
            return end.theta, end.value, end.converged

        if len(thetas) > 1:
            values = lax.map(objective.value, thetas)
            thetas = thetas[jnp.argsort(-values)[:starts]]  # NaN sorts last
        ends, values, converged = lax.map(climb, thetas)
        best = jnp.argmax(values)
        value, evaluation = objective.profiled(ends[best])
        return objective.rescaled(ends[best], evaluation), value, converged[best], evaluation

    return one(arrays, thetas)
