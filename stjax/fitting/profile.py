"""Profile-likelihood intervals.

A parameter is tied to a value by a spring, and all are fitted again. Wherever that ends lies
exactly on the profile. So every model on the way is valid, an entry of a matrix can be profiled
like any number, and one compiled program serves all parameters.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.domains import Angle, Interval
from stjax.core.errors import OptionError, StjaxWarning
from stjax.core.model import Model
from stjax.core.structure import Slot, labels, map_parameters, parts
from stjax.fitting.checkpoint import Journal
from stjax.fitting.evaluator import Evaluator
from stjax.fitting.objective import Objective
from stjax.fitting.optimizers import maximize
from stjax.fitting.power import POWER, POWERS, height
from stjax.fitting.priors import Penalty, is_logarithmic
from stjax.fitting.ranges import Ranges
from stjax.kriging.prediction import quantile
from stjax.kriging.transforms import with_values
from stjax.likelihood.approximations import Pairwise, Whittle
from stjax.likelihood.planning import plan_likelihood
from stjax.likelihood.problem import pose
from stjax.numerics.arrays import Array, namespace, to_host
from stjax.numerics.progress import progress_bar

if TYPE_CHECKING:
    from stjax.fitting.result import Fit

_STIFFNESS = 10  # the spring's width is this many times less than a standard error
_FAR = 1e5  # this many times past a likely size, the data set no limit


class Spring(eqx.Module):
    """A pull on one entry of the model's parameters, or on its logarithm, beside any prior."""

    entry: Array
    logarithmic: Array
    period: Array
    center: Array
    width: Array
    prior: Penalty | None

    def stretch(self, model: Model) -> Array:
        xp = namespace(model, self)
        value = xp.concatenate([xp.ravel(v) for v in model.parameters().values()])[self.entry]
        value = xp.where(self.logarithmic, xp.log(xp.where(self.logarithmic, value, 1.0)), value)
        gap = value - self.center
        return gap - self.period * xp.round(gap / xp.where(self.period > 0, self.period, 1.0))

    def __call__(self, model: Model) -> Array:
        pull = -jnp.square(self.stretch(model) / self.width) / 2
        return pull if self.prior is None else pull + self.prior(model)


def profile_intervals(fit: "Fit", level: float, names: list[str]) -> dict[str, tuple[Array, Array]]:
    """The values of each parameter at which the likelihood can stay within z^2 / 2 of its top."""
    if isinstance(fit.approximation, Whittle | Pairwise):
        raise OptionError(
            "A Whittle or pairwise likelihood is too sharp for profile intervals. Use the default "
            "intervals, which are sandwich ones, or fit with approximation=st.Vecchia()."
        )
    if fit.log_prior is not None and fit.prior is None:
        raise OptionError("This fit's prior was a function, which a file cannot hold. Fit again.")
    problem = pose(fit.model, fit.data, fit.mean, fit.method, cautious=True)
    likelihood = plan_likelihood(fit.model, fit.data, problem, fit.approximation)
    objective = Objective.of(fit.model, likelihood, fit.prior)
    objective = replace(objective, scaling=0 * objective.scaling)
    found = {POWER: power_interval(fit, level)} if POWER in names else {}
    with progress_bar(None) as report:
        for slot in objective.chart.free():
            if (name := labels(fit.model)[slot.path]) not in names:
                continue
            errors = np.broadcast_to(fit.standard_errors[name], np.shape(slot.value)).ravel()
            # Near ratio 1, a pull on an axis or a ratio is not smooth in their joint coordinates.
            owner = dict(parts(fit.model)).get(slot.path[:-1])
            apart = owner is not None and slot.path[-1] in (owner._axis_and_ratio() or ())
            own = replace(objective, chart=replace(objective.chart, polar=not apart))
            walks = [_Walk(own, report, slot, k, error) for k, error in enumerate(errors)]
            ends = [[walk.end(side, level) for walk in walks] for side in (-1, 1)]
            low, high = np.reshape(ends, (2, *np.shape(slot.value)))
            found[name] = low, high
    return found


def power_interval(fit: "Fit", level: float) -> tuple[float, float]:
    """The same for the estimated power of a Box-Cox transform."""
    from stjax.fitting.fit import fit as refit

    transform: Any = fit.transform
    job = fit.model, with_values(fit.data, fit.observed), fit.method, fit.mean, fit.approximation

    def drop(side: int, away: float) -> float:
        moved = replace(transform, power=transform.power + side * away)
        return height(fit) - height(refit(*job, transform=moved, prior=fit.prior, starts=1))

    ends, step = [], np.nan_to_num(fit.standard_errors[POWER], nan=0.1)
    for side, limit in zip((-1, 1), POWERS, strict=True):
        away = _crossing(partial(drop, side), level, step, abs(limit - transform.power))
        ends.append(limit if away is None else transform.power + side * away)
    return ends[0], ends[1]


def _crossing(drop: Callable[[float], float], level: float, step: float, furthest: float) -> Any:
    """How far from the estimate the likelihood has dropped by z^2 / 2. None if it never has."""
    from scipy.optimize import brentq

    @cache
    def excess(distance: float) -> float:
        return np.sqrt(2 * np.clip(drop(distance) if distance else 0.0, 0, 1e4)) - quantile(level)

    near, far = 0.0, min(quantile(level) * step, furthest)
    while excess(far) < 0:
        if far == furthest:
            return None
        near, far = far, min(2 * far, furthest)
    return brentq(excess, near, far, xtol=1e-3 * step)


