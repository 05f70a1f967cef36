"""Rising maps that make skewed values more nearly Gaussian, and the way back."""

import abc
import math
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import equinox as eqx
import numpy as np

from stjax.core.errors import DataError, OptionError, choose, rows_named
from stjax.core.points import Data
from stjax.core.targets import require_data
from stjax.numerics.arrays import Array, is_concrete, namespace

_NODES = np.arange(-8, 14, 1 / 16)  # further up than down, where a skewed variable's moments lie
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_CHUNK = 4096


class Transform(abc.ABC):
    """z = forward(y), with z the Gaussian field that the model describes."""

    @abc.abstractmethod
    def forward(self, values: Array) -> Array:
        """To the model's scale. What lies beyond the values that `inverse` gives is infinite."""

    @abc.abstractmethod
    def inverse(self, latent: Array) -> Array:
        """To the original scale."""

    @abc.abstractmethod
    def _settled(self, data: Data) -> "Transform":
        """This transform, checked against the data and with what it takes from them."""

    def _log_slope(self, values: Array) -> Array:
        """log dz/dy, or None if the original values have no density."""
        return None

    def _moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Of the original values where z is normal, by the trapezoid rule."""
        xp = namespace(mean, variance)
        centers, spreads = xp.ravel(xp.asarray(mean)), xp.ravel(xp.asarray(variance)) ** 0.5
        parts = []
        for start in range(0, len(centers), _CHUNK):
            rows = slice(start, start + _CHUNK)
            middle = self.inverse(centers[rows])[:, None]
            away = self.inverse(centers[rows, None] + spreads[rows, None] * _NODES) - middle
            shift = away @ _WEIGHTS
            parts.append(xp.stack([middle[:, 0] + shift, (away - shift[:, None]) ** 2 @ _WEIGHTS]))
        first, second = xp.concatenate(parts, 1).reshape(2, *np.shape(mean))
        return first, second


@dataclass(frozen=True)
class Log(Transform):
    """z = log(y + shift). The original values have the mean exp(m + v / 2) - shift.

    Reference: Chiles and Delfiner (2012), section 3.4.
    """

    shift: float = 0.0

    def __post_init__(self) -> None:
        _numbers(self, "shift")

    def forward(self, values: Array) -> Array:
        xp = namespace(values)
        shifted = xp.asarray(values) + self.shift
        return xp.where(shifted <= 0, -np.inf, xp.log(xp.where(shifted <= 0, 1.0, shifted)))

    def inverse(self, latent: Array) -> Array:
        return namespace(latent).exp(latent) - self.shift

    def _settled(self, data: Data) -> "Log":
        _require_positive(self, data, self.shift)
        return self

    def _log_slope(self, values: Array) -> Array:
        return -self.forward(values)

    def _moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        xp = namespace(mean, variance)
        first = xp.exp(mean + variance / 2)
        return first - self.shift, first**2 * xp.expm1(variance)


@dataclass(frozen=True)
class BoxCox(Transform):
    """z = (u^power - 1) / power with u = (y + shift) / unit, and log(u) at power 0.

    No u maps to a z past -1 / power. Above power 0 such a z stands for u = 0. Below, it stands for
    infinity, so there are quantiles, but means and variances are infinite. References: Box and Cox
    (1964); Christensen, Diggle and Ribeiro (2001).

    Args:
        power: By default `fit` estimates it, from 0 to 2.
        unit: By default 1, or for an estimated power the power of 1000 that keeps z's digits.
    """

    power: float | None = None
    shift: float = 0.0
    unit: float | None = None

    def __post_init__(self) -> None:
        _numbers(self, "shift", *(n for n in ("power", "unit") if getattr(self, n) is not None))
        if self.unit is not None and self.unit <= 0:
            raise OptionError(f"BoxCox: unit={self.unit} must be above 0.")

    def forward(self, values: Array) -> Array:
        xp, power, logs = namespace(values), self._power, self._logs(values)
        latent = xp.expm1(power * logs) / power if power else logs
        return xp.where(xp.asarray(values) + self.shift < 0, -np.inf, latent)

    def inverse(self, latent: Array) -> Array:
        xp, power = namespace(latent), self._power
        logs = latent = xp.asarray(latent)
        if power:
            beyond = power * latent <= -1
            logs = xp.where(beyond, -np.inf, xp.log1p(xp.where(beyond, 0.0, power * latent)))
            logs = logs / power
        return xp.exp(logs) * (self.unit or 1.0) - self.shift

    @property
    def _power(self) -> float:
        if self.power is None:
            raise OptionError("BoxCox has no power yet. Give one, or take fit.transform.")
        return self.power

    def _logs(self, values: Array) -> Array:
        return Log(self.shift).forward(values) - math.log(self.unit or 1.0)

    def _settled(self, data: Data) -> "BoxCox":
        _require_positive(self, data, self.shift)
        if self.power is not None or self.unit is not None or not is_concrete(data):
            return self
        return replace(self, unit=1000.0 ** int(self._logs(data.values).mean() / math.log(1000)))

    def _log_slope(self, values: Array) -> Array:
        logs = self._logs(values)
        xp, outside = namespace(logs), logs == -np.inf
        slope = (self._power - 1) * xp.where(outside, 0.0, logs) - math.log(self.unit or 1.0)
        return xp.where(outside, 0.0, slope)

    def _moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        if self._power == 0:
            return Log(self.shift)._moments(mean + math.log(self.unit or 1.0), variance)
        if self._power > 0:
            return super()._moments(mean, variance)
        xp = namespace(mean, variance)
        spread = xp.where(variance > 0, np.inf, variance)
        return self.inverse(mean) + spread, spread


@dataclass(frozen=True)
class NormalScore(Transform):
    """z = Phi^-1((rank - 1/2) / n), with ties at their mean rank and straight lines between.

    Reference: Goovaerts (1997), section 7.2.

    Args:
        low, high: The least and the greatest value possible, reached at z = -5 and 5 or one unit
            past the data's scores. By default they are those of the data, which no draw passes.
        values, scores: The table. By default it is made from the data.
    """

    low: float | None = None
    high: float | None = None
    values: tuple[float, ...] = field(default=(), kw_only=True, repr=False)
    scores: tuple[float, ...] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        _numbers(self, *(name for name in ("low", "high") if getattr(self, name) is not None))
        try:
            table = np.array([self.values, self.scores], float).reshape(2, len(self.values))
        except (TypeError, ValueError):
            table = np.full((2, 1), np.nan)
        if not (np.isfinite(table).all() and (np.diff(table) > 0).all()):
            raise OptionError("NormalScore: values and scores must be rising lists of one length.")
        object.__setattr__(self, "values", tuple(table[0].tolist()))
        object.__setattr__(self, "scores", tuple(table[1].tolist()))
        object.__setattr__(self, "_arrays", table)

    def forward(self, values: Array) -> Array:
        return namespace(values).interp(values, *self._table, left=-np.inf, right=np.inf)

    def inverse(self, latent: Array) -> Array:
        return namespace(latent).interp(latent, *self._table[::-1])

    @property
    def _table(self) -> Array:
        if not self.values:
            raise OptionError("NormalScore has no table yet. Take fit.transform.")
        return vars(self)["_arrays"]

    def _settled(self, data: Data) -> "NormalScore":
        from scipy.special import ndtri

        if data.variables > 1 or not is_concrete(data):
            raise OptionError(
                "NormalScore takes the values of one variable, and none that are being traced. "
                "Transform each variable yourself, or use Log()."
            )
        values, counts = np.unique(data.values, return_counts=True)
        low, high = self.values[:: len(self.values) - 1 or 1] or (self.low, self.high)
        low, high = values[0] if low is None else low, values[-1] if high is None else high
        if low > values[0] or high < values[-1] or len(values) < 2:
            raise DataError(
                f"NormalScore needs values that vary, from {low:.6g} to {high:.6g}, but the data "
                f"run from {values[0]:.6g} to {values[-1]:.6g}. Check low and high."
            )
        if self.values:
            return self
        scores = ndtri((counts.cumsum() - counts / 2) / counts.sum())
        if low < values[0]:
            values, scores = np.r_[low, values], np.r_[min(-5, scores[0] - 1), scores]
        if high > values[-1]:
            values, scores = np.r_[values, high], np.r_[scores, max(5, scores[-1] + 1)]
        return replace(self, values=tuple(values), scores=tuple(scores))


TRANSFORMS: dict[str, Any] = {"log": Log, "boxcox": BoxCox, "normalscore": NormalScore}


def settle_transform(transform: Any, data: Data) -> Transform | None:
    """What a `transform` argument means for these data."""
    require_data(data)
    if transform is None:
        return None
    if not isinstance(transform, Transform):
        choose("transform", transform, tuple(TRANSFORMS))
        transform = TRANSFORMS[transform]()
    return transform._settled(data)


def with_values(data: Data, values: Array) -> Data:
    """The same points with other values."""
    return eqx.tree_at(lambda data: data.values, data, values)


def transformed(data: Data, transform: Transform | None) -> Data:
    """The data on the model's scale."""
    return data if transform is None else with_values(data, transform.forward(data.values))


def _numbers(transform: Transform, *names: str) -> None:
    for name in names:
        value = getattr(transform, name)
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            kind = type(transform).__name__
            raise OptionError(f"{kind}: {name}={value!r} must be a finite number.")
        object.__setattr__(transform, name, float(value))


def _require_positive(transform: Transform, data: Data, shift: float) -> None:
    if not is_concrete(data.values):
        return
    low = (np.asarray(data.values).reshape(len(data), -1) + shift <= 0).any(1)
    if low.any():
        rows = np.delete(np.arange(len(data) + len(data.dropped)), list(data.dropped))[low]
        raise DataError(
            f"{type(transform).__name__} needs values above {0 - shift:g}, unlike those at "
            f"{rows_named(rows)}, counted from 0. Give it a shift=, or use NormalScore()."
        )
