"""`cross_validate`: kriging each observation from the data outside its fold."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import DataError, StjaxWarning, rows_named
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.tabular import Tabular
from stjax.kriging.exact import Predictor
from stjax.kriging.folds import assign_folds, by_size, require_trend
from stjax.kriging.krige import predictor_for
from stjax.kriging.local import LocalPredictor, plan_trend
from stjax.kriging.prediction import Prediction, quantile
from stjax.kriging.transforms import Transform, settle_transform, transformed
from stjax.likelihood.planning import evaluated
from stjax.likelihood.singular import explain
from stjax.likelihood.system import System
from stjax.numerics.arrays import Array, is_concrete, namespace, take, to_host
from stjax.numerics.compiling import compiled
from stjax.numerics.linalg import cholesky, solve_lower

_MOST_REFITS = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossValidation(Tabular):
    """Each observation's prediction from the other folds, as a measurement with any `Noise`.

    Attributes:
        prediction: The predictive distributions, with a row for each of the data's.
        observed: The values, on the original scale as the prediction is.
        fold: Each row's fold, numbered from 0.
        scores: Those of `Prediction.scores`, over all rows that have a prediction.
        scores_by_variable: The same under each variable's name or index.
    """

    prediction: Prediction
    observed: Array
    fold: Array
    data: Data
    level: float
    scores: dict[str, Array]
    scores_by_variable: dict[Any, dict[str, Array]]

    @property
    def mean(self) -> Array:
        """The predictions."""
        return self.prediction.mean

    @property
    def variance(self) -> Array:
        """The variances of their errors."""
        return self.prediction.variance

    @property
    def error(self) -> Array:
        """Observed less predicted."""
        return self.observed - self.mean

    @property
    def z(self) -> Array:
        """The errors on the model's scale in their deviations: normal if the model is right."""
        return self.prediction._standardized(self.data.values)

    def columns(self) -> dict[str, Array]:
        """A row for each observation and replicate: `pandas.DataFrame(result.columns())`."""
        count = len(self.data)
        found = {"row": np.arange(count), "fold": self.fold}
        found |= {n: getattr(self, n) for n in ("observed", "mean", "variance", "error", "z")}
        shape = count, self.data.replicates
        return {
            n: np.broadcast_to(np.reshape(c, (count, -1)), shape).ravel() for n, c in found.items()
        }

    def _shown(self) -> dict[str, Any]:
        sets = self.scores_by_variable if self.data.variables > 1 else {"value": self.scores}
        return {"score": list(self.scores)} | {str(k): list(s.values()) for k, s in sets.items()}

    def _title(self) -> str:
        count, folds = len(self.data), self.fold.max() + 1
        how = "one at a time" if folds == count else f"in {folds:,} folds"
        return f"Cross-validation of {count:,} observations {how}, with {self.level:.0%} intervals"


def cross_validate(
    model: Model,
    data: Data,
    folds: Any = None,
    *,
    block_size: Any = None,
    key: Any = 0,
    level: float = 0.95,
    mean: Any = None,
    neighbors: int | None = None,
    radius: float | None = None,
    approximation: Any = "auto",
    transform: Any = None,
) -> CrossValidation:
    """Krige each fold from the others, with the model held and the trend estimated anew.

    The exact engine factors one matrix for all folds. The errors of fold I are

        P_II^-1 (P y)_I, with covariance P_II^-1, where P = C^-1 - C^-1 X (X' C^-1 X)^-1 X' C^-1

    The result's `mean`, `variance` and `scores` can be used under `jit` and `grad`. References:
    Dubrule (1983); Ginsbourger and Schaerer (2021).

    Args:
        folds: None leaves out one row at a time. A number deals the rows into so many folds at
            random. "stations" leaves out all rows of a place, "times" all of a time, and "points"
            all variables at a place and time. An array labels each row's fold.
        block_size: Keep together the rows in each square of this side, in the coordinates' unit.
            Each square is a fold, or with a number of `folds` they are dealt into those.
        key: An integer or JAX key for dealing.
        level: The probability of the intervals that are scored.
        mean, neighbors, radius, approximation, transform: As for `krige`.
    """
    transform = settle_transform(transform, data)
    latent = transformed(data, transform)
    build = partial(predictor_for, model, latent, mean, neighbors, radius, approximation)
    return cross_validate_with(build, latent, data.values, transform, folds, block_size, key, level)


