"""The result of a fit."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.structure import labels, slots
from stjax.fitting.summary import summarize
from stjax.fitting.uncertainty import interval, quantile
from stjax.kriging.exact import Predictor
from stjax.kriging.krige import krige_with
from stjax.kriging.prediction import Prediction
from stjax.numerics.arrays import Array
from stjax.numerics.compiling import on_host
from stjax.simulation.simulate import simulate_with


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted model with its data. `print` it for a summary.

    Attributes:
        model: The model at the estimates.
        log_likelihood: The maximum, under `method`.
        converged: Whether this is a maximum: a Newton step would gain less than 1e-4.
        standard_errors: For each estimated parameter, under its name in `model.parameters()`. NaN
            at a bound or where the data do not identify it.
        coefficients: The trend's, in the order of `coefficient_names`, with a column for each
            replicate if there are several. `coefficient_errors` are their standard errors.
        degrees_of_freedom: The number of estimated parameters and coefficients.
        sample_size: The number of observations, less the coefficients under REML.
        notes: In plain words, anything that went wrong or needs care.
    """

    model: Model
    data: Data
    method: str
    mean: Any
    log_likelihood: float
    converged: bool
    standard_errors: dict[str, Array]
    coefficient_names: tuple[str, ...]
    coefficients: Array
    coefficient_errors: Array
    degrees_of_freedom: int
    sample_size: int
    evaluations: int
    notes: tuple[str, ...]

    @property
    def aic(self) -> float:
        """2 k - 2 log-likelihood. REML values compare only between fits with the same trend."""
        return 2 * self.degrees_of_freedom - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """k log(sample size) - 2 log-likelihood."""
        return math.log(self.sample_size) * self.degrees_of_freedom - 2 * self.log_likelihood

    def intervals(self, level: float = 0.95) -> dict[str, tuple[Array, Array]]:
        """Confidence intervals for the estimated parameters, and then for the coefficients."""
        names, errors = labels(self.model), self.standard_errors
        found = {
            names[slot.path]: interval(slot, errors[names[slot.path]], level)
            for slot in slots(self.model, self.data._setting())
            if names[slot.path] in errors
        }
        reaches = quantile(level) * np.asarray(self.coefficient_errors)
        for name, b, reach in zip(self.coefficient_names, self.coefficients, reaches, strict=True):
            found[name] = (b - reach, b + reach)
        return found

    def krige(self, targets: Any, *, noise: bool = False, covariance: bool = False) -> Prediction:
        """`krige` with this model and these data. Their matrix is factored once."""
        return krige_with(
            lambda: self._predictor, self.model, self.data, targets, noise, covariance
        )

    def simulate(
        self,
        targets: Any,
        key: Any,
        draws: int = 1,
        method: Any = "auto",
        *,
        noise: bool = False,
    ) -> Array:
        """`simulate` with this model, given these data."""
        return simulate_with(
            lambda: self._predictor, self.model, targets, key, draws, self.data, method, noise
        )

    @cached_property
    def _predictor(self) -> Predictor:
        with on_host():  # what is kept must not belong to a user's trace
            return Predictor.of(self.model, self.data, self.mean)

    def __repr__(self) -> str:
        return summarize(self)
