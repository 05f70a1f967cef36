"""Every pair of points within reach, a block at a time, on all cores.

Binning is a scatter, which NumPy does many times faster than XLA on a CPU, and without compiling.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from stjax.numerics.arrays import Array
from stjax.numerics.neighbors import tree_of
from stjax.numerics.progress import progress_bar

SLACK = 1 + 1e-12
"""A lag that passes an edge by less than this factor lies on it: 0.1 + 0.2 is no more than 0.3."""

_TILE = 64  # points that share one list of partners
_BLOCK = 2**16  # pairs at a time, few enough for a core's cache
_PARALLEL = 2000  # points that repay starting threads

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
    order, starts = _tiles((points - points[0]) / units)
    low, high = (f.reduceat(points[order], starts[:-1]) for f in (np.minimum, np.maximum))
    members = starts[:-1] + np.arange(np.diff(starts).max())[:, None]
    members = np.where(members < starts[1:], order[np.minimum(members, count - 1)], -1)

    def blocks(tile: int) -> Iterator[Pairs]:
        own = order[starts[tile] : starts[tile + 1]]
        here = coords[own]
        if len(own) > 1:
            i, j = np.triu_indices(len(own), 1)
            yield Pairs(own[i], own[j], cdist(here, here)[i, j])
        gaps = np.maximum(low[tile + 1 :] - high[tile], low[tile] - high[tile + 1 :]).clip(0)
        near = np.sqrt((gaps[:, : coords.shape[1]] ** 2).sum(1)) <= reach * SLACK**2
        if time is not None:
            near &= gaps[:, -1] <= duration * SLACK
        # One point of each tile in turn: adding to the same bin twice running stalls the CPU.
        partners = members[:, tile + 1 + np.flatnonzero(near)].ravel()
        partners = partners[partners >= 0]
        for start in range(0, len(partners), _BLOCK // len(own)):
            others = partners[start : start + _BLOCK // len(own)]
            yield Pairs(own[:, None], others, cdist(here, coords[others]))

    tiles = len(starts) - 1
    workers = jax.local_device_count("cpu") if count > _PARALLEL else 1
    with progress_bar(None, tiles) as report, ThreadPoolExecutor(workers) as pool:
        for start in range(0, tiles, 64 * workers):  # so that few results wait in memory
            batch = range(start, min(start + 64 * workers, tiles))
            yield from pool.map(lambda tile: job(blocks(tile)), batch)
            report("Pairs", batch.stop)


def _tiles(points: Array) -> tuple[Array, Array]:
    """An order of the points, and where in it each compact tile starts and the last one ends."""
    tree, starts = tree_of(points), []
    nodes = [tree.tree]
    while nodes:
        node = nodes.pop()
        if node.children <= 3 * _TILE // 2 or node.split_dim < 0:
            starts += range(node.start_idx, node.end_idx, 3 * _TILE // 2)
        else:
            nodes += [node.greater, node.lesser]
    return tree.indices, np.array([*starts, len(points)])
