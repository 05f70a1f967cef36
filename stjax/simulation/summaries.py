"""Statistics of many draws, in memory that does not grow with their number."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from stjax.core import columns
from stjax.core.errors import OptionError
from stjax.numerics.arrays import Array, is_concrete

BINS = 256
"""Quantiles are exact up to half as many draws, which take no more room than the bins."""


class DrawSummary(NamedTuple):
    """Statistics over the draws, each in the shape of one draw.

    Attributes:
        variance: With draws - 1 as the divisor.
        quantiles: With a first axis for the levels.
        exceedance: The share of draws above each threshold, along a first axis.
    """

    mean: Array
    variance: Array
    quantiles: Array
    exceedance: Array


def summarize(
    batches: Callable[[], Iterable[Array]], draws: int, quantiles: Any, thresholds: Any
) -> DrawSummary:
    """One pass over the batches gives all but the quantiles, which take a second."""
    levels, limits = _vector("quantiles", quantiles), _vector("thresholds", thresholds)
    if not np.all((levels >= 0) & (levels <= 1)):
        raise OptionError(f"quantiles={quantiles!r} must lie from 0 to 1, as in (0.05, 0.95).")
    keep, kept, count = len(levels) > 0 and draws <= BINS // 2, [], 0
    zeros: Array = np.zeros(3)
    mean, squares, above = zeros
    low, high = np.inf, -np.inf
    for batch in map(_on_host, batches()):
        own, count = batch.mean(0), count + len(batch)
        shift = own - mean
        squares += len(batch) * (batch.var(0) + shift**2 * (1 - len(batch) / count))
        mean += shift * len(batch) / count
        above += np.reshape([(batch > limit).sum(0) for limit in limits], (-1, *own.shape))
        if keep:
            kept.append(batch)
        elif len(levels):
            low, high = np.minimum(low, batch.min(0)), np.maximum(high, batch.max(0))
    if keep:
        found = np.quantile(np.concatenate(kept), levels, 0)
    elif len(levels):
        found = _binned(batches(), draws, levels, np.ravel(low), np.ravel(high))
    else:
        found = np.zeros(0)
    found = found.reshape(len(levels), *np.shape(mean))
    return DrawSummary(mean, squares / (draws - 1), found, above / draws)


def _binned(batches: Iterable[Array], draws: int, levels: Array, low: Array, high: Array) -> Array:
    """Quantiles from a histogram between each target's extremes, so off by less than one bin."""
    width, each = (high - low) / BINS, np.arange(len(low))
    counts = np.zeros((len(low), BINS), np.min_scalar_type(draws))
    for batch in map(_on_host, batches):
        place = (batch.reshape(len(batch), -1) - low) / np.where(width > 0, width, 1.0)
        cells = each * BINS + np.minimum(place.astype(int), BINS - 1)
        np.add.at(counts.reshape(-1), cells, counts.dtype.type(1))
    np.cumsum(counts, 1, out=counts)

    def ranked(rank: int) -> Array:
        if rank in (0, draws - 1):
            return high if rank else low
        own = np.argmax(counts > rank, 1)
        before = np.where(own > 0, counts[each, own - 1], 0).astype(float)
        return low + width * (own + (rank + 0.5 - before) / (counts[each, own] - before))

    found = []
    for rank in levels * (draws - 1):
        below = min(int(rank), draws - 2)
        found.append((below + 1 - rank) * ranked(below) + (rank - below) * ranked(below + 1))
    return np.array(found)


def _on_host(batch: Array) -> Array:
    if not is_concrete(batch):
        raise OptionError("summarize cannot be traced. Under jit, grad or vmap use draw.")
    batch = np.asarray(batch, float)
    if not np.isfinite(batch).all():
        raise OptionError("The transform gives NaN or infinity for some draw. Mend it, or drop it.")
    return batch


def _vector(name: str, value: Any) -> Array:
    array = np.atleast_1d(columns.numbers(name, value))
    if array.ndim > 1 or np.isnan(array).any():
        raise OptionError(f"{name}={value!r} must be a number or a list of numbers.")
    return array
