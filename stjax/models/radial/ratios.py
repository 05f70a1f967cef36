"""Hypergeometric functions of a power of the distance: the general one, and elementary cases."""

import abc
from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.domains import Interval, positive
from stjax.core.parameters import parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Function, of_distance
from stjax.models.radial.powers import OfPower, powered
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import log1p, power, root
from stjax.numerics.gamma import draw_log_beta, draw_log_gamma
from stjax.numerics.hypergeometric import hyp2f1, with_series


class _Ratio(OfPower):
    """f(g) = pFq(*upper; c; -g), with a closed form that is 0 / 0 at g = 0."""

    _upper: ClassVar[tuple[float, ...]]
    _lower: ClassVar[float]

    @staticmethod
    @abc.abstractmethod
    def _closed(g: Array) -> Array: ...

    @classmethod
    def _parts(cls, g: Array) -> tuple[Array, Array]:
        return with_series(cls._closed, cls._upper, (cls._lower,), g, 0.1)

    def _of_power(self, g: Array) -> Array:
        return self._parts(g)[0]

    def _complement(self, g: Array) -> Array:
        return self._parts(g)[1]

    def _log_factor(self, key: Array) -> Array:
        return _log_factor(key, *self._upper, self._lower)


def _log_factor(key: Array, *parameters: Array) -> Array:
    """A draw of log(S), where 1F1(b; c; -g) or 2F1(a, b; c; -g) is E exp(-S g)."""
    (*a, b, c), (first, second) = parameters, jax.random.split(key)
    return draw_log_beta(first, b, c - b) + (draw_log_gamma(second, a[0]) if a else 0.0)


def exp_ratio(r: Array, alpha: Array) -> Array:
    """(1 - exp(-g)) / g with g = r^alpha, for r >= 0 and 0 < alpha <= 2.

    Reference: Schlather (2012), example 2.5.
    """
    return ExpRatio._parts(powered(r, alpha))[0]


class ExpRatio(_Ratio):
    """C(h) = variance * (1 - exp(-g)) / g, with g = (|h| / scale)^alpha.

    Valid in every dimension for 0 < alpha <= 2. It falls off like 1 / g. Reference: Schlather
    (2012), example 2.5.
    """

    _upper, _lower = (1.0,), 2.0

    @staticmethod
    def _closed(g: Array) -> Array:
        return -jnp.expm1(-g) / g


def log_ratio(r: Array, alpha: Array) -> Array:
    """log(1 + g) / g with g = r^alpha, for r >= 0 and 0 < alpha <= 2.

    Reference: Schlather (2012), section 2.6.3.
    """
    return LogRatio._parts(powered(r, alpha))[0]


class LogRatio(_Ratio):
    """C(h) = variance * log(1 + g) / g, with g = (|h| / scale)^alpha.

    Valid in every dimension for 0 < alpha <= 2. It falls off like log(g) / g. Reference: Schlather
    (2012), section 2.6.3.
    """

    _upper, _lower = (1.0, 1.0), 2.0

    @staticmethod
    def _closed(g: Array) -> Array:
        return log1p(g) / g


def arctan_ratio(r: Array, alpha: Array) -> Array:
    """arctan(sqrt(g)) / sqrt(g) with g = r^alpha, for r >= 0 and 0 < alpha <= 2.

    Reference: Schlather (2012), section 2.6.3, which lacks the roots.
    """
    return ArctanRatio._parts(powered(r, alpha))[0]


class ArctanRatio(_Ratio):
    """C(h) = variance * arctan(sqrt(g)) / sqrt(g), with g = (|h| / scale)^alpha.

    Valid in every dimension for 0 < alpha <= 2. It falls off like 1 / sqrt(g). Reference: Schlather
    (2012), section 2.6.3, which lacks the roots.
    """

    _upper, _lower = (1.0, 0.5), 1.5

    @staticmethod
    def _closed(g: Array) -> Array:
        return jnp.arctan(jnp.sqrt(g)) / jnp.sqrt(g)


def asinh_ratio(r: Array, alpha: Array) -> Array:
    """asinh(sqrt(g)) / sqrt(g) with g = r^alpha, for r >= 0 and 0 < alpha <= 2.

    Reference: Schlather (2012), section 2.6.3, which lacks the roots.
    """
    return AsinhRatio._parts(powered(r, alpha))[0]


