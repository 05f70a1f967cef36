"""Smooth coordinates for an axis and a ratio of ranges.

At ratio 1 the axis has no meaning, and an optimizer that gets there with the wrong axis is stuck.
In (u, v) = -log(ratio) (cos 2 axis, sin 2 axis), isotropy is the ordinary point (0, 0).
"""

from stjax.numerics.arrays import Array, namespace


def to_plane(axis: Array, logit: Array) -> tuple[Array, Array]:
    """(u, v) from the axis in radians and the logit of the ratio."""
    xp = namespace(axis, logit)
    radius = xp.logaddexp(0.0, -logit)
    return radius * xp.cos(2 * axis), radius * xp.sin(2 * axis)


def from_plane(u: Array, v: Array) -> tuple[Array, Array]:
    """The inverse of `to_plane`, for any two reals."""
    xp = namespace(u, v)
    u, v = xp.clip(u, -1e100, 1e100), xp.clip(v, -1e100, 1e100)
    u = u + xp.where(xp.abs(u) + xp.abs(v) < 1e-10, 1e-9, 0.0)
    radius = xp.sqrt(u**2 + v**2)
    return xp.arctan2(v, u) / 2, -radius - xp.log(-xp.expm1(-radius))
