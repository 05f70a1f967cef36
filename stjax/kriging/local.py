"""Kriging each target from a few of the data: local kriging, and Vecchia prediction."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import StjaxWarning, rows_named, whole
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.site import Site
from stjax.core.structure import set_up
from stjax.kriging.block import Block
from stjax.kriging.prediction import rounded_to_zero
from stjax.kriging.search import Search, across_scales, by_nearness, by_radius
from stjax.likelihood.approximations import MOST_EXACT, Vecchia, cut_off, usable_neighbors
from stjax.likelihood.neighborhood import Neighborhood, block_matrices, located
from stjax.likelihood.planning import evaluated
from stjax.likelihood.problem import Evaluation, Problem, pose
from stjax.likelihood.singular import explain
from stjax.likelihood.vecchia_plan import Plan, plan_vecchia
from stjax.numerics.arrays import Array, is_concrete, namespace, take, to_host
from stjax.numerics.blocks import Conditional, blocks_at_a_time, condition
from stjax.numerics.chunks import loop_chunks
from stjax.numerics.compiling import compiled
from stjax.numerics.devices import Team
from stjax.numerics.progress import progress_bar

_BATCH_NEIGHBORS = 2**19  # found, and kriged from, at a time
_TREND_NEIGHBORS = 60


class Local(eqx.Module):
    """What the kriging of one batch needs."""

    model: Model
    problem: Problem
    trend: Evaluation | None
    """The trend as estimated from all the data, or None to estimate it from each neighborhood."""
    block: Block | None = None


@dataclass(frozen=True)
class LocalPredictor:
    """A model and data, with a way to find each target's neighbors."""

    local: Local
    data: Data
    search: Search
    options: Vecchia | None = None

    @staticmethod
    def moving(
        model: Model, data: Data, mean: Any, neighbors: Any, radius: Any
    ) -> "LocalPredictor":
        """From the nearest `neighbors` within `radius`, which alone determine the trend."""
        problem = _posed(model, data, mean)
        radius = np.inf if radius is None else cut_off("radius", radius)
        if neighbors is None:
            search = by_radius(located(problem.sites), radius)
        else:
            count = usable_neighbors(whole("neighbors", neighbors), len(data))
            search = by_nearness(Neighborhood(model, problem.setting, problem.sites, count), radius)
        return LocalPredictor(Local(set_up(model, problem.setting), problem, None), data, search)

    @staticmethod
    def vecchia(
        model: Model,
        data: Data,
        mean: Any,
        options: Vecchia,
        known: tuple[Plan, Evaluation] | None = None,
    ) -> "LocalPredictor":
        """From neighbors near and far, with the trend from Vecchia's likelihood of all the data."""
        problem = _posed(model, data, mean)
        if known is None or _trend_neighbors(problem, options) != options.neighbors:
            plan, trend = plan_trend(model, problem, options), None
        else:
            plan, trend = known
        model = set_up(model, problem.setting)
        if trend is None:
            value, trend = evaluated(plan.likelihood, model)
            if is_concrete(value) and np.isnan(value):
                raise explain(model, data, problem)
        count = usable_neighbors(options.neighbors, len(data))
        search = across_scales(plan, problem.trend, count)
        return LocalPredictor(Local(model, problem, trend), data, search, options)

    def predict(self, targets: Site, block: Block | None = None) -> tuple[Array, Array]:
        """Means, a column for each replicate, and variances. NaN where no neighbor serves."""
        local = replace(self.local, block=block)
        mean, variance, served, _ = in_batches(_predict, local, targets, *self.search(targets))
        if is_concrete(variance):
            if np.isnan(mean[served]).any():
                raise explain(self.local.model, self.data, self.local.problem)
            if not served.all():
                warnings.warn(
                    f"{np.sum(~served):,} of {len(served):,} targets are NaN, since they have no "
                    "neighbor in reach or too few to determine the trend: "
                    f"{rows_named(np.flatnonzero(~served))}. Raise radius or neighbors.",
                    StjaxWarning,
                    stacklevel=4,
                )
        return mean, variance

    def held_out(self, records: Site, fold: Array) -> tuple[Array, Array, Array, Array]:
        """Means, variances, whether served and the trend's share, from outside each one's fold."""
        return in_batches(_predict, self.local, records, *self.search(records, fold))


