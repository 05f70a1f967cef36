"""Sums of Gaussian and Matern terms, in space or as products in space and time."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from stjax.core.domains import nonnegative
from stjax.core.errors import InvalidModelError, whole
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting
from stjax.core.structure import children
from stjax.models.radial import Exponential, Gaussian
from stjax.models.weights.base import ManyWeights, Signed, combined, corners, least, shares
from stjax.models.weights.ratios import run, span, weight_range
from stjax.models.weights.search import Axis, lowest_point, probe_points
from stjax.models.weights.sets import Weight
from stjax.models.weights.terms import (
    as_correlation,
    factors,
    ordering,
    require_comparable,
    smoothness,
)
from stjax.numerics.arrays import Array, namespace


class _OfTerms(Signed):
    """The sum of the models that it wraps, with the weights `_amounts`."""

    @abc.abstractmethod
    def _amounts(self) -> Sequence[Array]: ...

    def _terms(self) -> list[Model]:
        return [term for _, term in children(self)]

    def _count(self) -> int:
        return len(self._terms())

    def _complete_terms(self) -> None:
        require_comparable(self._terms(), type(self).__name__)
        object.__setattr__(self, "_order", ordering(list(children(self))))

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        timed = bool(self._terms()[0].traits.time)
        return Traits(time=timed, stationary=True, reflective=True, isotropic=not timed)

    def kernel(self, setting: Setting) -> Kernel:
        return combined(self._amounts(), [term.kernel(setting) for term in self._terms()])

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        return combined(self._amounts(), [term.profile(setting) for term in self._terms()])

    def semivariance(self, setting: Setting) -> Kernel:
        return combined(self._amounts(), [term.semivariance(setting) for term in self._terms()])

    def spectral_density(self, k: Array, dim: int) -> Array:
        self._check_parameters(dim)
        return combined(self._amounts(), [term.spectral_density for term in self._terms()])(k, dim)

    def derivatives(self, time: bool = False) -> float:
        return min(term.derivatives(time) for term in self._terms())


def _weight(model: "TwoTerm", dim: int) -> Weight:
    reason = f"beyond that the spectral density is negative in {dim} dimension(s)"
    return Weight(*weight_range(span(model.first, model.second, dim)), reason=reason)


class TwoTerm(_OfTerms):
    """C = variance * (weight first + (1 - weight) second), where weight may lie outside [0, 1].

    The terms are correlations: each `Gaussian`, `Exponential` or `Matern`, or each
    `Space(one) * Time(another)` of these. In d dimensions it is valid exactly for
    -1 / (M - 1) <= weight <= 1 / (1 - m), where m and M are the least and greatest ratio of their
    spectral densities; `domain("weight", d)` gives the interval. A fit keeps like factors in the
    order in which they start. Reference: Gregori, Porcu, Mateu and Sasvari (2008), corollaries 1
    and 2.
    """

    first: Model = Gaussian()
    second: Model = Exponential()
    weight: Array = parameter(0.5, _weight)
    variance: Array = parameter(1.0, nonnegative, unit="variance")

    def complete(self) -> None:
        for name in ("first", "second"):
            object.__setattr__(self, name, as_correlation(getattr(self, name), "TwoTerm"))
        self._complete_terms()
        self._check_holds("weight")

    def _amounts(self) -> Sequence[Array]:
        return self.variance * self.weight, self.variance * (1 - self.weight)

    def _spectra(self, weights: Array, divisor: Array, dim: int) -> Array:
        return corners([span(self.second, self.first, dim)])


class SumOfProducts(_OfTerms, ManyWeights):
    """C = variance * sum of weights[i] terms[i], with weights of either sign that sum to 1.

    The terms are correlations as for `TwoTerm`, up to 12 of them. In d dimensions it is valid
    exactly where the same sum of their spectral densities is nowhere negative, and the lowest point
    of that sum is found by a search. Reference: Gregori, Porcu, Mateu and Sasvari (2008), equation
    1 and proposition 1.
    """

    terms: tuple[Model, ...]
    weights: Array = parameter(None, shares, ndim=1)
    variance: Array = parameter(1.0, nonnegative, unit="variance")

    _failure: ClassVar[str] = "the spectral density is negative at some frequency"

    def complete(self) -> None:
        if not isinstance(self.terms, list | tuple):
            raise InvalidModelError(
                f"SumOfProducts: terms={self.terms!r} must be a list of models, such as "
                "[Gaussian(), Matern(), Exponential()]."
            )
        terms = tuple(as_correlation(term, "SumOfProducts") for term in self.terms)
        object.__setattr__(self, "terms", terms)
        self._complete_terms()
        self._complete_weights()

    def least_weight(self, weights: Sequence[Any], dim: int, *, exact: bool = True) -> Array:
        """How negative one term's weight may be in `dim` dimensions, beside those of the others.

        Args:
            weights: A weight for each term, with None for the one in question. They need not sum
                to 1, and the model's own weights play no part.
            dim: The number of spatial coordinates.
            exact: False gives the sufficient bound of Gregori et al.'s proposition 1 (ii), which
                takes each term at its own worst frequency.
        """
        if exact:
            return super().least_weight(weights, dim)
        others, asked = self._question(weights)
        first, *rest = order = np.argsort(~asked, kind="stable")
        spans = [span(self.terms[i], self.terms[first], whole("dim", dim)) for i in rest]
        return least(corners(spans), others[order], asked[order])

    def _amounts(self) -> Sequence[Array]:
        return self.variance * self.weights

    def _spectra(self, weights: Array, divisor: Array, dim: int) -> Array:
        return run(lowest_point, self._axes(dim), weights, divisor)[None]

    def _probes(self, dim: int) -> Array:
        return run(probe_points, self._axes(dim))

    def _axes(self, dim: int) -> list[Axis]:
        axes, xp = [], namespace(self.terms)
        for name in factors(self.terms[0]):
            found: list[Any] = [factors(term)[name][1] for term in self.terms]
            orders = [smoothness(factor) for factor in found]
            scales = xp.array([factor.scale for factor in found])
            nu = xp.array([1.0 if order is None else order for order in orders])
            gaussian = tuple(order is None for order in orders)
            axes.append(Axis(scales, nu, gaussian, dim if name == "space" else 1))
        return axes
