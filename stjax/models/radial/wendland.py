"""Truncated powers and their integrals: compact support with any smoothness, in any dimension."""

import math
from collections.abc import Callable
from functools import cache

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.domains import Interval
from stjax.core.errors import InvalidModelError
from stjax.core.parameters import parameter
from stjax.core.site import Setting
from stjax.models.radial.base import Function, Radial, of_distance
from stjax.models.radial.matern import whole_below
from stjax.numerics.arrays import Array, namespace
from stjax.numerics.bessel import off_pole, rough_series
from stjax.numerics.elementary import horner, log1p, root, with_slope
from stjax.numerics.gamma import log_rising
from stjax.numerics.hypergeometric import beta_rule
from stjax.numerics.table import Profile, evaluator

_SMOOTH = 16.0  # from this kappa on, a quadrature cannot see the kink of (1 - x)_+^kappa


class _Truncated(Radial):
    """E (1 - r^2 / U^2)_+^kappa, with U ~ Beta(2 kappa + 1, mu)."""

    compact = True

    def _kappa(self) -> Array:
        return 0

    def _frequency(self, key: Array, dim: int) -> tuple[Array, Array]:
        kappa = self._kappa()
        rate = (2 * kappa + self.mu) / jnp.sqrt(1 + 4 * kappa)  # type: ignore[attr-defined]
        return self._by_importance(key, dim, rate)


def _exponents(model: _Truncated, dim: int) -> Interval:
    kappa = model._kappa()
    least = (dim + 1) / 2 + kappa * (1 - 2.0**-49)  # a sum that rounds up must not be refused
    reason = f"it must be at least (d + 1) / 2 plus the smoothness, and d = {dim}"
    return Interval(least, math.inf, "[)", reason)


def _truncated_power(r: Array, exponent: Array) -> Array:
    return jnp.where(r >= 1, 0.0, jnp.exp(exponent * log1p(-jnp.where(r >= 1, 0.0, r))))


def askey(r: Array, mu: Array) -> Array:
    """(1 - r)^mu for 0 <= r < 1, and 0 beyond, for mu > 0. Reference: Askey (1973)."""
    return _truncated_power(jnp.asarray(r, float), jnp.asarray(mu))


class Askey(_Truncated):
    """C(h) = variance * (1 - r)^mu for r = |h| / scale < 1, and 0 beyond.

    Valid in d dimensions for mu >= (d + 1) / 2. Its fields are as rough as those of `Exponential`.
    Reference: Askey (1973).

    Elsewhere:
        RandomFields: RMaskey(mu, var=variance, scale=scale)
        GSTools: TPLSimple(var=variance, len_scale=scale, nu=mu)
    """

    mu: Array = parameter(3.0, _exponents)

    def correlation(self, r: Array) -> Array:
        return askey(r, self.mu)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: askey(root(q), self.mu)

    def complement_of_square(self, setting: Setting) -> Function:
        def complement(q: Array) -> Array:
            r = root(q)
            return jnp.where(r >= 1, 1.0, -jnp.expm1(self.mu * log1p(-jnp.where(r >= 1, 0.0, r))))

        return complement


def _whole(k: int) -> int:
    if isinstance(k, bool) or k not in (0, 1, 2, 3):
        raise InvalidModelError(
            f"Wendland: k={k!r} must be 0, 1, 2 or 3. GeneralizedWendland takes any smoothness, "
            "and can fit it."
        )
    return int(k)


def _wendland(k: int, r: Array, mu: Array) -> Array:
    b, r = mu + k, jnp.where(r >= 1, 1.0, r)
    polynomial = (
        [1.0],
        [1.0, b],
        [1.0, b, (b**2 - 1) / 3],
        [1.0, b, (2 * b**2 - 3) / 5, (b**2 - 4) * b / 15],
    )[k]
    return _truncated_power(r, b) * horner(polynomial, r)


@cache
def _wendland_of_square(k: int) -> Callable[[Array, Array], Array]:
    """The slope in r^2 is a multiple of the member below, which neither cancels nor fails at 0."""

    def function(q: Array, mu: Array) -> Array:
        return _wendland(k, root(q), mu)

    def slope(q: Array, mu: Array) -> Array:
        return (2 * k + mu) * (2 * k + mu - 1) / (2 - 4 * k) * _wendland_of_square(k - 1)(q, mu)

    return with_slope(function, slope) if k else function


def wendland(r: Array, mu: Array, k: int) -> Array:
    """(1 - r)^(mu + k) p_k(r) for 0 <= r < 1, and 0 beyond. See `Wendland` for p_k.

    Reference: Wendland (1995).
    """
    return _wendland(_whole(k), jnp.asarray(r, float), jnp.asarray(mu, float))


class Wendland(_Truncated):
    """C(h) = variance * (1 - r)^b p_k(r) for r = |h| / scale < 1, and 0 beyond, with b = mu + k.

    p_0 = 1, p_1 = 1 + b r, p_2 = p_1 + (b^2 - 1) r^2 / 3 and
    p_3 = p_1 + (2 b^2 - 3) r^2 / 5 + (b^2 - 4) b r^3 / 15. Valid in d dimensions for
    mu >= (d + 1) / 2 + k. The field has k derivatives; k is 0, 1, 2 or 3, and is not fitted.
    Reference: Wendland (1995).

    Elsewhere:
        RandomFields: RMgengneiting(kappa=k, mu=mu - k - 1/2, var=variance, scale=scale)
    """

    mu: Array = parameter(6.0, _exponents)
    k: int = eqx.field(static=True, default=1)

    def complete(self) -> None:
        object.__setattr__(self, "k", _whole(self.k))

    def correlation(self, r: Array) -> Array:
        return wendland(r, self.mu, self.k)

    def correlation_of_square(self, setting: Setting) -> Function:
        return lambda q: _wendland_of_square(self.k)(q, jnp.asarray(self.mu))

    def derivatives(self, time: bool = False) -> float:
        return self.k

    def _kappa(self) -> Array:
        return self.k


