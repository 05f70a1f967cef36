"""Maximizing an objective from the host, where progress can be shown."""

from typing import Any, NamedTuple

import numpy as np
import optax

from stjax.fitting import lbfgs
from stjax.fitting.evaluator import Evaluator
from stjax.fitting.objective import Objective
from stjax.fitting.scoring import by_scoring
from stjax.likelihood.problem import Score
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled

_advance = compiled(lbfgs.advance)


class Run(NamedTuple):
    """Where an optimizer ended."""

    theta: Array
    value: float
    exhausted: bool
    """Whether it ran out of steps."""


def maximize(
    evaluator: Evaluator, theta: Array, optimizer: Any, max_steps: int, tolerance: float
) -> Run:
    """Climb by the given optax optimizer, else by Fisher scoring if offered, else by L-BFGS."""
    if len(theta) == 0:
        return Run(theta, evaluator.score(theta).value, False)
    if optimizer is None and evaluator.score(theta, True).information is not None:
        return Run(*by_scoring(evaluator, theta, max_steps, tolerance))
    if optimizer is None:
        return _by_lbfgs(evaluator, theta, max_steps)
    return _by_optax(evaluator, theta, optimizer, max_steps)


def _by_lbfgs(evaluator: Evaluator, theta: Array, max_steps: int) -> Run:
    size = len(theta)
    padding = (0, -size % 16)  # one compiled step then serves nearly every model
    search = lbfgs.begin(np.pad(theta, padding))
    while not search.done and search.steps < max_steps:
        score = evaluator.score(search.trial[:size], True)
        search = to_host(_advance(search, score.value, np.pad(score.gradient, padding)))
    return Run(search.theta[:size], search.value, not search.done)


def _by_optax(evaluator: Evaluator, theta: Array, optimizer: Any, max_steps: int) -> Run:
    state, best = optimizer.init(theta), Run(theta, -np.inf, True)
    for _ in range(max_steps):
        score = evaluator.score(theta, True)
        if not np.isfinite(score.value + score.gradient.sum()):
            return best._replace(exhausted=False)
        if score.value > best.value:
            best = Run(theta, score.value, True)
        if np.abs(score.gradient).max() < 1e-5:
            return best._replace(exhausted=False)
        theta, state = to_host(_update(optimizer, evaluator.objective, state, theta, score))
    return best


@compiled
def _update(optimizer: Any, objective: Objective, state: Any, theta: Array, score: Score) -> Any:
    change, state = optax.with_extra_args_support(optimizer).update(
        -score.gradient,
        state,
        theta,
        value=-score.value,
        grad=-score.gradient,
        value_fn=lambda theta: -objective.value(theta),
    )
    return theta + change, state
