"""The time derivative of a Matern field in space-time."""

from collections.abc import Callable

import jax.numpy as jnp

from stjax.core.domains import Interval, nonnegative, positive
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.numerics.arrays import Array
from stjax.numerics.bessel import matern_of_square
from stjax.numerics.compiling import compiled


def _of_squares(nu: Array, table: bool) -> Callable[[Array, Array], Array]:
    """M + 2 v^2 dM/dq at order nu - 1, with the slope from whichever neighbor does not cancel."""
    order, smooth = nu - 1, nu > 3
    own = matern_of_square(order, table)
    neighbor = matern_of_square(jnp.where(smooth, nu - 2, nu), table)
    rate = 1 / (2 * jnp.where(smooth, nu - 2, 1.0))

    def correlation(space: Array, time: Array) -> Array:
        q = space + time
        value, other, share = own(q), neighbor(q), time / jnp.where(q > 1e-150, q, 1.0)
        return value + jnp.where(smooth, -time * rate * other, 2 * order * share * (value - other))

    return correlation


def matern_derivative(r: Array, v: Array, nu: Array) -> Array:
    """The correlation of `MaternDerivative` at distance r and time lag v, for nu > 1.

    Reference: Ma (2005), corollary 2.
    """
    return _matern_derivative(*jnp.broadcast_arrays(*(jnp.asarray(x, float) for x in (r, v, nu))))


@compiled
def _matern_derivative(r: Array, v: Array, nu: Array) -> Array:
    return _of_squares(nu, table=False)(r * r, v * v)


class MaternDerivative(Model):
    """C(h, u) = variance * c x^(nu-1) (K_(nu-1)(x) - v^2 K_(nu-2)(x) / x), with x^2 = r^2 + v^2.

    Here r = |h| / scale, v = u / time_scale and c = 2^(2-nu) / Gamma(nu - 1). It is the closed form
    of `TimeDerivative(Metric(Matern()))`, with the derivative's own variance. Valid in every
    dimension for nu > 1. Reference: Ma (2005), corollary 2.
    """

    variance: Array = parameter(1.0, nonnegative, unit="variance")
    scale: Array = parameter(1.0, positive, unit="length")
    time_scale: Array = parameter(1.0, positive, unit="time")
    nu: Array = parameter(2.5, Interval(1.0, reason="a rougher Matern field has no derivative"))

    traits = Traits(time=True, stationary=True, reflective=True)

    def kernel(self, setting: Setting) -> Kernel:
        correlation = _of_squares(jnp.asarray(self.nu), setting.bulk)
        shrink, rate = self.scale**-2.0, 1 / self.time_scale
        return lambda a, b: (
            self.variance
            * correlation(squared_distance(a, b) * shrink, ((a.time - b.time) * rate) ** 2)
        )
