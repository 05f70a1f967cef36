"""The largest correlation that two Matern fields can have."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled
from stjax.numerics.gamma import log_rising

ROUNDING = 2.0**-50
"""By this share a cross smoothness may fall short of the mean of the two, as 0.15 does of 0.1 and
0.2 in floating point."""
_WIDEST = 1e30  # a ratio of scales past which the roots below would overflow


def bivariate_matern_bound(
    nu: Array, cross_nu: Array, scales: Array, cross_scale: Array, dim: Array
) -> Array:
    """The largest size of `BivariateMatern`'s correlation in `dim` dimensions.

    It is the square root of the least value of f_11 f_22 / f_12^2 over all frequencies, where the
    f are the three spectral densities. `nu` and `scales` have two entries, and `dim` any shape.
    The bound is 0 if `cross_nu` is below the mean of `nu`, and is taken as 0 if scales differ by
    a factor past 1e30. Reference: Schlather (2012), section 2.11.
    """
    return _bounds(*(jnp.asarray(x, float) for x in (nu, cross_nu, scales, cross_scale, dim)))


@compiled
def _bounds(nu: Array, cross_nu: Array, scales: Array, cross_scale: Array, dim: Array) -> Array:
    bound = partial(_bound, nu, cross_nu, scales / cross_scale)
    return jax.vmap(bound)(dim.ravel() / 2).reshape(dim.shape)


def _bound(nu: Array, cross_nu: Array, ratios: Array, half_dim: Array) -> Array:
    """With s the squared frequency in units of the cross scale, the minimum lies at 0, at infinity
    or at a root of a quadratic."""
    possible = (2 * cross_nu >= nu.sum() * (1 - ROUNDING)) & jnp.all(
        (ratios < _WIDEST) & (ratios > 1 / _WIDEST)
    )
    ratios = jnp.where(possible, ratios, 1.0)
    excess = (cross_nu - nu[0]) + (cross_nu - nu[1])
    excess = jnp.where(excess >= 0, excess, 0.0)
    powers, squares = nu + half_dim, ratios**2
    rising = log_rising(jnp.append(nu, cross_nu), half_dim)
    at_zero = rising[0] + rising[1] - 2 * rising[2] + half_dim * jnp.log(squares).sum()

    s = lax.stop_gradient(_turning_points(excess, powers, 1 / squares))[:, None]
    change = s / (1 + s) * (squares - 1)  # of the ratio (1 + s squares) / (1 + s) from 1
    logs = jnp.where(
        change > -0.5,
        jnp.log1p(jnp.maximum(change, -0.5)),
        jnp.log(1 / (1 + s) + s / (1 + s) * squares),
    )
    inside = excess * jnp.log1p(s[:, 0]) - logs @ powers
    at_infinity = jnp.where(excess == 0, -powers @ jnp.log(squares), 0.0)
    least = at_zero + jnp.append(inside, jnp.stack([0.0, at_infinity])).min()
    return jnp.where(possible, jnp.exp(jnp.where(least > 0, 0.0, least) / 2), 0.0)


def _turning_points(excess: Array, powers: Array, rates: Array) -> Array:
    """The two roots, with 0 in place of one that is negative, complex or infinite."""
    pulls = powers * (rates - 1)
    b, c = excess * rates.sum() + pulls.sum(), excess * rates.prod() + pulls @ rates[::-1]
    w = -(b + jnp.where(b < 0, -1, 1) * jnp.sqrt(b * b - 4 * excess * c)) / 2
    roots = jnp.stack([w / excess, c / w])
    return jnp.where((roots > 0) & jnp.isfinite(roots), roots, 0.0)
