"""`fit`: from a model and data to a checked maximum of the likelihood."""

from typing import Any

import numpy as np

from stjax.core.errors import DataError, OptionError, whole
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.fitting.coefficients import reported_coefficients
from stjax.fitting.notes import account
from stjax.fitting.objective import Objective
from stjax.fitting.optimizers import Evaluator, Run, maximize
from stjax.fitting.progress import progress_bar
from stjax.fitting.result import Fit
from stjax.fitting.starts import candidates, residual_variance
from stjax.fitting.summit import TOLERANCE, Summit, survey
from stjax.fitting.uncertainty import standard_errors
from stjax.likelihood.planning import plan_likelihood
from stjax.likelihood.problem import Problem
from stjax.likelihood.singular import explain
from stjax.numerics.arrays import is_concrete, to_host
from stjax.numerics.compiling import is_staging

_RESTARTS = 4


def fit(
    model: Model,
    data: Data,
    method: str = "reml",
    mean: Any = None,
    approximation: Any = "auto",
    *,
    optimizer: Any = None,
    max_steps: int = 500,
    starts: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Estimate a model's free parameters by maximizing `log_likelihood`.

    The model's values are one start. Others come from the data, so the result does not depend on
    their units. Standard errors come from the observed information. Reference: Mardia and
    Marshall (1984). For use under `jit` or `vmap` there is `estimate`.

    Args:
        method, mean, approximation: As for `log_likelihood`.
        optimizer: Any optax optimizer, in place of L-BFGS.
        max_steps: The most evaluations of the likelihood in one climb.
        starts: How many of the best starts from the data to climb from; 0 uses the model's values
            alone. The default is 4 for up to 500 observations, 2 up to 1,500, and 1 beyond.
        progress: Whether to show a progress bar. By default a terminal gets one after two seconds.
    """
    if is_staging() or not is_concrete(model, data, mean):
        raise OptionError("fit cannot be traced. Under jit or vmap, use st.estimate.")
    if optimizer is not None and not hasattr(optimizer, "update"):
        raise OptionError(f"optimizer={optimizer!r} must be from optax, such as optax.adam(0.05).")
    model, data, max_steps = to_host(model), to_host(data), whole("max_steps", max_steps)
    likelihood = plan_likelihood(model, data, method, mean, approximation, cautious=True)
    objective = Objective.of(model, likelihood)
    if len(objective.scaling):
        _require_variation(likelihood.problem)

    with progress_bar(progress) as report:
        evaluator = Evaluator(objective, report)
        run = _climb_from_starts(evaluator, optimizer, max_steps, starts)
        if not np.isfinite(run.value):
            raise explain(to_host(objective.chart(run.theta)), data, likelihood.problem)
        summit, exhausted = _settle(evaluator, run, optimizer, max_steps)

    problem = likelihood.problem
    names, coefficients, errors = reported_coefficients(data, problem, summit.score.evaluation)
    return Fit(
        model=to_host(objective.chart(summit.theta)),
        data=data,
        method=method,
        mean=None if mean is None else np.asarray(mean, float).tolist(),
        log_likelihood=float(summit.score.value),
        converged=bool(summit.gain < TOLERANCE),
        standard_errors=standard_errors(objective.chart, summit),
        coefficient_names=names,
        coefficients=coefficients,
        coefficient_errors=errors,
        degrees_of_freedom=len(summit.theta) + problem.basis.shape[1] * data.replicates,
        sample_size=problem.count * data.replicates,
        evaluations=evaluator.calls,
        notes=account(objective.chart, summit, exhausted),
    )


def _require_variation(problem: Problem) -> None:
    if residual_variance(problem) <= 1e-28 * np.mean(problem.values**2):
        raise DataError(
            "The values do not vary around their trend, so there is no covariance to estimate. "
            "Check the response column, or add data."
        )


def _climb_from_starts(
    evaluator: Evaluator, optimizer: Any, max_steps: int, starts: int | None
) -> Run:
    objective = evaluator.objective
    problem, size = objective.likelihood.problem, len(objective.scaling)
    if size == 0:
        return Run(np.zeros(0), evaluator.score(np.zeros(0)).value, False)
    small = len(problem.values) <= 500
    if starts is None:
        starts = 4 if small else 2 if len(problem.values) <= 1500 else 1
    count = whole("starts", starts, 0) and max(4 * starts, min(8 * size, 64) if small else 2 * size)
    thetas = candidates(objective.chart, problem, count)
    values = np.nan_to_num([evaluator.screen(theta) for theta in thetas], nan=-np.inf)
    chosen = list(np.argsort(-values, kind="stable")[: max(starts, 1)])
    if small and 0 not in chosen:
        chosen.append(0)
    runs = [maximize(evaluator, thetas[k], optimizer, max_steps) for k in chosen]
    # Among equals the first wins, so that rounding does not choose between points of a ridge.
    best = max(run.value for run in runs)
    return next(run for run in runs if run.value >= best - TOLERANCE / 10)


def _settle(evaluator: Evaluator, run: Run, optimizer: Any, max_steps: int) -> tuple[Summit, bool]:
    """Survey the end of a climb, go on if there is more to gain, and take a last Newton step."""
    for attempt in range(_RESTARTS + 1):
        theta = evaluator.objective.rescaled(run.theta, evaluator.score(run.theta, True).evaluation)
        summit = survey(evaluator, theta)
        if summit.gain < TOLERANCE or run.exhausted or attempt == _RESTARTS:
            break
        start = theta if summit.better is None else summit.better
        further = maximize(evaluator, start, optimizer, max_steps)
        if not further.value > summit.score.value + TOLERANCE / 100:
            break
        run = further
    if summit.gain < TOLERANCE:
        score = evaluator.score(theta + summit.step)
        if score.value >= summit.score.value - 1e-10:
            summit = summit._replace(theta=theta + summit.step, score=score)
    return summit, run.exhausted
