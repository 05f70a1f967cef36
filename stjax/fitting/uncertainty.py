"""Standard errors and intervals of the parameters as users see them."""

import numpy as np

from stjax.core.chart import Chart
from stjax.core.domains import Angle, Interval
from stjax.core.structure import Slot, labels
from stjax.fitting.summit import Summit
from stjax.kriging.prediction import quantile
from stjax.numerics.arrays import Array, to_host

_WIDTH = 1e-6


def spans(chart: Chart, theta: Array) -> list[tuple[str, Slot, slice]]:
    """Each free parameter's label, its slot at `theta`, and its part of the vector."""
    names, found, start = labels(chart.model), [], 0
    for slot in chart.free(to_host(chart(theta))):
        size = np.size(slot.domain.unconstrain(slot.value))
        found.append((names[slot.path], slot, slice(start, start + size)))
        start += size
    return found


def standard_errors(chart: Chart, summit: Summit) -> dict[str, Array]:
    """By the delta method. NaN for a parameter at an end of its domain or not identified."""
    theta = summit.theta
    moves = [
        [chart.free(to_host(chart(theta + sign * step))) for sign in (1, -1)]
        for step in _WIDTH * np.eye(len(theta))
    ]
    errors = {}
    for place, (name, slot, span) in enumerate(spans(chart, theta)):
        changes = np.array([up[place].value - down[place].value for up, down in moves])
        if isinstance(slot.domain, Angle):
            changes = (changes + slot.domain.period / 2) % slot.domain.period
            changes -= slot.domain.period / 2
        slopes = changes / (2 * _WIDTH)
        error = np.sqrt(np.abs(np.einsum("i...,ij,j...->...", slopes, summit.covariance, slopes)))
        lost = (summit.pinned != 0)[span] | summit.unidentified[span]
        lost = lost.reshape(error.shape) if lost.size == error.size else lost.any()
        errors[name] = np.where(lost, np.nan, error)[()]
    return errors


def interval(slot: Slot, error: Array, level: float) -> tuple[Array, Array]:
    """A Wald interval on the unconstrained scale, mapped back so that it stays in the domain."""
    domain, reach = slot.domain, quantile(level) * error
    if not isinstance(domain, Interval):
        return slot.value - reach, slot.value + reach
    domain = domain.widest()
    theta = domain.unconstrain(slot.value)
    slope = (domain.constrain(theta + _WIDTH) - domain.constrain(theta - _WIDTH)) / (2 * _WIDTH)
    with np.errstate(divide="ignore", invalid="ignore"):
        return domain.constrain(theta - reach / slope)[()], domain.constrain(theta + reach / slope)[
            ()
        ]
