"""Matern models in which each variable has its own smoothness."""

import abc
from dataclasses import dataclass, replace
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.domains import Interval, nonnegative, positive
from stjax.core.errors import InvalidModelError
from stjax.core.matrices import positive_semidefinite, triangle_places
from stjax.core.model import Model, Traits
from stjax.core.parameters import Hold, parameter
from stjax.core.site import Kernel, Setting, Site, squared_distance
from stjax.models.multivariate.matern_bound import ROUNDING, bivariate_matern_bound
from stjax.models.multivariate.variables import entries, require_shape
from stjax.numerics.arrays import Array, is_concrete, namespace, to_host
from stjax.numerics.bessel import MATCHED, matern_among, matern_table
from stjax.numerics.elementary import root
from stjax.numerics.gamma import log_rising


class _MaternMatrix(Model):
    """A Matern function for each pair of variables."""

    _table: Array = eqx.field(default=None, kw_only=True)

    @property
    @abc.abstractmethod
    def _orders(self) -> Array:
        """The matrix of smoothnesses."""

    @abc.abstractmethod
    def _sills_and_scales(self, dim: int) -> tuple[Array, Array]:
        """The matrices of covariances at zero lag, and of scales."""

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return Traits(variables=len(self._value("nu")), stationary=True, reflective=True)

    def kernel(self, setting: Setting) -> Kernel:
        orders, (sills, scales) = self._orders, self._sills_and_scales(setting.dim)
        matern = matern_among(orders[np.tril_indices(len(orders))], setting.bulk, self._table)
        sill, shrink, order, place = map(
            entries, (sills, scales**-2.0, orders, triangle_places(len(orders)))
        )

        def covariance(a: Site, b: Site) -> Array:
            q = squared_distance(a, b) * shrink(a, b)
            return sill(a, b) * matern(q, order(a, b), place(a, b))

        return covariance

    def derivatives(self, time: bool = False) -> float:
        return sum(self.above("nu", m + 1) for m in range(MATCHED))

    def _set_up(self) -> Self:
        orders = self._orders
        return self._with(_table=matern_table(orders[np.tril_indices(len(orders))]))


class ParsimoniousMatern(_MaternMatrix):
    """C_jk(h) = sills[j, k] g_jk M(|h| / scale; (nu[j] + nu[k]) / 2), with M as in `Matern`.

    Any number of variables share one scale. g_jk = sqrt(G(nu[j]) G(nu[k])) / G((nu[j] + nu[k]) / 2)
    with G(v) = Gamma(v + dim / 2) / Gamma(v). So the diagonal of `sills` holds the variances, and
    the covariances at one site are smaller than its other entries. Valid in every dimension for
    nu > 0 and exactly the positive semidefinite `sills`. Reference: Gneiting, Kleiber and
    Schlather (2010).

    Elsewhere:
        RandomFields: RMparswmX(nudiag=nu, rho=sills), with distances divided by scale
    """

    sills: Array = parameter(None, positive_semidefinite, unit="variance", ndim=2)
    scale: Array = parameter(1.0, positive, unit="length")
    nu: Array = parameter(None, positive, ndim=1)

    def complete(self) -> None:
        count = next((len(x) for x in (self.sills, self.nu) if x is not None), 2)
        for name, default in (("sills", np.eye(count)), ("nu", np.full(count, 1.5))):
            if getattr(self, name) is None:
                object.__setattr__(self, name, default)
            require_shape(self, name, default.shape, "an entry for each variable on each axis")

    @property
    def _orders(self) -> Array:
        return (self.nu + self.nu[:, None]) / 2

    def _sills_and_scales(self, dim: int) -> tuple[Array, Array]:
        logs = log_rising(jnp.asarray(self._orders), dim / 2)
        halves = jnp.diag(logs) / 2
        sills = self.sills * jnp.exp(halves + halves[:, None] - logs)
        return sills, self.scale * np.ones(logs.shape)


@dataclass(frozen=True)
class _Computed(Interval):
    """An interval whose ends follow from other parameters, and are known only to rounding."""

    slack: float = 0.0
    outer: Interval = positive

    def widest(self) -> Interval:
        return self.outer

    def violation(self, value: Array) -> str | None:
        wide = Interval(
            self.low - self.slack * abs(self.low),
            self.high + self.slack * abs(self.high) if self.has_high else self.high,
            self.ends,
        )
        return wide.violation(value) and super().violation(value)

    def within(self, low: float, high: float) -> Interval:
        return replace(self, **vars(super().within(low, high)), outer=self.outer.within(low, high))