def cross_validate_with(
    predictor: Callable[[], Predictor | LocalPredictor],
    data: Data,
    observed: Array,
    transform: Transform | None,
    folds: Any,
    block_size: Any,
    key: Any,
    level: float,
) -> CrossValidation:
    """`cross_validate` with a predictor that is asked for once the checks have passed."""
    quantile(level)
    sites = data._sites()
    fold = assign_folds(data, folds, block_size, key)
    ready = predictor()
    problem = ready.problem if isinstance(ready, Predictor) else ready.local.problem
    if is_concrete(problem.basis):
        require_trend(np.asarray(problem.basis), fold)
    if isinstance(ready, Predictor):
        error, variance = _closed_form(ready, fold)
        mean = data.values - error.reshape(data.values.shape)
    else:
        mean, variance = _from_neighbors(ready, fold)
    prediction = Prediction(mean.reshape(data.values.shape), variance)
    prediction = to_host(prediction._on_original_scale(transform))
    served = ~np.isnan(variance) if is_concrete(variance) else np.ones(len(data), bool)

    def scores(rows: Array) -> dict[str, Array]:
        return take(prediction, rows).scores(observed[rows], level)

    pooled, names = scores(served), data.names.variables or range(data.variables)
    by_variable = {names[0]: pooled}
    if data.variables > 1:
        members: dict[Any, Array] = {
            name: served & (sites.variable == v) for v, name in enumerate(names)
        }
        by_variable = {name: scores(rows) for name, rows in members.items() if rows.any()}
    return CrossValidation(
        prediction=prediction,
        observed=observed,
        fold=fold,
        data=data,
        level=level,
        scores=pooled,
        scores_by_variable=by_variable,
    )


def _closed_form(predictor: Predictor, fold: Array) -> tuple[Array, Array]:
    """The errors, a column for each replicate, and their variances."""
    what = f"The inverse covariance matrix of {len(fold):,} observations"
    require_memory(float(len(fold)) ** 2, 5, what, "Use approximation=st.Vecchia(), or neighbors=.")
    root, weights = to_host(_precision_root(predictor.system, predictor.residuals))
    xp, groups, errors, variances = namespace(root, weights), by_size(fold), [], []
    root, weights = xp.asarray(root), xp.asarray(weights)
    for rows in groups:
        part = root[rows]
        inner = part @ part.swapaxes(1, 2)
        if rows.shape[1] == 1:
            covariance = 1 / inner
        else:
            covariance = np.linalg.inv(inner) if xp is np else jax.vmap(_inverse)(inner)
        errors.append((covariance @ weights[rows]).reshape(rows.size, -1))
        variances.append(xp.diagonal(covariance, 0, 1, 2).ravel())
    back = np.argsort(np.concatenate([rows.ravel() for rows in groups]))
    return xp.concatenate(errors)[back], xp.concatenate(variances)[back]


@compiled
def _precision_root(system: System, residuals: Array) -> tuple[Array, Array]:
    """W with P = W W', and P y."""
    root = system.whiten(jnp.eye(len(system.upper))).T
    return root - (root @ system.frame) @ system.frame.T, system.unwhiten(residuals)


def _inverse(matrix: Array) -> Array:
    half = solve_lower(cholesky(matrix), jnp.eye(len(matrix)))
    return half.T @ half


def _from_neighbors(predictor: LocalPredictor, fold: Array) -> tuple[Array, Array]:
    local, order = predictor.local, np.argsort(fold, kind="stable")
    problem = local.problem
    estimated = local.trend is not None and problem.basis.shape[1] > problem.trend.drift
    refit = estimated and fold.max() < _MOST_REFITS
    parts = []
    for rows in np.split(order, np.cumsum(np.bincount(fold))[:-1]) if refit else [order]:
        own = predictor
        if refit:
            own = replace(predictor, local=replace(local, trend=_trend_without(predictor, rows)))
        parts.append(own.held_out(take(problem.sites, rows), fold))
    xp, back = namespace(parts), np.argsort(order)
    mean, variance, served, of_trend = (xp.concatenate(x)[back] for x in zip(*parts, strict=True))
    if estimated and not refit:
        # Take each row's own pull out of the trend, as for a row of a regression.
        values, rest = problem.values + problem.trend.offset(problem.sites), variance - of_trend
        stays = 1 - of_trend / rest
        stays = xp.where(stays > 0, stays, np.nan)
        mean, variance = values - (values - mean) / stays[:, None], rest / stays
        if (
            is_concrete(stays)
            and (lone := np.isnan(stays) & ~np.isnan(of_trend) & (rest > 0)).any()
        ):
            raise DataError(
                f"The trend rests on {rows_named(np.flatnonzero(lone))} almost alone. Use up to "
                f"{_MOST_REFITS} folds, or approximation=None."
            )
    if is_concrete(variance):
        if not (variance[served] > 0).all():
            raise explain(local.model, predictor.data, problem)
        if not served.all():
            text = (
                f"{np.sum(~served):,} of {len(served):,} observations have no neighbor in reach or "
                f"too few to determine the trend: {rows_named(np.flatnonzero(~served))}."
            )
            if not served.any():
                raise DataError(f"{text} Raise radius or neighbors.")
            warnings.warn(f"{text} The scores leave them out.", StjaxWarning, stacklevel=4)
    return mean, variance


def _trend_without(predictor: LocalPredictor, rows: Array) -> Any:
    model, problem, options = predictor.local.model, predictor.local.problem, predictor.options
    assert options is not None
    kept = np.delete(np.arange(len(problem.values)), rows)
    sites, values, basis = take((problem.sites, problem.values, problem.basis), kept)
    rest = replace(problem, sites=sites, values=values, basis=basis)
    return evaluated(plan_trend(model, rest, options).likelihood, model)[1]
