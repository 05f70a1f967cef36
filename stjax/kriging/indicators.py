"""Indicator kriging: probabilities without a Gaussian field behind them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stjax.core.errors import DataError, OptionError, finite
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.targets import require_data
from stjax.kriging.krige import krige
from stjax.kriging.transforms import with_values
from stjax.numerics.arrays import Array, is_concrete


@dataclass(frozen=True, eq=False, kw_only=True)
class IndicatorPrediction:
    """Arrays with a first axis for the thresholds, and then the shape of the targets.

    Attributes:
        exceedance: The probability of a value above each threshold: in [0, 1], and never rising.
        raw: The kriged indicators, which need be neither.
    """

    thresholds: Array
    exceedance: Array
    raw: Array

    @property
    def correction(self) -> Array:
        """At each target, the most that any probability was changed. Much of it is a bad sign."""
        return np.abs(self.exceedance - self.raw).max(0)


def indicators(data: Data, thresholds: Any) -> Data:
    """Data that are 1 above a threshold and otherwise 0, for `variogram` and `fit`.

    Several thresholds give a replicate each, so that a fit finds the model that they share.
    """
    require_data(data)
    levels = finite("thresholds", thresholds)
    if data.replicates > 1 or data.variables > 1 or not is_concrete(data):
        raise DataError("Indicators take one variable and one replicate, and cannot be traced.")
    if (np.diff(levels) <= 0).any():
        raise OptionError(f"thresholds={thresholds!r} must rise.")
    above = 1.0 * (np.asarray(data.values)[:, None] > levels)
    return with_values(data, above[:, 0] if len(levels) == 1 else above)


def krige_indicators(
    model: Any,
    data: Data,
    targets: Any,
    thresholds: Any,
    neighbors: int | None = None,
    radius: float | None = None,
    block: Any = None,
    *,
    approximation: Any = None,
) -> IndicatorPrediction:
    """The probability of exceeding each threshold, by kriging its indicator.

    The results are clipped to [0, 1], and put in order by the mean of an upward and a downward
    pass. With `block` they are the expected share of the block above the threshold. References:
    Journel (1983); Deutsch and Journel (1998), section IV.1.9.

    Args:
        model: The indicators' model: one for all thresholds, or a list with one for each.
        thresholds: One number, or a rising list.
        targets, neighbors, radius, block, approximation: As for `krige`.
    """
    coded, levels = indicators(data, thresholds), finite("thresholds", thresholds)

    def kriged(model: Model, data: Data) -> Array:
        result = krige(
            model, data, targets, None, neighbors, radius, block, approximation=approximation
        )
        return np.moveaxis(np.reshape(result.mean, (*result.variance.shape, -1)), -1, 0)

    if not isinstance(model, list | tuple):
        raw = kriged(model, coded)
    elif len(model) == len(levels):
        pairs = zip(model, levels, strict=True)
        raw = np.concatenate([kriged(own, indicators(data, level)) for own, level in pairs])
    else:
        raise OptionError(f"Give one model, or one for each of the {len(levels)} thresholds.")
    inside = raw.clip(0, 1)
    ordered = (np.minimum.accumulate(inside) + np.maximum.accumulate(inside[::-1])[::-1]) / 2
    return IndicatorPrediction(thresholds=levels, exceedance=ordered, raw=raw)
