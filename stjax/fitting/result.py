"""The result of a fit."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from stjax.core.errors import OptionError, choose, suggest
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.structure import labels, slots
from stjax.fitting.bootstrap import Bootstrap, bootstrap
from stjax.fitting.power import POWER, POWERS
from stjax.fitting.profile import profile_intervals
from stjax.fitting.summary import summarize, summarize_as_html
from stjax.fitting.uncertainty import interval
from stjax.kriging.krige import krige_with, predictor_for
from stjax.kriging.local import LocalPredictor
from stjax.kriging.prediction import Prediction, quantile
from stjax.kriging.transforms import Transform
from stjax.kriging.validation import CrossValidation, cross_validate_with
from stjax.likelihood.approximations import Approximation, Pairwise, Vecchia, Whittle, resolve
from stjax.numerics.arrays import Array
from stjax.numerics.compiling import on_host
from stjax.simulation.planning import Fitted
from stjax.simulation.simulate import checked_request, warn_unless_exact
from stjax.simulation.simulator import Simulator


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted model with its data. `print` it for a summary.

    Attributes:
        model: The model at the estimates.
        approximation: What "auto" chose and how: with it, `log_likelihood` gives this fit's value.
        log_likelihood: The maximum, under `method` and `approximation`.
        converged: Whether this is a maximum: a Newton step would gain less than 1e-4, or
            less than up to 0.01 on a million values.
        standard_errors: For each estimated parameter, under its name in `model.parameters()`. NaN
            at a bound or where the data do not identify it.
        coefficients: The trend's, in the order of `coefficient_names`, with a column for each
            replicate if there are several. `coefficient_errors` are their standard errors.
        degrees_of_freedom: The number of estimated parameters and coefficients. Under `Whittle`
            and `Pairwise` it is the effective number, as in the composite likelihood criterion.
        sample_size: The number of observations, less the coefficients under REML.
        notes: In plain words, anything that went wrong or needs care.
        transform: The transform, with its estimated power or its table. `data`, `model` and `mean`
            are on its scale. `observed` holds the original values, predictions and draws are on
            their scale, and `log_likelihood` is their density, except under `NormalScore`.
        prior, log_prior: Any prior, and its value at the estimates. `log_likelihood` is without it.
    """

    model: Model
    data: Data
    method: str
    mean: Any
    approximation: Approximation | None
    log_likelihood: float
    converged: bool
    standard_errors: dict[str, Array]
    coefficient_names: tuple[str, ...]
    coefficients: Array
    coefficient_errors: Array
    degrees_of_freedom: float
    sample_size: int
    evaluations: int
    notes: tuple[str, ...]
    transform: Transform | None = None
    observed: Array = None
    prior: Any = None
    log_prior: float | None = None
    _kept: dict[Any, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.transform is None:
            object.__setattr__(self, "observed", self.data.values)

    @property
    def aic(self) -> float:
        """2 k - 2 log-likelihood. REML values compare only between fits with the same trend."""
        return 2 * self.degrees_of_freedom - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """k log(sample size) - 2 log-likelihood."""
        return math.log(self.sample_size) * self.degrees_of_freedom - 2 * self.log_likelihood

    def intervals(
        self, level: float = 0.95, method: str = "wald", parameters: Any = None
    ) -> dict[str, tuple[Array, Array]]:
        """Confidence intervals for the estimated parameters, and then for the coefficients.

        Args:
            method: "wald" is symmetric on the unconstrained scale. "profile" gives each
                parameter all values at which a new fit of the others comes within z^2 / 2 of the
                log-likelihood; an end of the domain means that the data set no limit there. It
                costs about ten short fits a parameter. Reference: Venzon and Moolgavkar (1988).
            parameters: A name, or a list of the names that are wanted.
        """
        choose("method", method, ("wald", "profile"))
        names, errors = labels(self.model), self.standard_errors
        found = {
            names[slot.path]: interval(slot, errors[names[slot.path]], level)
            for slot in slots(self.model, self.data._setting())
            if names[slot.path] in errors
        }
        if POWER in errors:
            ends = self.transform.power + quantile(level) * errors[POWER] * np.array([-1, 1])  # type: ignore[union-attr]
            found[POWER] = tuple(ends.clip(*POWERS))
        reaches = quantile(level) * np.asarray(self.coefficient_errors)
        for name, b, reach in zip(self.coefficient_names, self.coefficients, reaches, strict=True):
            found[name] = (b - reach, b + reach)
        wanted = list(found) if parameters is None else np.ravel(parameters).tolist()
        if unknown := [name for name in wanted if name not in found]:
            raise OptionError(
                f"The fit has no estimate {unknown[0]!r}. {suggest(unknown[0], found)}"
            )
        if method == "profile":
            found |= profile_intervals(self, level, wanted)
        return {name: found[name] for name in wanted}

    def krige(
        self,
        targets: Any,
        neighbors: int | None = None,
        radius: float | None = None,
        block: Any = None,
        *,
        approximation: Any = "auto",
        noise: bool = False,
        covariance: bool = False,
    ) -> Prediction:
        """`krige` with this model and these data. Their matrix is factored once.

        "auto" predicts as the model was fitted: exactly, or with the same `Vecchia`. After a
        Whittle or pairwise fit it goes by the number of data.
        """
        build = partial(self._predictor, approximation, neighbors, radius)
        return krige_with(
            build, self.model, self.data, targets, noise, covariance, block, self.transform
        )

    def cross_validate(
        self,
        folds: Any = None,
        *,
        block_size: Any = None,
        key: Any = 0,
        level: float = 0.95,
        neighbors: int | None = None,
        radius: float | None = None,
        approximation: Any = "auto",
    ) -> CrossValidation:
        """`cross_validate` with this model and these data, predicting as `krige` does."""
        build = partial(self._predictor, approximation, neighbors, radius)
        values = self.data, self.observed, self.transform
        return cross_validate_with(build, *values, folds, block_size, key, level)

    def simulate(
        self, targets: Any, key: Any, draws: int = 1, method: Any = "auto", *, noise: bool = False
    ) -> Array:
        """`simulate` with this model, given these data. "auto" is Vecchia where `krige`'s is."""
        plan = self.simulator(checked_request(targets, key, draws), method, noise=noise)
        if method == "auto" and self._usual is None:
            warn_unless_exact(plan)
        return plan.draw(key, draws)

    def simulator(
        self,
        targets: Any,
        method: Any = "auto",
        *,
        noise: bool = False,
        approximation: Any = "auto",
    ) -> Simulator:
        """The `Simulator` behind `simulate`. Its draws are on the scale of the observations."""
        fitted = Fitted(self._predictor, self._usual, getattr(self.transform, "inverse", None))
        options = {"mean": self.mean, "noise": noise, "approximation": approximation}
        return Simulator(self.model, targets, self.data, method, _fitted=fitted, **options)

    def bootstrap(self, key: Any, draws: int = 200, *, progress: bool | None = None) -> Bootstrap:
        """The parametric bootstrap: this fit again, to each of `draws` data sets drawn from it.

        Any transform is held as it is. Reference: Efron and Tibshirani (1993), section 6.5.
        """
        return bootstrap(self, key, draws, progress)

    @property
    def _usual(self) -> Any:
        composite = isinstance(self.approximation, Whittle | Pairwise)
        return resolve("auto", len(self.data)) if composite else self.approximation

    def _predictor(self, approximation: Any, neighbors: Any = None, radius: Any = None) -> Any:
        job = self.model, self.data, self.mean
        if neighbors is not None or radius is not None:
            return predictor_for(*job, neighbors, radius, approximation)
        chosen = self._usual if approximation == "auto" else resolve(approximation, len(self.data))
        key = chosen, id(getattr(chosen, "like", None))
        if key not in self._kept:
            with on_host():  # what is kept must not belong to a user's trace
                if (
                    isinstance(chosen, Vecchia)
                    and chosen is self.approximation
                    and "plan" in self._kept
                ):
                    self._kept[key] = LocalPredictor.vecchia(*job, chosen, self._kept["plan"])
                else:
                    self._kept[key] = predictor_for(*job, None, None, chosen)
        return self._kept[key]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}  # factors and search trees are made again when needed

    def __repr__(self) -> str:
        return summarize(self)

    def _repr_html_(self) -> str:
        return summarize_as_html(self)
