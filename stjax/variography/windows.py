"""The quick way through many pairs in space: masked sums in place of a scatter.

All pairs between two compact tiles fall in a few neighboring bins. For such a window of bins, one
vectorized loop adds every pair to each bin under a mask. That is several times faster than sending
each pair to its own bin, and it runs on every device.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled
from stjax.numerics.devices import Team
from stjax.numerics.progress import progress_bar
from stjax.variography.classes import Directions, Distances, cone_edge, unit_vectors
from stjax.variography.pairs import SLACK, TILE, Tiles
from stjax.variography.samples import Sample

LEAST_POINTS = 5000
"""From here on it repays its compilation."""

_JOBS = 2**14  # at a time on each device
_WIDEST = 8


class Layout(NamedTuple):
    """The points as (tiles, TILE) arrays with NaN for padding, and the classes."""

    axes: tuple[Array, ...]
    values: Array
    others: Array
    edges: Array
    units: Array
    cosine: Array
    bandwidth: Array


def suits(sample: Sample, directions: Directions | None) -> bool:
    plain = sample.time is None and len(sample.values) == 1 and not (sample.sphere and directions)
    return plain and len(sample.rows) >= LEAST_POINTS


def window_sums(
    sample: Sample, estimator: str, distances: Distances, directions: Directions | None
) -> Array:
    """Of 1, the distance and the estimator's term: (3, directions, bins)."""
    tiles = Tiles.of(sample.coords)
    room = 1 << (len(tiles.members) - 1).bit_length()  # few shapes to compile
    members = np.pad(tiles.members, ((0, room - len(tiles.members)), (0, 0)))

    def tiled(column: Array) -> Array:
        return np.r_[column, np.nan][members]

    edges = np.r_[-1.0, distances.edges * SLACK, np.full(_WIDEST, np.nan)]
    cone: list[Array] = [None] * 3
    if directions:
        units = unit_vectors(directions.azimuth, directions.dip)[:, : sample.coords.shape[1]]
        cone = [units, np.float64(directions.cosine), directions.bandwidth]
    layout = Layout(
        tuple(map(tiled, sample.coords.T)),
        tiled(sample.values[0]),
        None if sample.others is None else tiled(sample.others[0]),
        edges,
        *cone,
    )
    team, width = Team.of(len(sample.rows)), 0
    total: Array = 0.0
    size = _JOBS * team.size
    with progress_bar(None, len(tiles.members)) as report:
        for done, spans in _spans(tiles, distances, layout.units, directions):
            # A pass over the pairs costs about as much as two more bins.
            width = width or min(
                range(2, _WIDEST + 1), key=lambda k: (k + 2) * (-(-spans[:, 4] // k)).sum()
            )
            jobs = _windows(spans, width)
            for start in range(0, len(jobs), size):
                batch = np.full((size, 4), -1, np.int32)
                batch[: len(jobs) - start] = jobs[start : start + size]
                dealt = batch.reshape(_JOBS, team.size, 4).swapaxes(0, 1).reshape(size, 4)
                placed = team.place(dealt[team.own(size)], size)
                total += np.asarray(_add_up(layout, estimator, width, team, placed))
            report("Pairs", done)
    return np.moveaxis(total, 2, 0)[..., : len(distances)]


def _spans(
    tiles: Tiles, distances: Distances, units: Array, directions: Directions | None
) -> Iterator[tuple[int, Array]]:
    """In groups: the tiles done, and rows of two tiles, a direction, a first bin and a count."""
    count, last = len(tiles.members), len(distances) - 2
    step = max(1, 2**17 // count)
    for start in range(0, count, step):
        i, j = np.nonzero(np.arange(start, min(start + step, count))[:, None] <= np.arange(count))
        i += start
        least, most = tiles.low[j] - tiles.high[i], tiles.high[j] - tiles.low[i]
        nearest = np.linalg.norm(np.maximum(least, -most).clip(0), axis=1)
        farthest = np.linalg.norm(np.maximum(-least, most), axis=1)
        first = distances.classify(nearest / SLACK)
        bins = np.minimum(distances.classify(farthest * SLACK), last) - first + 1
        wanted = (bins > 0)[:, None]
        if directions:
            middle, radius = (least + most) / 2, np.linalg.norm(most - least, axis=1) / 2
            length = np.linalg.norm(middle, axis=1) + 1e-300
            angle = np.arccos(np.minimum(np.abs(middle @ units.T) / length[:, None], 1))
            spread = np.arcsin(np.minimum(radius, length) / length) + 1e-6
            wanted = wanted & (angle <= math.radians(directions.tolerance) + spread[:, None])
        pair, direction = np.nonzero(wanted)
        yield i[-1] + 1, np.column_stack([i[pair], j[pair], direction, first[pair], bins[pair]])


def _windows(spans: Array, width: int) -> Array:
    """Each span as windows of `width` bins."""
    counts = -(-spans[:, 4] // width)
    jobs = np.repeat(spans[:, :4], counts, 0)
    jobs[:, 3] += width * (np.arange(len(jobs)) - np.repeat(counts.cumsum() - counts, counts))
    return jobs


@compiled
def _add_up(layout: Layout, estimator: str, width: int, team: Team, jobs: Array) -> Array:
    def window(i: Array, j: Array, direction: Array, first: Array) -> Array:
        def difference(column: Array) -> Array:
            return column[j] - column[i][:, None]

        lags, term = list(map(difference, layout.axes)), difference(layout.values)
        distance = jnp.sqrt(sum(lag**2 for lag in lags))
        if estimator == "cressie":
            term = jnp.sqrt(jnp.abs(term))
        else:
            term *= term if layout.others is None else difference(layout.others)
        counted = jnp.arange(TILE)[:, None] < jnp.arange(TILE) + TILE * (j - i)
        if layout.units is not None:
            along = sum(u * lag for u, lag in zip(layout.units[direction], lags, strict=True))
            counted &= jnp.abs(along) >= cone_edge(distance, layout.cosine, layout.bandwidth)
        distance = jnp.where(counted, distance, jnp.nan)
        edges = lax.dynamic_slice_in_dim(layout.edges, first, width + 1)
        masks = [(distance > edges[k]) & (distance <= edges[k + 1]) for k in range(width)]
        parts = [jnp.where(mask, part, 0.0) for mask in masks for part in (1.0, distance, term)]
        sums = lax.reduce(parts, [0.0] * len(parts), lambda a, b: list(map(lax.add, a, b)), (0, 1))
        return jnp.stack(sums).reshape(1, width, 3)

    def share(jobs: Array) -> Array:
        def add(k: Array, total: Array) -> Array:
            corner = jobs[k, 2], jobs[k, 3], np.int32(0)
            so_far = lax.dynamic_slice(total, corner, (1, width, 3))
            return lax.dynamic_update_slice(total, so_far + window(*jobs[k]), corner)

        classes = 1 if layout.units is None else len(layout.units)
        zeros = jnp.zeros((classes, len(layout.edges), 3))
        return lax.fori_loop(0, (jobs[:, 0] >= 0).sum(), add, zeros)

    return team.sum(share, jobs)