class AsinhRatio(_Ratio):
    """C(h) = variance * asinh(sqrt(g)) / sqrt(g), with g = (|h| / scale)^alpha.

    Valid in every dimension for 0 < alpha <= 2. It falls off like log(g) / sqrt(g). Reference:
    Schlather (2012), section 2.6.3, which lacks the roots.
    """

    _upper, _lower = (0.5, 0.5), 1.5

    @staticmethod
    def _closed(g: Array) -> Array:
        return jnp.arcsinh(jnp.sqrt(g)) / jnp.sqrt(g)


def erfc(r: Array, alpha: Array) -> Array:
    """erfc(r^(alpha / 2)) for r >= 0 and 0 < alpha <= 2.

    Reference: Schlather (2012), example 2.9.
    """
    return lax.erfc(root(powered(r, alpha)))


class Erfc(OfPower):
    """C(h) = variance * erfc(sqrt(g)), with g = (|h| / scale)^alpha.

    Valid in every dimension for 0 < alpha <= 2. It is the tail correlation of a Brown-Resnick
    process, and its fields are never differentiable. Reference: Schlather (2012), example 2.9.

    Elsewhere:
        RandomFields: RMbrownresnick(RMfbm(alpha, var=4), var=variance, scale=scale)
    """

    def _of_power(self, g: Array) -> Array:
        return lax.erfc(root(g))

    def _complement(self, g: Array) -> Array:
        return lax.erf(root(g))

    def derivatives(self, time: bool = False) -> float:
        return 0

    def _log_factor(self, key: Array) -> Array:
        return -draw_log_beta(key, 0.5, 0.5)


def _hypergeometric(alpha: Array, a: Array, b: Array, c: Array, table: bool) -> Function:
    function = hyp2f1(a, b, c, table)
    return lambda q: function(power(q, alpha / 2))


def hypergeometric(r: Array, alpha: Array, a: Array, b: Array, c: Array) -> Array:
    """2F1(a, b; c; -r^alpha) for r >= 0, 0 < alpha <= 2, a > 0 and c > b > 0.

    Differentiable in all arguments, which broadcast. The absolute error is below 1e-13. Reference:
    Schlather (2012), equation 2.21.
    """
    return of_distance(_hypergeometric, r, alpha, a, b, c)


def _below_c(model: "Hypergeometric", dim: int) -> Interval:
    return Interval(0.0, model.limits("c")[1], reason="it must be below c")


class Hypergeometric(OfPower):
    """C(h) = variance * 2F1(a, b; c; -g), with g = (|h| / scale)^alpha.

    Valid in every dimension for 0 < alpha <= 2, a > 0 and c > b > 0. It falls off like
    g^-min(a, b). The formula is symmetric in a and b, and data seldom determine all of a, b and c:
    hold one or two. Reference: Schlather (2012), equation 2.21.
    """

    a: Array = parameter(1.0, positive)
    b: Array = parameter(1.5, _below_c)
    c: Array = parameter(3.0, lambda model, dim: Interval(model.b, reason="it must exceed b"))

    def _of_power(self, g: Array) -> Array:
        return hyp2f1(self.a, self.b, self.c, False)(g)

    def _complement(self, g: Array) -> Array:
        return self._series(self._of_power, g)

    def correlation_of_square(self, setting: Setting) -> Function:
        return _hypergeometric(self.alpha, self.a, self.b, self.c, setting.bulk)

    def complement_of_square(self, setting: Setting) -> Function:
        function = hyp2f1(self.a, self.b, self.c, setting.bulk)
        return lambda q: self._series(function, power(q, self.alpha / 2))

    def _series(self, function: Callable[[Array], Array], g: Array) -> Array:
        reach = 0.1 * (self.c + 1) / ((self.a + 1) * (self.b + 1))
        reach = jnp.minimum(reach, 0.1)
        return with_series(function, (self.a, self.b), (self.c,), g, reach)[1]

    def _log_factor(self, key: Array) -> Array:
        return _log_factor(key, self.a, self.b, self.c)
