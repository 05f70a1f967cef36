"""Calling an objective from the host: compiled once, remembered, and shown."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stjax.fitting.checkpoint import Journal
from stjax.fitting.objective import Objective
from stjax.likelihood.exact import Exact
from stjax.likelihood.problem import Evaluation, Score
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled

_score, _value = compiled(Objective.score), compiled(Objective.value)


class Evaluator:
    """One fit's access to its objective, which changes from stage to stage."""

    def __init__(
        self, objective: Objective, journal: Journal, report: Callable[[str, int], None]
    ) -> None:
        self.journal, self.report, self.seen = journal, report, set[str]()
        self.begin("Fitting", objective)

    def begin(self, stage: str, objective: Objective) -> None:
        """Go on to another objective. `stage` must tell it from every other of the fit."""
        self.stage, self.objective, self.best = stage, objective, -np.inf

    def score(self, theta: Array, profile: bool = False) -> Score:
        theta, profile = np.asarray(theta), profile and bool(self.objective.scaling.any())

        def compute() -> list[Any]:
            score = _score(self.objective, theta, np.bool_(profile))
            return [score.value, score.gradient, *score.evaluation, score.information]

        value, gradient, *evaluation, information = self._recall(f"score {profile}", theta, compute)
        return Score(value, gradient, Evaluation(*evaluation), information)

    def screen(self, theta: Array) -> float:
        """The profiled value. Mostly the gradient is cheaper than a second compilation."""
        likelihood = self.objective.likelihood
        if not isinstance(likelihood, Exact) or len(likelihood.problem.values) <= 1000:
            return self.score(theta, True).value
        return self._recall("value", theta, lambda: [_value(self.objective, theta)])[0]

    def _recall(self, kind: str, theta: Array, compute: Callable[[], list[Any]]) -> list[Any]:
        key = f"{self.stage}, {kind}, {theta.tobytes().hex()}"
        if key not in self.journal:
            with self.objective.likelihood.running():
                self.journal.add(key, to_host(compute()))
        self.seen.add(key)
        found = self.journal[key]
        self.best = found[0] if found[0] > self.best else self.best
        calls = len(self.seen)
        self.report(f"{self.stage}: {calls} evaluations, log-likelihood {self.best:.4f}", calls)
        return found
