"""Families that vanish beyond their scale."""

from collections.abc import Callable

import jax.numpy as jnp

from stjax.core.site import Setting
from stjax.models.radial.base import Radial
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import root


def spherical(r: Array) -> Array:
    """1 - 3r/2 + r^3/2 for 0 <= r < 1, and 0 beyond. Reference: Schlather (2012), section 2.4."""
    r = jnp.minimum(jnp.asarray(r, float), 1.0)
    return (1 - r) ** 2 * (1 + r / 2)


class Spherical(Radial):
    """C(h) = variance * (1 - 3r/2 + r^3/2) for r = |h| / scale < 1, and 0 beyond.

    Valid in up to 3 dimensions. Its likelihood often has several maxima in `scale`. Reference:
    Schlather (2012), section 2.4.
    """

    max_dim = 3
    compact = True

    def correlation(self, r: Array) -> Array:
        return spherical(r)

    def correlation_of_square(self, setting: Setting) -> Callable[[Array], Array]:
        return lambda q: spherical(root(q))
