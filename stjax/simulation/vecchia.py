"""Sequential simulation: each target given its nearest data and earlier targets."""

from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import SingularError
from stjax.core.model import Model
from stjax.core.points import same_point
from stjax.core.site import Setting, Site
from stjax.core.structure import set_up
from stjax.kriging.local import Local, LocalPredictor, conditional_at, in_batches
from stjax.kriging.prediction import rounded_to_zero
from stjax.likelihood.approximations import Vecchia, usable_neighbors
from stjax.likelihood.neighborhood import Neighborhood, find_anchors, located, with_anchors
from stjax.likelihood.trend import drift_at
from stjax.likelihood.vecchia_plan import neighbors_before
from stjax.numerics.arrays import Array, is_concrete, take
from stjax.numerics.blocks import blocks_at_a_time
from stjax.numerics.chunks import loop_chunks
from stjax.numerics.compiling import compiled
from stjax.numerics.devices import Team
from stjax.numerics.elementary import root
from stjax.numerics.linalg import cholesky
from stjax.numerics.ordering import max_min_order
from stjax.simulation.places import joined
from stjax.simulation.sampler import Planned, Sampler
from stjax.simulation.streams import TREND, Source
from stjax.simulation.terms import has_noise


class Regression(eqx.Module):
    """The kriging of each new site from its neighbors among some sites."""

    sites: Site
    drift: Array
    new: Site
    new_drift: Array
    index: Array
    setting: Setting = eqx.field(static=True)
    weights: Array = None
    deviations: Array = None

    def prepare(self, model: Model) -> Self:
        if not len(self.index):
            return self
        shared = set_up(model, self.setting), self.setting, self.sites, self.drift
        weights, deviations = in_batches(
            _weights,
            shared,
            self.new,
            self.index.shape[1],
            lambda part: (self.new_drift[part], self.index[part]),
        )
        if is_concrete(deviations) and np.isnan(deviations).any():
            raise SingularError(
                "The covariance matrix of some point's neighbors is singular to rounding, or the "
                "model is not valid there. Add Nugget(), ask for fewer neighbors, or use "
                'method="cholesky" or "spectral".'
            )
        return replace(self, weights=weights, deviations=deviations)


class Sequence(Sampler):
    """Sites in the order in which they are drawn. The first few have given values, or else 0."""

    steps: Regression
    back: Array

    @staticmethod
    def of(
        options: Vecchia, model: Model, setting: Setting, sites: Site, drift: Array, known: Array
    ) -> "Sequence":
        total, setting = len(sites.record), replace(setting, bulk=True)
        count = usable_neighbors(options.neighbors, total - 1)
        order, rows = known, np.arange(len(known), total)
        index = np.zeros((0, count), int)
        if len(rows):
            guide = (options.like or model) if count < total - 1 else None
            near = Neighborhood(guide, replace(setting, records=None), sites, count)
            rest = np.delete(np.arange(total), known)
            order = np.r_[known, rest[max_min_order(near.points(near.sites)[rest])]]
            sites, drift = take(sites, order), drift[order]
            index = neighbors_before(near, sites, rows, _informative(model, located(sites)))
            index = with_anchors(index, drift, drift[rows], find_anchors(drift[: len(known)]))
        steps = Regression(sites, drift, take(sites, rows), drift[rows], index, setting)
        return Sequence(steps, np.argsort(order)).prepare(model)

    def draw(self, source: Source) -> Array:
        return self.extend(
            jnp.zeros((len(self.back) - len(self.steps.index), source.count)), source
        )

    def extend(self, values: Array, source: Source) -> Array:
        """The field at every site, given a column of values at the first ones for each draw."""
        steps, count = self.steps, len(self.steps.index)

        def step(field: Array, row: Any) -> tuple[Array, None]:
            place, neighbors, own = row
            return field.at[place].add(own @ field[neighbors]), None

        if count:
            start = jnp.vstack([values, steps.deviations[:, None] * source.white(count).T])
            rows = len(values) + jnp.arange(count), steps.index, steps.weights
            values = lax.scan(step, start, rows)[0]
        return values[self.back].T

    def prepare(self, model: Model) -> "Sequence":
        return replace(self, steps=self.steps.prepare(model))


class Continued(Sampler):
    """A draw of the trend, plus the field that continues the data's residuals from that trend."""

    sequence: Sequence
    local: Local
    targets: Site

    def draw(self, source: Source) -> Array:
        residuals, mean = draw_trend(self.local, self.targets, source)
        return self.sequence.extend(residuals, source)[:, len(residuals) :] + mean.T

    def prepare(self, model: LocalPredictor) -> Self:
        return replace(self, sequence=self.sequence.prepare(model.local.model), local=model.local)


def plan(
    options: Vecchia, model: Model, setting: Setting, sites: Site, predictor: LocalPredictor | None
) -> Planned:
    sampler: Sampler
    if predictor is None:
        drift = drift_at(located(sites), model.traits.order, setting.variables)
        total = len(sites.record)
        drift = np.zeros((total, 0)) if drift is None else drift[:, np.abs(drift).any(0)]
        sampler = Sequence.of(options, model, setting, sites, drift, find_anchors(drift))
    else:
        local, problem = predictor.local, predictor.local.problem
        both, known = joined(problem.sites, sites), np.arange(len(problem.values))
        drift, total = problem.trend.drift_basis(located(both)), len(both.record)
        sequence = Sequence.of(options, local.model, problem.setting, both, drift, known)
        sampler = Continued(sequence, local, sites)
    return Planned(sampler, options.neighbors >= total - 1, f"{options.neighbors} neighbors")


def draw_trend(local: Local, targets: Site, source: Source) -> tuple[Array, Array]:
    """For a trend drawn given the data: their residuals, and its values at the targets."""
    problem = local.problem
    trend: Any = local.trend
    hidden = problem.trend.drift
    covariance = trend.covariance[hidden:, hidden:]
    factor = cholesky(covariance) if len(covariance) else covariance
    drawn = trend.coefficients[hidden:] + factor @ source.on(TREND).white(len(factor)).T
    mean = problem.trend.basis(targets)[:, hidden:] @ drawn + problem.trend.offset(targets)
    return problem.values - problem.basis[:, hidden:] @ drawn, mean


def _informative(model: Model, sites: Site) -> Array:
    """All sites but those whose value must equal an earlier one's and make a block singular."""
    exact = np.flatnonzero((sites.share == 1) & ((sites.record < 0) | (not has_noise(model))))
    informative = np.ones(len(sites.record), bool)
    informative[exact] = False
    informative[exact[np.unique(same_point(sites)[exact], return_index=True)[1]]] = True
    return informative


@compiled
def _weights(shared: Any, team: Team, rows: Any) -> tuple[Array, Array]:
    model, setting, sites, drift = shared

    def chunk(rows: Any) -> tuple[Array, Array]:
        given = conditional_at(model, setting, sites, drift, (rows[0], *rows[1]))
        variance = rounded_to_zero(given.variance, given.size)
        return given.weights, root(jnp.where(variance < 1e-13 * given.size, 0.0, variance))

    size = blocks_at_a_time(rows[1][1].shape[1])
    return team.join(lambda share: loop_chunks(chunk, share, size), rows)
