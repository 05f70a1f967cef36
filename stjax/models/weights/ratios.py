"""The least and the greatest ratio of two spectral densities. Both are kept as logarithms."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from stjax.core.errors import InvalidModelError, whole
from stjax.core.model import Model
from stjax.models.radial import Cauchy, Exponential, Matern
from stjax.models.spacetime import Metric
from stjax.models.weights.taxicab import Taxicab, is_mixture
from stjax.models.weights.terms import as_correlation, factors, require_comparable, smoothness
from stjax.numerics.arrays import Array, is_concrete, namespace, to_host
from stjax.numerics.compiling import compiled, on_host
from stjax.numerics.elementary import capped, floored
from stjax.numerics.gamma import log_rising

Span: TypeAlias = tuple[Array, Array]
"""log(m) <= 0 and log(M) >= 0, where m <= f1 / f2 <= M. Either may be infinite."""

_rising = compiled(log_rising)


def spectral_ratio(first: Model, second: Model, dim: int) -> tuple[Array, Array]:
    """(m, M): the infimum and supremum of f1 / f2, the spectral densities of two correlations.

    Each is `Gaussian`, `Exponential` or `Matern` in `dim` dimensions, or each is
    `Space(one) * Time(another)`. Differentiable in their parameters. Reference: Gregori, Porcu,
    Mateu and Sasvari (2008), table 1, corrected.
    """
    terms = [as_correlation(term, "spectral_ratio") for term in (first, second)]
    require_comparable(terms, "spectral_ratio")
    low, high = span(terms[0], terms[1], whole("dim", dim))
    xp = namespace(low, high)
    with np.errstate(over="ignore"):
        return xp.exp(low), xp.exp(high)


def span(first: Model, second: Model, dim: int) -> Span:
    """The span of two comparable terms."""
    ones, others = factors(first), factors(second)
    spans = [_span(ones[k][1], others[k][1], dim if k == "space" else 1) for k in ones]
    return sum(low for low, _ in spans), sum(high for _, high in spans)


def _span(first: Any, second: Any, k: int) -> Span:
    nu1, nu2 = smoothness(first), smoothness(second)
    if nu1 is not None and nu2 is None:
        low, high = _span(second, first, k)
        return -high, -low
    xp = namespace(first.scale, second.scale, nu1, nu2)
    log_s = log_ratio(first.scale, second.scale)
    if nu2 is None:
        return stretched(log_s, k, None)
    if nu1 is None:
        p = nu2 + k / 2
        turn = floored(xp.log(4 * p) - 2 * log_s, 0.0)
        high = k * (log_s - math.log(2)) - _log_height(nu2, k) + p * (turn + xp.expm1(-turn))
        return -math.inf, floored(high, 0.0)
    equal, rougher = nu1 == nu2, nu1 < nu2
    rough, smooth = xp.where(rougher, nu1, nu2), xp.where(rougher, nu2, nu1 + equal * nu1)
    least = _least(xp.where(rougher, log_s, -log_s), rough, smooth, k)
    low, high = stretched(log_s, k, 2 * nu1)
    return (
        xp.where(equal, low, xp.where(rougher, least, -math.inf)),
        xp.where(equal, high, xp.where(rougher, math.inf, -least)),
    )


def _least(log_s: Array, rough: Array, smooth: Array, k: int) -> Array:
    """log(m) for a Matern over a smoother one."""
    xp, p, gap = namespace(log_s, rough, smooth), rough + k / 2, smooth - rough
    # log(1 + scale2^2 w^2) where the ratio turns, which it does if that is positive.
    turn = xp.log1p(p / gap) + xp.log(-xp.expm1(-2 * xp.where(log_s > 0, log_s, 1.0)))
    dip = capped(gap * turn - p * (2 * log_s - xp.log1p(gap / p)), 0.0)
    at_zero = k * log_s + _log_height(rough, k) - _log_height(smooth, k)
    return capped(at_zero + xp.where((log_s > 0) & (turn > 0), dip, 0.0), 0.0)


def _log_height(nu: Array, k: int) -> Array:
    return run(_rising, namespace(nu).asarray(nu, float), np.asarray(k / 2))


def run(function: Callable[..., Array], *arguments: Any) -> Array:
    """A compiled function's result, in NumPy if its arguments are concrete."""
    if not is_concrete(arguments):
        return function(*arguments)
    with on_host():
        return to_host(function(*arguments))


def log_ratio(a: Array, b: Array) -> Array:
    """log(a / b), with all its digits where a is near b."""
    xp, near = namespace(a, b), abs(a - b) < b / 2
    return xp.where(near, xp.log1p(xp.where(near, a - b, 0.0) / b), xp.log(a) - xp.log(b))


def stretched(log_s: Array, head: Array, tail: Array | None) -> Span:
    """The span of a model that is stretched by s over itself.

    The ratio runs from s^head at low frequencies to s^-tail at high ones. A tail of None falls
    faster than any power.
    """
    xp = namespace(log_s, head, tail)
    if tail is None:
        far = xp.where(log_s > 0, -math.inf, xp.where(log_s < 0, math.inf, 0.0))
    else:
        far = -tail * log_s
    near = head * log_s
    return xp.where(log_s >= 0, far, near), xp.where(log_s >= 0, near, far)


def exponents(model: Model, dim: int, owner: str) -> dict[str, tuple[Array, Array | None]]:
    """For each axis, the `head` and `tail` that hold when the model is stretched along it."""
    sizes = {"space": dim, "time": 1}
    if isinstance(model, Taxicab):
        return {axis: (k, 1.0) for axis, k in sizes.items()}
    if isinstance(model, Metric) and is_mixture(model.model):
        return {axis: (k, None) for axis, k in sizes.items()}
    found = {axis: factor for axis, (_, factor) in factors(model).items()}
    if not all(map(is_mixture, found.values())):
        raise InvalidModelError(
            f"{owner} knows no bound for {model!r}. It takes a normal scale mixture such as Matern "
            "or Cauchy, or a variogram such as DeWijs: alone, in Metric or Taxicab, or as "
            "Space(one) * Time(another). Keep Anisotropic outside."
        )
    return {axis: _exponents(factor, sizes[axis]) for axis, factor in found.items()}


def _exponents(factor: Model, k: int) -> tuple[Array, Array | None]:
    if type(factor) in (Matern, Exponential):
        return k, 2 * smoothness(factor)
    if type(factor) is Cauchy:  # with long memory, the density has a pole at 0
        return namespace(factor.gamma).where(2 * factor.gamma < k, 2 * factor.gamma, k), None
    return k, 1.0 if is_mixture(factor, exponentials=True) else None


def weight_range(spans: Span) -> tuple[Array, Array]:
    """The ends -1 / (M - 1) and 1 / (1 - m) for w in w f1 + (1 - w) f2."""
    xp = namespace(spans)

    def excess(x: Array) -> Array:  # 1 / expm1(x), with a finite slope for any x >= 0
        safe = xp.where(x > 0, x, 1.0)
        return xp.where(x > 0, xp.exp(-safe) / -xp.expm1(-safe), math.inf)[()]

    return 0.0 - excess(spans[1]), 1 + excess(-spans[0])
