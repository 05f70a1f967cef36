"""The way up: from starting values, through cheap versions of the likelihood, to its summit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stjax.core.errors import whole
from stjax.core.model import Model
from stjax.core.structure import parts
from stjax.fitting.evaluator import Evaluator
from stjax.fitting.objective import Objective
from stjax.fitting.optimizers import Run, maximize
from stjax.fitting.starts import candidates, nested_starts
from stjax.fitting.summit import Summit, survey, tolerance
from stjax.likelihood.metric import distortion
from stjax.likelihood.neighborhood import Neighborhood
from stjax.likelihood.problem import Problem
from stjax.likelihood.vecchia_plan import Plan, plan_vecchia
from stjax.numerics.arrays import Array, to_host

_RESTARTS = 4
_GLIMPSE = 1024  # observations that suffice to rank starting values
_SAMPLE = 4096  # observations that bring a climb close to the summit
_ROUGH = 0.05  # the gain that is not worth another step on a sample


@dataclass
class Ascent:
    """One fit's climbs."""

    evaluator: Evaluator
    objective: Objective
    optimizer: Any
    max_steps: int
    plans: int = 0
    """How often the neighbors have been chosen again."""

    def from_starts(self, starts: int | None) -> Run:
        """The best of several climbs, on a sample of the data if the likelihood allows."""
        problem, size = self.objective.likelihood.problem, len(self.objective.scaling)
        if size == 0:
            return self.climb(np.zeros(0), None)
        small = len(problem.values) <= 500
        thorough = starts not in (0, 1)
        if starts is None:
            starts = 4 if small else 2 if len(problem.values) <= 1500 else 1
            starts *= 1 + any(part._many_maxima for _, part in parts(self.objective.chart.model))
        count = whole("starts", starts, 0) and max(
            4 * starts, min(8 * size, 64) if small else 2 * size
        )
        thetas = candidates(self.objective.chart, problem, count)
        for sample in (_GLIMPSE, None):  # a sample may miss a class of the trend altogether
            self._use(sample)
            values = np.nan_to_num(
                [self.evaluator.screen(theta) for theta in thetas], nan=-np.inf, neginf=-np.inf
            )
            if np.isfinite(values).any():
                break
        chosen = list(np.argsort(-values, kind="stable")[: max(starts, 1)])
        if small and 0 not in chosen:
            chosen.append(0)
        further = nested_starts(self.objective.chart, problem) if thorough else ()
        runs = [self.climb(theta, sample and _SAMPLE) for theta in (*thetas[chosen], *further)]
        # Among equals the first wins, so that rounding does not choose between points of a ridge.
        best = max(run.value for run in runs)
        return next(run for run in runs if run.value >= best - self._tolerance / 10)

    def climb(self, theta: Array, sample: int | None) -> Run:
        count = len(self.objective.likelihood.problem.values)
        enough = _ROUGH * count / (sample or 1) if self._use(sample) else self._tolerance / 4
        return maximize(self.evaluator, theta, self.optimizer, self.max_steps, enough)

    def to_the_top(self, run: Run, replanned: bool = False) -> Run:
        """Go on from a climb on a sample, or with other neighbors, to one on all the data."""
        if len(run.theta) and self._use(16 * _SAMPLE):
            run = self.climb(run.theta, 16 * _SAMPLE)
        return self.climb(run.theta, None) if replanned or self._use(_SAMPLE) else run

    def follow_metric(self, run: Run, problem: Problem, plan: Plan) -> tuple[Run, Plan, Model]:
        """Choose the neighbors by the model so far and climb on, until they hardly change."""
        for sample in (_SAMPLE, _SAMPLE, None, None):
            guide = to_host(self.objective.chart(run.theta))
            near, old = (
                Neighborhood(guide, problem.setting, problem.sites, plan.neighborhood.count),
                plan.neighborhood,
            )
            if (
                self.plans == 0
                or distortion(old.metric, near.metric) > 1.2
                or (near.ranks and self.plans == 1)
            ):
                plan, like = plan_vecchia(guide, problem, old.count, guide), guide
                self.objective = replace(self.objective, likelihood=plan.likelihood)
                self.plans += 1
            run = self.climb(run.theta, sample) if sample else self.to_the_top(run, True)
        return run, plan, like

    def settle(self, run: Run) -> tuple[Summit, bool]:
        """Survey the end of a climb, go on if there is more to gain, and take a Newton step."""
        self._use(None)
        evaluator = self.evaluator
        for attempt in range(_RESTARTS + 1):
            score = evaluator.score(run.theta, True)
            theta = self.objective.rescaled(run.theta, score.evaluation)
            summit = survey(evaluator, theta, score)
            if summit.converged or run.exhausted or attempt == _RESTARTS:
                break
            further = self.climb(theta if summit.better is None else summit.better, None)
            if not further.value > score.value + self._tolerance / 100:
                break
            run = further
        if summit.converged and score.information is None:
            score = evaluator.score(theta + summit.step)
            if score.value >= summit.score.value - 1e-10:
                summit = summit._replace(theta=theta + summit.step, score=score)
        return summit, run.exhausted

    @property
    def _tolerance(self) -> float:
        return tolerance(self.objective.likelihood.problem)

    def _use(self, sample: int | None) -> bool:
        """Turn to about this many of the observations, and say whether that is fewer than all."""
        whole_one = self.objective.likelihood
        chosen = (
            whole_one if sample is None else whole_one.thinned(sample, len(self.objective.scaling))
        )
        stage = "Fitting" if chosen is whole_one else f"Fitting a sample of {sample:,}"
        again = f" (neighbors {self.plans + 1})" if self.plans else ""
        self.evaluator.begin(stage + again, replace(self.objective, likelihood=chosen))
        return chosen is not whole_one
