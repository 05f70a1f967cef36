"""The valid sets of weights, and of the ratios that keep two terms apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stjax.core.domains import Domain, Interval
from stjax.numerics.arrays import Array, is_concrete, namespace
from stjax.numerics.elementary import capped, floored

# As two terms meet, their weights grow without bound and the sum cancels. So a fit keeps the
# logarithm of a ratio in this interval, and keeps weights below this size.
_GAP = Interval(1e-3, 25.0)
LARGEST = 1e6
_SHIFT = 3.0  # puts theta = 0 at a ratio near 3
_SLACK = 1e-10  # by how much rounding may take a value past a computed bound


def greatest(values: Array) -> Array:
    """A vector's maximum, by its index, so that the slope rests on no test for equality."""
    return values[values.argmax()]


@dataclass(frozen=True)
class Beside(Interval):
    """An interval in which a fit keeps to one side of `pivot`, and varies the ratio to it."""

    pivot: Array = 1.0
    side: int = 1

    @staticmethod
    def of(pivot: Array, side: int) -> "Beside":
        """Just the values that a fit reaches."""
        low, high = (pivot * math.exp(side * gap) for gap in (_GAP.low, _GAP.high)[::side])
        return Beside(low, high, "[]", "", pivot, side)

    def constrain(self, theta: Array) -> Array:
        gap = _GAP.constrain(self.side * theta - _SHIFT)
        return self.pivot * namespace(gap).exp(self.side * gap)

    def unconstrain(self, value: Array) -> Array:
        gap = self.side * namespace(value, self.pivot).log(value / self.pivot)
        return self.side * (_GAP.unconstrain(gap) + _SHIFT)


stretch = Beside(1.0, ends="[)", reason="give the shortest scale to the wrapped model")
"""1 and the ratios above it."""


@dataclass(frozen=True)
class Weight(Interval):
    """The values of one weight, between computed ends that are infinite for identical terms."""

    ends: str = "[]"

    def _reach(self) -> Interval:
        return Interval(floored(self.low, -LARGEST), capped(self.high, LARGEST), "[]")

    def constrain(self, theta: Array) -> Array:
        return self._reach().constrain(theta)

    def unconstrain(self, value: Array) -> Array:
        return self._reach().unconstrain(value)

    def violation(self, value: Array) -> str | None:
        if not is_concrete(value, self.low, self.high):
            return None
        low = self.low - _SLACK * abs(self.low)
        high = self.high + _SLACK * abs(self.high - 1) + 1e-15
        return None if np.isfinite(value) and low <= value <= high else super().violation(value)

    def within(self, low: float, high: float) -> Interval:
        narrow = super().within(low, high)
        return replace(self, low=narrow.low, high=narrow.high)


@dataclass(frozen=True)
class Shares(Domain):
    """Weights w that sum to 1, with w . p >= 0 for every p of a set of proportions.

    The set is convex and holds the equal weights. The map follows a ray from them, and reaches
    the boundary as theta grows.

    Args:
        count: The number of weights.
        lowest: The least t . p over the set, for a vector t.
        probes: Some of the proportions, as rows, which change smoothly with the model.
        reason: What the proportions stand for, for error messages.
        low, high: Further limits for each weight.
    """

    count: int
    lowest: Callable[[Array], Array]
    probes: Callable[[], Array]
    reason: str
    low: float = -math.inf
    high: float = math.inf

    def _frame(self) -> tuple[Array, Array]:
        """Rows that sum to 0, to make t from theta, and rows that give theta back.

        They are orthonormal in how far they move the probes. Where two terms nearly agree the set
        is long and thin, and in the plain weights a fit would creep along it.
        """
        k, column = np.arange(1, self.count)[:, None], np.arange(self.count)
        metric = np.eye(self.count)
        if math.isinf(self.low) and math.isinf(self.high):
            xp = namespace(probes := self.probes())
            metric = xp.concatenate([probes * math.sqrt(2 / len(probes)), 10 / LARGEST * metric])
        xp = namespace(metric)
        rows: list[Array] = []
        images: list[Array] = []
        for row in (column < k) - k * (column == k):
            image = metric @ row
            for earlier, unit in zip(rows, images, strict=True):
                row, image = row - (unit @ image) * earlier, image - (unit @ image) * unit
            size = xp.sqrt(image @ image)
            rows, images = [*rows, row / size], [*images, image / size]
        return xp.stack(rows), xp.stack(images) @ metric

    def _gauge(self, t: Array) -> Array:
        """How many times too long the step from equal weights to (1 + t) / count is."""
        xp = namespace(t, lowest := self.lowest(t))
        limits = [-lowest, greatest(abs(t)) / LARGEST]
        if math.isfinite(self.low):
            limits.append(greatest(-t) / (1 - self.count * self.low))
        if math.isfinite(self.high):
            limits.append(greatest(t) / (self.count * self.high - 1))
        return floored(greatest(xp.stack(limits)), 1e-9)

    def constrain(self, theta: Array) -> Array:
        t = theta @ self._frame()[0]
        gauge = self._gauge(t)
        return (1 + t * (namespace(gauge).tanh(gauge) / gauge)) / self.count

    def unconstrain(self, value: Array) -> Array:
        t = self.count * value - 1
        gauge = self._gauge(t)
        xp = namespace(gauge)
        return self._frame()[1] @ t * (xp.arctanh(capped(gauge, 1 - 1e-9)) / gauge)

    def violation(self, value: Array) -> str | None:
        if np.shape(value) != (self.count,):
            return f"must have {self.count} entries, one for each term"
        if not is_concrete(value):
            return None
        value = np.asarray(value)
        if not np.isfinite(value).all() or abs(value.sum() - 1) > _SLACK * np.abs(value).sum():
            return "must sum to 1. Divide them by their sum, and multiply the variance by it"
        if value.min() < self.low - 1e-15 or value.max() > self.high + 1e-15:
            return f"must lie in [{self.low:g}, {self.high:g}]"
        if value.min() >= 0 or not is_concrete(lowest := self.lowest(value)):
            return None
        if lowest >= _SLACK * value.min() - 1e-15:
            return None
        return f"are too negative: {self.reason}. least_weight gives the bound"

    def at_edge(self, value: Array) -> bool:
        return bool(self._gauge(self.count * value - 1) > 0.999)

    def __str__(self) -> str:
        return "valid weights that sum to 1"
