"""Families that vanish beyond their scale because they are the overlap of two balls."""

import abc
import math
from typing import ClassVar

import jax.numpy as jnp

from stjax.core.capabilities import Coin
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial
from stjax.numerics.arrays import Array
from stjax.numerics.bessel_first import bessel_j_of_square
from stjax.numerics.elementary import horner, root, with_slope


def _clamped(r: Array) -> Array:
    r = jnp.asarray(r, float)
    return jnp.where(r >= 1, 1.0, r)


class _Overlap(Radial):
    """(1 - 4 |x|^2)^dome on a ball of diameter 1 in R^max_dim, convolved with itself."""

    compact = True
    _dome: ClassVar[int] = 0

    @abc.abstractmethod
    def _complement(self, r: Array, q: Array) -> Array:
        """1 - correlation, for r < 1 and q = r^2."""

    def _mass(self, exponent: int) -> float:
        """The integral of (1 - 4 |x|^2)^exponent over the ball."""
        half = self.max_dim / 2
        return (math.pi / 4) ** half * math.gamma(exponent + 1) / math.gamma(half + exponent + 1)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: self.correlation(root(q))

    def complement_of_square(self, setting: Setting) -> Function:
        def complement(q: Array) -> Array:
            inside = jnp.where(q >= 1, 0.0, q)
            return jnp.where(q >= 1, 1.0, self._complement(root(inside), inside))

        return complement

    def coin(self, setting: Setting) -> Coin:
        dim = int(self.max_dim)
        top = root(self.variance) / (self._mass(2 * self._dome) * self.scale**dim) ** 0.5

        def height(q: Array) -> Array:
            rest = 1 - 4 * q / self.scale**2
            return jnp.where(rest > 0, top * rest**self._dome, 0.0)

        return Coin(dim, self.scale / 2, height)

    def _has_closed_density(self, dim: int) -> bool:
        return dim == self.max_dim

    def _density(self, k: Array, dim: int) -> Array:
        transform = bessel_j_of_square(dim / 2 + self._dome, table=True)(k * k / 4)
        return (self._mass(self._dome) * transform) ** 2 / (
            self._mass(2 * self._dome) * (2 * math.pi) ** dim
        )

    def _frequency(self, key: Array, dim: int) -> tuple[Array, Array]:
        weight, draw = self._by_importance(key, int(self.max_dim), 2.0 + 2 * self._dome)
        return weight, draw[:dim]


def triangular(r: Array) -> Array:
    """1 - r for 0 <= r < 1, and 0 beyond. Reference: Schlather (2012), section 2.4."""
    return 1 - _clamped(r)


class Triangular(_Overlap):
    """C(h) = variance * (1 - r) for r = |h| / scale < 1, and 0 beyond.

    Valid in 1 dimension only. Also called the tent or bounded linear model. Reference: Schlather
    (2012), section 2.4.

    Elsewhere:
        RandomFields: RMtent(var=variance, scale=scale)
        gstat: vgm(variance, "Lin", scale)
        GSTools: Linear(dim=1, var=variance, len_scale=scale)
    """

    max_dim = 1

    def correlation(self, r: Array) -> Array:
        return triangular(r)

    def _complement(self, r: Array, q: Array) -> Array:
        return r


def _half_chord(r: Array) -> Array:
    return root((1 - r) * (1 + r))


_lens = with_slope(lambda r: jnp.arccos(r) - r * _half_chord(r), lambda r: -2 * _half_chord(r))


def circular(r: Array) -> Array:
    """(2 / pi) (arccos(r) - r sqrt(1 - r^2)) for 0 <= r < 1, and 0 beyond.

    Reference: Schlather (2012), section 2.4.
    """
    r = jnp.asarray(r, float)
    return jnp.where(r >= 1, 0.0, _lens(jnp.where(r >= 1, 0.0, r)) / (math.pi / 2))


