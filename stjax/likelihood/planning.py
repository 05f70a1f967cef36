"""The choice of a likelihood, and `log_likelihood` itself."""

from typing import Any

import jax
import numpy as np

from stjax.core.errors import choose
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.structure import set_up
from stjax.likelihood.approximations import Approximation, Pairwise, Vecchia, Whittle, resolve
from stjax.likelihood.exact import Exact
from stjax.likelihood.pairwise import plan_pairwise, with_cut_offs
from stjax.likelihood.problem import METHODS, Evaluation, Likelihood, Problem, pose
from stjax.likelihood.singular import explain
from stjax.likelihood.system import require_dense
from stjax.likelihood.vecchia_plan import plan_vecchia
from stjax.likelihood.whittle import plan_whittle
from stjax.numerics.arrays import Array, is_concrete, to_host
from stjax.numerics.compiling import compiled


def settle(approximation: Any, problem: Problem) -> Approximation | None:
    """The approximation with "auto" and any default cut-offs decided."""
    chosen = resolve(approximation, len(problem.values))
    return with_cut_offs(chosen, problem.sites) if isinstance(chosen, Pairwise) else chosen


def plan_likelihood(
    model: Model, data: Data, problem: Problem, approximation: Approximation | None
) -> Likelihood:
    """Settle every shape."""
    match approximation:
        case Vecchia(neighbors=neighbors, like=like):
            return plan_vecchia(model, problem, neighbors, like or model).likelihood
        case Whittle():
            return plan_whittle(model, data, problem, approximation)
        case Pairwise():
            return plan_pairwise(model, problem, approximation)
    require_dense(len(data))
    return Exact(problem)


def log_likelihood(
    model: Model, data: Data, method: str = "reml", mean: Any = None, approximation: Any = None
) -> Array:
    """The Gaussian log-likelihood, with the trend's coefficients profiled out.

    With r the generalized least-squares residuals and X the n by p design matrix,

        ML:    -(n log 2 pi + log det C + r' C^-1 r) / 2
        REML:  -((n - p) log 2 pi + log det C + log det X' C^-1 X + r' C^-1 r) / 2

    summed over replicates. Reference: Harville (1977); the constants are those of R's nlme.

    It can be used under `jit`, `vmap` and derivatives of any order. There a singular matrix gives
    NaN, and elsewhere an error that names the cause.

    Args:
        method: "reml" or "ml".
        mean: The mean, if it is known: a number, or one for each variable. Then p = 0.
        approximation: None for the exact likelihood, a `Vecchia`, `Whittle` or `Pairwise`, or
            "auto", which is exact up to 3,000 observations and `Vecchia()` beyond.
    """
    choose("method", method, METHODS)
    problem = pose(model, data, mean, method)
    likelihood = plan_likelihood(model, data, problem, settle(approximation, problem))
    value = evaluated(likelihood, set_up(model, problem.setting))[0]
    if is_concrete(value) and np.isnan(value):
        raise explain(model, data, problem)
    return jax.device_put(value) if is_concrete(value) else value


def evaluated(likelihood: Likelihood, model: Model) -> tuple[Array, Evaluation]:
    """The value and the trend, on the host unless they are being traced."""
    with likelihood.running():
        return to_host(_evaluate(likelihood, model))


@compiled
def _evaluate(likelihood: Likelihood, model: Model) -> tuple[Array, Evaluation]:
    return likelihood.evaluate(model)
