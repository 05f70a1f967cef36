"""Starting values from the data. They change with the data's units as the parameters do."""

import numpy as np

from stjax.core.chart import Chart
from stjax.core.domains import Angle, Interval
from stjax.core.points import same_point
from stjax.core.site import Site
from stjax.core.structure import Slot
from stjax.fitting.amplitude import relative_factors
from stjax.likelihood.problem import Problem
from stjax.numerics.arrays import Array, namespace

_LIVELY = 4.0  # between two ends, a start stays where the sigmoid still has a slope


def residual_variance(problem: Problem) -> Array:
    """The mean square of the ordinary least-squares residuals."""
    residuals = problem.values - problem.basis @ (problem.basis.T @ problem.values)
    return (residuals**2).mean()


def candidates(chart: Chart, problem: Problem, count: int) -> Array:
    """(1 + count, p) starts: the model's own values, then a design that fills the likely ranges."""
    xp = namespace(chart, problem)
    ranges = _ranges(problem)
    relative = [path for path, _ in relative_factors(chart.model)]
    slots = chart.free()
    given = [xp.ravel(slot.domain.unconstrain(slot.value)) for slot in slots]
    design = _even_design(count, sum(map(len, given)))
    columns = [xp.zeros((1 + count, 0))]
    for slot, own in zip(slots, given, strict=True):
        shares, design = design[:, : len(own)], design[:, len(own) :]
        own = _enliven(slot, own, edge_only=True)
        if isinstance(slot.domain, Angle):
            others = slot.domain.unconstrain(shares * slot.domain.period)
        elif slot.unit in ranges and isinstance(slot.domain, Interval):
            low, high = ranges[slot.unit]
            if slot.unit == "variance" and any(slot.path[: len(p)] == p for p in relative):
                low, high = low / high, 1.0
            values = (low * (high / low) ** shares).reshape(count, *np.shape(slot.value))
            others = slot.domain.unconstrain(values).reshape(shares.shape)
        else:
            others = (0.0 if _two_ends(slot) else own) + 3 * (shares - 0.5)
        columns.append(xp.concatenate([own[None], _enliven(slot, others)]))
    return chart.joined(xp.concatenate(columns, 1).T).T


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


def _ranges(problem: Problem) -> dict[str, tuple[Array, Array]]:
    """For each unit, the range in which a parameter most likely lies."""
    sites, variance = problem.sites, residual_variance(problem)
    ranges = {"variance": (variance / 20, variance), "length": _lags(sites, sites.axes)}
    if sites.time is not None:
        (near, far), (soon, late) = ranges["length"], _lags(sites, (sites.time,))
        ranges |= {"time": (soon, late), "speed": (near / late, far / soon)}
    return ranges


def _lags(sites: Site, axes: tuple[Array, ...]) -> tuple[Array, Array]:
    """From a third of the typical gap between distinct points to half their extent."""
    xp = namespace(sites)
    places = sites._replace(axes=axes, time=None, variable=0 * sites.variable)
    distinct = same_point(places).max() + 1
    extent = xp.sqrt(sum(xp.ptp(axis) ** 2 for axis in axes))
    extent = xp.where(extent > 0, extent, 1.0)
    return extent / distinct ** (1 / len(axes)) / 3, extent / 2


def _even_design(count: int, dim: int) -> Array:
    """A low-discrepancy sequence in the unit cube that begins at its center."""
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (dim + 1))
    return (0.5 + np.arange(count)[:, None] * ratio ** -np.arange(1.0, dim + 1)) % 1
