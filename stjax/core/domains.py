"""Sets of valid parameter values, each the image of the reals under a smooth map."""

import abc
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stjax.numerics.arrays import Array, is_concrete, namespace

_LINEAR, _LIMIT = 100.0, 115.0
_MARGIN = 1e-9  # how far inside a value on a closed end is moved, to have a preimage


class Domain(abc.ABC):
    """The valid values of one parameter."""

    @abc.abstractmethod
    def constrain(self, theta: Array) -> Array:
        """A valid value for any real array."""

    @abc.abstractmethod
    def unconstrain(self, value: Array) -> Array:
        """The real array that `constrain` maps to this value, or next to it if it is on an end."""

    @abc.abstractmethod
    def violation(self, value: Array) -> str | None:
        """The rule that a concrete value breaks, such as "must lie in (0, 2]", or None."""

    def scaling(self, value: Array) -> Array | None:
        """The flat vector s for which theta + s log(c) gives c times the value, if there is one."""
        return None

    def at_edge(self, value: Array) -> bool:
        """For a set whose boundary lies along no axis of theta, whether a value is next to it."""
        return False

    def sized(self, size: Array) -> "Domain":
        """The same values, with a map that suits numbers of either sign and of about this size."""
        return self


@dataclass(frozen=True)
class Interval(Domain):
    """The numbers from `low` to `high`.

    The map is low + exp(theta) on a half line and a sigmoid between two ends. Past |theta| = 100
    it levels off, so that no real number overflows or lands on an open end.

    Args:
        low, high: The ends. They may be traced, but an infinite end must be `math.inf` itself.
        ends: "()", "(]", "[)" or "[]"; a bracket makes that end valid.
        reason: Why the ends are what they are, for error messages.
    """

    low: Array = -math.inf
    high: Array = math.inf
    ends: str = "()"
    reason: str = ""

    @property
    def has_low(self) -> bool:
        return not (isinstance(self.low, float) and math.isinf(self.low))

    @property
    def has_high(self) -> bool:
        return not (isinstance(self.high, float) and math.isinf(self.high))

    def constrain(self, theta: Array) -> Array:
        if not (self.has_low or self.has_high):
            return theta
        xp = namespace(theta, self.low, self.high)
        linear = xp.where(xp.abs(theta) < _LINEAR, theta, xp.sign(theta) * _LINEAR)
        excess = (theta - linear) / (_LIMIT - _LINEAR)
        theta = linear + (_LIMIT - _LINEAR) * xp.tanh(excess)
        if self.has_low and self.has_high:
            value = self.low + (self.high - self.low) / (1 + xp.exp(-theta))
        else:
            value = self.low + xp.exp(theta) if self.has_low else self.high - xp.exp(theta)
        # Rounding can still reach an end, or pass it.
        if self.has_low:
            least = self.low + (self.ends[0] == "(") * 2.0**-51 * abs(self.low)
            value = xp.where(value < least, least, value)
        if self.has_high:
            most = self.high - (self.ends[1] == ")") * 2.0**-51 * abs(self.high)
            value = xp.where(value > most, most, value)
        return value

    def unconstrain(self, value: Array) -> Array:
        xp = namespace(value, self.low, self.high)

        def log_gap(gap: Array, size: Array) -> Array:
            return xp.log(xp.where(gap > 0, gap, _MARGIN * xp.where(size > 0, size, 1.0)))

        if self.has_low and self.has_high:
            width = self.high - self.low
            theta = log_gap(value - self.low, width) - log_gap(self.high - value, width)
        elif self.has_low or self.has_high:
            end = self.low if self.has_low else self.high
            theta = log_gap(value - end if self.has_low else end - value, abs(end))
        else:
            return value
        linear = xp.clip(theta, -_LINEAR, _LINEAR)
        excess = xp.clip((theta - linear) / (_LIMIT - _LINEAR), -1 + 2.0**-53, 1 - 2.0**-53)
        return linear + (_LIMIT - _LINEAR) * xp.arctanh(excess)

    def violation(self, value: Array) -> str | None:
        if not is_concrete(value, self.low, self.high):
            return None
        value, low, high = np.asarray(value), np.asarray(self.low), np.asarray(self.high)
        above = value >= low if self.ends[0] == "[" else value > low
        below = value <= high if self.ends[1] == "]" else value < high
        if np.all(above & below & np.isfinite(value)):
            return None
        return f"must lie in {self}" + (f": {self.reason}" if self.reason else "")

    def scaling(self, value: Array) -> Array | None:
        logarithmic = not self.has_high and isinstance(self.low, float) and self.low == 0
        return np.ones(np.size(value)) if logarithmic else None

    def sized(self, size: Array) -> Domain:
        whole_line = type(self) is Interval and not (self.has_low or self.has_high)
        return Signed(size=size) if whole_line else self

    def widest(self) -> "Interval":
        """Where a confidence interval may reach, if the ends move with other estimates."""
        return self

    def within(self, low: float, high: float) -> "Interval":
        """The part of this interval that lies in [low, high]."""

        def tighter(pick: str, ours: Array, theirs: float, end: str, closed: str) -> Any:
            if math.isinf(theirs):
                return ours, end
            xp = namespace(ours)
            new = getattr(xp, pick)(ours, theirs)
            return new, closed if xp is np and np.all(new != ours) else end

        low, left = tighter("maximum", self.low, low, self.ends[0], "[")
        high, right = tighter("minimum", self.high, high, self.ends[1], "]")
        return Interval(low, high, left + right, self.reason)

    def __str__(self) -> str:
        low, high = (
            np.array2string(np.asarray(x), formatter=_SHORT) for x in (self.low, self.high)
        )
        return f"{self.ends[0]}{low}, {high}{self.ends[1]}"


@dataclass(frozen=True)
class Angle(Domain):
    """Any angle in degrees, for a model that repeats itself every `period` degrees."""

    period: float = 180.0

    def constrain(self, theta: Array) -> Array:
        return (theta % math.radians(self.period)) * (180 / math.pi)

    def unconstrain(self, value: Array) -> Array:
        return value * (math.pi / 180)

    def violation(self, value: Array) -> str | None:
        return None if not is_concrete(value) or np.all(np.isfinite(value)) else "must be finite"

    def __str__(self) -> str:
        return "degrees"


@dataclass(frozen=True)
class Signed(Interval):
    """Every real number, as size * sinh(theta): how a fit varies a velocity in any units."""

    size: Array = 1.0

    def constrain(self, theta: Array) -> Array:
        xp = namespace(theta, self.size)
        return self.size * xp.sinh(xp.clip(theta, -_LINEAR, _LINEAR))

    def unconstrain(self, value: Array) -> Array:
        return namespace(value, self.size).arcsinh(value / self.size)


_SHORT: Any = {"all": "{:.6g}".format}

real = Interval()
"""Every real number."""
positive = Interval(0.0)
"""The numbers above 0."""
nonnegative = Interval(0.0, ends="[)")
"""0 and the numbers above it."""
