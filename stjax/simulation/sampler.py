"""What every method makes: a pure map from random numbers to fields."""

import abc
from typing import Any, NamedTuple, Self

import equinox as eqx

from stjax.numerics.arrays import Array
from stjax.simulation.streams import Source


class Sampler(eqx.Module):
    """A method with its shapes settled and its factors computed."""

    @abc.abstractmethod
    def draw(self, source: Source) -> Array:
        """(source.count, places) values. It runs inside a compiled function."""

    @abc.abstractmethod
    def prepare(self, model: Any) -> Self:
        """The same shapes for other parameter values, which may be traced.

        Where the shapes do not serve those values, the draws are NaN. A sampler that conditions on
        data takes a predictor in place of the model.
        """

    @property
    def work(self) -> float:
        """About how many numbers a pair of draws computes in loops that keep to one core."""
        return 0.0


class Planned(NamedTuple):
    """A sampler, and what to tell the user about it."""

    sampler: Sampler
    exact: bool
    detail: str


class Obstacle(Exception):
    """A method cannot serve. The message says why, as a clause."""