class Circular(_Overlap):
    """C(h) = variance * (2 / pi) (arccos(r) - r sqrt(1 - r^2)) for r = |h| / scale < 1, then 0.

    Valid in up to 2 dimensions. Its likelihood often has several maxima in `scale`. Reference:
    Schlather (2012), section 2.4.

    Elsewhere:
        RandomFields: RMcircular(var=variance, scale=scale)
        gstat: vgm(variance, "Cir", scale)
        GSTools: Circular(dim=2, var=variance, len_scale=scale)
    """

    max_dim = 2

    def correlation(self, r: Array) -> Array:
        return circular(r)

    def _complement(self, r: Array, q: Array) -> Array:
        return (jnp.arcsin(r) + r * _half_chord(r)) / (math.pi / 2)


def spherical(r: Array) -> Array:
    """1 - 3r/2 + r^3/2 for 0 <= r < 1, and 0 beyond. Reference: Schlather (2012), section 2.4."""
    r = _clamped(r)
    return (1 - r) ** 2 * (1 + r / 2)


class Spherical(_Overlap):
    """C(h) = variance * (1 - 3r/2 + r^3/2) for r = |h| / scale < 1, and 0 beyond.

    Valid in up to 3 dimensions. Its likelihood often has several maxima in `scale`. Reference:
    Schlather (2012), section 2.4.

    Elsewhere:
        RandomFields: RMspheric(var=variance, scale=scale)
        gstat: vgm(variance, "Sph", scale)
        GSTools: Spherical(var=variance, len_scale=scale)
    """

    max_dim = 3

    def correlation(self, r: Array) -> Array:
        return spherical(r)

    def _complement(self, r: Array, q: Array) -> Array:
        return r * (3 - q) / 2


def pentaspherical(r: Array) -> Array:
    """1 - 15r/8 + 5r^3/4 - 3r^5/8 for 0 <= r < 1, and 0 beyond. Reference: Matern (1960)."""
    r = _clamped(r)
    return (1 - r) ** 3 * horner([1, 9 / 8, 3 / 8], r)


class Pentaspherical(_Overlap):
    """C(h) = variance * (1 - 15r/8 + 5r^3/4 - 3r^5/8) for r = |h| / scale < 1, and 0 beyond.

    Valid in up to 5 dimensions. It is not the RMpenta of RandomFields. Reference: Matern (1960).

    Elsewhere:
        gstat: vgm(variance, "Pen", scale)
        GSTools: SuperSpherical(var=variance, len_scale=scale, nu=2)
    """

    max_dim = 5

    def correlation(self, r: Array) -> Array:
        return pentaspherical(r)

    def _complement(self, r: Array, q: Array) -> Array:
        return r * horner([15 / 8, -5 / 4, 3 / 8], q)


def cubic(r: Array) -> Array:
    """1 - 7r^2 + 35r^3/4 - 7r^5/2 + 3r^7/4 for 0 <= r < 1, and 0 beyond.

    Reference: Chiles and Delfiner (2012), section 2.5.1.
    """
    r = _clamped(r)
    return (1 - r) ** 4 * horner([1, 4, 3, 3 / 4], r)


class Cubic(_Overlap):
    """C(h) = variance * (1 - 7r^2 + 35r^3/4 - 7r^5/2 + 3r^7/4) for r = |h| / scale < 1, then 0.

    Valid in up to 3 dimensions. Its fields have one derivative. Reference: Chiles and Delfiner
    (2012), section 2.5.1.

    Elsewhere:
        RandomFields: RMcubic(var=variance, scale=scale)
        GSTools: Cubic(var=variance, len_scale=scale)
    """

    max_dim = 3
    _dome = 1

    def correlation(self, r: Array) -> Array:
        return cubic(r)

    def correlation_of_square(self, setting: Setting) -> Function:
        complement = self.complement_of_square(setting)
        return lambda q: jnp.where(q < 0.1, 1 - complement(q), cubic(root(q)))

    def _complement(self, r: Array, q: Array) -> Array:
        return q * (7 - r * horner([35 / 4, -7 / 2, 3 / 4], q))

    def derivatives(self, time: bool = False) -> float:
        return 1
