"""The Whittle-Matern family."""

import math
from functools import partial

import equinox as eqx
import jax.numpy as jnp

from stjax.core.domains import positive
from stjax.core.parameters import Constant, parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial, of_distance
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.bessel import MATCHED, half_integer_matern, matern_of_square, matern_table
from stjax.numerics.gamma import draw_log_gamma, log_rising

_CLOSED_FORMS = [p + 0.5 for p in range(12)]


def matern(r: Array, nu: Array) -> Array:
    """M(r) = 2^(1-nu) r^nu K_nu(r) / Gamma(nu) for r >= 0 and any nu > 0, with M(0) = 1.

    Differentiable in both arguments, which broadcast. The absolute error is below 1e-13.
    Reference: Schlather (2012), equation 2.8.
    """
    return of_distance(matern_of_square, r, nu)


def matern_density(k: Array, nu: Array, dim: int) -> Array:
    """The spectral density of `matern`."""
    nu = jnp.asarray(nu, float)
    exponent = log_rising(nu, dim / 2) - (nu + dim / 2) * jnp.log1p(k * k)
    return jnp.exp(exponent) / math.pi ** (dim / 2)


def matern_log_rate(key: Array, nu: Array) -> Array:
    """A draw of log(a), where `matern` is E exp(-a r^2)."""
    return -math.log(4) - draw_log_gamma(key, nu)


def whole_below(model: Radial, name: str, offset: float = 0.0) -> int:
    """The derivatives of a family whose smoothness, as nu is in `Matern`, is name + offset."""
    return sum(model.above(name, m + 1 - offset) for m in range(MATCHED))


class Matern(Radial):
    """C(h) = variance * 2^(1-nu) r^nu K_nu(r) / Gamma(nu), with r = |h| / scale.

    Valid in every dimension for nu > 0. There is no factor sqrt(2 nu) in r. The field has m
    derivatives if nu > m, and nu = 1/2 is `Exponential`. A `fixed` nu of 1/2, 3/2, ..., 23/2 uses
    its closed form. Reference: Schlather (2012), equation 2.8.

    Elsewhere:
        RandomFields: RMwhittle(nu, var=variance, scale=scale)
        gstat: vgm(variance, "Mat", scale, kappa=nu)
        GSTools: Matern(var=variance, len_scale=scale * sqrt(nu), nu=nu)
    """

    nu: Array = parameter(1.5, positive)
    _table: Array = eqx.field(default=None, kw_only=True)

    scale_mixture = True

    def complete(self) -> None:
        if self.is_fixed("nu") and is_concrete(self.nu) and self.nu in _CLOSED_FORMS:
            object.__setattr__(self, "nu", Constant(self.nu))

    def correlation(self, r: Array) -> Array:
        return matern(r, self.nu + 0.0)

    def correlation_of_square(self, setting: Setting) -> Function:
        if isinstance(self.nu, Constant):
            return partial(half_integer_matern, int(self.nu))
        return matern_of_square(self.nu, setting.bulk, self._table)

    @property
    def completely_monotone(self) -> bool:  # type: ignore[override]
        return self.at_most("nu", 0.5)

    def derivatives(self, time: bool = False) -> float:
        if isinstance(self.nu, Constant):
            return int(self.nu)
        return whole_below(self, "nu")

    def _density(self, k: Array, dim: int) -> Array:
        return matern_density(k, self.nu + 0.0, dim)

    def _log_rate(self, key: Array) -> Array:
        return matern_log_rate(key, self.nu + 0.0)

    def _set_up(self) -> "Matern":
        return self if isinstance(self.nu, Constant) else self._with(_table=matern_table(self.nu))
