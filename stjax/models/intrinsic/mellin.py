"""Stein's generalized covariance from its Mellin-Barnes integral.

With a and b the squared lags in space and time, alpha = zeta_s / zeta_t, h = d / 2 and
x = log(a^alpha / b), the function without its constant is

    alpha b^zeta_t / (2 pi i) times the integral along a vertical line of
    Gamma(-alpha v) Gamma(v + h / alpha) Gamma(v - zeta_t) / Gamma(h + alpha v) exp(v x) dv.

So it is a power of a or of b times a smooth profile in x. The paper's two series are the residues
on either side of the line, and cancel catastrophically in float64. Here the x axis is split into a
time side and a space side. Each takes the few residues that its line has passed, and the rest from
the trapezoid rule, which on equal panels is an FFT. The values become a polynomial for each panel.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.polynomial import chebyshev
from scipy.special import factorial

from stjax.models.intrinsic.poles import fade, log_gamma, mean_digamma
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import exprel, log
from stjax.numerics.panels import Builder, panels

_PANELS, _POWERS, _RESIDUES = 256, 9, 12
_NODES = 4 * _PANELS  # on the line, and the length of the FFT
_PLACES = chebyshev.chebpts1(_POWERS)


class Shape(NamedTuple):
    """What the profile depends on."""

    zeta_s: Array
    zeta_t: Array
    h: float
    order: int

    @property
    def alpha(self) -> Array:
        return self.zeta_s / self.zeta_t

    @property
    def log_size(self) -> Array:
        """The logarithm of the factor that makes the function zeta_t Gamma(-zeta_t) b^zeta_t."""
        return jnp.log(self.zeta_t) + lax.lgamma(self.h) - lax.lgamma(self.h / self.alpha)


class Poles(NamedTuple):
    """Each pole at zeta_t = n + m / alpha. One that is not near has no residue."""

    near: Array
    gap: Array
    residue: Array
    fading: Array


def of_squares(shape: Shape) -> Callable[[Array, Array], Array]:
    """The function of (a, b), at the size `log_size`."""
    profile = panels(_builder(shape.h, shape.order), jnp.stack(shape[:2]))
    (split, widths, _), alpha = _layout(shape), shape.alpha
    poles = _poles(shape) if shape.order else None

    def value(a: Array, b: Array) -> Array:
        in_space, in_time = alpha * log(jnp.where(a == 0, 1.0, a)), log(jnp.where(b == 0, 1.0, b))
        x = jnp.where(b == 0, 1e6, jnp.where(a == 0, -1e6, in_space - in_time - split))
        spatial = x > 0
        place = x * jnp.where(spatial, _PANELS / widths[1], -_PANELS / widths[0])
        place = jnp.where(place < _PANELS, place, _PANELS)  # the last panel is the limit
        panel = jnp.floor(place)
        level = profile(panel.astype(jnp.int32) + spatial * (_PANELS + 1), 2 * (place - panel) - 1)
        logarithm = jnp.where(spatial, in_space, in_time)
        total = jnp.exp(shape.zeta_t * logarithm) * level
        if poles is not None:
            for k, (m, n) in enumerate(_pairs(shape.order).T.tolist()):
                size = poles.residue[k] * poles.fading[k] * a**m * b**n
                total -= size * logarithm * exprel(poles.gap[k] * logarithm)
        return jnp.where(a + b == 0, 0.0, total)

    return value


def _pairs(order: int) -> Array:
    """The powers (m, n) of a and b in the polynomials that no contrast sees."""
    pairs = [(m, n) for m in range(order + 1) for n in range(order + 1 - m) if m + n]
    return np.array(pairs, int).reshape(-1, 2).T


def _layout(shape: Shape) -> tuple[Array, Array, Array]:
    """The split in x, and the width and the line of each side. The result is free of them."""
    alpha, zeta = lax.stop_gradient((shape.alpha, shape.zeta_t))
    stretch = jnp.maximum(alpha, 1.0)
    split = -jnp.maximum(1 - alpha, 0.0) * jnp.log(8 + 2 * shape.h / alpha)
    widths = jnp.stack([38 * stretch, 38 + 2.6 * alpha * jnp.log1p(alpha)])
    right = zeta + 5 / stretch
    pole = jnp.round(alpha * right) / alpha
    right = jnp.where(jnp.abs(right - pole) < 0.5 / stretch, pole + 0.5 / stretch, right)
    clearance, pole = 9 / widths[1], zeta - jnp.ceil(zeta)
    left = jnp.where(pole > -2 * clearance, pole - clearance, -clearance)
    return split, widths, jnp.stack([right, left])


def _poles(shape: Shape) -> Poles:
    (m, n), alpha = _pairs(shape.order), shape.alpha
    gap = shape.zeta_t - n - m / alpha
    near = jnp.abs(4 * (1 + alpha) * gap) < 1
    gap = jnp.where(near, gap, 0.0)
    size = shape.log_size + lax.lgamma((shape.h + m * near) / alpha) - lax.lgamma(shape.h + m)
    residue = near * (-1.0) ** (m + n) / (factorial(m) * factorial(n)) * jnp.exp(size)
    return Poles(near, gap, residue, fade(4 * (1 + alpha) * gap)[0])


def _series(shape: Shape, lines: Array) -> Array:
    """Each side's residues. One at a pole is merged with its partner and with the polynomial."""
    (zeta_s, zeta_t, h, order), alpha, k = shape, shape.alpha, np.arange(_RESIDUES)
    (m, n), poles = _pairs(order), _poles(shape)
    members = np.stack([k[:, None] == m, k[:, None] == n])
    used = jnp.stack([k / alpha < lines[0], zeta_t - k > lines[1]]) & ~(members & poles.near).any(2)

    # The first factor, Gamma(k / alpha - zeta_t) or Gamma(alpha (k - zeta_t)), has poles that
    # nothing cancels where both exponents reach order + 1. There it needs its exact offset.
    p, q, other = order + 1 - zeta_s, order + 1 - zeta_t, order + 1.0 - k
    corner = (jnp.maximum(p, q) < 0.5) & (other >= 0)
    offsets = jnp.stack(
        [(other * q + k * p - p * q) / zeta_s, (k * q + other * p - p * q) / zeta_t]
    )
    plain = jnp.stack([(k - zeta_s) / alpha, jnp.where(k == 0, -zeta_s, alpha * (k - zeta_t))])
    first = jnp.where(used, jnp.where(corner, offsets, plain), 1.0)
    # On the space side, two steps of the recurrence take both other factors past their poles.
    w = jnp.where(used[1], h + alpha * (zeta_t - k), h)
    above, below = jnp.stack([(h + k) / alpha, 1 + w / alpha]), jnp.stack([h + k + 0 * w, w + 3])
    wholes = jnp.stack([jnp.where(used & corner, -other, 0.0), 0 * above, 0 * below])
    logs = log_gamma(jnp.stack([first, jnp.where(used, above, 1.0), below]), wholes)
    terms = jnp.exp(shape.log_size + logs[0] + logs[1] - logs[2]).real
    terms *= used * (-1.0) ** k / factorial(k)
    terms = jnp.stack([terms[0], terms[1] * alpha**2 * (w + 1) * (w + 2)])
    if not order:
        return terms

    e, one = poles.gap, np.ones(len(m))
    ends = [one, one, n + 1.0, one, one, m + 1.0, h + m, (h + m * poles.near) / alpha]
    steps = [e, -e, e, alpha * e, -alpha * e, alpha * e, alpha * e, e]
    s = mean_digamma(jnp.stack(ends), jnp.stack(steps))
    g = jnp.stack([s[0] - s[1] - s[2], alpha * (s[3] - s[4] - s[5] - s[6]) + s[7]])
    rest = 4 * (1 + alpha) * fade(4 * (1 + alpha) * e)[1]
    return terms - (members * (poles.residue * (g * exprel(e * g) + rest))[:, None]).sum(2)


