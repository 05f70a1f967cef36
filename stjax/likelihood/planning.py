"""The choice of a likelihood, and `log_likelihood` itself."""

from typing import Any

import numpy as np

from stjax.core.errors import OptionError, choose
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.structure import set_up
from stjax.likelihood.exact import Exact
from stjax.likelihood.problem import Likelihood, pose
from stjax.likelihood.singular import explain
from stjax.likelihood.system import require_dense
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import compiled


def plan_likelihood(
    model: Model, data: Data, method: str, mean: Any, approximation: Any, cautious: bool = False
) -> Likelihood:
    """Check the input and settle every shape."""
    choose("method", method, ("reml", "ml"))
    if approximation not in (None, "auto"):
        raise OptionError(f'approximation={approximation!r} is not known. Use None or "auto".')
    problem = pose(model, data, mean, method, cautious)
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
        approximation: None for the exact likelihood.
    """
    likelihood = plan_likelihood(model, data, method, mean, approximation)
    value = _value(likelihood, set_up(model, likelihood.problem.setting))
    if is_concrete(value) and np.isnan(value):
        raise explain(model, data, likelihood.problem)
    return value


@compiled
def _value(likelihood: Likelihood, model: Model) -> Array:
    return likelihood.evaluate(model)[0]
