"""Finding the data from which each target is kriged."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from stjax.core.site import Site
from stjax.likelihood.approximations import usable_neighbors
from stjax.likelihood.neighborhood import Neighborhood, find_anchors, located, with_anchors
from stjax.likelihood.trend import Trend
from stjax.likelihood.vecchia_plan import Plan
from stjax.numerics.arrays import Array, take
from stjax.numerics.neighbors import first_distinct, nearest, tree_of

Search: TypeAlias = Callable[[Site], tuple[int, Callable[[Array], Array]]]
"""From all targets to the most neighbors of any, and a function from some rows to theirs."""

_COARSER = 4  # each scale has this many times fewer points than the last
_SCALES = 4


def by_radius(sites: Site, radius: float) -> Search:
    """All data within a plain distance in space."""
    tree = tree_of(np.stack(sites.axes, 1))

    def search(targets: Site) -> Any:
        points = np.stack(located(targets).axes, 1)
        most = tree.query_ball_point(
            points, radius * (1 + 1e-14), return_length=True, workers=-1
        ).max()
        width = usable_neighbors(int(most), tree.n) | 7
        return width, lambda rows: nearest(tree, points[rows], width, radius)[1]

    return search


def by_nearness(near: Neighborhood, radius: float) -> Search:
    """The nearest data in the model's sense, less those beyond a plain distance in space."""
    closest = _closest(near)

    def search(targets: Site) -> Any:
        targets = located(targets)

        def find(rows: Array) -> Array:
            here = take(targets, rows)
            index = closest(here)
            if radius < np.inf:
                pairs = zip(near.sites.axes, here.axes, strict=True)
                squares = sum((axis[index] - own[:, None]) ** 2 for axis, own in pairs)
                index = first_distinct(
                    np.where(np.sqrt(squares) <= radius * (1 + 1e-14), index, -1), near.count
                )
            return index

        return near.count, find

    return search


def across_scales(plan: Plan, trend: Trend, count: int) -> Search:
    """Half from the nearest data, and half from ever sparser subsets of them.

    In a wide gap the nearest data all lie on one edge. The sparser ones reach round it.
    """
    near = plan.neighborhood.with_count(count)
    closest, drift = _closest(near), trend.drift_basis(near.sites)
    anchors, points = find_anchors(drift), near.points(near.sites)
    sizes = [len(points) // _COARSER**k for k in range(1, _SCALES + 1)]
    subsets = (
        [] if plan.coarse_first is None else [plan.coarse_first[:n] for n in sizes if n >= count]
    )
    trees = cache(lambda: [tree_of(points[subset]) for subset in subsets])

    def search(targets: Site) -> Any:
        targets = located(targets)

        def find(rows: Array) -> Array:
            here = take(targets, rows)
            index = closest(here)
            if subsets:
                places, width = near.points(here), -(-count // len(subsets))
                sparse = [
                    s[nearest(tree, places, width)[1]]
                    for s, tree in zip(subsets, trees(), strict=True)
                ]
                mixed = np.stack(sparse, 2).reshape(len(rows), -1)
                index = first_distinct(np.hstack([index[:, : -(-count // 2)], mixed, index]), count)
            return with_anchors(index, drift, trend.drift_basis(here), anchors)

        return count, find

    return search


def _closest(near: Neighborhood) -> Callable[[Site], Array]:
    points, (groups, width) = near.points(near.sites), near.groups(near.sites.variable)
    trees = [(np.r_[group, -1].astype(np.int32), tree_of(points[group])) for group in groups]

    def closest(targets: Site) -> Array:
        places = near.points(targets)
        found = [members[nearest(tree, places, width)[1]] for members, tree in trees]
        return near.best(near.sites, targets, np.hstack(found))

    return closest
