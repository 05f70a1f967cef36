"""Fisher scoring with a safeguarded step."""

import numpy as np

from stjax.fitting.evaluator import Evaluator
from stjax.fitting.lbfgs import LONGEST_STEP
from stjax.likelihood.problem import Score
from stjax.numerics.arrays import Array

_MEMORY = 3


def by_scoring(
    evaluator: Evaluator, theta: Array, max_steps: int, tolerance: float
) -> tuple[Array, float, bool]:
    """The end, its value, and whether the steps ran out.

    Each step maximizes a quadratic model inside a box, which shrinks when the likelihood falls
    short of the model. The curvature is Fisher's, corrected by the last few changes of the
    gradient: where the model does not fit the data, plain scoring converges linearly.
    """
    score, radius = evaluator.score(theta, True), LONGEST_STEP / 2
    history: list[tuple[Array, Array]] = []
    for _ in range(max_steps - 1):
        if not _is_finite(score):
            return theta, -np.inf, False
        curvature = _curvature(score.information, evaluator.objective.scaling, history)
        step = _boxed_step(curvature, score.gradient, radius)
        promised = step @ (score.gradient - curvature @ step / 2)
        if not promised > tolerance:
            plain = _curvature(score.information, evaluator.objective.scaling, [])
            step = _boxed_step(plain, score.gradient, radius)
            if not step @ (score.gradient - plain @ step / 2) > tolerance:
                return theta, score.value, False
            promised = max(promised, tolerance / 10)
        trial, reach = evaluator.score(theta + step, True), np.abs(step).max()
        gained = trial.value - score.value if _is_finite(trial) else -np.inf
        effects = np.diag(curvature) * step**2  # a long stride along a flat end bends nothing
        if np.isfinite(gained) and np.abs(step[effects >= effects.max() / 20]).max() < 0.5:
            history = [*history, (step, score.gradient - trial.gradient)][-_MEMORY:]
        else:
            history = []
        if gained < promised / 10:
            radius = reach / 3
        elif gained > promised / 2 and reach > radius / 2:
            radius = min(2 * radius, 2 * LONGEST_STEP)
        if radius < 1e-6:  # rounding has the last word
            return theta, score.value, False
        if gained > 0:
            theta, score = theta + step, trial
    return theta, score.value if _is_finite(score) else -np.inf, True


def _is_finite(score: Score) -> bool:
    return bool(np.isfinite(score.value + score.gradient.sum() + score.information.sum()))


def _curvature(information: Array, scaling: Array, history: list[tuple[Array, Array]]) -> Array:
    """The information about what is not profiled out, with a BFGS update for each pair."""
    matrix, pull = (information + information.T) / 2, information @ scaling
    if scaling.any():
        matrix = matrix - np.outer(pull, pull) / (scaling @ pull)
    for step, change in history:
        image = matrix @ step
        if 0.1 * step @ image < step @ change < 10 * step @ image:
            matrix = matrix + np.outer(change, change) / (step @ change)
            matrix -= np.outer(image, image) / (step @ image)
    if scaling.any():
        # Along the profiled direction the largest variance stays still, and the others move.
        steadiest = np.argmax(np.where(scaling > 0, np.diag(information), -1.0))
        matrix[steadiest, steadiest] += information[steadiest, steadiest]
    return matrix + np.diag(1e-9 * np.diag(information) + 1e-14)


def _boxed_step(curvature: Array, gradient: Array, radius: float) -> Array:
    """The maximum of g's - s'Bs / 2 with every |s_i| <= radius."""
    from scipy.optimize import lsq_linear

    size = np.sqrt(np.abs(np.diag(curvature)))
    values, vectors = np.linalg.eigh(curvature / size / size[:, None])
    roots = np.sqrt(np.maximum(values, 1e-12))
    root, target = roots[:, None] * vectors.T, vectors.T @ (gradient / size) / roots
    return lsq_linear(root, target, (-radius * size, radius * size), method="bvls").x / size
