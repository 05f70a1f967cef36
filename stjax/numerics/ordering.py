"""Max-min ordering: each point is about as far as any from those before it."""

import numpy as np

from stjax.numerics.arrays import Array
from stjax.numerics.neighbors import nearest, tree_of

_SLACK = 0.7  # a point may go next if it is this share as far as the farthest
_POOL = 16  # candidates for each point placed


def max_min_order(points: Array) -> Array:
    """A permutation of the rows, in about n log n time.

    Points are placed in rounds. Each placed point puts forward the farthest candidate in its
    Voronoi cell, and those that are far from each other go next. The candidates are a random sample
    that grows with the number placed, so the coarse rounds cost next to nothing.
    """
    count = len(points)
    first = int(((points - points.mean(0)) ** 2).sum(1).argmin())
    waiting = np.random.default_rng(0).permutation(np.delete(np.arange(count), first))
    order, placed = np.full(count, first), 1
    pool, gap, owner = np.zeros(0, int), np.zeros(0), np.zeros(0, int)
    while placed < count:
        wanted = max(2048, _POOL * placed) - len(pool)
        if len(waiting) and (wanted > len(pool) or not gap.any()):
            fresh, waiting = np.split(waiting, [max(wanted, 2048)])
            fresh = fresh[tree_of(points[fresh]).indices]  # neighbors in space, and so in the cache
            gaps, owners = nearest(tree_of(points[order[:placed]]), points[fresh], 1)
            pool, gap, owner = (
                np.r_[pool, fresh],
                np.r_[gap, gaps[:, 0]],
                np.r_[owner, owners[:, 0]],
            )
        farthest = gap.max()
        chosen = _round(points, pool, gap, owner) if farthest > 0 else np.arange(len(pool))
        new = pool[chosen]
        order[placed : placed + len(new)] = new
        pool, gap, owner = (np.delete(array, chosen) for array in (pool, gap, owner))
        if len(pool):
            gaps, owners = nearest(tree_of(points[new]), points[pool], 1, farthest)
            closer = gaps[:, 0] < gap
            gap[closer], owner[closer] = gaps[closer, 0], placed + owners[closer, 0]
        placed += len(new)
    return order


def _round(points: Array, pool: Array, gap: Array, owner: Array) -> Array:
    """The places in the pool of the points that go next, farthest first."""
    least = _SLACK * gap.max()
    far = np.flatnonzero(gap >= least)
    # Ties, as on a grid, are broken at random, and rounding has no say.
    luck = np.random.default_rng(len(pool)).uniform(0, 1e-6, len(far))
    far = far[np.argsort(luck - gap[far] / least)]
    far = far[np.sort(np.unique(owner[far], return_index=True)[1])]
    pairs = tree_of(points[pool[far]]).query_pairs(least, output_type="ndarray")
    return np.delete(far, pairs.max(1))
