"""A likelihood as a function of a flat vector."""

import equinox as eqx
import numpy as np

from stjax.core.chart import Chart, require_reach
from stjax.core.model import Model
from stjax.core.structure import laid_over, map_parameters
from stjax.fitting.amplitude import amplitude, redundant, spare_scales
from stjax.fitting.ranges import Ranges
from stjax.likelihood.problem import Evaluation, Likelihood, Score
from stjax.numerics.arrays import Array, namespace


class Objective(eqx.Module):
    """What a fit maximizes."""

    likelihood: Likelihood
    chart: Chart
    scaling: Array
    """Adding log(c) times this to the vector multiplies the model by c. Zero if nothing does."""

    @staticmethod
    def of(model: Model, likelihood: Likelihood) -> "Objective":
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
        scaling = [
            slot.domain.scaling(slot.value)
            if slot.path in paths
            else np.zeros(np.size(slot.domain.unconstrain(slot.value)))
            for slot in slots
        ]
        if any(part is None for part in scaling):
            return Objective(likelihood, chart, np.zeros(np.size(chart.vector())))
        scaling = [part * slot.power for part, slot in zip(scaling, slots, strict=True)]
        return Objective(likelihood, chart, np.concatenate([np.zeros(0), *scaling]))

    def score(self, theta: Array, profile: Array) -> Score:
        """With `profile`, the overall variance is profiled out where the model allows."""
        return self.likelihood.score(self.chart, theta, profile & self.scaling.any())

    def profiled(self, theta: Array) -> tuple[Array, Evaluation]:
        """The profiled likelihood without its gradient."""
        return self.likelihood.evaluate(self.chart(theta), self.scaling.any())

    def value(self, theta: Array) -> Array:
        return self.profiled(theta)[0]

    def rescaled(self, theta: Array, profiled: Evaluation) -> Array:
        """The vector at which the plain likelihood has the profiled one's value."""
        return theta + namespace(profiled).log(profiled.factor) * self.scaling
