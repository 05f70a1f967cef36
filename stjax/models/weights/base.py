"""What all sums with negative weights share."""

import abc
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import equinox as eqx
import numpy as np
from jax import lax

from stjax.core.domains import Domain
from stjax.core.errors import InvalidModelError, OptionError, whole
from stjax.core.model import Model
from stjax.core.parameters import Hold
from stjax.core.structure import Path, children
from stjax.models.weights.ratios import Span
from stjax.models.weights.sets import Beside, Shares, greatest
from stjax.models.weights.terms import Order, is_rigid, value_at
from stjax.numerics.arrays import Array, is_concrete, namespace
from stjax.numerics.elementary import capped, floored

MOST_TERMS = 12
FAR = 1e30
"""Stands for an infinite logarithm."""


def combined(weights: Sequence[Array], functions: Sequence[Callable[..., Array]]) -> Any:
    """The weighted sum of functions."""
    weights = list(weights)
    return lambda *args: sum(w * f(*args) for w, f in zip(weights, functions, strict=True))


def corners(spans: Sequence[Span]) -> Array:
    """Log densities at each corner of the spans, after that of the term that they refer to."""
    xp = namespace(spans)
    ends = capped(floored(xp.array([[0.0, 0.0], *spans]), -FAR), FAR)
    picks = np.array([(0, *pick) for pick in itertools.product((0, 1), repeat=len(spans))])
    return ends[np.arange(len(ends)), picks]


class Signed(Model):
    """A weighted sum that is valid while the same sum of its terms' spectra is not negative."""

    _order: Order = eqx.field(static=True, default=(), kw_only=True)

    @abc.abstractmethod
    def _count(self) -> int:
        """The number of terms."""

    @abc.abstractmethod
    def _spectra(self, weights: Array, divisor: Array, dim: int) -> Array:
        """Rows of the terms' log f, in one of which sum(weights f) / sum(f[divisor]) is least."""

    def least_weight(self, weights: Sequence[Any], dim: int) -> Array:
        """How negative one term's weight may be in `dim` dimensions, beside those of the others.

        Args:
            weights: A weight for each term, with None for the one in question. They need not sum
                to 1, and the model's own weights play no part.
            dim: The number of spatial coordinates.

        Returns:
            The least valid weight, or infinity if none makes up for the others.
        """
        others, asked = self._question(weights)
        return least(self._spectra(others, asked, whole("dim", dim)), others, asked)

    def _question(self, weights: Any) -> tuple[Array, Array]:
        try:
            asked = np.array([weight is None for weight in weights])
            others = namespace(weights).array([0.0 if w is None else w for w in weights], float)
            sound = not is_concrete(others) or np.isfinite(others).all()
            if sound and others.shape == (self._count(),) and asked.sum() == 1:
                return others, asked
        except (TypeError, ValueError):
            pass
        raise OptionError(
            f"weights={weights!r} must list {self._count()} finite numbers, one for each term, "
            "with None in place of the one whose bound is wanted."
        )

    def _inner_domain(self, path: Path) -> Domain | None:
        rules = (
            Beside.of(value_at(self, to), side) for own, to, side in self._order if own == path
        )
        return next(rules, None)

    def _is_rigid(self) -> bool:
        """Whether a fit leaves the bounds on the weights where they are."""
        return all(is_rigid(child) for _, child in children(self))

    def _check_holds(self, *names: str) -> None:
        """Refuse weights that are held where the bounds could pass them during a fit."""
        ends = [self.limits(name) for name in names]
        if not is_concrete(ends) or self._is_rigid():
            return
        nearest = np.concatenate([np.ravel(np.clip(0.0, low, high)) for low, high in ends])
        if nearest.min() < 0 or nearest.sum() > 1 + 1e-9:
            raise InvalidModelError(
                f"{type(self).__name__}: with {' and '.join(names)} held so, a term has a negative "
                "weight, whose bound moves with the other parameters. Let the weights reach "
                "[0, 1], or hold every scale and shape with fixed as well."
            )


def least(spectra: Array, others: Array, asked: Array) -> Array:
    """The least weight of one term that keeps the sum from being negative in any of the rows."""
    xp = namespace(spectra, others)
    peak = _frozen(xp.where(others != 0, spectra, spectra.min()).max(1))
    summands = others * xp.exp(capped(spectra - peak[:, None], 600.0))
    top = peak - spectra[:, np.argmax(asked)]
    total = summands.sum(1)
    total = xp.where(xp.abs(total) < 1e-14 * xp.abs(summands).sum(1), 0.0, total)
    need = 0.0 - total * xp.exp(capped(top, 600.0))
    return greatest(xp.where(top < 600, need, xp.where(total < 0, math.inf, -math.inf)))


def shares(model: Any, dim: int) -> Shares:
    """The domain of a model's vector of `weights`."""
    count = model._count()

    def lowest(weights: Array) -> Array:
        rows = proportions(model._spectra(weights, np.ones(count, bool), dim))
        return -greatest(-(rows @ weights))

    reason = f"{model._failure} in {dim} dimension(s)"
    return Shares(count, lowest, lambda: proportions(model._probes(dim)), reason)


def _frozen(level: Array) -> Array:
    """A level that cancels from the result, and so needs no slope."""
    return level if is_concrete(level) else lax.stop_gradient(level)


def proportions(spectra: Array) -> Array:
    """Each row of logarithms, as shares that sum to 1."""
    densities = namespace(spectra).exp(spectra - _frozen(spectra.max(1, keepdims=True)))
    return densities / densities.sum(1, keepdims=True)


class ManyWeights(Signed):
    """A sum with a vector of `weights`, which are equal if they are left out."""

    _many_maxima = True

    def _complete_weights(self) -> None:
        count, hold = self._count(), self._hold("weights")
        if not 2 <= count <= MOST_TERMS:
            raise InvalidModelError(
                f"{type(self).__name__} takes 2 to {MOST_TERMS} terms, not {count}. Further terms "
                "with positive weights can be added with +."
            )
        if self.weights is None:  # type: ignore[attr-defined]
            object.__setattr__(self, "weights", np.full(count, 1 / count))
        if not hold.low < 1 / count < hold.high:
            raise InvalidModelError(
                f"{type(self).__name__}: {count} weights sum to 1, so their bounds must have "
                f"1/{count} between them, which {hold.low} and {hold.high} do not."
            )
        if hold.fixed and np.shape(self.weights) == (count,):  # type: ignore[attr-defined]
            self._check_holds("weights")

    def domain(self, name: str, dim: int) -> Domain:
        hold = self._hold(name)
        if name != "weights" or hold.fixed or hold == Hold():
            return super().domain(name, dim)
        return replace(shares(self, dim), low=hold.low, high=hold.high)
