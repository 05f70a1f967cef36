"""`fit`: from a model and data to a checked maximum of the likelihood."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stjax.core.errors import DataError, OptionError, choose, whole
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.fitting.checkpoint import Journal, fingerprint
from stjax.fitting.coefficients import reported_coefficients
from stjax.fitting.evaluator import Evaluator
from stjax.fitting.notes import account, lasting_notes
from stjax.fitting.objective import Objective
from stjax.fitting.power import with_best_power
from stjax.fitting.ranges import residual_variance
from stjax.fitting.result import Fit
from stjax.fitting.sandwich import sandwich
from stjax.fitting.stages import Ascent
from stjax.fitting.uncertainty import standard_errors
from stjax.kriging.transforms import BoxCox, Transform, settle_transform, transformed
from stjax.likelihood.approximations import Pairwise, Vecchia, Whittle
from stjax.likelihood.neighborhood import is_round
from stjax.likelihood.planning import plan_likelihood, settle
from stjax.likelihood.problem import METHODS, Problem, pose
from stjax.likelihood.singular import explain
from stjax.likelihood.vecchia_plan import plan_vecchia
from stjax.numerics.arrays import is_concrete, to_host
from stjax.numerics.compiling import is_staging
from stjax.numerics.progress import progress_bar


def fit(
    model: Model,
    data: Data,
    method: str = "reml",
    mean: Any = None,
    approximation: Any = "auto",
    *,
    transform: Any = None,
    prior: Any = None,
    optimizer: Any = None,
    max_steps: int = 500,
    starts: int | None = None,
    progress: bool | None = None,
    checkpoint: Any = None,
) -> Fit:
    """Estimate a model's free parameters by maximizing `log_likelihood`.

    The model's values are one start. Others come from the data, so the result does not depend on
    their units. Standard errors come from the observed information, or from Fisher's under
    `Vecchia`, or from a sandwich under `Whittle` and `Pairwise`. Reference: Mardia and Marshall
    (1984). For use under `jit` or `vmap` there is `estimate`.

    Args:
        method, mean, approximation: As for `log_likelihood`.
        transform: A `Log`, `BoxCox` or `NormalScore`, or its name in lower case. The model, the
            trend and `mean` are then those of the transformed values, and the fit predicts and
            simulates on the original scale.
        prior: A log density or penalty to add to the log-likelihood: a function of the model, or a
            dict by parameter name. Each entry is a function of the value, a distribution with
            `log_prob`, or a range (low, high). A range holds 95% of a normal prior, which for a
            parameter that cannot be negative is on its logarithm.
        optimizer: Any optax optimizer, in place of L-BFGS or, under `Vecchia`, Fisher scoring.
        max_steps: The most evaluations of the likelihood in one climb.
        starts: How many of the best starts from the data to climb from; 0 uses the model's values
            alone. The default is 4 for up to 500 observations, 2 up to 1,500, and 1 beyond.
            It is doubled for signed sums of several terms, which have many maxima. Unless 0 or 1
            is given, a sum of structures with free ranges adds a climb for each of them.
        progress: Whether to show a progress bar. By default a terminal gets one after two seconds.
        checkpoint: A file that records each evaluation. The same call goes on from it after an
            interruption, and ends with the same result.
    """
    if is_staging() or not is_concrete(model, data, mean):
        raise OptionError("fit cannot be traced. Under jit or vmap, use st.estimate.")
    if optimizer is not None and not hasattr(optimizer, "update"):
        raise OptionError(f"optimizer={optimizer!r} must be from optax, such as optax.adam(0.05).")
    model, data, max_steps = to_host(model), to_host(data), whole("max_steps", max_steps)
    choose("method", method, METHODS)
    transform = settle_transform(transform, data)
    job = partial(
        _fit, original=data, method=method, mean=mean, approximation=approximation, prior=prior,
        optimizer=optimizer, max_steps=max_steps, progress=progress, checkpoint=checkpoint,
    )  # fmt: skip
    if not (isinstance(transform, BoxCox) and transform.power is None):
        return job(model, transform, starts)
    if checkpoint is not None or isinstance(approximation, Whittle | Pairwise):
        raise OptionError(
            "The power of BoxCox is estimated by a series of fits, which cannot share a checkpoint "
            "and need the exact or Vecchia's likelihood. Give the power, as in st.BoxCox(0.5)."
        )

    def fit_at(power: float, start: Model | None) -> Fit:
        quick = start is not None and starts != 0
        return job(start or model, replace(transform, power=power), 1 if quick else starts)

    return with_best_power(fit_at)


def _fit(
    model: Model,
    transform: Transform | None,
    starts: int | None,
    *,
    original: Data,
    method: str,
    mean: Any,
    approximation: Any,
    prior: Any,
    optimizer: Any,
    max_steps: int,
    progress: bool | None,
    checkpoint: Any,
) -> Fit:
    data = transformed(original, transform)
    problem = pose(model, data, mean, method, cautious=True)
    approximation, plan = settle(approximation, problem), None
    like = getattr(approximation, "like", None)
    if isinstance(approximation, Vecchia):
        plan = plan_vecchia(model, problem, approximation.neighbors, like)
    likelihood = plan.likelihood if plan else plan_likelihood(model, data, problem, approximation)
    objective = Objective.of(model, likelihood, prior)
    penalty = prior is not None and float(objective.log_prior(objective.chart.vector() + 0.5))
    job = checkpoint and fingerprint(
        (problem, model), model, method, approximation, like, optimizer is None, starts, penalty
    )
    journal = Journal(checkpoint, job)
    if len(objective.scaling):
        _require_variation(problem)

    with progress_bar(progress) as report:
        evaluator = Evaluator(objective, journal, report)
        ascent = Ascent(evaluator, objective, optimizer, max_steps)
        run = ascent.from_starts(starts)
        adapts = like is None and not is_round(model) and np.isfinite(run.value)
        if plan and adapts and plan.neighborhood.count < len(data) - 1:
            run, plan, like = ascent.follow_metric(run, problem, plan)
            approximation = replace(approximation, like=like)
        else:
            run = ascent.to_the_top(run)
        if not np.isfinite(objective.log_prior(run.theta)):
            raise OptionError(
                "The prior is 0 or NaN at every start. Give the model values that it allows, and "
                "keep a parameter inside a range with st.bounded."
            )
        if not np.isfinite(run.value):
            raise explain(to_host(objective.chart(run.theta)), data, problem)
        summit, exhausted = ascent.settle(run)
        evaluations, freedom = len(evaluator.seen), float(len(summit.theta))
        if isinstance(approximation, Whittle | Pairwise) and np.isfinite(summit.covariance).all():
            summit, freedom = sandwich(evaluator, summit, data, approximation.simulations)

    names, coefficients, errors = reported_coefficients(data, problem, summit.score.evaluation)
    log_prior = float(objective.log_prior(summit.theta))
    slopes = transform._log_slope(original.values) if transform else None
    jacobian = 0.0
    if slopes is not None and not isinstance(approximation, Pairwise):
        # REML counts n - p values. Then the result does not depend on the transform's own scale.
        jacobian = slopes.sum() * problem.count / len(data)
    fitted = to_host(objective.chart(summit.theta))
    notes = account(objective.chart, summit, exhausted)
    if plan and plan.coarse_first is None and plan.neighborhood.count < len(data) - 1:
        notes += lasting_notes(fitted, problem)
    result = Fit(
        model=fitted,
        data=data,
        method=method,
        mean=None if mean is None else np.asarray(mean, float).tolist(),
        approximation=approximation,
        log_likelihood=float(summit.score.value - log_prior + jacobian),
        converged=summit.converged,
        standard_errors=standard_errors(objective.chart, summit),
        coefficient_names=names,
        coefficients=coefficients,
        coefficient_errors=errors,
        degrees_of_freedom=freedom + problem.basis.shape[1] * data.replicates,
        sample_size=problem.count * data.replicates,
        evaluations=evaluations,
        notes=notes,
        transform=transform,
        observed=original.values,
        prior=prior,
        log_prior=None if prior is None else log_prior,
    )
    if plan:
        result._kept["plan"] = plan, summit.score.evaluation
    return result


def _require_variation(problem: Problem) -> None:
    if residual_variance(problem) <= 1e-28 * np.mean(problem.values**2):
        raise DataError(
            "The values do not vary around their trend, so there is no covariance to estimate. "
            "Check the response column, or add data."
        )
