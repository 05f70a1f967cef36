"""Stein's intrinsic random functions, with one smoothness in space and another in time."""

import math
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.domains import Interval, nonnegative
from stjax.core.errors import InvalidModelError, whole
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.models.intrinsic.mellin import Shape, of_squares
from stjax.models.intrinsic.poles import mean_digamma
from stjax.models.intrinsic.power_law import checked_order, scales
from stjax.numerics.arrays import Array, namespace, to_host
from stjax.numerics.compiling import compiled

_RATIO = 16.0  # the evaluation is tested for zeta_s / zeta_t from 1 / 16 to 16


def stein_intrinsic(r: Array, u: Array, alpha: Array, nu: Array, dim: int, order: int = 0) -> Array:
    """The generalized covariance with spectral density (|k|^(2 alpha) + w^2)^-nu on R^dim x R.

    There is no factor of 2 pi. The exponents zeta_t = nu - 1/2 - dim / (2 alpha) and
    zeta_s = alpha zeta_t must lie in (0, order + 1), and alpha in [1/16, 16]. Near a pole a
    polynomial that no contrast sees is added, so the value is smooth in alpha and nu, which are
    scalars. Reference: Stein (2013), equation 6 and theorem 1.
    """
    r, u = jnp.broadcast_arrays(jnp.array(r, float), jnp.array(u, float))
    alpha, nu = jnp.asarray(alpha, float), jnp.asarray(nu, float)
    return _raw(r, u, alpha, nu, whole("dim", dim) / 2, checked_order(order))


@compiled
def _raw(r: Array, u: Array, alpha: Array, nu: Array, h: float, order: int) -> Array:
    shape, size = _from_spectrum(alpha, nu, h, order)
    return size * of_squares(shape)(r * r / 4, u * u / 4)


def _from_spectrum(alpha: Array, nu: Array, h: float, order: int) -> tuple[Shape, Array]:
    zeta_t = nu - 0.5 - h / alpha
    shape = Shape(alpha * zeta_t, zeta_t, h, order)
    constant = (h + 0.5) * math.log(math.pi) - jnp.log(alpha) - lax.lgamma(nu)
    return shape, jnp.exp(constant - shape.log_size)


def _stretch(shape: Shape) -> Array:
    """The factor on the squared distance that gives the spatial margin the size of the temporal."""
    zeta_s, zeta_t, h, _ = shape
    ends, steps = jnp.stack([h, h / shape.alpha]), jnp.stack([zeta_s, zeta_t])
    short = steps <= ends / 2  # the plain difference of logarithms would cancel
    slopes = jnp.where(
        short,
        mean_digamma(ends, jnp.where(short, steps, 0.0)),
        (lax.lgamma(ends + steps) - lax.lgamma(ends)) / jnp.where(short, 1.0, steps),
    )
    return jnp.exp(slopes[0] - slopes[1] / shape.alpha)


def _partner(limits: tuple[Array, Array], order: int) -> Interval:
    """The exponents in reach of some value of the other one."""
    (low, high), top = limits, order + 1.0
    xp = namespace(low, high)
    reason = f"order {order} allows up to {top:g}, and the other exponent a ratio of {_RATIO:g}"
    high = xp.minimum(_RATIO * high, top * (1 - 2.0**-51))
    return Interval(xp.maximum(low / _RATIO, 0.0), high, "(]", reason)


class SteinIntrinsic(Model):
    """G(h, u) with the spectral density (|k|^(2 alpha) + w^2)^-nu: a power law along each axis.

    G(h, 0) = -variance * Gamma(1 - zeta_s) (|h| / scale)^(2 zeta_s), and G(0, u) is the same with
    `zeta_t` and `time_scale`. So alpha = zeta_s / zeta_t and nu = zeta_t + 1/2 + d / (2 alpha). It
    is a generalized covariance of this `order`, from 0 to 4, in any dimension d, for both exponents
    in (0, order + 1), whole ones included. Their ratio is kept within 16, where the evaluation is
    tested. Reference: Stein (2013), equation 6 and theorem 1.
    """

    variance: Array = parameter(1.0, nonnegative, unit="variance")
    scale: Array = parameter(1.0, lambda model, dim: scales(model.order), unit="length")
    time_scale: Array = parameter(1.0, lambda model, dim: scales(model.order), unit="time")
    zeta_s: Array = parameter(0.5, lambda model, dim: _partner(model.limits("zeta_t"), model.order))
    zeta_t: Array = parameter(0.5, lambda model, dim: _partner((model.zeta_s,) * 2, model.order))
    order: int = eqx.field(static=True, default=0)

    self_similar = True

    @classmethod
    def from_spectrum(
        cls, alpha: Any, nu: Any, dim: int, order: int = 0, scale: Any = 1.0, time_scale: Any = 1.0
    ) -> "SteinIntrinsic":
        """The model that is `families.stein_intrinsic` of |h| / scale and u / time_scale."""
        shape, size = _from_spectrum(float(alpha), float(nu), whole("dim", dim) / 2, order)
        scale = 2 * scale * _stretch(shape) ** 0.5
        return cls(size, scale, 2 * time_scale, shape.zeta_s, shape.zeta_t, order)

    def complete(self) -> None:
        checked_order(self.order)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return Traits(order=self.order, time=True, stationary=True, reflective=True)

    def kernel(self, setting: Setting) -> Kernel:
        shape = Shape(
            jnp.asarray(self.zeta_s), jnp.asarray(self.zeta_t), setting.dim / 2, self.order
        )
        value, shrink = of_squares(shape), _stretch(shape) * self.scale**-2.0
        return lambda a, b: (
            self.variance
            * value(squared_distance(a, b) * shrink, ((a.time - b.time) / self.time_scale) ** 2)
        )

    def has_dimple(self, dim: int) -> bool:
        """Whether G(h, u) > G(h, 0) anywhere: two places are then more alike at different times.

        This joins the paper's rule for short time lags (section 2.4) with a scan of longer ones.
        """
        zeta_s, zeta_t = to_host((self.zeta_s, self.zeta_t))
        if max(zeta_s, zeta_t) >= 1:
            raise InvalidModelError(
                f"With zeta_s={zeta_s:g} and zeta_t={zeta_t:g} there is no variogram, and a "
                "polynomial that no data see could add or remove a dimple. Both must be below 1."
            )
        alpha = zeta_s / zeta_t
        theta = zeta_t + whole("dim", dim) / 2 / alpha
        if theta < 1 and math.floor(alpha * (1 - theta)) % 2:
            return True
        lags = np.r_[0.0, np.exp(np.linspace(-40, 40, 4000))]
        values = np.asarray(stein_intrinsic(1.0, lags, alpha, theta + 0.5, dim))
        return bool(np.max(values - values[0]) > 1e-10 * abs(values[0]))
