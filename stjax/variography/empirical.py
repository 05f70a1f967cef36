"""`variogram`: half the mean squared difference in each class of lags."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stjax.core.points import Data
from stjax.numerics.arrays import Array
from stjax.variography.classes import Directions, Distances, TimeLags, no_pairs, require_few
from stjax.variography.pairs import Pairs, over_pairs
from stjax.variography.result import Variogram
from stjax.variography.samples import Sample, checked, samples, semivariance
from stjax.variography.windows import suits, window_sums


def variogram(
    data: Data,
    bins: Any = None,
    estimator: str = "matheron",
    azimuth: Any = None,
    tolerance: float = 22.5,
    *,
    cutoff: float | None = None,
    dip: Any = None,
    bandwidth: float | None = None,
    time_lags: Any = None,
    time_tolerance: float | None = None,
) -> Variogram:
    """The empirical variogram. With d the difference of two values and N pairs in a bin it is

        "matheron"  mean(d^2) / 2
        "cressie"   mean(|d|^(1/2))^4 / (0.457 + 0.494 / N) / 2

    Data with covariates give the variogram of their least-squares residuals. Data of several
    variables give the cross variograms too, mean(d_first d_second) / 2 over the points that have
    both. Data with a time give the space-time variogram. Memory does not grow with the number of
    pairs. References: Matheron (1962); Cressie and Hawkins (1980).

    Args:
        bins: A count of equal bins, by default 15, or their edges. A bin is (lower, upper]. If the
            edges start at 0, pairs at one place have a bin of their own.
        azimuth: One direction or several, in degrees clockwise from north.
        tolerance: The greatest angle in degrees between a pair and its direction.
        cutoff: Where equal bins end. By default at a third of the diagonal of the data's box.
        dip: In three dimensions, the directions' degrees above the horizontal. By default 0.
        bandwidth: The greatest distance of a lag from its direction's axis.
        time_lags: By default 0 to 5 time steps, or with `azimuth` -5 to 5. There the sign counts:
            a pair leads along the azimuth to a point that is later by the time lag.
        time_tolerance: How far a pair's time lag may be from a listed one. By default half their
            spacing, or half a step if that is less and the times are regular.
    """
    data = checked(data, estimator)
    sites, dim = data._sites(), data.coords.shape[1]
    distances = Distances.of(bins, cutoff, np.stack(sites.axes, 1))
    directions = Directions.of(azimuth, dip, tolerance, bandwidth, dim)
    times = TimeLags.of(time_lags, time_tolerance, sites.time, directions is not None)
    shape = len(directions.azimuth) if directions else 1, len(times.lags) if times else 1
    require_few(shape[0] * shape[1] * (len(distances) - 2))

    found = samples(data)
    sums = np.stack([_sums(s, estimator, distances, directions, times, shape) for s in found], 1)
    sums[0, ..., -1] = 0
    sums[0, ..., 0] *= distances.edges[0] == 0
    which, direction, step, _ = np.nonzero(sums[0])
    if not len(which):
        raise no_pairs(distances.edges[-1])
    pairs, lags, totals, elapsed = sums[:, sums[0] > 0]
    count, variables = pairs * data.replicates, np.array([s.variables for s in found])[which]
    several = data.variables > 1
    return Variogram(
        lag=lags / pairs,
        gamma=semivariance(estimator, totals, count),
        count=count.astype(np.int64),
        azimuth=directions.azimuth[direction] if directions else None,
        dip=directions.dip[direction] if directions and dim == 3 else None,
        time_lag=times.lags[step] if times else None,
        first=variables[:, 0] if several else None,
        second=variables[:, 1] if several else None,
        edges=distances.edges,
        estimator=estimator,
        data=data,
        _elapsed=np.copysign(elapsed / pairs, times.lags[step]) if times else None,
    )


def _sums(
    sample: Sample,
    estimator: str,
    distances: Distances,
    directions: Directions | None,
    times: TimeLags | None,
    shape: tuple[int, int],
) -> Array:
    """Of 1, the distance, the estimator's term and the time: (4, directions, time lags, bins)."""
    size = len(distances)
    if suits(sample, directions):
        sums = window_sums(sample, estimator, distances, directions)
        return np.pad(sums[:, :, None], ((0, 1), (0, 0), (0, 0), (0, 0)))

    def job(blocks: Iterator[Pairs]) -> Array:
        sums = np.zeros((4, *shape, size))
        for pairs in blocks:
            elapsed: Array = None
            if times:
                near = np.abs(pairs.difference(sample.time)) <= times.reach
                pairs = pairs.where(near & (pairs.distance <= 2 * distances.edges[-1]))
                elapsed = pairs.difference(sample.time)
            index = distances.classify(pairs.distance)
            columns = [None, pairs.distance.ravel(), sample.terms(pairs, estimator).ravel()]
            if times:
                columns.append(np.abs(elapsed))
            for place, chosen in _classes(pairs, sample, elapsed, directions, times):
                own = (index if chosen is None else np.where(chosen, index, size - 1)).ravel()
                for total, column in zip(sums[:, *place], columns, strict=False):
                    total += np.bincount(own, column, size)
        return sums

    duration = times.reach if times else 0.0
    return sum(over_pairs(job, sample.coords, distances.edges[-1], sample.time, duration))


def _classes(
    pairs: Pairs,
    sample: Sample,
    elapsed: Array,
    directions: Directions | None,
    times: TimeLags | None,
) -> Iterator[tuple[tuple[int, int], Array]]:
    """Each direction and time lag, with the pairs that belong to it, or None for all."""
    sides: list[Any] = [None]
    if directions:
        lags = sample.lags(pairs)
        if times:  # from the earlier point to the later
            lags = [np.where(elapsed < 0, -lag, lag) for lag in lags]
        sides = directions.sides(lags, pairs.distance)
    for step, lag in enumerate(times.lags if times else [0.0]):
        timely = times.holds(lag, np.abs(elapsed)) if times else None
        for direction, side in enumerate(sides):
            if side is None:
                yield (direction, step), timely
            else:
                along = side[0] | side[1] if lag == 0 else side[int(lag < 0)]
                yield (direction, step), along if timely is None else along & timely
