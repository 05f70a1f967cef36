"""The parametric bootstrap of a fit."""

import warnings
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import numpy as np

from stjax.core.domains import Angle
from stjax.core.errors import OptionError, StjaxWarning, whole
from stjax.core.structure import labels, slots
from stjax.fitting.estimate import Estimate, estimate
from stjax.kriging.prediction import quantile
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.progress import progress_bar
from stjax.simulation.simulator import Simulator
from stjax.simulation.streams import checked_key

_BATCH = 20  # refits between two reports of progress


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """Estimates from data simulated under a fit. `print` it for a table.

    Attributes:
        estimates: For each estimated parameter and coefficient, an array with a row for each data
            set. An angle is given in the turn nearest to the fit's.
        converged: Whether each refit found a maximum. The others are kept, at their best values,
            since leaving out the hard cases would narrow the intervals.
    """

    estimates: dict[str, Array]
    converged: Array

    @property
    def standard_errors(self) -> dict[str, Array]:
        """The standard deviation of each estimate."""
        return {name: values.std(0, ddof=1) for name, values in self.estimates.items()}

    def intervals(self, level: float = 0.95) -> dict[str, tuple[Array, Array]]:
        """Percentile intervals: the central share `level` of each estimate."""
        quantile(level)  # refuses a level that is none
        ends = [(1 - level) / 2, (1 + level) / 2]
        return {name: tuple(np.quantile(x, ends, 0)) for name, x in self.estimates.items()}

    def __repr__(self) -> str:
        width, intervals = max(map(len, self.estimates)) + 6, self.intervals()
        lines = [
            f"Bootstrap: {self.converged.sum()} of {len(self.converged)} refits converged",
            f"{'':{width}}{'median':>12}{'std. error':>12}{'2.5%':>12}{'97.5%':>12}",
        ]
        for name, error in self.standard_errors.items():
            columns = np.median(self.estimates[name], 0), error, *intervals[name]
            for entry in np.ndindex(error.shape):
                label = name + (str(list(entry)) if entry else "")
                lines.append(f"{label:{width}}" + "".join(f"{x[entry]:12.4g}" for x in columns))
        return "\n".join(lines)


def bootstrap(fit: Any, key: Any, draws: int, progress: bool | None) -> Bootstrap:
    """The data are drawn without the trend, which shifts the coefficients and nothing else."""
    draws, key, data = whole("draws", draws, 2), checked_key(key), fit.data
    if not any(name in fit.standard_errors for name in fit.model.parameters()):
        raise OptionError("The model has no free parameter, so there is nothing to fit again.")
    plan = Simulator(fit.model, data, mean=fit.mean)
    if not plan.exact and fit.approximation is None:
        warnings.warn(f"The bootstrap's data are not exact. {plan}", StjaxWarning, stacklevel=3)

    def refit(fields: Array) -> Estimate:
        again = eqx.tree_at(lambda d: d.values, data, fields.T.reshape(data.values.shape))
        job = fit.model, again, fit.method, fit.mean, fit.approximation
        return estimate(*job, prior=fit.prior, starts=0)

    refits, size, found = jax.jit(jax.vmap(refit)), -(-draws // -(-draws // _BATCH)), []
    with progress_bar(progress, draws) as report:
        for start in range(0, draws, size):
            fields = plan.draw(key, size * data.replicates, start * data.replicates)
            found.append(to_host(refits(fields.reshape(size, data.replicates, -1))))
            report("Bootstrap", min(start + size, draws))
    result = jax.tree.map(lambda *parts: np.concatenate(parts)[:draws], *found)

    values, names, estimates = result.model.parameters(), labels(fit.model), {}
    for slot in slots(fit.model, data._setting()):
        if (name := names[slot.path]) in fit.standard_errors:
            estimates[name] = values[name]
            if isinstance(slot.domain, Angle):
                period = slot.domain.period
                estimates[name] = values[name] - period * np.rint(
                    (values[name] - slot.value) / period
                )
    shifted = np.moveaxis(result.coefficients + np.asarray(fit.coefficients), 1, 0)
    return Bootstrap(
        estimates | dict(zip(fit.coefficient_names, shifted, strict=True)), result.converged
    )
