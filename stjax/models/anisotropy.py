"""Geometric anisotropy."""

from dataclasses import replace

import jax.numpy as jnp

from stjax.core.domains import Angle, Interval, positive
from stjax.core.errors import InvalidModelError
from stjax.core.model import Traits
from stjax.core.parameters import Hold, parameter
from stjax.core.site import Setting
from stjax.models.warping import Warp, Warped, mix_axes
from stjax.numerics.arrays import Array, namespace


class Anisotropic(Warped):
    """C(h) = model(A h), where A turns h to the main axes and divides by their relative ranges.

    The wrapped model's scale holds along the major axis. Valid in 2 and 3 dimensions wherever the
    wrapped model is; time is left alone. Reference: Schlather (2012), section 2.2.

    Args:
        model: The model along the major axis.
        azimuth: The major axis, in degrees clockwise from north (+y).
        ratio: The minor over the major range, in (0, 1].
        dip: In 3-D, the major axis's angle above the horizontal, in degrees.
        roll: In 3-D, degrees by which the minor axis turns about the major one. A positive roll
            lifts the end that lies to the left when one looks along the major axis.
        vertical_ratio: In 3-D, the third range over the major one.

    A 3-D parameter that is left out is not fitted: the angle is 0, the ratio 1.
    """

    azimuth: Array = parameter(0.0, lambda model, dim: Angle(model._period))
    ratio: Array = parameter(
        1.0, Interval(0.0, 1.0, "(]", "it is minor over major, so turn azimuth by 90 degrees")
    )
    dip: Array = parameter(None, Angle(360.0))
    roll: Array = parameter(None, Angle(360.0))
    vertical_ratio: Array = parameter(None, positive)

    @property
    def _period(self) -> float:
        """Half a turn gives the same model, unless it is tilted or has a direction of its own."""
        level = self.dip is None and self.roll is None
        return 180.0 if level and self.model.traits.reflective else 360.0

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.model.traits.directional(), reflective=False)

    def _axis_and_ratio(self) -> tuple[str, str] | None:
        names = "azimuth", "ratio"
        free = all(self._hold(name) == Hold() for name in names)
        return names if free and self._period == 180 else None

    def check_setting(self, setting: Setting) -> None:
        if setting.sphere:
            raise InvalidModelError(
                "Anisotropic needs planar coordinates, since north differs from place to place on "
                'a sphere. Project them, as in st.read(..., to_crs="EPSG:32632").'
            )
        if setting.dim not in (2, 3):
            raise InvalidModelError(f"Anisotropic needs 2 or 3 coordinates, not {setting.dim}.")
        for name in ("dip", "roll", "vertical_ratio"):
            if setting.dim == 2 and getattr(self, name) is not None:
                raise InvalidModelError(f"Anisotropic: {name} needs 3 coordinates. Leave it out.")

    @property
    def support(self) -> Array | None:
        radius, vertical = self.model.support, self.vertical_ratio
        if radius is None or vertical is None:
            return radius
        return radius * namespace(vertical).maximum(vertical, 1.0)

    def warp(self, setting: Setting) -> Warp:
        def turn(x: Array, y: Array, degrees: Array) -> tuple[Array, Array]:
            if degrees is None:
                return x, y
            cos, sin = jnp.cos(jnp.radians(degrees)), jnp.sin(jnp.radians(degrees))
            return cos * x + sin * y, cos * y - sin * x

        east, north, *up = jnp.eye(setting.dim)
        major, right = turn(north, east, self.azimuth)
        rows = [right / self.ratio, major]
        if up:
            major, third = turn(major, up[0], self.dip)
            left, third = turn(-right, third, self.roll)
            vertical = 1.0 if self.vertical_ratio is None else self.vertical_ratio
            rows = [-left / self.ratio, major, third / vertical]
        return mix_axes(rows)