@cache
def _builder(h: float, order: int) -> Builder:
    return partial(_coefficients, h, order)


def _coefficients(h: float, order: int, exponents: Array) -> Array:
    shape = Shape(exponents[0], exponents[1], h, order)
    (split, widths, lines), alpha, zeta = _layout(shape), shape.alpha, shape.zeta_t
    heights = np.arange(_NODES) + 0.5
    places = np.arange(_PANELS)[:, None] + (1 + _PLACES) / 2

    def side(
        sign: Array, width: Array, line: Array, terms: Array, rate: Array, power: Array
    ) -> Array:
        step = np.pi / (2 * width)
        v = line + 1j * sign * step * heights
        logs = log_gamma(jnp.stack([-alpha * v, v + h / alpha, v - zeta, h + alpha * v]))
        integrand = jnp.exp(shape.log_size + (v - power) * split + logs[:3].sum(0) - logs[3])
        turned = integrand[:, None] * np.exp(2j * np.pi * np.outer(heights, places[0]) / _NODES)
        sums = _NODES * jnp.fft.ifft(turned, axis=0)[:_PANELS]
        sums = (sums * np.exp(1j * np.pi * np.arange(_PANELS) / _NODES)[:, None]).real
        x = sign * width * places / _PANELS
        values = alpha * step / np.pi * sums * jnp.exp((line - power) * x)
        values += jnp.exp(rate * (split + x)[..., None] * np.arange(1, _RESIDUES)) @ terms[1:]
        level = values[:, _POWERS // 2, None]
        powers = (values - level) @ np.linalg.inv(np.vander(_PLACES, increasing=True)).T
        powers += level * (np.arange(_POWERS) == 0)
        return jnp.pad(powers, ((0, 1), (0, 0))) + terms[0] * (np.arange(_POWERS) == 0)

    rates, powers = jnp.stack([1 / alpha, -1.0]), jnp.stack([0.0, zeta])
    both = jax.vmap(side)(
        np.array([-1.0, 1.0]), widths, lines, _series(shape, lines), rates, powers
    )
    return both.reshape(-1, _POWERS).T
