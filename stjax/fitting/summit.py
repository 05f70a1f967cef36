"""Looking around where an optimizer stopped: is it a maximum, and which parameters does it fix?"""

from typing import NamedTuple

import numpy as np

from stjax.fitting.evaluator import Evaluator
from stjax.likelihood.problem import Problem, Score
from stjax.numerics.arrays import Array

_FLAT = 2e-3  # less curvature than this is a standard error above 22 in theta, such as a log
_WEAK = 0.05
_STRIDES = (2.0, 5.0, 10.0, 20.0)


def tolerance(problem: Problem) -> float:
    """The gain in log-likelihood under which a fit has converged.

    Rounding grows with the number of values. Even 0.01 is only a seventh of a standard error.
    """
    return float(np.clip(1e-8 * problem.values.size, 1e-4, 1e-2))


class Summit(NamedTuple):
    """The likelihood near one point."""

    theta: Array
    score: Score
    covariance: Array
    """Of theta, given the parameters that are pinned or unidentified."""
    pinned: Array
    """-1 or 1 where theta runs off to that side, so that the parameter is at an end; else 0."""
    unidentified: Array
    step: Array
    """Newton's step in the directions that the data determine."""
    gain: float
    """The log-likelihood that is still to be had, as far as can be seen from here."""
    better: Array
    """A higher point that was seen, or None."""
    converged: bool


def survey(evaluator: Evaluator, theta: Array, score: Score) -> Summit:
    """Measure the curvature at `theta`, and walk along the directions that have next to none."""
    information = _information(evaluator, theta) if score.information is None else score.information
    size, enough = len(theta), tolerance(evaluator.objective.likelihood.problem)
    pinned, idle, better, best = np.zeros(size, int), np.zeros(size, bool), None, score.value
    if not np.isfinite(information).all():
        nothing = np.full((size, size), np.nan)
        return Summit(theta, score, nothing, pinned, idle, np.zeros(size), np.inf, None, False)

    def falls(direction: Array) -> bool:
        nonlocal better, best
        for stride in _STRIDES:
            value = evaluator.score(theta + stride * direction).value
            if value > best + enough:
                better, best = theta + stride * direction, value
            if not value > score.value - 0.02:
                return bool(np.isfinite(value)) or stride == _STRIDES[0]
        return False

    for axis in np.flatnonzero(np.diag(information) < _WEAK):
        below, above = falls(-np.eye(size)[axis]), falls(np.eye(size)[axis])
        idle[axis] = not (below or above)
        pinned[axis] = int(below) - int(above)

    moving = (pinned == 0) & ~idle
    curvatures, axes = np.linalg.eigh(information[np.ix_(moving, moving)])
    directions = np.eye(size)[:, moving] @ axes
    sharp = curvatures > _FLAT
    for direction in directions[:, ~sharp].T:
        falls(direction), falls(-direction)
    unidentified = idle | ((directions[:, ~sharp] ** 2).sum(1) > 0.01)
    covariance = directions[:, sharp] / curvatures[sharp] @ directions[:, sharp].T
    step = covariance @ score.gradient
    gain = max(score.gradient @ step / 2, best - score.value)
    if np.abs(score.gradient @ directions[:, ~sharp]).max(initial=0) > 0.01:
        gain = np.inf
    return Summit(
        theta, score, covariance, pinned, unidentified, step, gain, better, bool(gain < enough)
    )


def _information(evaluator: Evaluator, theta: Array) -> Array:
    """Minus the Hessian, by central differences of the exact gradient.

    That is good to about 1e-7, needs no further compilation, and no more memory than a gradient.
    """
    width = 2e-4
    rows = [
        evaluator.score(theta - step).gradient - evaluator.score(theta + step).gradient
        for step in width * np.eye(len(theta))
    ]
    matrix = np.reshape(rows, (len(theta), len(theta))) / (2 * width)
    return (matrix + matrix.T) / 2
