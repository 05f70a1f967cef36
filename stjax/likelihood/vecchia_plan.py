"""Planning Vecchia's likelihood on the host: the order, the neighbors and each device's share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.site import Site
from stjax.likelihood.approximations import usable_neighbors
from stjax.likelihood.neighborhood import Neighborhood, find_anchors, located, with_anchors
from stjax.likelihood.problem import Problem
from stjax.likelihood.stations import find_network, find_patterns
from stjax.likelihood.vecchia import REPEATS_AT_A_TIME, VecchiaLikelihood
from stjax.numerics.arrays import Array, pad_rows, take
from stjax.numerics.blocks import blocks_at_a_time
from stjax.numerics.devices import Team
from stjax.numerics.neighbors import earlier_neighbors, tree_of
from stjax.numerics.ordering import max_min_order

_HEAD = 512


class Plan(NamedTuple):
    """A planned likelihood, and what prediction can use again."""

    likelihood: VecchiaLikelihood
    neighborhood: Neighborhood
    coarse_first: Array
    """The rows of the data in max-min order, or None where they were taken in time."""


def plan_vecchia(model: Model, problem: Problem, neighbors: int, guide: Model | None) -> Plan:
    """`guide` is the model that chooses the neighbors, or None for plain distance."""
    total = len(problem.values)
    count = usable_neighbors(neighbors, total - 1)
    require_memory(total * count, 3, f"A list of {count} neighbors a point", "Ask for fewer.")
    near = Neighborhood(guide if count < total - 1 else None, problem.setting, problem.sites, count)
    points, drift = near.points(near.sites), problem.trend.drift_basis(near.sites)
    network = find_network(model, near.sites, points)
    coarse_first = max_min_order(points) if network is None else None
    order: Array = coarse_first if network is None else np.lexsort(network)
    anchors = find_anchors(drift)
    order = np.r_[anchors, order[~np.isin(order, anchors)]]

    # The anchors have no factor. The other points are stored, and taken, in the order of a tree.
    stored = tree_of(points).indices if network is None else order
    turn, address = np.argsort(order), np.argsort(stored).astype(np.int32)
    team = Team.of(total, model, problem)
    chunk = blocks_at_a_time(count) if network is None else REPEATS_AT_A_TIME
    turns, head = _deal(turn[stored][turn[stored] >= len(anchors)], team, chunk)
    own = team.own(len(turns))
    rows = np.where(turns < 0, total - 1, turns)[own if network is None else slice(None)]
    ordered = take(near.sites, order)
    index = neighbors_before(near, ordered, rows, np.ones(total, bool))
    index = with_anchors(index, drift[order], drift[order[rows]], np.arange(len(anchors)))
    if network is not None:
        index = -np.sort(-index, 1)  # so that ties in distance do not tell blocks apart
    blocks = np.r_[address[order], np.int32(-1)][np.column_stack([index, rows.astype(np.int32)])]

    patterns = pattern = None
    if network is not None:
        if repeats := find_patterns(take(network, stored), blocks):
            room = max(256, 1 << (len(repeats[0]) - 1).bit_length())  # few shapes to compile
            patterns, pattern = pad_rows(repeats[0], room), repeats[1][own]
        blocks = blocks[own]
    blocks, live, pattern = team.place((blocks, turns[own] >= 0, pattern), len(turns))

    sites, values, basis = take((problem.sites, problem.values, problem.basis), stored)
    problem = replace(problem, sites=sites, values=values, basis=basis)
    # The contrasts of the factors are not orthonormal, as those of REML are.
    constant = 2 * np.linalg.slogdet(drift[anchors])[1]
    likelihood = VecchiaLikelihood(
        problem, blocks, live, patterns, pattern, constant, np.int64(1), head, team
    )
    return Plan(likelihood, near, coarse_first)


def _deal(turns: Array, team: Team, chunk: int) -> tuple[Array, int]:
    """The blocks in equal shares for the devices, -1 for padding, and how many lead each share."""
    heads = team.padded(_HEAD, chunk) if len(turns) > 2 * team.padded(_HEAD, chunk) else 0
    leading = turns < turns.min() + heads
    rest = np.full(team.padded(len(turns) - heads, chunk), -1)
    rest[: len(turns) - heads] = turns[~leading]
    shares = [part.reshape(team.size, -1) for part in (turns[leading], rest)]
    return np.hstack(shares).ravel(), heads // team.size


def neighbors_before(near: Neighborhood, sites: Site, rows: Array, allowed: Array) -> Array:
    """For each of `rows`, its neighbors among the allowed sites that come before it."""
    sites = located(sites)
    points, (groups, width) = near.points(sites), near.groups(sites.variable)
    found = [earlier_neighbors(points, rows, width, group[allowed[group]]) for group in groups]
    return near.best(sites, take(sites, rows), np.hstack(found))
