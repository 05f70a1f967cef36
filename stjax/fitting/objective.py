"""A likelihood as a function of a flat vector."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.chart import Chart, require_reach
from stjax.core.model import Model
from stjax.core.structure import laid_over, map_parameters
from stjax.fitting.amplitude import amplitude, redundant, spare_scales
from stjax.fitting.priors import Penalty, penalty_of
from stjax.fitting.ranges import Ranges
from stjax.likelihood.problem import Evaluation, Likelihood, Score
from stjax.numerics.arrays import Array, namespace


class Objective(eqx.Module):
    """What a fit maximizes."""

    likelihood: Likelihood
    chart: Chart
    scaling: Array
    """Adding log(c) times this to the vector multiplies the model by c. Zero if nothing does."""
    prior: Penalty | None = None

    @staticmethod
    def of(model: Model, likelihood: Likelihood, prior: Any = None) -> "Objective":
        problem = likelihood.problem
        model = laid_over(model, problem.setting, problem.sites)
        ranges, spare = Ranges.of(problem), spare_scales(model)
        if spare:  # held at a typical distance, where the variance is that of the data
            model = map_parameters(
                model, problem.setting, lambda s: ranges(s) if s.path in spare else s.value
            )
        chart = Chart(model, problem.setting, redundant(model) | spare, ranges)
        require_reach(chart)
        paths, slots = amplitude(model) or [], chart.free()
        scaling: list[Array] = [
            slot.domain.scaling(slot.value)
            if slot.path in paths
            else np.zeros(np.size(slot.domain.unconstrain(slot.value)))
            for slot in slots
        ]
        if prior is not None or any(part is None for part in scaling):
            still = np.zeros(np.size(chart.vector()))
            return Objective(likelihood, chart, still, penalty_of(prior, chart))
        scaling = [part * slot.power for part, slot in zip(scaling, slots, strict=True)]
        return Objective(likelihood, chart, np.concatenate([np.zeros(0), *scaling]))

    def score(self, theta: Array, profile: Array) -> Score:
        """With `profile`, the overall variance is profiled out where the model allows."""
        score = self.likelihood.score(self.chart, theta, profile & self.scaling.any())
        if self.prior is None:
            return score
        value, gradient = jax.value_and_grad(self.log_prior)(theta)
        score = score._replace(value=score.value + value, gradient=score.gradient + gradient)
        if score.information is None:
            return score
        bends, axes = jnp.linalg.eigh(-jax.hessian(self.log_prior)(theta))
        return score._replace(information=score.information + axes * bends.clip(0) @ axes.T)

    def log_prior(self, theta: Array) -> Array:
        return 0.0 if self.prior is None else 1.0 * self.prior(self.chart(theta))

    def profiled(self, theta: Array) -> tuple[Array, Evaluation]:
        """The profiled likelihood without its gradient."""
        value, evaluation = self.likelihood.evaluate(self.chart(theta), self.scaling.any())
        return value + self.log_prior(theta), evaluation

    def value(self, theta: Array) -> Array:
        return self.profiled(theta)[0]

    def rescaled(self, theta: Array, profiled: Evaluation) -> Array:
        """The vector at which the plain likelihood has the profiled one's value."""
        return theta + namespace(profiled).log(profiled.factor) * self.scaling
