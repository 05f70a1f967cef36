"""Standard errors for Whittle and pairwise fits, whose curvature overstates what the data know."""

from contextlib import suppress

import equinox as eqx
import numpy as np

from stjax.core.errors import EmbeddingError, LimitError, OptionError
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.fitting.evaluator import Evaluator
from stjax.fitting.summit import Summit
from stjax.likelihood.approximations import MOST_EXACT
from stjax.numerics.arrays import Array, to_host
from stjax.simulation.simulate import simulate

_BATCH_NUMBERS = 2**25


def sandwich(
    evaluator: Evaluator, summit: Summit, data: Data, simulations: int
) -> tuple[Summit, float]:
    """The summit with the covariance H^-1 J H^-1, and the effective parameters, tr H^-1 J.

    H is the observed curvature. J is the covariance of the score, over data simulated from the fit.
    The same data give the covariance of the trend's coefficients.
    """
    objective, count = evaluator.objective, len(data)
    model = to_host(objective.chart(summit.theta))
    batch = max(1, _BATCH_NUMBERS // (count * data.replicates))
    scores = []
    for start in range(0, simulations, batch):
        draws = _draws(model, data, start, min(batch, simulations - start) * data.replicates)
        for number, values in enumerate(draws.reshape(-1, data.replicates, count), start + 1):
            simulated = eqx.tree_at(lambda x: x.likelihood.problem.values, objective, values.T)
            evaluator.begin(f"Simulation {number} of {simulations}", simulated)
            scores.append(evaluator.score(summit.theta))
    gradients = np.array([score.gradient for score in scores])
    gradients -= gradients.mean(0)
    spread = gradients.T @ gradients / (simulations - 1)
    coefficients = np.hstack([score.evaluation.coefficients for score in scores])
    evaluation = summit.score.evaluation._replace(
        covariance=coefficients @ coefficients.T / coefficients.shape[1]
    )
    wide = summit._replace(
        covariance=summit.covariance @ spread @ summit.covariance,
        score=summit.score._replace(evaluation=evaluation),
    )
    return wide, float(np.trace(summit.covariance @ spread))


def _draws(model: Model, data: Data, key: int, draws: int) -> Array:
    """Measurements like the data's, by an exact method where one is quick."""
    with suppress(OptionError, EmbeddingError, LimitError):
        method = "auto" if len(data) <= MOST_EXACT else "circulant"
        return np.asarray(simulate(model, data, key, draws, method=method))
    return np.asarray(simulate(model, data, key, draws, method="vecchia"))
