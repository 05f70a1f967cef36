"""Every pair of points within reach, a block at a time, on all cores.

Sorting pairs into classes is a scatter, which NumPy does faster than XLA on a CPU.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from stjax.numerics.arrays import Array
from stjax.numerics.progress import progress_bar

SLACK = 1 + 1e-12
"""A lag that passes an edge by less than this factor lies on it: 0.1 + 0.2 is no more than 0.3."""

TILE = 64
"""The points that share one list of partners."""

_BLOCK = 2**15  # pairs at a time, few enough for a core's cache
_PARALLEL = 2000  # points that repay starting threads
_MOST_THREADS = 8  # more only wait for the interpreter

Total = TypeVar("Total")


class Pairs(NamedTuple):
    """Rows `first` against rows `second`, which broadcast to the shape of `distance`."""

    first: Array
    second: Array
    distance: Array

    def difference(self, column: Array) -> Array:
        """The second point's entry less the first's."""
        return column[self.second] - column[self.first]

    def where(self, chosen: Array) -> "Pairs":
        """Some of the pairs, as flat arrays."""
        return Pairs(*(np.broadcast_to(part, chosen.shape)[chosen] for part in self))


class Tiles(NamedTuple):
    """Compact groups of points, and the corners of each one's box."""

    members: Array
    """(tiles, TILE) rows, with -1 to fill the last tile."""
    low: Array
    high: Array

    @staticmethod
    def of(points: Array, units: Array = 1.0) -> "Tiles":
        """By halving along the axis that is longest in these units."""
        order, parts = np.arange(len(points)), [(0, len(points))]
        while parts:
            start, stop = parts.pop()
            if half := -(-(stop - start) // TILE) // 2 * TILE:
                inside = points[rows := order[start:stop]]
                longest = inside[:, (np.ptp(inside, axis=0) / units).argmax()]
                order[start:stop] = rows[np.argpartition(longest, half)]
                parts += [(start, start + half), (start + half, stop)]
        starts = np.arange(0, len(points), TILE)
        low, high = (f.reduceat(points[order], starts) for f in (np.minimum, np.maximum))
        return Tiles(np.r_[order, np.full(-len(order) % TILE, -1)].reshape(-1, TILE), low, high)


def over_pairs(
    job: Callable[[Iterator[Pairs]], Total],
    coords: Array,
    reach: float,
    time: Array = None,
    duration: float = 0.0,
) -> Iterator[Total]:
    """`job` on the blocks of each tile, in an order that does not depend on the number of cores.

    Each pair within `reach` in space and `duration` in time is in one block. So are some beyond.
    """
    from scipy.spatial.distance import cdist

    coords, count = np.ascontiguousarray(coords), len(coords)
    points = coords if time is None else np.column_stack([coords, time])
    units = np.full(points.shape[1], min(reach, 1e150) or 1.0)
    if time is not None:
        units[-1] = duration or 1e-9 * np.ptp(time) or 1.0
    members, low, high = Tiles.of(points, units)

    def blocks(tile: int) -> Iterator[Pairs]:
        own = members[tile][members[tile] >= 0]
        here = coords[own]
        if len(own) > 1:
            i, j = np.triu_indices(len(own), 1)
            yield Pairs(own[i], own[j], cdist(here, here)[i, j])
        gaps = np.maximum(low[tile + 1 :] - high[tile], low[tile] - high[tile + 1 :]).clip(0)
        near = np.sqrt((gaps[:, : coords.shape[1]] ** 2).sum(1)) <= reach * SLACK**2
        if time is not None:
            near &= gaps[:, -1] <= duration * SLACK
        # One point of each tile in turn: adding to the same bin twice running stalls the CPU.
        partners = members[tile + 1 + np.flatnonzero(near)].T.ravel()
        partners = partners[partners >= 0]
        for start in range(0, len(partners), _BLOCK // len(own)):
            others = partners[start : start + _BLOCK // len(own)]
            yield Pairs(own[:, None], others, cdist(here, coords[others]))

    tiles = len(members)
    workers = min(jax.local_device_count("cpu"), _MOST_THREADS) if count > _PARALLEL else 1
    with progress_bar(None, tiles) as report, ThreadPoolExecutor(workers) as pool:
        for start in range(0, tiles, 64 * workers):  # so that few results wait in memory
            batch = range(start, min(start + 64 * workers, tiles))
            yield from pool.map(lambda tile: job(blocks(tile)), batch)
            report("Pairs", batch.stop)
