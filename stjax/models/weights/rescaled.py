"""Sums of one model at several scales, whose terms share every other parameter."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site
from stjax.models.weights.base import FAR, ManyWeights, Signed, combined, corners, shares
from stjax.models.weights.polytopes import Diamond, Simplex
from stjax.models.weights.ratios import Span, exponents, stretched, weight_range
from stjax.models.weights.sets import Weight, stretch
from stjax.numerics.arrays import Array, namespace


class _Rescaled(Signed):
    model: Model

    linear = True

    @abc.abstractmethod
    def _layers(self) -> tuple[Sequence[Array], Sequence[Array], Sequence[Array]]:
        """Each term's weight, and its stretch in space and in time."""

    def _complete_model(self, space: str, time: str) -> None:
        name, own, other = type(self).__name__, getattr(self, space), getattr(self, time)
        if "time" not in exponents(self.model, 1, name) and other is not None:
            raise InvalidModelError(
                f"{name}: {time} is given, but {self.model!r} has no time. Leave it out."
            )
        if other is not None and np.shape(other) != np.shape(own):
            raise InvalidModelError(
                f"{name}: {space} has {np.size(own)} entries and {time} has {np.size(other)}. "
                "Give each one entry for every term but the first."
            )

    def _is_rigid(self) -> bool:
        own = [name for name, _ in self._declarations() if "weight" not in name]
        return all(map(self.is_fixed, own)) and super()._is_rigid()

    def _span(self, ratio: Array, time_ratio: Array, dim: int) -> Span:
        """The span of a stretched term over the wrapped model."""
        ratios, xp = {"space": ratio, "time": time_ratio}, namespace(ratio, time_ratio)
        spans = [
            stretched(xp.log(ratios[axis]), *powers)
            for axis, powers in exponents(self.model, dim, type(self).__name__).items()
            if ratios[axis] is not None
        ]
        return sum(low for low, _ in spans), sum(high for _, high in spans)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        own = self.model.traits
        return replace(own.directional(), isotropic=own.isotropic)

    def _summed(self, kernel: Kernel) -> Kernel:
        def term(shrink: Array, slow: Array, a: Site, b: Site) -> Array:
            zero, timed = jnp.zeros(()), a.time is not None
            lags = tuple((x - y) * shrink for x, y in zip(a.axes, b.axes, strict=True))
            return kernel(
                a._replace(axes=lags, time=(a.time - b.time) * slow if timed else None),
                b._replace(axes=(zero,) * len(lags), time=zero if timed else None),
            )

        weights, space, time = self._layers()
        pairs = zip(space, time, strict=True)
        return combined(weights, [partial(term, 1 / s, 1 / t) for s, t in pairs])

    def kernel(self, setting: Setting) -> Kernel:
        return self._summed(self.model.kernel(setting))

    def semivariance(self, setting: Setting) -> Kernel:
        return self._summed(self.model.semivariance(setting))

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        profile, (weights, space, _) = self.model.profile(setting), self._layers()
        return combined(weights, [lambda q, c=s**-2.0: profile(q * c) for s in space])

    def spectral_density(self, k: Array, dim: int) -> Array:
        self._check_parameters(dim)
        pairs, k = zip(*self._layers()[:2], strict=True), jnp.asarray(k, float)
        return sum(w * s**dim * self.model.spectral_density(k * s, dim) for w, s in pairs)

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives(time)


def _weight(model: "TwoScale", dim: int) -> Weight:
    reason = f"beyond that the spectral density can be negative in {dim} dimension(s)"
    return Weight(*weight_range(model._span(model.ratio, model.time_ratio, dim)), reason=reason)