def plan_trend(model: Model, problem: Problem, options: Vecchia) -> Plan:
    """The likelihood from which Vecchia prediction takes its trend."""
    return plan_vecchia(model, problem, _trend_neighbors(problem, options), options.like or model)


def _trend_neighbors(problem: Problem, options: Vecchia) -> int:
    # Targets in gaps gain from hundreds of neighbors. The trend does not, and would pay for them
    # at every datum. Data that are few enough for full conditioning keep all that they ask for.
    if len(problem.values) <= MOST_EXACT:
        return options.neighbors
    return min(options.neighbors, max(_TREND_NEIGHBORS, 2 * problem.trend.drift))


def _posed(model: Model, data: Data, mean: Any) -> Problem:
    problem = pose(model, data, mean)
    return replace(problem, setting=replace(problem.setting, bulk=True))


def in_batches(
    function: Callable[..., Any],
    shared: Any,
    targets: Site,
    width: int,
    find: Callable[[Array], Array],
) -> Any:
    """`function(shared, team, (targets, neighbors))` over all targets, on every device.

    `find` gives the (k, width) neighbors of some targets, and is asked only for this process's.
    """
    count = len(targets.record)
    team = Team.of(count, shared, targets)
    size = min(1 << (count - 1).bit_length(), 1 << (_BATCH_NEIGHBORS // width).bit_length() - 1)
    size = team.padded(size, blocks_at_a_time(width))
    parts = []
    with progress_bar(None, count) as report, team.factoring(width):
        for start in range(0, count, size):
            rows = np.minimum(start + team.own(size), count - 1)
            placed = team.place((take(targets, rows), find(rows)), size)
            parts.append(to_host(function(shared, team, placed)))
            report("Targets", min(start + size, count))
    return jax.tree.map(lambda *pieces: namespace(pieces).concatenate(pieces)[:count], *parts)


def conditional_at(
    model: Model, setting: Any, sites: Site, drift: Array, rows: Any, block: Block | None = None
) -> Conditional:
    """The kriging systems of a chunk of (targets, their drift, their neighbors among `sites`)."""
    targets, own_drift, index = rows

    def join(neighbors: Array, own: Array) -> Array:
        return jnp.concatenate([jnp.asarray(neighbors)[index], own[:, None]], 1)

    kernel = model.kernel(setting)
    matrices = block_matrices(kernel, jax.tree.map(join, sites, targets))
    if block is not None:
        near, last = take(sites, jnp.asarray(index)), index.shape[1]
        between = block.mean(lambda at: jax.vmap(jax.vmap(kernel, (None, 0)))(at, near), targets)
        own = block.variances(kernel, targets, model.traits.stationary and setting.variables == 1)
        matrices = matrices.at[:, last, : last + 1].set(jnp.column_stack([between, own]))
    return condition(matrices, index >= 0, join(drift, own_drift))


@compiled
def _predict(local: Local, team: Team, rows: tuple[Site, Array]) -> tuple[Array, ...]:
    problem, trend, block = local.problem, local.trend, local.block
    honored = problem.basis.shape[1] if trend is None else problem.trend.drift

    def chunk(rows: tuple[Site, Array]) -> tuple[Array, ...]:
        targets, index = rows
        basis_at = problem.trend.basis
        basis = jnp.asarray(basis_at(targets) if block is None else block.mean(basis_at, targets))
        given = conditional_at(
            local.model, problem.setting, problem.sites, problem.basis[:, :honored],
            (targets, basis[:, :honored], index), block,
        )  # fmt: skip
        mean = jnp.einsum("bi,bir->br", given.weights, problem.values[index])
        variance = rounded_to_zero(given.variance, given.size)
        of_trend = jnp.zeros_like(variance)
        if trend is not None:
            rest = basis - jnp.einsum("bi,bip->bp", given.weights, problem.basis[index])
            mean += rest @ trend.coefficients
            of_trend = (rest @ trend.covariance * rest).sum(1)
        served = given.determined & (index >= 0).any(1)
        mean = jnp.where(served[:, None], mean + problem.trend.offset(targets), jnp.nan)
        return mean, jnp.where(served, variance + of_trend, jnp.nan), served, of_trend

    size = blocks_at_a_time(rows[1].shape[1])
    return team.join(lambda share: loop_chunks(chunk, share, size), rows)
