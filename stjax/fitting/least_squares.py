"""`fit_variogram`: a model through the bins of an empirical variogram."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.chart import Chart
from stjax.core.errors import DataError, InvalidModelError, OptionError, choose, listed, whole
from stjax.core.model import Model
from stjax.core.tabular import Tabular
from stjax.fitting.notes import held_notes
from stjax.fitting.objective import Objective
from stjax.fitting.ranges import Ranges
from stjax.fitting.starts import candidates
from stjax.fitting.uncertainty import spans
from stjax.likelihood.exact import Exact
from stjax.likelihood.problem import Problem, pose
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled
from stjax.variography.expected import Probes, probes_for, semivariances
from stjax.variography.result import Variogram

WEIGHTS = ("distance", "count", "cressie", "equal")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VariogramFit(Tabular):
    """A model fitted by weighted least squares. Its `model` serves `krige`, or starts a `fit`.

    Attributes:
        sum_of_squares: The weighted sum at the estimates.
        notes: In plain words, anything that went wrong or needs care.
    """

    model: Model
    variogram: Variogram
    sum_of_squares: float
    converged: bool
    notes: tuple[str, ...]

    def columns(self) -> dict[str, Any]:
        """A row for each parameter, or for each entry of one."""
        rows = {
            name + (str(list(index)) if index else ""): float(entry)
            for name, value in self.model.parameters().items()
            for index, entry in np.ndenumerate(value)
        }
        return {"parameter": list(rows), "estimate": list(rows.values())}

    def _shown(self) -> dict[str, Any]:
        """Without long arrays, such as known variances by row."""
        long = {name for name, value in self.model.parameters().items() if np.size(value) > 49}
        table = self.columns()
        kept = [name.partition("[")[0] not in long for name in table["parameter"]]
        return {header: np.compress(kept, column) for header, column in table.items()}

    def _title(self) -> str:
        total = f"weighted sum of squares {self.sum_of_squares:.6g}"
        return f"Least-squares fit to {len(self.variogram):,} bins: {total}"

    def _notes(self) -> tuple[str, ...]:
        return self.notes


def fit_variogram(
    model: Model, variogram: Variogram, weights: Any = "distance", *, starts: int = 4
) -> VariogramFit:
    """Minimize sum w (gamma - variogram.expected(model))^2 over the model's free parameters.

    Every step is a valid model, so a coregionalization needs no repair afterwards. Bins are not
    independent, so there are no standard errors. Reference: Cressie (1985).

    Args:
        weights: With N pairs at the lag h: "distance" is N / h^2, as in gstat; "count" is N;
            "cressie" is N over the model's squared value; "equal" is 1. In "distance", the last
            time lag counts as far as the last edge, and h = 0 as the shortest lag. Each is divided
            by the two variances where there are several variables. An array gives one for each row.
        starts: How many of the best starts from the data to try, beside the model's own values.
    """
    from scipy.optimize import least_squares

    if not isinstance(variogram, Variogram):
        raise OptionError(
            f"fit_variogram takes the result of st.variogram, not a {type(variogram).__name__}."
        )
    probes, problem = probes_for(model, variogram), pose(to_host(model), variogram.data, None)
    objective = Objective.of(to_host(model), Exact(problem))
    chart, size, gamma = objective.chart, len(objective.scaling), variogram.gamma
    roots = np.sqrt(_weights(weights, variogram, problem))
    relative = isinstance(weights, str) and weights == "cressie"
    if np.count_nonzero(roots) < size or not (roots * gamma).any():
        raise DataError(
            f"{np.count_nonzero(roots * gamma)} bins with a weight and a semivariance cannot "
            f"determine {size} parameters. Use more bins, or hold parameters with st.fixed."
        )
    unit = np.linalg.norm(roots if relative else roots * gamma)

    @lru_cache(maxsize=1)
    def evaluate(*theta: float) -> tuple[Array, Array, Array]:
        values, slopes = to_host(_linearized(chart, probes, np.array(theta)))
        with np.errstate(all="ignore"):
            misfit = 1 - gamma / values if relative else values - gamma
            slopes = slopes * (roots * (gamma / values**2 if relative else 1) / unit)[:, None]
        misfit = np.where(np.isfinite(slopes).all(1), roots * misfit / unit, np.nan)
        return misfit, slopes, values

    def rescaled(theta: Array) -> tuple[float, Array]:
        values = evaluate(*theta)[2] * roots
        with np.errstate(all="ignore"):
            shift = np.log(values @ (roots * gamma) / (values @ values))
            theta = theta + (shift if np.isfinite(shift) else 0) * objective.scaling
            return np.nan_to_num((evaluate(*theta)[0] ** 2).sum(), nan=np.inf, posinf=np.inf), theta

    count = whole("starts", starts, 0) and max(4 * starts, min(8 * size, 64))
    given, *others = map(rescaled, candidates(chart, problem, count))
    tried = [given, *sorted(others, key=lambda start: start[0])[:starts]]
    ends = []
    for theta in (theta for misfit, theta in tried if np.isfinite(misfit)):
        if not size:
            ends.append((0.0, theta, True))
            continue
        run = least_squares(  # from 0, so that the first step is short whatever the units
            lambda step, theta=theta: evaluate(*theta + step)[0], np.zeros(size),
            lambda step, theta=theta: evaluate(*theta + step)[1],
            ftol=1e-11, xtol=1e-11, gtol=1e-12, max_nfev=300 + 30 * size,
        )  # fmt: skip
        ends.append((run.cost, theta + run.x, run.success))
    if not ends:
        raise InvalidModelError(
            'The model is not finite at these lags, or is 0 under the weights "cressie". Check '
            "its formula, or add Nugget()."
        )
    least = min(end[0] for end in ends)
    _, theta, converged = next(end for end in ends if end[0] <= least * (1 + 1e-8) + 1e-20)
    misfit, slopes, _ = evaluate(*theta)
    return VariogramFit(
        model=to_host(chart(theta)),
        variogram=variogram,
        sum_of_squares=float(unit**2 * misfit @ misfit),
        converged=bool(converged),
        notes=_notes(chart, theta, slopes, converged),
    )


@compiled
def _linearized(chart: Chart, probes: Probes, theta: Array) -> tuple[Array, Array]:
    def values(theta: Array) -> tuple[Array, Array]:
        return (semivariances(chart(theta), probes),) * 2

    if not len(theta):
        return (found := values(theta)[0]), jnp.zeros((len(found), 0))
    return jax.jacfwd(values, has_aux=True)(theta)[::-1]


def _weights(weights: Any, variogram: Variogram, problem: Problem) -> Array:
    if not isinstance(weights, str):
        given = np.asarray(weights)
        numbers = given.dtype.kind in "biuf" and given.shape == (len(variogram),)
        if not (numbers and np.isfinite(given).all() and given.min() >= 0):
            raise OptionError(
                f"weights must be {listed([repr(name) for name in WEIGHTS])}, or a number from 0 "
                f"up for each of the {len(variogram)} rows."
            )
        return given.astype(float)
    choose("weights", weights, WEIGHTS)
    found = np.ones(len(variogram)) if weights == "equal" else variogram.count.astype(float)
    if weights == "distance":
        lags, elapsed = variogram.lag, variogram._elapsed
        if elapsed is not None and elapsed.any():
            lags = np.hypot(lags, elapsed * variogram.edges[-1] / np.abs(elapsed).max())
        found /= np.maximum(lags, lags[lags > 0].min(initial=variogram.edges[-1])) ** 2
    if variogram.first is not None:
        if weights == "cressie":
            raise OptionError('A cross variogram may be 0, so it cannot take weights="cressie".')
        variances = Ranges.of(problem).variances
        found /= variances[variogram.first] * variances[variogram.second]
    return found


def _notes(chart: Chart, theta: Array, slopes: Array, converged: bool) -> tuple[str, ...]:
    notes = [] if converged else ["Not converged: the sum of squares was still falling."]
    _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
    loose = (axes[sizes < 1e-5] ** 2).sum(0) > 0.01
    if names := [name for name, _, span in spans(chart, theta) if loose[span].any()]:
        notes.append(
            f"The variogram does not pin down {listed(names)}: each is at an end of its domain, or "
            "very different values fit as well. Drop a term, or hold a parameter with fixed()."
        )
    return (*notes, *held_notes(chart))
