"""Elementary functions whose Taylor series has no negative term, applied to a correlation."""

import math
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp

from stjax.core.domains import Interval
from stjax.core.errors import choose
from stjax.core.parameters import parameter
from stjax.models.operators.pointwise import OfCorrelation, Shape
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import horner, root

_SINE = [(-1) ** k / math.factorial(2 * k + 3) for k in range(9)]  # (t - sin t) / t^3


class _Function(NamedTuple):
    """f(t, gap), where gap = limit - t. One with no limit is f(t) exp(-t - gap), for any gap."""

    value: Callable[[Array, Array], Array]
    limit: float
    parity: int
    """1 if it is even, -1 if it is odd, and otherwise 0. With a parity it is given t >= 0."""


def _deficit(t: Array) -> Array:
    """(1 - sin(t) / t) / t^2."""
    wide = jnp.where(t < 1, 1.0, t)
    return jnp.where(t < 1, horner(_SINE, t * t), (wide - jnp.sin(wide)) / wide**3)


def _sinc(t: Array, gap: Array) -> Array:
    """sin(t) / t, given gap = pi - t."""
    return jnp.where(t < 1, 1 - t * t * _deficit(t), jnp.sin(gap) / jnp.where(t < 1, 1.0, t))


def _versine(t: Array) -> Array:
    """(1 - cos t) / t^2."""
    return (1 - (t / 2) ** 2 * _deficit(t / 2)) ** 2 / 2


def _expm1(t: Array, gap: Array) -> Array:
    rising = -jnp.expm1(-jnp.where(t > 0, t, 0.0)) * jnp.exp(-gap)
    return jnp.where(t > 0, rising, jnp.expm1(jnp.where(t > 0, 0.0, t)) * jnp.exp(-t - gap))


def _neglog(t: Array, gap: Array) -> Array:
    return -jnp.where(t < 0.5, jnp.log1p(-jnp.where(t < 0.5, t, 0.0)), jnp.log(gap))


def _secm1(t: Array, gap: Array) -> Array:
    return t * t * _versine(t) / jnp.sin(gap)


def _logtanc(t: Array, gap: Array) -> Array:
    return jnp.log1p(t * t * (_versine(t) - _deficit(t)) / jnp.sin(gap))


_FUNCTIONS = {
    "expm1": _Function(_expm1, math.inf, 0),
    "sinh": _Function(lambda t, gap: -jnp.expm1(-2 * t) * jnp.exp(-gap) / 2, math.inf, -1),
    "coshm1": _Function(lambda t, gap: jnp.expm1(-t) ** 2 * jnp.exp(-gap) / 2, math.inf, 1),
    "arcsin": _Function(lambda t, gap: jnp.arctan2(t, root(gap * (1 + t))), 1.0, -1),
    "tan": _Function(lambda t, gap: jnp.sin(t) / jnp.sin(gap), math.pi / 2, -1),
    "secm1": _Function(_secm1, math.pi / 2, 1),
    "cosec": _Function(lambda t, gap: t * _deficit(t) / _sinc(t, gap), math.pi, -1),
    "cot": _Function(lambda t, gap: t * (_versine(t) - _deficit(t)) / _sinc(t, gap), math.pi, -1),
    "neglog": _Function(_neglog, 1.0, 0),
    "logsinc": _Function(lambda t, gap: jnp.log1p(t * t * _deficit(t) / _sinc(t, gap)), math.pi, 1),
    "logcos": _Function(lambda t, gap: jnp.log1p(_secm1(t, gap)), math.pi / 2, 1),
    "logtanc": _Function(_logtanc, math.pi / 2, 1),
}


def _evaluate(function: _Function, t: Array, gap: Array, top: Array) -> Array:
    """The function at t, where gap = top - t."""
    if not function.parity:
        return function.value(t, gap)
    gap = jnp.where(t < 0, jnp.where(top > 0, jnp.maximum(top + t, 0), top + t), gap)
    value = function.value(jnp.where(t < 0, -t, t), gap)
    return jnp.where(t < 0, function.parity * value, value)


def absolutely_monotone(t: Array, function: str) -> Array:
    """One of the functions of `AbsolutelyMonotone`, for |t| below the limit of its c.

    Reference: Schlather (2012), remarks 2.7 and 2.8.
    """
    choose("function", function, tuple(_FUNCTIONS))
    chosen, t = _FUNCTIONS[function], jnp.asarray(t, float)
    top = 0.0 if math.isinf(chosen.limit) else chosen.limit
    return _evaluate(chosen, t, top - t, top)


def _c_domain(model: "AbsolutelyMonotone", dim: int) -> Interval:
    limit, ends = _FUNCTIONS[model.function].limit, "(]" if model.function == "arcsin" else "()"
    return Interval(0.0, limit, ends, f"the series of {model.function} must converge at c")


class AbsolutelyMonotone(OfCorrelation):
    """C = variance * f(c rho) / f(c), for a function f whose Taylor series has no negative term.

    rho and the variance are those of any covariance, and C is valid wherever that is. `function`
    names f(t). For any c > 0: "expm1", "sinh", "coshm1" (cosh t - 1). For c <= 1: "arcsin". For
    c < 1: "neglog" (-log(1 - t)). For c < pi / 2: "tan", "secm1" (1 / cos t - 1), "logcos"
    (-log cos t), "logtanc" (log(tan(t) / t)). For c < pi: "cosec" (1 / sin t - 1 / t), "cot"
    (1 / t - cot t), "logsinc" (log(t / sin t)). Reference: Schlather (2012), remarks 2.7 and 2.8.
    """

    function: str = eqx.field(static=True, default="expm1")
    c: Array = parameter(0.5, _c_domain)

    def complete(self) -> None:
        super().complete()
        choose("function", self.function, tuple(_FUNCTIONS))

    def derivatives(self, time: bool = False) -> float:
        steep = self.function == "arcsin" and not self.at_most("c", math.nextafter(1, 0))
        return 0 if steep else self.model.derivatives(time)

    @property
    def support(self) -> Array | None:
        return self.model.support

    def _shape(self) -> Shape:
        function, c = _FUNCTIONS[self.function], jnp.asarray(self.c)
        top = c if math.isinf(function.limit) else function.limit
        height = function.value(c, top - c)
        return lambda rho, drop: _evaluate(function, c * rho, top - c + c * drop, top) / height
