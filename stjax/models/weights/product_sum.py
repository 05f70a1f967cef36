"""The product-sum model, and its integrable form."""

import math
from dataclasses import replace
from typing import Any

import jax.numpy as jnp

from stjax.core.domains import nonnegative
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site
from stjax.core.structure import children
from stjax.models.radial import Exponential
from stjax.models.spacetime import Space, Time
from stjax.models.weights.base import Signed, corners
from stjax.models.weights.ratios import Span, span, weight_range
from stjax.models.weights.sets import Weight
from stjax.models.weights.terms import as_correlation, is_rigid, ordering, require_comparable
from stjax.numerics.arrays import Array, namespace
from stjax.numerics.elementary import floored

_AXES = {"space": Space, "time": Time}


def _room(model: "ProductSum", dim: int, own: int, other: Array) -> Weight:
    """One weight's interval, which shrinks by the part of its own that the other weight takes."""
    ends = [weight_range(found) for found in model._spans(dim)]
    (low, high), (other_low, other_high), xp = ends[own], ends[1 - own], namespace(ends, other)
    taken = other / xp.where((other < 0) & (other_low < 0), other_low, other_high)
    left = floored(1 - taken, 1e-300)
    reason = f"beyond that, beside the other weight, it is not valid in {dim} dimension(s)"
    return Weight(left * low, left * high, reason=reason)


def _space_weight(model: "ProductSum", dim: int) -> Weight:
    ends = model.limits("time_weight")
    return _room(model, dim, 0, namespace(ends).clip(0.0, *ends))


def _time_weight(model: "ProductSum", dim: int) -> Weight:
    return _room(model, dim, 1, model.space_weight)


class ProductSum(Signed):
    """C(h, u) = variance * (k S(h) T(u) + space_weight S(h) T2(u) + time_weight S2(h) T(u)).

    The three weights sum to 1. S and T are the correlations of `space` and `time`, which may be any
    stationary covariances. Without `second_space` and `second_time`, S2 = T2 = 1: the product-sum
    model, valid wherever S is if no weight is negative. With them it is integrable, and weights may
    be negative, exactly while k + min(m w, M w) summed over the other two weights w is not. There
    m and M are the `spectral_ratio` of T2 to T, or of S2 to S. Reference: Gregori, Porcu, Mateu and
    Sasvari (2008), equation 3 and section 3.2.

    Elsewhere:
        gstat: vgmST("productSum", space=vgm(s, ...), time=vgm(t, ...), k=k / (space_weight *
            time_weight * variance)), with s = variance * space_weight, t = variance * time_weight
    """

    space: Model = Exponential()
    time: Model = Exponential()
    space_weight: Array = parameter(0.25, _space_weight)
    time_weight: Array = parameter(0.25, _time_weight)
    variance: Array = parameter(1.0, nonnegative, unit="variance")
    second_space: Any = None
    second_time: Any = None

    def complete(self) -> None:
        order: Any = ()
        for axis, wrapper in _AXES.items():
            names = [name for name in (axis, f"second_{axis}") if getattr(self, name) is not None]
            bare = [_bare(getattr(self, name), wrapper, name) for name in names]
            terms = [as_correlation(term, "ProductSum") for term in bare]
            for name, term in zip(names, terms, strict=True):
                object.__setattr__(self, name, wrapper(term))
            if len(terms) == 2:
                require_comparable(terms, "ProductSum")
                order += ordering([((n, "model"), t) for n, t in zip(names, terms, strict=True)])
        object.__setattr__(self, "_order", order)
        self._check_holds("space_weight", "time_weight")

    def _is_rigid(self) -> bool:
        pairs = (self.space, self.second_space), (self.time, self.second_time)
        return all(other is None or (is_rigid(own) and is_rigid(other)) for own, other in pairs)

    def _count(self) -> int:
        return 3

    def _spans(self, dim: int) -> list[Span]:
        pairs: Any = (self.second_time, self.time, 1), (self.second_space, self.space, dim)
        return [
            (-math.inf, math.inf) if other is None else span(other.model, own.model, k)
            for other, own, k in pairs
        ]

    def _spectra(self, weights: Array, divisor: Array, dim: int) -> Array:
        return corners(self._spans(dim))

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.space.traits, time=True)

    def _factors(self, setting: Setting, half: bool = False) -> Any:
        """S, T, S2 and T2 for two points, or one minus each."""

        def normalized(model: Model | None) -> Kernel:
            if model is None:
                return lambda a, b: jnp.asarray(0.0 if half else 1.0)
            kernel = model.kernel(setting)
            function = model.semivariance(setting) if half else kernel
            return lambda a, b: function(a, b) / kernel(_origin(a), _origin(a))

        found = list(map(normalized, (self.space, self.time, self.second_space, self.second_time)))
        return lambda a, b: [function(a, b) for function in found]

    def _sum(self, joint: Array, of_space: Array, of_time: Array) -> Array:
        rest = 1 - self.space_weight - self.time_weight
        total = rest * joint + self.space_weight * of_space + self.time_weight * of_time
        return self.variance * total

    def kernel(self, setting: Setting) -> Kernel:
        factors = self._factors(setting)

        def covariance(a: Site, b: Site) -> Array:
            s, t, s2, t2 = factors(a, b)
            return self._sum(s * t, s * t2, s2 * t)

        return covariance

    def semivariance(self, setting: Setting) -> Kernel:
        factors = self._factors(setting, half=True)

        def half(a: Site, b: Site) -> Array:
            s, t, s2, t2 = factors(a, b)
            return self._sum(s + t - s * t, s + t2 - s * t2, s2 + t - s2 * t)

        return half

    def derivatives(self, time: bool = False) -> float:
        return min(term.derivatives(time) for _, term in children(self))


def _bare(model: Any, wrapper: type, name: str) -> Any:
    """A factor without the `Space` or `Time` that the model's notation shows around it."""
    model = model.model if isinstance(model, wrapper) else model  # type: ignore[attr-defined]
    if isinstance(model, Model) and model.traits.time:
        raise InvalidModelError(
            f"ProductSum: {name}={model!r} is a model of space and time. Give a model of one lag, "
            "such as Exponential()."
        )
    return model


def _origin(site: Site) -> Site:
    """A constant point, so that a variance is computed once and not for every pair."""
    zero = jnp.zeros(())
    field = {"record": jnp.asarray(-1), "variable": jnp.asarray(0), "share": zero + 1}
    return site._replace(axes=(zero,) * len(site.axes), time=zero, **field)
