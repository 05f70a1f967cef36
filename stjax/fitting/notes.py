"""A plain account of how a fit went."""

from dataclasses import replace

import jax
import numpy as np

from stjax.core.chart import Chart
from stjax.core.domains import Interval
from stjax.core.errors import listed
from stjax.core.matrices import Definite
from stjax.core.model import Model
from stjax.core.site import Setting, Site, diagonal
from stjax.core.structure import Slot, labels
from stjax.fitting.amplitude import spare_scales
from stjax.fitting.summit import Summit
from stjax.fitting.uncertainty import spans
from stjax.likelihood.problem import Problem
from stjax.numerics.arrays import Array, take
from stjax.numerics.compiling import compiled

_FEW = 8  # entries of an array that are named one by one
_LASTING = 0.05  # the correlation at which a practical range ends


def account(chart: Chart, summit: Summit, exhausted: bool) -> tuple[str, ...]:
    """One sentence or two for each thing that a user should know."""
    notes = []
    if not summit.converged:
        notes.append(_failure(summit, exhausted))
    found = spans(chart, summit.theta)
    edges = [name for name, slot, _ in found if slot.domain.at_edge(slot.value)]
    for name, slot, span in found:
        sides = summit.pinned[span]
        if name in edges:
            notes.append(f"{name} is on the edge of its valid set, so it has no standard error.")
        elif isinstance(slot.domain, Interval) and 1 < len(sides) <= _FEW:
            entries = zip(np.ndindex(np.shape(slot.value)), sides, strict=True)
            notes += [_at_end(f"{name}{list(k)}", slot, side) for k, side in entries if side]
        elif sides.any():
            notes.append(_at_end(name, slot, sides[sides != 0][0]))
    lost = [name for name, _, span in found if summit.unidentified[span].any()]
    if vague := [name for name in lost if name not in edges]:
        notes.append(
            f"The data do not identify {listed(vague)}: very different values fit as well, so the "
            "estimates are arbitrary and have no standard error. Hold a parameter with fixed() or "
            "bounded(), or use a simpler model."
        )
    return (*notes, *held_notes(chart))


def held_notes(chart: Chart) -> list[str]:
    """Why parameters that the user left free were not estimated."""
    notes, spare = [], spare_scales(chart.model)
    reasons = {
        "stayed as given, since data determine only the product of the factors' variances": (
            chart.held - spare
        ),
        "was set to a typical distance, since in a power law the variance does the same job": spare,
    }
    for reason, paths in reasons.items():
        if paths:
            notes.append(f"{listed(sorted(labels(chart.model)[path] for path in paths))} {reason}.")
    return notes


def lasting_notes(model: Model, problem: Problem) -> tuple[str, ...]:
    """For station series taken in time order, whose neighbors reach back only a few steps."""
    if model.traits.order is not None:
        return ()
    sites = problem.sites
    rows = np.unique(sites.variable, return_index=True)[1]
    share = float(_lasting_share(model, problem.setting, take(sites, rows), np.ptp(sites.time) / 4))
    if not share > _LASTING:
        return ()
    return (
        f"A station keeps a correlation of {share:.2f} with itself over a quarter of the record, "
        "far beyond the reach of its neighbors in time. So the standard errors of the trend and of "
        "the lasting terms are too small. Put lasting effects into the trend.",
    )


@compiled
def _lasting_share(model: Model, setting: Setting, sites: Site, lag: Array) -> Array:
    kernel, now = model.kernel(replace(setting, bulk=False)), sites.of_field()
    later = jax.vmap(kernel)(now, now._replace(time=now.time + lag))
    return (later / diagonal(kernel, sites)).max()


def _failure(summit: Summit, exhausted: bool) -> str:
    if exhausted:
        return "Not converged: the optimizer ran out of steps. Raise max_steps."
    if np.isnan(summit.covariance).any():
        return (
            "Not converged: the likelihood rises toward models whose covariance matrix is "
            "singular. Add Nugget() or Noise(), or use a rougher family."
        )
    return (
        "Not converged: the optimizer stopped where the likelihood still rises, or is too rough to "
        "follow. Try other starting values, or add Nugget() if the model is very smooth."
    )


def _at_end(name: str, slot: Slot, side: int) -> str:
    domain = slot.domain
    if isinstance(domain, Interval):
        upper = (side > 0) == (domain.has_low or not domain.has_high)
        if domain.has_high if upper else domain.has_low:
            end = np.ravel(domain.high if upper else domain.low)[0]
            return (
                f"{name} is at its {'upper' if upper else 'lower'} bound, {end:.4g}, so it has no "
                "standard error."
            )
    elif isinstance(domain, Definite):
        return (
            f"{name} is at the edge of its domain, where the matrix is singular, so it has no "
            "standard error."
        )
    return (
        f"{name} grows without bound: the data set no limit to it, so it has no standard error. "
        "Hold it with fixed() or bounded()."
    )
