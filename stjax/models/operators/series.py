"""The binomial series of a correlation."""

import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.domains import Interval
from stjax.core.errors import LimitError, whole
from stjax.core.parameters import Constant, parameter
from stjax.models.operators.pointwise import OfCorrelation, Shape
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.elementary import exprel

_MOST_SKIPPED = 1000


def _log_gap(t: Array, gap: Array) -> Array:
    """log(1 - t), given gap = 1 - t as well. Where that is 0, it is 0."""
    small = t < 0.5
    return jnp.where(
        small, jnp.log1p(-jnp.where(small, t, 0.0)), jnp.log(jnp.where(gap > 0, gap, 1.0))
    )


def _whole_series(t: Array, gap: Array, q: Array) -> tuple[Array, Array]:
    """(m, e) with (1 - (1 - t)^q) / q = m exp(e), where m does not overflow."""
    log = _log_gap(t, gap)
    rises = q * log > 0
    mantissa = -log * exprel(jnp.where(rises, -q * log, q * log))
    return jnp.where(gap > 0, mantissa, 1 / jnp.where(gap > 0, 1.0, q)), rises * q * log


def _remainder(q: Array, n: int) -> Shape:
    """(1 - t)^q less its terms up to t^n, over the next term, as a function of t and 1 - t."""
    count = 64 if n <= 3 else 256
    places = np.arange(count - 1)
    series = jnp.append(1.0, jnp.cumprod((n + 1 - q + places) / (n + 2 + places)))
    last = (count + 1) / math.comb(n + 1 + count, count)  # no less than the next coefficient
    reach = (1e-17 / last) ** (1 / count) if last > 1e-17 else math.inf

    def near(t: Array) -> Array:
        return jnp.polyval(series[::-1], t)

    if reach == math.inf:
        return lambda t, gap: near(t)
    # With m the nearest whole number and q = m + e, the polynomial (1 - t)^m drops out exactly.
    m, places = jnp.round(q), np.arange(n + 1)
    binomial = jnp.append(1.0, jnp.cumprod((places - m) / (places + 1)))
    rest = jnp.append(0.0, jnp.cumprod(jnp.where(places > 0, places - (q - m), -1) / (places + 1)))
    taylor = jnp.convolve(binomial, rest)[: n + 2]

    def remainder(t: Array, gap: Array) -> Array:
        far = jnp.abs(t) > reach
        x, log = jnp.where(far, t, 1.0), _log_gap(t, gap)
        edge = jnp.where(m == 0, -1 / q, 0.0)
        full = jnp.where(gap > 0, jnp.exp(m * log) * log * exprel((q - m) * log), edge)
        closed = (full - jnp.polyval(taylor[-2::-1], x)) / (taylor[-1] * x ** (n + 1))
        return jnp.where(far, closed, near(t))

    return remainder


def power_series(t: Array, q: Array, skip: int = 0) -> Array:
    """The sum of |binom(q, j)| t^j over j > skip, for |t| <= 1 and the q of `PowerSeries`.

    It is |(1 - t)^q - 1| for skip = 0 and t > 0. Reference: Schlather (2012), section 2.5.
    """
    t, q = jnp.asarray(t, float), jnp.asarray(q, float)
    places = np.arange(skip + 1)
    leading = jnp.prod(jnp.abs(q - places) / (places + 1))
    if skip:
        return leading * t ** (skip + 1) * _remainder(q, skip)(t, 1 - t)
    mantissa, exponent = _whole_series(t, 1 - t, q)
    return leading * mantissa * jnp.exp(exponent)


def _q_domain(model: "PowerSeries", dim: int) -> Interval:
    if model.skip:
        return Interval(model.skip - 1.0, float(model.skip), reason="skip is q rounded up")
    if isinstance(model.c, Constant):
        return Interval(0.0, 1.0, "(]", "with c = 1 no other series converges. Lower c")
    return Interval(high=1.0, ends="(]", reason="beyond 1 the first terms change sign. Set skip")


def _c_domain(model: "PowerSeries", dim: int) -> Interval:
    closed = model.skip or isinstance(model.c, Constant) or (is_concrete(model.q) and model.q > 0)
    return Interval(0.0, 1.0, "(]" if closed else "()", "the series must converge at c")


class PowerSeries(OfCorrelation):
    """C = variance * f(c rho) / f(c), where f(t) is (1 - t)^q less its terms up to t^skip.

    rho and the variance are those of any covariance, and C is valid wherever that is. With
    skip = 0, q <= 1: a negative q gives (M - C)^q - M^q for M = variance / c, and c = 1, which
    needs q > 0, gives 1 - (1 - rho)^q. Otherwise skip - 1 < q < skip. Always 0 < c <= 1.
    Reference: Schlather (2012), equations 2.13 to 2.15.
    """

    q: Array = parameter(-1.0, _q_domain)
    c: Array = parameter(0.5, _c_domain)
    skip: int = eqx.field(static=True, default=0)

    def complete(self) -> None:
        super().complete()
        object.__setattr__(self, "skip", whole("skip", self.skip, 0))
        if self.skip > _MOST_SKIPPED:
            raise LimitError(f"PowerSeries: skip={self.skip} must be at most {_MOST_SKIPPED}.")
        if self.is_fixed("c") and is_concrete(self.c) and self.c == 1:
            object.__setattr__(self, "c", Constant(1.0))  # the domain of q reads it under jit

    def derivatives(self, time: bool = False) -> float:
        own = self.model.derivatives(time)
        return own if self.at_most("c", math.nextafter(1, 0)) else 0

    @property
    def support(self) -> Array | None:
        return self.model.support

    def _shape(self) -> Shape:
        q, c, skip = jnp.asarray(self.q), jnp.asarray(self.c + 0.0), self.skip
        if skip:
            remainder = _remainder(q, skip)
            top = remainder(c, 1 - c)
            return lambda rho, drop: rho ** (skip + 1) * remainder(c * rho, 1 - c + c * drop) / top
        top, height = _whole_series(c, 1 - c, q)
        odds = c / jnp.where(c < 1, 1 - c, 1.0)

        def shape(rho: Array, drop: Array) -> Array:
            mantissa, exponent = _whole_series(c * rho, 1 - c + c * drop, q)
            both = (exponent > 0) & (height > 0)  # then their difference would cancel
            change = jnp.where(both, q * jnp.log1p(odds * drop), exponent - height)
            return mantissa / top * jnp.exp(change)

        return shape
