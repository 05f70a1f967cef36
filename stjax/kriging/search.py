"""Finding the data from which each target is kriged."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from stjax.core.site import Site
from stjax.likelihood.approximations import usable_neighbors
from stjax.likelihood.neighborhood import Neighborhood, find_anchors, located, with_anchors
from stjax.likelihood.trend import Trend
from stjax.likelihood.vecchia_plan import Plan
from stjax.numerics.arrays import Array, take
from stjax.numerics.neighbors import first_distinct, nearest, tree_of

Search: TypeAlias = Callable[..., tuple[int, Callable[[Array], Array]]]
"""From all targets to the most neighbors of any, and a function from some rows to theirs.

A second argument gives the data's folds. The targets are then data, which shun their own fold.
"""

_COARSER = 4  # each scale has this many times fewer points than the last
_SCALES = 4


class Finder:
    """The nearest of some of the data."""

    def __init__(self, points: Array, members: Array) -> None:
        self.points, self.members = points, members

    @cached_property
    def tree(self) -> Any:
        return tree_of(self.points[self.members])

    @cached_property
    def _rows(self) -> Array:
        return np.r_[self.members, -1].astype(np.int32)

    def __call__(
        self, places: Array, width: int, targets: Site, fold: Array, radius: float = np.inf
    ) -> Array:
        if fold is None:
            return self._rows[nearest(self.tree, places, width, radius)[1]]
        own, theirs = fold[targets.record], fold[self.members]
        sizes = np.bincount(theirs, minlength=fold.max() + 1)[own]
        found = np.full((len(places), width), -1, np.int32)
        # A small fold is filtered out of a wider search. A large one repays a tree without it.
        small = sizes <= math.isqrt(len(self.members))
        if small.any():
            index = self(places[small], width + sizes[small].max(), targets, None, radius)
            shunned = fold[index] == own[small, None]
            keep = np.argsort(shunned, 1, kind="stable")[:, :width]
            found[small] = np.take_along_axis(np.where(shunned, -1, index), keep, 1)
        for large in np.unique(own[~small]):
            if (others := self.members[theirs != large]).size:
                rows = own == large
                found[rows] = Finder(self.points, others)(
                    places[rows], width, targets, None, radius
                )
        return found


def by_radius(sites: Site, radius: float) -> Search:
    """All data within a plain distance in space."""
    finder = Finder(np.stack(sites.axes, 1), np.arange(len(sites.record)))

    def search(targets: Site, fold: Array = None) -> Any:
        targets = located(targets)
        points = np.stack(targets.axes, 1)
        most = finder.tree.query_ball_point(
            points, radius * (1 + 1e-14), return_length=True, workers=-1
        ).max()
        width = usable_neighbors(int(most), finder.tree.n) | 7
        return width, lambda rows: finder(points[rows], width, take(targets, rows), fold, radius)

    return search


def by_nearness(near: Neighborhood, radius: float) -> Search:
    """The nearest data in the model's sense, less those beyond a plain distance in space."""
    closest = _closest(near)

    def search(targets: Site, fold: Array = None) -> Any:
        targets = located(targets)

        def find(rows: Array) -> Array:
            here = take(targets, rows)
            index = closest(here, fold)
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
    order = plan.coarse_first
    subsets = [] if order is None else [Finder(points, order[:n]) for n in sizes if n >= count]

    def anchored(index: Array, here: Site, fold: Array) -> Array:
        own_drift = trend.drift_basis(here)
        free = np.ones(len(index), bool)
        for shunned in [] if fold is None else np.unique(fold[anchors]):
            rows, others = fold[here.record] == shunned, np.flatnonzero(fold != shunned)
            spare = others[find_anchors(drift[others])]
            index[rows], free = (
                with_anchors(index[rows], drift, own_drift[rows], spare),
                free & ~rows,
            )
        index[free] = with_anchors(index[free], drift, own_drift[free], anchors)
        return index

    def search(targets: Site, fold: Array = None) -> Any:
        targets = located(targets)

        def find(rows: Array) -> Array:
            here = take(targets, rows)
            index = closest(here, fold)
            if subsets:
                places, width = near.points(here), -(-count // len(subsets))
                sparse = [finder(places, width, here, fold) for finder in subsets]
                mixed = np.stack(sparse, 2).reshape(len(rows), -1)
                index = first_distinct(np.hstack([index[:, : -(-count // 2)], mixed, index]), count)
            return anchored(index, here, fold) if len(anchors) else index

        return count, find

    return search


def _closest(near: Neighborhood) -> Callable[[Site, Array], Array]:
    points, (groups, width) = near.points(near.sites), near.groups(near.sites.variable)
    finders = [Finder(points, group) for group in groups]

    def closest(targets: Site, fold: Array) -> Array:
        places = near.points(targets)
        found = [finder(places, width, targets, fold) for finder in finders]
        return near.best(near.sites, targets, np.hstack(found))

    return closest
