"""Estimating the power of a Box-Cox transform, by a fit at each of a few powers."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from stjax.core.model import Model

if TYPE_CHECKING:
    from stjax.fitting.result import Fit

POWER = "BoxCox.power"
POWERS = (0.0, 2.0)
"""Below 0 the original values would have no mean."""

_WIDTH = 0.05


def height(fit: "Fit") -> float:
    """What the fit maximized."""
    return fit.log_likelihood + (fit.log_prior or 0.0)


def with_best_power(fit_at: Callable[[float, Model | None], "Fit"]) -> "Fit":
    """`fit_at(power, start)` is a quick fit from a nearby model, or without one a thorough fit."""
    from scipy.optimize import minimize_scalar

    fits: dict[float, Fit] = {}

    def at(power: float) -> float:
        if power not in fits:
            nearest = min(fits, key=lambda known: abs(known - power), default=None)
            fits[power] = fit_at(float(power), None if nearest is None else fits[nearest].model)
        return height(fits[power])

    inward = {end: end + np.copysign(1e-3, 1 - end) for end in POWERS}
    ends = [end for end in POWERS if at(end) >= at(1.0) and at(end) >= at(inward[end])]
    if ends:
        best, error = max(ends, key=at), np.nan
    else:
        search = minimize_scalar(lambda p: -at(p), bounds=POWERS, options={"xatol": 1e-3})
        best = round(float(search.x), 3)
        bend = 2 * at(best) - at(best - _WIDTH) - at(best + _WIDTH)
        error = _WIDTH / np.sqrt(bend) if bend > 0 else np.nan
    found = max(fit_at(best, None), fits[best], key=height)
    note = "The standard errors of the other parameters take the power as known."
    if ends:
        note = f"{POWER} is at its bound, {best:g}, so it has no standard error."
        note += " That is the logarithm." * (best == 0)
    result = replace(
        found,
        standard_errors=found.standard_errors | {POWER: np.float64(error)},
        degrees_of_freedom=found.degrees_of_freedom + 1,
        evaluations=sum(fit.evaluations for fit in {*fits.values(), found}),
        notes=(*found.notes, note),
    )
    result._kept.update(found._kept)
    return result
