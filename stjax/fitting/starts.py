"""Starting values from the data. They change with the data's units as the parameters do."""

from itertools import compress

import numpy as np

from stjax.core.algebra import Sum
from stjax.core.chart import Chart
from stjax.core.domains import Angle, Interval
from stjax.core.structure import Slot, parts
from stjax.fitting.amplitude import relative_factors
from stjax.fitting.ranges import Ranges
from stjax.likelihood.problem import Problem
from stjax.numerics.arrays import Array, namespace

_LIVELY = 4.0  # between two ends, a start stays where the sigmoid still has a slope
_SHORT, _LONG = 0.45, 0.9  # shares of the way through the likely ranges


def candidates(chart: Chart, problem: Problem, count: int) -> Array:
    """(1 + count, p) starts: the model's own values, then a design that fills the likely ranges."""
    return _from_shares(chart, problem, _even_design(count, sum(_sizes(chart))))


def nested_starts(chart: Chart, problem: Problem) -> Array:
    """For each of several summed structures with free ranges, a start where it alone is short.

    The likelihood tends to have a maximum for each way to share the lags among them, however many
    the data, and the values at the starts do not tell which is the highest.
    """
    slots, sizes = chart.free(), _sizes(chart)
    rows = []
    for path in (path for path, part in parts(chart.model) if isinstance(part, Sum)):
        for unit in ("length", "time"):
            inside = [slot.unit == unit and slot.path[: len(path)] == path for slot in slots]
            terms = [slot.path[: len(path) + 2] for slot in slots]
            rivals = dict.fromkeys(compress(terms, inside))
            for short in rivals if len(rivals) > 1 else ():
                shares = [_SHORT if term == short else _LONG for term in terms]
                rows.append(np.repeat(np.where(inside, shares, 0.5), sizes))
    return _from_shares(chart, problem, np.array(rows))[1:] if rows else np.zeros((0, sum(sizes)))


def _sizes(chart: Chart) -> list[int]:
    return [np.size(slot.domain.unconstrain(slot.value)) for slot in chart.free()]


def _from_shares(chart: Chart, problem: Problem, design: Array) -> Array:
    """The model's own values, then a start for each row of a design in the unit cube."""
    xp = namespace(chart, problem)
    ranges = Ranges.of(problem)
    relative = [path for path, _ in relative_factors(chart.model)]
    slots = chart.free()
    given = [xp.ravel(slot.domain.unconstrain(slot.value)) for slot in slots]
    columns = [xp.zeros((1 + len(design), 0))]
    for slot, own in zip(slots, given, strict=True):
        shares, design = design[:, : len(own)], design[:, len(own) :]
        own = _enliven(slot, own, edge_only=True)
        if not slot.searched:
            others = own + 0 * shares
        elif isinstance(slot.domain, Angle):
            others = slot.domain.unconstrain(shares * slot.domain.period)
        elif likely := ranges.likely(slot, any(slot.path[: len(p)] == p for p in relative)):
            others = _between(slot, *likely, shares)
        else:
            others = (0.0 if _two_ends(slot) else own) + 3 * (shares - 0.5)
        columns.append(xp.concatenate([own[None], _enliven(slot, others)]))
    return chart.joined(xp.concatenate(columns, 1).T).T


def _between(slot: Slot, low: Array, high: Array, shares: Array) -> Array:
    """Starts whose sizes run from `low` to `high` as the shares run from 0 to 1."""
    xp, domain, count = namespace(slot.value, low), slot.domain, len(shares)
    if isinstance(domain, Interval):
        shares = shares.reshape(count, *np.shape(slot.value))
        if domain.has_low or domain.has_high:
            values = low * (high / low) ** shares
        else:  # of either sign, and never quite 0, where a model may have a kink
            side = 2 * shares - 0.99
            values = np.sign(side) * low * (high / low) ** np.abs(side)
        return domain.unconstrain(values).reshape(count, np.size(slot.value))
    others, scaling = 2 * (shares - 0.5), domain.scaling(slot.value)
    if scaling is None:
        return xp.ravel(domain.unconstrain(slot.value)) + others
    sizes = np.flatnonzero(scaling)
    logs = xp.log(xp.ravel(low)) + xp.log(xp.ravel(high / low)) * shares[:, sizes[:1]]
    return others * (scaling == 0) + logs * np.ones(len(sizes)) @ np.eye(len(scaling))[sizes]


def _two_ends(slot: Slot) -> bool:
    return isinstance(slot.domain, Interval) and slot.domain.has_low and slot.domain.has_high


def _enliven(slot: Slot, theta: Array, edge_only: bool = False) -> Array:
    """Move a start away from the ends of its domain, where the gradient in theta vanishes."""
    xp = namespace(theta)
    if _two_ends(slot):
        inside = xp.clip(theta, -_LIVELY, _LIVELY)
        return xp.where(xp.abs(theta) > 15, inside, theta) if edge_only else inside
    if isinstance(slot.domain, Interval) and slot.domain.has_low and slot.unit is None:
        return xp.where(theta < -15, -_LIVELY, theta)
    return theta


def _even_design(count: int, dim: int) -> Array:
    """A low-discrepancy sequence in the unit cube that begins at its center."""
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (dim + 1))
    return (0.5 + np.arange(count)[:, None] * ratio ** -np.arange(1.0, dim + 1)) % 1