class _Walk:
    """The profile of entry k of one parameter, on the scale of its logarithm if it has one."""

    def __init__(self, objective: Objective, report: Any, slot: Slot, k: int, error: float) -> None:
        self.objective, self.report, self.path, self.k = objective, report, slot.path, k
        self.ranges = Ranges.of(objective.likelihood.problem)
        self.name, self.logarithmic = labels(objective.chart.model)[slot.path], is_logarithmic(slot)
        self.period = slot.domain.period if isinstance(slot.domain, Angle) else 0.0
        value, likely = np.ravel(slot.value)[k], self.ranges.likely(slot) or (1.0, 1.0)
        self.limits = [
            np.broadcast_to(getattr(slot.domain, end, side * np.inf), np.shape(slot.value)).flat[k]
            for end, side in (("low", -1), ("high", 1))
        ]
        if self.logarithmic:
            self.start, self.step = np.log(value), np.fmin(error / value, 1.0)
            ends = np.log([np.min(likely) / _FAR, np.max(likely) * _FAR])
            self.furthest = np.maximum((ends - self.start) * [-1, 1], 0)
        else:
            size = self.period / 8 or max(np.abs(slot.value).max(), np.min(likely))
            self.start, self.step = value, np.fmin(error, size)
            self.furthest = np.full(2, self.period / 2 or _FAR * size)
        values = objective.chart.model.parameters()
        entry = k + sum(np.size(values[name]) for name in takewhile(self.name.__ne__, values))
        self.spring = Spring(
            np.int64(entry), np.bool_(self.logarithmic), np.float64(self.period),
            np.float64(self.start), np.float64(self.step / _STIFFNESS), objective.prior,
        )  # fmt: skip
        self.visited = {0.0: (objective.chart.vector(), 0.0)}
        """Under each pull away from the estimate, the vector and how far the entry came."""
        self.top = self._evaluator(self.spring).score(self.visited[0.0][0]).value

    def end(self, side: int, level: float) -> float:
        """The interval's lower end for side -1, and its upper for 1."""
        limit, furthest = self.limits[int(side > 0)], self.furthest[int(side > 0)]
        away = _crossing(lambda away: self._drop(side * away), level, self.step, furthest)
        wanted = side * (furthest if away is None else away)
        if wanted not in self.visited:
            self._drop(wanted)
        reached = self.visited[wanted][1]
        value = np.exp(self.start + reached) if self.logarithmic else self.start + reached
        if away is not None:
            return value
        if self.period:
            return self.start + wanted
        stopped = abs(reached) < 0.9 * furthest and not np.isclose(
            value, limit, 1e-3, 1e-3 * self.step
        )
        return value if stopped else limit  # by a bound that moves with the other parameters

    def _evaluator(self, spring: Spring) -> Evaluator:
        evaluator = Evaluator(self.objective, Journal(), self.report)
        evaluator.begin(f"Profiling {self.name}", replace(self.objective, prior=spring))
        return evaluator

    def _drop(self, wanted: float) -> float:
        chart = self.objective.chart
        with np.errstate(divide="ignore"):
            low, high = np.log(self.limits) if self.logarithmic else self.limits
        # Past an end of the domain the spring would only grow stiff.
        center = np.clip(self.start + wanted, low - self.step, high + self.step)
        spring = replace(self.spring, center=np.float64(center))
        inner = max((known for known in self.visited if 0 <= known * wanted <= wanted**2), key=abs)
        model = to_host(chart(self.visited[inner][0]))
        # A start far from the spring's rest is so low that any other peak would be a step up.
        value = (np.exp(center) if self.logarithmic else center) if low < center < high else None
        starts = [chart.vector(self._put(m, value)) for m in (model, self._off_the_ends(model))]
        evaluator = self._evaluator(spring)
        runs = [maximize(evaluator, t, None, 300, 1e-5) for t in starts[: 2 - np.allclose(*starts)]]
        run = max(runs, key=lambda run: run.value)
        stretch = spring.stretch(to_host(chart(run.theta)))
        self.visited[wanted] = run.theta, center + stretch - self.start
        drop = self.top - run.value - (stretch / spring.width) ** 2 / 2
        if drop < -0.05:
            warnings.warn(
                f"The profile of {self.name} rises above the fit's likelihood, so the fit is no "
                "maximum. Fit again with more starts.",
                StjaxWarning,
                stacklevel=2,
            )
        return drop

    def _put(self, model: Model, value: float | None) -> Model:
        def put(slot: Slot) -> Array:
            if slot.path != self.path or value is None:
                return slot.value
            moved = np.array(slot.value)
            moved.flat[self.k] = value
            return slot.value if slot.domain.violation(moved) else moved[()]

        return map_parameters(model, self.objective.chart.setting, put)

    def _off_the_ends(self, model: Model) -> Model:
        """A start from which a parameter that has died at an end of its domain can come back."""
        free = {slot.path for slot in self.objective.chart.free()}

        def lift(slot: Slot) -> Array:
            domain, likely = slot.domain, self.ranges.likely(slot)
            if slot.path not in free or not isinstance(domain, Interval) or not domain.has_low:
                return slot.value
            if domain.has_high:
                return domain.constrain(np.clip(domain.unconstrain(slot.value), -6, 6))
            least = 1e-3 if likely is None else np.minimum(*likely) / 50
            return np.maximum(slot.value, domain.low + least)

        return map_parameters(model, self.objective.chart.setting, lift)
