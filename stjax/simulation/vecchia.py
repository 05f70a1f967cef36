"""Sequential simulation: each target given its nearest data and earlier targets."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import SingularError
from stjax.core.model import Model
from stjax.core.points import same_point
from stjax.core.site import Setting, Site
from stjax.kriging.local import LocalPredictor, conditional_at, in_batches
from stjax.kriging.prediction import rounded_to_zero
from stjax.likelihood.approximations import Vecchia, usable_neighbors
from stjax.likelihood.neighborhood import Neighborhood, find_anchors, located, with_anchors
from stjax.likelihood.vecchia_plan import neighbors_before
from stjax.numerics.arrays import Array, is_concrete, namespace, take
from stjax.numerics.blocks import blocks_at_a_time
from stjax.numerics.chunks import loop_chunks
from stjax.numerics.compiling import compiled
from stjax.numerics.devices import Team
from stjax.numerics.elementary import root
from stjax.numerics.linalg import cholesky
from stjax.numerics.ordering import max_min_order
from stjax.simulation.conditioning import has_noise
from stjax.simulation.streams import FIELD, TREND, white_noise


def unconditional(
    model: Model,
    setting: Setting,
    sites: Site,
    drift: Array,
    options: Vecchia,
    key: Array,
    draws: int,
) -> Array:
    """(draws, m) values. A generalized covariance gives the field less its least-squares drift."""
    count = len(sites.record)
    drift = np.zeros((count, 0)) if drift is None else drift[:, np.abs(drift).any(0)]
    anchors = find_anchors(drift)
    fields = _extend(
        model, setting, sites, drift, anchors, np.zeros((len(anchors), draws)), options, key
    )
    return (fields - drift @ (drift.T @ fields) if len(anchors) else fields).T


def conditional(
    predictor: LocalPredictor, targets: Site, options: Vecchia, key: Array, draws: int
) -> Array:
    """A draw of the trend, plus the field that continues the residuals from that trend."""
    model, problem = predictor.local.model, predictor.local.problem
    trend: Any = predictor.local.trend
    hidden, count = problem.trend.drift, len(problem.values)
    noise = white_noise(key, TREND, draws, problem.basis.shape[1] - hidden)
    coefficients = _draw_trend(
        trend.coefficients[hidden:], trend.covariance[hidden:, hidden:], noise
    )
    residuals = problem.values - problem.basis[:, hidden:] @ coefficients

    sites = jax.tree.map(lambda a, b: namespace(a, b).concatenate([a, b]), problem.sites, targets)
    drift = problem.trend.drift_basis(located(sites))
    fields = _extend(
        model, problem.setting, sites, drift, np.arange(count), residuals, options, key
    )
    mean = problem.trend.basis(targets)[:, hidden:] @ coefficients + problem.trend.offset(targets)
    return (fields[count:] + mean).T


def _extend(
    model: Model,
    setting: Setting,
    sites: Site,
    drift: Array,
    known: Array,
    values: Array,
    options: Vecchia,
    key: Array,
) -> Array:
    """The field at every site, a column a draw, given its `values` at the `known` ones."""
    total, setting = len(sites.record), replace(setting, bulk=True)
    if total == len(known):
        return values[np.argsort(known)]
    count = usable_neighbors(options.neighbors, total - 1)
    guide = (options.like or model) if count < total - 1 else None
    near = Neighborhood(guide, replace(setting, records=None), sites, count)
    rest = np.delete(np.arange(total), known)
    order = np.r_[known, rest[max_min_order(near.points(near.sites)[rest])]]
    sites, drift, rows = take(sites, order), drift[order], np.arange(len(known), total)
    index = neighbors_before(near, sites, rows, _informative(model, located(sites)))
    index = with_anchors(index, drift, drift[rows], find_anchors(drift[: len(known)]))

    new = take(sites, rows)
    shared = model, setting, sites, drift
    weights, deviations = in_batches(
        _weights, shared, new, count, lambda part: (drift[rows[part]], index[part])
    )
    if is_concrete(deviations) and np.isnan(deviations).any():
        raise SingularError(
            "The covariance matrix of some point's neighbors is singular to rounding, or the model "
            'is not valid there. Add Nugget(), ask for fewer neighbors, or use method="cholesky".'
        )
    noise = white_noise(key, FIELD, values.shape[1], len(rows))
    return _recur(values, index, weights, deviations, noise, np.argsort(order))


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


@compiled
def _draw_trend(coefficients: Array, covariance: Array, noise: Array) -> Array:
    return coefficients + (cholesky(covariance) if len(covariance) else covariance) @ noise.T


@compiled
def _recur(
    values: Array, index: Array, weights: Array, deviations: Array, noise: Array, back: Array
) -> Array:
    def step(field: Array, row: Any) -> tuple[Array, None]:
        place, neighbors, own = row
        return field.at[place].add(own @ field[neighbors]), None

    start = jnp.vstack([values, deviations[:, None] * noise.T])
    return lax.scan(step, start, (len(values) + jnp.arange(len(index)), index, weights))[0][back]