class TwoScale(_Rescaled):
    """C(h, u) = weight model(h / ratio, u / time_ratio) + (1 - weight) model(h, u).

    The wrapped model is a normal scale mixture or a variogram like `DeWijs`: alone, in `Metric` or
    `Taxicab`, or as `Space(one) * Time(another)`. Both ratios are at least 1, and a `time_ratio`
    that is left out stays 1. In d dimensions it is valid for
    -1 / (ratio^d time_ratio - 1) <= weight <= 1 / (1 - m). Each axis gives m a factor: its ratio to
    the power -2 nu for a Matern, -1 for a mixture of exponentials, and otherwise 0. That is exact
    for Gaussian, Matern and Cauchy factors. Reference: Ma (2005), theorems 3 and 4 and corollaries
    5 to 7.
    """

    ratio: Array = parameter(2.0, stretch)
    time_ratio: Array = parameter(None, stretch)
    weight: Array = parameter(0.5, _weight)

    def complete(self) -> None:
        self._complete_model("ratio", "time_ratio")
        self._check_holds("weight")

    def _count(self) -> int:
        return 2

    def _layers(self) -> Any:
        time_ratio = 1.0 if self.time_ratio is None else self.time_ratio
        return (self.weight, 1 - self.weight), (self.ratio, 1.0), (time_ratio, 1.0)

    def _spectra(self, weights: Array, divisor: Array, dim: int) -> Array:
        return corners([self._span(self.ratio, self.time_ratio, dim)])[:, ::-1]


class _ManyScales(_Rescaled, ManyWeights):
    _failure: ClassVar[str] = "the spectral density can be negative"

    @abc.abstractmethod
    def _ratios(self) -> tuple[Array, Array]:
        """The stretch of each term but the first, in space and in time, where it may be None."""

    def _count(self) -> int:
        return 1 + len(self._ratios()[0])

    def _layers(self) -> Any:
        space, time = self._ratios()
        time = np.ones(len(space)) if time is None else time
        return self.weights, (1.0, *space), (1.0, *time)  # type: ignore[attr-defined]


def _diamond(model: "ScaleSum", dim: int) -> Diamond:
    least, most = weight_range(model._span(model.ratios, model.time_ratios, dim))
    return Diamond(**vars(shares(model, dim)), least=least, most=most)


class ScaleSum(_ManyScales):
    """C(h, u) = weights[0] model(h, u) + sum of weights[i] model(h / ratio_i, u / time_ratio_i).

    The wrapped model and the ratios are as for `TwoScale`, and the weights sum to 1. In d
    dimensions it is valid if weights[0] + sum of min(m_i weights[i], M_i weights[i]) >= 0, with
    M_i = ratio_i^d time_ratio_i and m_i as for `TwoScale`. Around `Metric` or `Taxicab` of a
    Bernstein function, these are the variograms of Gregori et al. Reference: Gregori, Porcu, Mateu
    and Sasvari (2008), proposition 2, corrected.
    """

    ratios: Array = parameter((2.0, 4.0), stretch, ndim=1)
    time_ratios: Array = parameter(None, stretch, ndim=1)
    weights: Array = parameter(None, _diamond, ndim=1)

    def complete(self) -> None:
        self._complete_model("ratios", "time_ratios")
        self._complete_weights()

    def _ratios(self) -> tuple[Array, Array]:
        return self.ratios, self.time_ratios

    def _spectra(self, weights: Array, divisor: Array, dim: int) -> Array:
        return corners(list(zip(*self._span(self.ratios, self.time_ratios, dim), strict=True)))


def _simplex(model: "ScaleLadder", dim: int) -> Simplex:
    return Simplex(**vars(shares(model, dim)), heights=model._spectra(None, None, dim)[-1])


class ScaleLadder(_ManyScales):
    """C(h, u) = sum of weights[i] model(h / a_i, u / b_i), where a and b rise from 1 by `steps`.

    The wrapped model is as for `TwoScale`. Each step is the ratio of a term's scale to the one
    before, at least 1, and the weights sum to 1. In d dimensions it is valid if no partial sum of
    weights[i] a_i^d b_i is negative. Reference: Ma (2005), theorem 5.
    """

    steps: Array = parameter((2.0, 2.0), stretch, ndim=1)
    time_steps: Array = parameter(None, stretch, ndim=1)
    weights: Array = parameter(None, _simplex, ndim=1)

    def complete(self) -> None:
        self._complete_model("steps", "time_steps")
        self._complete_weights()

    def _ratios(self) -> tuple[Array, Array]:
        space, time = self.steps, self.time_steps
        return space.cumprod(), None if time is None else time.cumprod()

    def _spectra(self, weights: Array, divisor: Array, dim: int) -> Array:
        heights = self._span(*self._ratios(), dim)[1]
        xp = namespace(heights)
        return xp.where(np.tri(self._count(), dtype=bool), xp.append(0.0, heights), -FAR)
