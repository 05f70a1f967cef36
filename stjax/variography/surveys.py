"""Looks at the pairs before bins and directions are chosen: the cloud and the map."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stjax.core.errors import LimitError, OptionError, whole
from stjax.core.points import Data
from stjax.core.tabular import Tabular
from stjax.numerics.arrays import Array
from stjax.variography.classes import TimeLags, no_pairs, reach_of, require_few
from stjax.variography.pairs import SLACK, Pairs, over_pairs
from stjax.variography.samples import checked, samples, semivariance

MOST_PAIRS = 20_000_000
"""The most pairs in a cloud."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VariogramCloud(Tabular):
    """One row for each pair.

    Attributes:
        lag: The distance.
        gamma: Half the squared difference, averaged over any replicates.
        rows: (pairs, 2) rows of the data, the lesser first.
    """

    lag: Array
    gamma: Array
    rows: Array
    data: Data

    def columns(self) -> dict[str, Array]:
        """The table: `pandas.DataFrame(cloud.columns())`."""
        first, second = self.rows.T
        return {"row": first, "other_row": second, "lag": self.lag, "gamma": self.gamma}

    def _title(self) -> str:
        return f"Variogram cloud of {len(self.lag):,} pairs"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VariogramMap(Tabular):
    """The variogram on square cells of lags.

    Attributes:
        lags: The cells' centers along either axis.
        gamma: (cells, cells), with the lag in x along axis 0. NaN where there is no pair.
        count: The number of pairs, times the number of replicates.
    """

    lags: Array
    gamma: Array
    count: Array
    data: Data

    def columns(self) -> dict[str, Array]:
        """The cells that hold a pair: `pandas.DataFrame(variogram_map.columns())`."""
        i, j = np.nonzero(self.count)
        lags = {"dx": self.lags[i], "dy": self.lags[j]}
        return lags | {"gamma": self.gamma[i, j], "count": self.count[i, j]}

    def _title(self) -> str:
        return f"Variogram map of {len(self.lags)} by {len(self.lags)} cells"


def variogram_cloud(data: Data, cutoff: float | None = None) -> VariogramCloud:
    """(z_a - z_b)^2 / 2 for every pair of one variable and one time, to find outlying points.

    Values and `cutoff` are as for `variogram`. Reference: Chauvet (1982).
    """
    data = checked(data, "matheron")
    reach, parts, total = reach_of(cutoff, np.stack(data._sites().axes, 1)), [], [0]
    for sample in samples(data, cross=False):

        def job(blocks: Iterator[Pairs], sample: Any = sample) -> Array:
            found = [np.zeros((4, 0))]
            for pairs in blocks:
                near = pairs.distance <= reach * SLACK
                if sample.time is not None:
                    near &= pairs.difference(sample.time) == 0
                pairs = pairs.where(near)
                rows = np.sort([sample.rows[pairs.first], sample.rows[pairs.second]], 0)
                found.append(np.vstack([rows, pairs.distance, sample.terms(pairs, "matheron")]))
                if total[0] + sum(part.shape[1] for part in found) > MOST_PAIRS:
                    raise LimitError(
                        f"The cloud is past the limit of {MOST_PAIRS:,} pairs. Lower cutoff=, "
                        f"which is now {reach:.6g}, or use st.variogram."
                    )
            return np.hstack(found)

        for part in over_pairs(job, sample.coords, reach, sample.time):
            parts.append(part)
            total[0] += part.shape[1]
    if not total[0]:
        raise no_pairs(reach)
    table = np.hstack(parts)
    table = table[:, np.argsort(table[0] * len(data) + table[1])]
    gamma = semivariance("matheron", table[3], data.replicates)
    return VariogramCloud(lag=table[2], gamma=gamma, rows=table[:2].T.astype(int), data=data)


def variogram_map(
    data: Data,
    cutoff: float | None = None,
    cells: int = 21,
    estimator: str = "matheron",
    *,
    time_lag: float | None = None,
) -> VariogramMap:
    """The variogram as a function of the lag in the plane, which shows any anisotropy.

    Values and `estimator` are as for `variogram`. Reference: Isaaks and Srivastava (1989), ch. 7.

    Args:
        cutoff: The center of the last cell along each axis.
        cells: The odd number of cells along each axis.
        time_lag: By default 0. Otherwise a lag leads to a point that is this much later, and the
            map's lowest cell shows how far the field has moved.
    """
    data = checked(data, estimator)
    if (dim := data.coords.shape[1]) != 2 or data.variables > 1:
        raise OptionError(
            f"A variogram map takes one variable in 2 dimensions, not {data.variables} in "
            f"{dim}. Use st.variogram with azimuth=."
        )
    if whole("cells", cells, 3) % 2 == 0:
        raise OptionError(f"cells={cells} must be odd, so that one cell is centered on lag 0.")
    require_few(cells**2)
    (sample,) = samples(data)
    wanted = 0.0 if time_lag is None and sample.time is not None else time_lag
    times = TimeLags.of(wanted, None, sample.time, True)
    if times and len(times.lags) > 1:
        raise OptionError(f"time_lag={time_lag!r} must be one number. Make a map for each.")
    half, lag = cells // 2, times.lags[0] if times else 0.0
    width = reach_of(cutoff, sample.coords) / half

    def job(blocks: Iterator[Pairs]) -> Array:
        sums = np.zeros((2, cells**2))
        for pairs in blocks:
            sign: Array = 1.0
            if times:
                pairs = pairs.where(times.holds(lag, np.abs(pairs.difference(sample.time))))
                sign = np.where(pairs.difference(sample.time) * lag < 0, -1.0, 1.0)
            steps = [sign * along / (width * SLACK) for along in sample.lags(pairs)]
            i, j = (np.rint(step) for step in steps)
            inside = (np.abs(i) <= half) & (np.abs(j) <= half)
            index = ((i + half) * cells + j + half)[inside].astype(np.intp)
            sums[0] += np.bincount(index, None, cells**2)
            sums[1] += np.bincount(index, sample.terms(pairs, estimator)[inside], cells**2)
        return sums

    reach, duration = width * cells / 2**0.5, times.reach if times else 0.0
    sums: Array = sum(over_pairs(job, sample.coords, reach, sample.time, duration))
    if not sums[0].any():
        raise no_pairs(reach)
    if lag == 0:  # a pair has both its lag and the opposite one
        sums = sums + sums[:, ::-1] * (np.arange(cells**2) != cells**2 // 2)
    count, totals = sums.reshape(2, cells, cells)
    count = count * data.replicates
    gamma = semivariance(estimator, totals, np.where(count > 0, count, np.nan))
    lags = width * np.arange(-half, half + 1)
    return VariogramMap(lags=lags, gamma=gamma, count=count.astype(np.int64), data=data)