def _cross_orders(model: "BivariateMatern", dim: int) -> Interval:
    reason = "below the mean of nu the variables cannot be correlated"
    return _Computed(model.nu.sum() / 2, ends="[)", reason=reason, slack=ROUNDING)


def _correlations(model: "BivariateMatern", dim: int) -> Interval:
    shape = model.nu, model.cross_nu, model.scales, model.cross_scale
    bound, *others = to_host(bivariate_matern_bound(*shape, np.array([dim, 1, 2, 3])))
    reason = ""
    if is_concrete(bound):
        reason = (
            "these smoothnesses and scales allow a size of {:.3g} in 1 dimension, {:.3g} in 2 and "
            "{:.3g} in 3. Lower it, or make them more alike"
        ).format(*others)
    return _Computed(-bound, bound, "[]", reason, slack=1e-12, outer=Interval(-1.0, 1.0, "[]"))


class BivariateMatern(_MaternMatrix):
    """C_jj(h) = variances[j] M(|h| / scales[j]; nu[j]), with M as in `Matern`, and
    C_01(h) = correlation sqrt(variances[0] variances[1]) M(|h| / cross_scale; cross_nu).

    `correlation` is that of the two variables at one site. The model is valid exactly where its
    size is at most `families.bivariate_matern_bound`, which depends on the dimension and needs
    `cross_nu` to be at least the mean of `nu`. That mean is the default, and the geometric mean
    of `scales` is that of `cross_scale`; a fit varies both. Reference: Schlather (2012), section
    2.11; Gneiting, Kleiber and Schlather (2010).

    Elsewhere:
        RandomFields: RMbiwm(nudiag=nu, nured12=cross_nu / mean(nu), cdiag=variances,
            s=c(scales[0], cross_scale, scales[1]), rhored=correlation / bound)
    """

    variances: Array = parameter((1.0, 1.0), nonnegative, unit="variance", ndim=1)
    scales: Array = parameter((1.0, 1.0), positive, unit="length", ndim=1)
    nu: Array = parameter((1.5, 1.5), positive, ndim=1)
    cross_scale: Array = parameter(None, positive, unit="length")
    cross_nu: Array = parameter(None, _cross_orders)
    correlation: Array = parameter(0.0, _correlations)

    def complete(self) -> None:
        for name in ("variances", "scales", "nu"):
            require_shape(self, name, (2,), "one for each variable")
        if self.cross_scale is None:
            object.__setattr__(self, "cross_scale", (abs(self.scales) ** 0.5).prod())
        if self.cross_nu is None:
            object.__setattr__(self, "cross_nu", self.nu.sum() / 2)
        most, own = self.limits("cross_nu")[1], self.limits("nu")[1]
        if not self.is_fixed("nu") and is_concrete(most) and own > most:
            raise InvalidModelError(
                f"BivariateMatern: cross_nu is held to {most:g} or less, but the mean of nu may "
                "not pass it. Hold nu there too, with fixed or bounded."
            )
        low, high = self.limits("correlation")
        shapes = ("scales", "nu", "cross_scale", "cross_nu")
        held = self._hold("correlation") != Hold() and is_concrete(low) and not low <= 0 <= high
        if held and not all(map(self.is_fixed, shapes)):
            raise InvalidModelError(
                "BivariateMatern: correlation is held away from 0, but other scales and "
                "smoothnesses would not allow that. Hold scales, nu, cross_scale and cross_nu "
                "with fixed, or leave correlation free."
            )

    @property
    def _orders(self) -> Array:
        return _symmetric(self.nu, self.cross_nu)

    def _sills_and_scales(self, dim: int) -> tuple[Array, Array]:
        shared = self.correlation * root(jnp.asarray(self.variances)).prod()
        return _symmetric(self.variances, shared), _symmetric(self.scales, self.cross_scale)


def _symmetric(diagonal: Array, other: Array) -> Array:
    return namespace(diagonal, other).where(np.eye(2, dtype=bool), diagonal, other)
