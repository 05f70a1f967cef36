"""The Whittle-Matern family."""

from collections.abc import Callable
from functools import partial

import equinox as eqx
import jax.numpy as jnp

from stjax.core.domains import positive
from stjax.core.parameters import Constant, parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Radial
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.bessel import half_integer_matern, matern_of_square, matern_table
from stjax.numerics.compiling import compiled
from stjax.numerics.table import WORTHWHILE

_CLOSED_FORMS = [p + 0.5 for p in range(12)]


def matern(r: Array, nu: Array) -> Array:
    """M(r) = 2^(1-nu) r^nu K_nu(r) / Gamma(nu) for r >= 0 and any nu > 0, with M(0) = 1.

    Differentiable in both arguments, which broadcast. The absolute error is below 1e-13.
    Reference: Schlather (2012), equation 2.8.
    """
    return _matern(jnp.asarray(r, float), jnp.asarray(nu, float))


@compiled
def _matern(r: Array, nu: Array) -> Array:
    return matern_of_square(nu, table=nu.ndim == 0 and r.size > WORTHWHILE)(r * r)


class Matern(Radial):
    """C(h) = variance * 2^(1-nu) r^nu K_nu(r) / Gamma(nu), with r = |h| / scale.

    Valid in every dimension for nu > 0. There is no factor sqrt(2 nu) in r. The field has m
    derivatives if nu > m, and nu = 1/2 is `Exponential`. A `fixed` nu of 1/2, 3/2, ..., 23/2 uses
    its closed form. Reference: Schlather (2012), equation 2.8.
    """

    nu: Array = parameter(1.5, positive)
    _table: Array = eqx.field(default=None, kw_only=True)

    scale_mixture = True

    def complete(self) -> None:
        if self.is_fixed("nu") and is_concrete(self.nu) and self.nu in _CLOSED_FORMS:
            object.__setattr__(self, "nu", Constant(self.nu))

    def correlation(self, r: Array) -> Array:
        return matern(r, self.nu + 0.0)

    def correlation_of_square(self, setting: Setting) -> Callable[[Array], Array]:
        if isinstance(self.nu, Constant):
            return partial(half_integer_matern, int(self.nu))
        return matern_of_square(self.nu, setting.bulk, self._table)

    def _set_up(self) -> "Matern":
        return self if isinstance(self.nu, Constant) else self._with(_table=matern_table(self.nu))
