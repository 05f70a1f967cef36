"""Fixed stations observed at regular times, where the same blocks come round again and again."""

from typing import NamedTuple

import numpy as np

from stjax.core.lattice import find_line
from stjax.core.model import Model
from stjax.core.points import same_point
from stjax.core.site import Site
from stjax.core.structure import parts
from stjax.numerics.arrays import Array
from stjax.numerics.ordering import max_min_order

_LONG = 20  # records a station, on average
_MOST_PATTERNS = 2**15


class Network(NamedTuple):
    """Each record's station, in max-min order, and its time in whole steps."""

    station: Array
    step: Array


def find_network(model: Model, sites: Site, points: Array) -> Network | None:
    """The network, if the model cannot tell one time from another and the data are long series."""
    by_row = any(
        part.measurement_error and any(map(np.ndim, part.parameters().values()))
        for _, part in parts(model)
    )
    if sites.time is None or not model.traits.stationary or by_row or (sites.share < 1).any():
        return None
    station = same_point(sites._replace(time=None))
    line = find_line(sites.time, 100 * len(station))
    if line is None or (station.max() + 1) * _LONG > len(station):
        return None
    first = np.unique(station, return_index=True)[1]
    rank = np.argsort(max_min_order(points[first, : len(sites.axes)]))
    return Network(rank[station], line[2])


def find_patterns(network: Network, blocks: Array) -> tuple[Array, Array] | None:
    """The blocks that differ by more than a shift in time, and which of them each block is.

    None if too few repeat for a table to pay.
    """
    lags = network.step[blocks[:, -1:]] - network.step[blocks]
    keys = np.where(blocks < 0, -1, lags * (network.station.max() + 1) + network.station[blocks])
    rows = np.ascontiguousarray(keys).view(f"V{keys.itemsize * keys.shape[1]}")[:, 0]
    _, first, pattern = np.unique(rows, return_index=True, return_inverse=True)
    if len(first) > min(_MOST_PATTERNS, len(blocks) // 2):
        return None
    return blocks[first], pattern.astype(np.int32)
