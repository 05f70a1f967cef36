"""Ranges and anisotropies that belong to a site, and how those of two sites combine."""

import math
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp

from stjax.core.domains import positive
from stjax.core.model import Model
from stjax.core.site import Setting, Site, spatial_lag, squared_distance
from stjax.core.surface import Surface, value_of
from stjax.numerics.arrays import Array
from stjax.numerics.gram import Factored, Term, factored, identity_terms, scaled, terms_of

_LONGEST, _STEEPEST = 10.0, 1e3  # where a log ratio of ranges and a shear begin to level off


class Overlap(NamedTuple):
    """What two sites' ellipses give a covariance."""

    weight: Array
    """det(Sigma(x))^(1/4) det(Sigma(y))^(1/4) / det(mean)^(1/2), which is at most 1."""
    square: Array
    """h' mean^-1 h."""


class LocallyAnisotropic(Model):
    """A model with a matrix Sigma(x) of squared ranges at each site. See `Paciorek`."""

    log_scale: Surface | None = eqx.field(default=None, kw_only=True)
    anisotropy: Surface | None = eqx.field(default=None, kw_only=True)

    def surface_shape(self, field: str, setting: Setting) -> tuple[int, ...]:
        return (_freedom(setting.dim),) if field == "anisotropy" else ()

    def _number(self, field: str, site: Site) -> Array:
        """A surface of single numbers at a site, or 0 if there is none."""
        surface, label = getattr(self, field), f"{type(self).__name__}: {field}"
        return 0.0 if surface is None else value_of(surface, site, label, ())

    def _size(self, site: Site) -> Array:
        return positive.constrain(2 * self._number("log_scale", site))

    def _ellipse(self, site: Site) -> list[Term]:
        """Sigma as L diag(weights) L' with a unit triangular L: the weights and L's columns."""
        dim, label = len(site.axes), f"{type(self).__name__}: anisotropy"
        terms = identity_terms(dim)
        if self.anisotropy is not None:
            value = value_of(self.anisotropy, site, label, (_freedom(dim),), (dim, dim))
            terms = terms_of((value + value.T) / 2) if value.ndim == 2 else _unit_volume(value, dim)
        return scaled(terms, self._size(site))

    def _overlap(self, a: Site, b: Site) -> Overlap:
        if self.anisotropy is not None:
            return overlap(self._ellipse(a), self._ellipse(b), a, b)[0]
        first, second, dim = self._size(a), self._size(b), len(a.axes)
        shrink = 2 / (first + second)
        ratio = jnp.sqrt(first) * jnp.sqrt(second) * shrink
        weight = ratio ** (dim // 2) * (jnp.sqrt(ratio) if dim % 2 else 1.0)
        return Overlap(weight, squared_distance(a, b) * shrink)


def overlap(first: list[Term], second: list[Term], a: Site, b: Site) -> tuple[Overlap, Factored]:
    """The overlap of two results of `_ellipse`, and the factors of their mean."""
    mean = factored(scaled(first + second, 0.5))
    ratios = [
        jnp.sqrt(left) * jnp.sqrt(right) / pivot
        for (left, _), (right, _), pivot in zip(first, second, mean.pivots, strict=True)
    ]
    return Overlap(jnp.sqrt(math.prod(ratios)), mean.inverse_quadratic(spatial_lag(a, b))), mean


def _freedom(dim: int) -> int:
    return dim * (dim + 1) // 2 - 1


def _unit_volume(value: Array, dim: int) -> list[Term]:
    logs = list(_levelled(value[: dim - 1], _LONGEST))
    shears = iter(_levelled(value[dim - 1 :], _STEEPEST))
    return [
        (jnp.exp(log), [*[0.0] * j, 1.0, *(next(shears) for _ in range(j + 1, dim))])
        for j, log in enumerate([*logs, -sum(logs, 0.0)])
    ]


def _levelled(x: Array, limit: float) -> Array:
    linear, room = jnp.where(jnp.abs(x) < limit, x, jnp.sign(x) * limit), limit / 10
    return linear + room * jnp.tanh((x - linear) / room)
