"""From a field to what was asked for: with its mean and measurement error, or given data."""

from dataclasses import replace
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.model import Model
from stjax.core.site import Setting, Site, diagonal
from stjax.kriging.exact import Predictor
from stjax.kriging.local import Local, LocalPredictor
from stjax.likelihood.neighborhood import located
from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled
from stjax.numerics.elementary import root
from stjax.simulation.sampler import Sampler
from stjax.simulation.streams import DATA_NOISE, TARGET_NOISE, Source
from stjax.simulation.terms import has_noise
from stjax.simulation.vecchia import Regression, draw_trend

_BATCH = 2**15  # targets whose neighbors are found at a time


class Finish(eqx.Module):
    """What is done last to draws at the targets. Each part may be None."""

    measured: Site | None
    """The targets as records, if they get a measurement error."""
    drift: Array
    """Orthonormal columns to be projected out."""
    mean: Array
    setting: Setting = eqx.field(static=True)
    deviations: Array = None

    def apply(self, fields: Array, source: Source) -> Array:
        if self.deviations is not None:
            fields += self.deviations * source.on(TARGET_NOISE).white(len(self.deviations))
        if self.drift is not None:
            fields -= (fields @ self.drift) @ self.drift.T
        return fields if self.mean is None else fields + self.mean

    def prepare(self, model: Model) -> Self:
        if self.measured is None:
            return self
        return replace(self, deviations=error_deviations(model, self.setting, self.measured))


class Kriged(Sampler):
    """Z + kriging(data - Z at the data): its mean is the kriged one, its error kriging's error."""

    field: Sampler
    """Z at the targets and then at the data."""
    targets: Site
    kriger: Predictor | Local
    weights: Regression | None
    """For many data, each target's neighbors. The trend is then drawn first."""

    @staticmethod
    def of(field: Sampler, targets: Site, predictor: Predictor | LocalPredictor) -> "Kriged":
        if isinstance(predictor, Predictor):
            return Kriged(field, targets, predictor, None)
        local, problem = predictor.local, predictor.local.problem
        rows, find = np.arange(len(targets.record)), predictor.search(targets)[1]
        index = np.vstack([find(rows[i : i + _BATCH]) for i in range(0, len(rows), _BATCH)])
        drifts = [problem.trend.drift_basis(located(sites)) for sites in (problem.sites, targets)]
        weights = Regression(problem.sites, drifts[0], targets, drifts[1], index, problem.setting)
        return Kriged(field, targets, local, weights.prepare(local.model))

    def draw(self, source: Source) -> Array:
        model, problem = self.kriger.model, self.kriger.problem
        fields, at_data = jnp.split(self.field.draw(source), [len(self.targets.record)], 1)
        if has_noise(model):
            noise = source.on(DATA_NOISE).white(at_data.shape[1])
            at_data += error_deviations(model, problem.setting, problem.sites) * noise
        if isinstance(self.kriger, Predictor):
            correction = self.kriger.interpolate(problem.values - at_data.T, self.targets)
            return fields + (correction + problem.trend.offset(self.targets)).T
        assert self.weights is not None
        residuals, mean = draw_trend(self.kriger, self.targets, source)
        residuals -= at_data.T

        def add(total: Array, neighbor: tuple[Array, Array]) -> tuple[Array, None]:
            return total + neighbor[1][:, None] * residuals[neighbor[0]], None

        return lax.scan(add, mean + fields.T, (self.weights.index.T, self.weights.weights.T))[0].T

    def prepare(self, model: Predictor | LocalPredictor) -> Self:
        kriger = model if isinstance(model, Predictor) else model.local
        weights = self.weights and self.weights.prepare(kriger.model)
        return replace(self, field=self.field.prepare(kriger.model), kriger=kriger, weights=weights)

    @property
    def work(self) -> float:
        return self.field.work


@compiled
def error_deviations(model: Model, setting: Setting, records: Site) -> Array:
    """The standard deviation of each record's measurement error."""
    kernel = model.kernel(setting)
    return root(jnp.abs(diagonal(kernel, records) - diagonal(kernel, records.of_field())))