def _terms(q: Array, kappa: Array, mu: Array) -> tuple[Array, Array]:
    """The logarithms of a quadrature's terms, and of u^2 - q at its nodes u.

    For a low kappa the nodes are u = r + (1 - r) T, which puts the kink at the end. That form
    cancels for a high kappa, which takes u = T.
    """
    logs, weights = beta_rule(2 * kappa + 1, mu)
    q, kappa, mu = q[..., None], kappa[..., None], mu[..., None]
    r, inverse, low = jnp.sqrt(q), jnp.exp(-logs), kappa < _SMOOTH
    x = jnp.where(low, r * (2 * inverse - 1), -q * inverse**2)
    level, rise = log1p(-r), log1p(jnp.where(x > -1, x, 0.0))
    terms = weights + kappa * rise + jnp.where(low, (kappa + mu) * level, 0.0)
    return jnp.where(x > -1, terms, -1e4), rise + 2 * logs + jnp.where(low, level, 0.0)


def _mean(q: Array, kappa: Array, mu: Array) -> Array:
    return jnp.exp(_terms(q, kappa, mu)[0]).sum(-1)


def _mean_slope(q: Array, kappa: Array, mu: Array) -> Array:
    """The slope at fixed nodes u does not cancel near 0, but needs a kappa well above 0."""
    terms, gaps = _terms(q, kappa, mu)
    moving = jax.jvp(lambda q: _mean(q, kappa, mu), (q,), (jnp.ones_like(q),))[1]
    return jnp.where(kappa > 0.5, -kappa * jnp.exp(terms - gaps).sum(-1), moving)


@jax.jit
def _by_rule(y: Array, kappa: Array, mu: Array, unit: Array) -> Array:
    q = y / (y + unit)
    inside = with_slope(_mean, _mean_slope)(jnp.where(q < 1, q, 0.5), kappa, mu)
    return jnp.where(q < 1, inside, 0.0)


@jax.jit
def _by_series(y: Array, kappa: Array, mu: Array, unit: Array) -> Array:
    x, nu = y / (y + unit) / 4, off_pole(kappa + 0.5)
    n = 2 * nu + mu
    singular = x * jnp.exp(log_rising(mu, 2 * nu) / nu)
    return rough_series(nu, lambda k: x * (n - 2 * k + 1) * (n - 2 * k), singular)


_GENERALIZED = Profile(_by_series, _by_rule, far=56)


def _generalized(kappa: Array, mu: Array, table: bool) -> Function:
    kappa, mu = jnp.asarray(kappa, float), jnp.asarray(mu, float)
    unit = lax.stop_gradient((2 * kappa + mu) ** 2 / (1 + kappa))
    function = evaluator(_GENERALIZED, table, kappa, mu, unit, constants=1)

    def of_square(q: Array) -> Array:
        inside = jnp.where(q >= 1, 0.0, q)  # the table's variable sends the end to infinity
        return jnp.where(q >= 1, 0.0, function(unit * inside / (1 - inside)))

    return of_square


def generalized_wendland(r: Array, kappa: Array, mu: Array) -> Array:
    """The integral of (u^2 - r^2)^kappa (1 - u)^(mu - 1) from r to 1, over its value at r = 0.

    For r >= 0, kappa >= 0 and mu >= 1 + kappa. Differentiable in all arguments, which broadcast.
    The absolute error is below 1e-13. Reference: Gneiting (2002), Compactly supported correlation
    functions.
    """
    return of_distance(_generalized, r, kappa, mu)


def _smoothnesses(model: "GeneralizedWendland", dim: int) -> Interval:
    ceiling = model.limits("mu")[1]
    if model.is_fixed("kappa") or (isinstance(ceiling, float) and math.isinf(ceiling)):
        return Interval(0.0, ends="[)")
    most = namespace(ceiling).maximum(ceiling - (dim + 1) / 2, 0.0) * (1 + 2.0**-51)
    return Interval(0.0, most, "[]", f"it is at most the held mu less (d + 1) / 2, and d = {dim}")


class GeneralizedWendland(_Truncated):
    """C(h) = variance * I(r) / I(0), I(r) = int_r^1 (u^2 - r^2)^kappa (1 - u)^(mu - 1) du.

    Here r = |h| / scale, and C is 0 for r >= 1. Valid in d dimensions for kappa >= 0 and
    mu >= (d + 1) / 2 + kappa. It is `Wendland` at a whole kappa, is as smooth as `Matern` with
    nu = kappa + 1/2, and becomes that model on the scale `scale` / mu as mu grows. Reference:
    Gneiting (2002), Compactly supported correlation functions.
    """

    kappa: Array = parameter(1.0, _smoothnesses)
    mu: Array = parameter(6.0, _exponents)

    def correlation(self, r: Array) -> Array:
        return generalized_wendland(r, self.kappa, self.mu)

    def correlation_of_square(self, setting: Setting) -> Function:
        return _generalized(self.kappa, self.mu, setting.bulk)

    def derivatives(self, time: bool = False) -> float:
        return whole_below(self, "kappa", 0.5)

    def _kappa(self) -> Array:
        return self.kappa
