"""Priors and penalties, which a fit adds to the log-likelihood."""

from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.chart import Chart
from stjax.core.domains import Interval
from stjax.core.errors import OptionError, suggest
from stjax.core.model import Model
from stjax.core.structure import Slot, labels
from stjax.kriging.prediction import quantile
from stjax.numerics.arrays import Array

Penalty = Callable[[Model], Array]

_RANGES = (tuple, list, np.ndarray)


class Bell(eqx.Module):
    """A normal density of a value or of its logarithm, less its constant."""

    center: Array
    width: Array
    logarithmic: bool = eqx.field(static=True)

    def __call__(self, value: Array) -> Array:
        return (
            -((((jnp.log(value) if self.logarithmic else value) - self.center) / self.width) ** 2)
            / 2
        )


class Independent(eqx.Module):
    """The sum of the log densities of named parameters."""

    densities: dict[str, Callable[[Array], Array]]

    def __call__(self, model: Model) -> Array:
        values = model.parameters()
        return sum(jnp.sum(density(values[name])) for name, density in self.densities.items())


def penalty_of(prior: Any, chart: Chart) -> Penalty | None:
    """What a `prior` argument adds to the log-likelihood, as a function of the model."""
    if prior is None:
        return None
    penalty = prior
    if isinstance(prior, Mapping) and prior:
        names = labels(chart.model)
        free = {names[slot.path]: slot for slot in chart.free()}
        if unknown := [name for name in prior if name not in free]:
            raise OptionError(
                f"The prior names {unknown[0]!r}, which is no parameter that the fit estimates. "
                + suggest(unknown[0], free)
            )
        penalty = Independent({name: _density(name, prior[name], free[name]) for name in prior})
    elif not callable(prior):
        raise OptionError(
            f"prior={prior!r} must be a function of the model, or a dict such as "
            '{"Matern.nu": (0.5, 2.5)}.'
        )
    try:
        shape = jax.eval_shape(
            lambda theta: jnp.asarray(penalty(chart(theta))), chart.vector()
        ).shape
    except jax.errors.JAXTypeError as problem:
        raise OptionError(
            "The prior cannot be differentiated. Write it with jax.numpy or jax.scipy.stats."
        ) from problem
    if shape != ():
        raise OptionError(f"The prior gives an array of shape {shape}. It must give one number.")
    return penalty


def is_logarithmic(slot: Slot) -> bool:
    """Whether a parameter is never negative, whatever the others are."""
    low = getattr(slot.domain, "low", None)
    return isinstance(low, float) and low >= 0


def plain_prior(prior: Any) -> dict[str, list[float]] | None:
    """A prior that consists of ranges alone, as a file can hold it."""
    if isinstance(prior, Mapping) and all(isinstance(part, _RANGES) for part in prior.values()):
        return {name: np.asarray(part, float).tolist() for name, part in prior.items()}
    return None


def _density(name: str, given: Any, slot: Slot) -> Callable[[Array], Array]:
    if hasattr(given, "log_prob"):
        return lambda value: given.log_prob(value)
    if callable(given):
        return given
    ends = np.asarray(given) if isinstance(given, _RANGES) else np.zeros(0)
    numbers = ends.shape == (2,) and ends.dtype.kind in "iuf" and np.isfinite(ends).all()
    if not numbers or ends[0] >= ends[1] or not isinstance(slot.domain, Interval):
        raise OptionError(
            f"The prior of {name} is {given!r}. Give a function of its value, an object with "
            "log_prob, or for what is no angle or matrix a likely range (low, high)."
        )
    logarithmic = is_logarithmic(slot)
    if logarithmic and ends[0] <= 0:
        raise OptionError(f"The range {given!r} is for log {name}, so it must start above 0.")
    low, high = np.log(ends) if logarithmic else ends.astype(float)
    return Bell((low + high) / 2, (high - low) / 2 / quantile(0.95), logarithmic)
