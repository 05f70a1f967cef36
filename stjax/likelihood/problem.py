"""What every likelihood is given and what it returns."""

import abc
import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from stjax.core.chart import Chart
from stjax.core.errors import DataError, OptionError, choose
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.site import Setting, Site
from stjax.core.structure import validate
from stjax.core.targets import require_data
from stjax.likelihood.trend import Trend, make_trend
from stjax.numerics.arrays import Array
from stjax.numerics.table import WORTHWHILE

METHODS = ("reml", "ml")


class Problem(eqx.Module):
    """Checked observations, in the form that the engines take."""

    sites: Site
    values: Array
    """(n, replicates), less any known mean."""
    basis: Array
    """(n, p) orthonormal columns that span the trend."""
    trend: Trend
    setting: Setting = eqx.field(static=True)
    restricted: bool = eqx.field(static=True)
    cautious: bool = eqx.field(static=True, default=False)
    """Whether a matrix counts as singular as soon as rounding blurs its likelihood.

    A fit is cautious, so that kriging can factor whatever it returns.
    """

    @property
    def count(self) -> int:
        """How many values of each replicate the likelihood is a density of."""
        return len(self.values) - self.restricted * self.basis.shape[1]


def pose(
    model: Model, data: Data, mean: Any, method: str | None = None, cautious: bool = False
) -> Problem:
    """Check a model against data. `method` is None where no likelihood is wanted."""
    require_data(data)
    setting = replace(data._setting(), bulk=len(data) ** 2 > WORTHWHILE)
    validate(model, setting)
    if method == "ml" and model.traits.order is not None:
        raise OptionError(
            'A variogram or generalized covariance has no full likelihood. Use method="reml".'
        )
    sites, trend = data._sites(), make_trend(data, model.traits.order, mean)
    values = data.values.reshape(len(data), -1) - trend.offset(sites)
    problem = Problem(sites, values, trend.basis(sites), trend, setting, method != "ml", cautious)
    if method is not None:
        choose("method", method, METHODS)
        if problem.count == 0:
            raise DataError(
                f"The trend uses up all {len(data)} observations. Add data or shorten the trend."
            )
    return problem


class Evaluation(NamedTuple):
    """What comes with a likelihood's value."""

    factor: Array
    """The multiple of the model that the value belongs to: 1 unless it was profiled out."""
    coefficients: Array
    """(p, replicates) coefficients of the problem's basis."""
    covariance: Array
    """The (p, p) covariance of each replicate's coefficients."""


class Score(NamedTuple):
    """A log-likelihood and its derivatives in the unconstrained parameters."""

    value: Array
    gradient: Array
    evaluation: Evaluation
    information: Array = None
    """Fisher's, if it comes cheaply."""


class Likelihood(eqx.Module):
    """A way to compute the log-likelihood of one problem, planned on the host and then pure."""

    problem: Problem

    @abc.abstractmethod
    def evaluate(self, model: Model, profile: Array = False) -> tuple[Array, Evaluation]:
        """The log-likelihood; with `profile`, its maximum over multiples of the model."""

    def score(self, chart: Chart, theta: Array, profile: Array) -> Score:
        (value, evaluation), gradient = jax.value_and_grad(
            lambda theta: self.evaluate(chart(theta), profile), has_aux=True
        )(theta)
        return Score(value, gradient, evaluation)

    def thinned(self, count: int, parameters: int) -> "Likelihood":
        """A likelihood whose `score` looks at about `count` observations, if that costs less."""
        return self

    def running(self) -> AbstractContextManager[Any]:
        """The context in which the host calls this likelihood and waits for it."""
        return nullcontext()


def gaussian_density(
    problem: Problem, count: Array, log_determinant: Array, squares: Array, profile: Array
) -> tuple[Array, Array]:
    """The log-likelihood from one replicate's count and log determinant, and all whitened squares.

    Also returns the multiple of the model that it belongs to.
    """
    replicates = problem.values.shape[1]
    count = replicates * count
    factor = jnp.where(profile, squares / count, 1.0)
    total = count * jnp.log(2 * math.pi * factor) + replicates * log_determinant + squares / factor
    return -total / 2, factor
