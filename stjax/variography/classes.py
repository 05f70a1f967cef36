"""The classes that pairs are sorted into: by distance, by direction and by time lag."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stjax.core.errors import DataError, LimitError, OptionError, finite, whole
from stjax.numerics.arrays import Array, namespace
from stjax.variography.pairs import SLACK

MOST_CLASSES = 100_000
"""The most bins, times directions, times time lags."""

_BINS = 15
_TIME_STEPS = 5


@dataclass(frozen=True)
class Distances:
    """Bins (lower, upper]. Class 0 lies at or below the first edge, and the last past the end."""

    edges: Array

    @staticmethod
    def of(bins: Any, cutoff: Any, coords: Array) -> "Distances":
        if np.ndim(bins) == 0:
            count = _BINS if bins is None else whole("bins", bins)
            require_few(count)
            return Distances(np.linspace(0, reach_of(cutoff, coords), count + 1))
        if cutoff is not None:
            raise OptionError("bins lists the edges, so the last is the cutoff. Leave out cutoff=.")
        edges = finite("bins", bins)
        if len(edges) < 2 or edges[0] < 0 or (np.diff(edges) <= 0).any():
            raise OptionError(
                f"bins={bins!r} must be a count, or two or more rising edges from 0 up."
            )
        return Distances(edges)

    def __len__(self) -> int:
        return len(self.edges) + 1

    @cached_property
    def _even(self) -> bool:
        even = np.linspace(0, self.edges[-1], len(self.edges))
        return np.allclose(self.edges, even, rtol=1e-14, atol=0)

    def classify(self, distance: Array) -> Array:
        if not self._even:
            return np.searchsorted(self.edges * SLACK, distance)
        steps = distance * ((len(self.edges) - 1) / (self.edges[-1] * SLACK))
        return np.ceil(steps.clip(0, len(self.edges), out=steps), out=steps).astype(np.intp)


@dataclass(frozen=True)
class Directions:
    """Cones around directions, cut off at `bandwidth` from their axes."""

    azimuth: Array
    dip: Array
    tolerance: float
    bandwidth: float | None

    @staticmethod
    def of(azimuth: Any, dip: Any, tolerance: Any, bandwidth: Any, dim: int) -> "Directions | None":
        if above_zero("tolerance", tolerance) > 90:
            raise OptionError(f"tolerance={tolerance!r} must be degrees above 0 and up to 90.")
        if azimuth is None:
            if dip is not None or bandwidth is not None:
                raise OptionError("dip= and bandwidth= belong to a direction. Give azimuth= too.")
            return None
        if dim not in ((2, 3) if dip is None else (3,)):
            raise OptionError(
                f"azimuth= needs 2 or 3 coordinates and dip= needs 3, but the data have {dim}."
            )
        azimuth, dip = finite("azimuth", azimuth), finite("dip", 0 if dip is None else dip)
        if 1 not in (len(azimuth), len(dip)) and len(azimuth) != len(dip):
            raise OptionError("Give one dip for all azimuths, or one for each.")
        width = None if bandwidth is None else above_zero("bandwidth", bandwidth)
        azimuth, dip = np.broadcast_arrays(azimuth, dip)
        return Directions(azimuth, dip, float(tolerance), width)

    @property
    def cosine(self) -> float:
        return math.cos(math.radians(self.tolerance)) - (SLACK - 1)

    def sides(self, lags: list[Array], distance: Array) -> list[tuple[Array, Array]]:
        """For each direction, whether a lag lies in its cone, and whether in the opposite one."""
        least = cone_edge(distance, self.cosine, self.bandwidth)
        units = unit_vectors(self.azimuth, self.dip)
        alongs = (sum(u * lag for u, lag in zip(unit, lags, strict=False)) for unit in units)
        return [(along >= least, -along >= least) for along in alongs]


@dataclass(frozen=True)
class TimeLags:
    """Signed time lags, each taking the pairs whose own lag is within `tolerance` of it."""

    lags: Array
    tolerance: float

    @staticmethod
    def of(lags: Any, tolerance: Any, time: Array, signed: bool) -> "TimeLags | None":
        if time is None:
            if lags is not None or tolerance is not None:
                raise OptionError("Time lags need data with a time. Read them with time=.")
            return None
        gaps = np.diff(np.unique(time))
        steps = [np.median(gaps), gaps.min()] if len(gaps) else [1.0]
        # Times on a clock, also one that counts in months, come close to whole steps apart.
        ticks = [s for s in steps if np.all(np.abs(gaps / s - np.round(gaps / s).clip(1)) < 0.15)]
        step, regular = float((ticks or steps)[0]), bool(ticks)
        if lags is None:
            span = float(np.ptp(time))
            width = step if regular else span / (3 * _TIME_STEPS)
            last = min(_TIME_STEPS, round(span / width))
            lags = width * np.arange(-last * signed, last + 1)
        lags = np.unique(finite("time_lags", lags))
        if tolerance is not None:
            return TimeLags(lags, above_zero("time_tolerance", tolerance))
        spacing = np.diff(np.unique(np.r_[0, np.abs(lags)])).min(initial=np.inf)
        return TimeLags(lags, min(spacing, step if regular or spacing == np.inf else np.inf) / 2)

    @property
    def reach(self) -> float:
        return float(np.abs(self.lags).max() + self.tolerance)

    def holds(self, lag: float, elapsed: Array) -> Array:
        """Whether pairs that are this long apart, at least 0, belong to a lag of either sign."""
        return (elapsed > abs(lag) - self.tolerance) & (elapsed <= abs(lag) + self.tolerance)


def cone_edge(distance: Array, cosine: Array, bandwidth: float | None) -> Array:
    """How far along a direction a lag of this length must reach to count."""
    if bandwidth is None:
        return distance * cosine
    xp = namespace(distance)
    banded = xp.sqrt(xp.abs(distance**2 - bandwidth**2)) / SLACK
    return xp.where(distance > bandwidth, xp.maximum(distance * cosine, banded), distance * cosine)


def unit_vectors(azimuth: Array, dip: Array) -> Array:
    """East, north and up, for degrees clockwise from north and above the horizontal."""
    turn, tilt = np.radians(azimuth), np.radians(dip)
    return np.stack([np.sin(turn) * np.cos(tilt), np.cos(turn) * np.cos(tilt), np.sin(tilt)], -1)


def reach_of(cutoff: Any, coords: Array) -> float:
    """The cutoff, by default a third of the diagonal of the points' box, rounded as in gstat."""
    if cutoff is not None:
        return above_zero("cutoff", cutoff)
    return 0.33333 * float(np.linalg.norm(np.ptp(coords, axis=0))) or 1.0


def require_few(classes: int) -> None:
    if classes > MOST_CLASSES:
        raise LimitError(
            f"{classes:,} classes of lags are past the limit of {MOST_CLASSES:,}. Ask for fewer."
        )


def no_pairs(reach: float) -> DataError:
    return DataError(
        f"No pair of points falls in any class of lags, which end at the distance {reach:.6g}. "
        "Widen the bins, the cutoff or the tolerances."
    )


def above_zero(name: str, value: Any) -> float:
    if np.ndim(value) or not finite(name, value)[0] > 0:
        raise OptionError(f"{name}={value!r} must be one number above 0.")
    return float(value)
