"""Nearest neighbors by k-d tree. A missing neighbor has the index -1."""

from typing import Any

import numpy as np

from stjax.numerics.arrays import Array

_BATCH = 2**21  # neighbors found at a time
_GROWTH = 1.25


def tree_of(points: Array) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def nearest(tree: Any, points: Array, count: int, radius: float = np.inf) -> tuple[Array, Array]:
    """Distances to, and indices of, the `count` nearest within `radius`, nearest first."""
    bound, workers = radius * (1 + 1e-14), -1 if len(points) * count > 4000 else 1
    distances, index = tree.query(points, count, distance_upper_bound=bound, workers=workers)
    index = np.where(index < tree.n, index, -1).astype(np.int32)
    return distances.reshape(-1, count), index.reshape(-1, count)


def earlier_neighbors(points: Array, rows: Array, count: int, members: Array) -> Array:
    """For each of `rows`, the `count` nearest of the sorted `members` that come before it.

    Trees are built on prefixes that grow by a quarter, so that most of what a search finds is early
    enough. That takes about n log n time in all.
    """
    found = np.full((len(rows), count), -1, np.int32)
    before: Array = np.searchsorted(members, rows)
    start = 0
    while start < before.max(initial=0):
        stop = min(max(int(_GROWTH * start), start + 256), len(members))
        todo = np.flatnonzero((before > start) & (before <= stop))
        tree = tree_of(points[members[:stop]]) if len(todo) else None
        width = int(_GROWTH * count) + 6
        while len(todo):
            width, left = min(width, stop), []
            for part in np.array_split(todo, -(-len(todo) * width // _BATCH)):
                index = nearest(tree, points[rows[part]], width)[1]
                early = index < before[part, None]
                rank = early.cumsum(1, dtype=np.int32)
                line, place = np.nonzero(early & (rank <= count))
                found[part[line], rank[line, place] - 1] = members[index[line, place]]
                left.append(part[rank[:, -1] < np.minimum(count, before[part])])
            todo, width = np.concatenate(left), 2 * width
        start = stop
    return found


def first_distinct(index: Array, count: int) -> Array:
    """The first `count` different neighbors of each row."""
    order = np.argsort(index, axis=1, kind="stable")
    ranked = np.take_along_axis(index, order, 1)
    unwanted = np.empty(index.shape, bool)
    np.put_along_axis(unwanted, order, np.diff(ranked, prepend=-1) == 0, 1)
    keep = np.argsort(unwanted, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(np.where(unwanted, -1, index), keep, 1).astype(np.int32)
