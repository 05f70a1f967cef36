"""A rotating pattern with an eye."""

from dataclasses import replace

import jax.numpy as jnp

from stjax.core.domains import positive
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, spatial_lag
from stjax.models.operators.arguments import require_scale_mixture
from stjax.numerics.arrays import Array
from stjax.numerics.gram import dot

_NARROWEST = 1e12  # past this |v| the volume stops shrinking, as float64 loses its direction


class Cyclone(Model):
    """C(x, y) = det(S_x S_y)^(1/4) / sqrt(det((S_x + S_y) / 2)) * model(r), with
    r^2 = (S_x h)' (S_x + S_y)^-1 (S_y h), h = R(x)' x - R(y)' y and S_x = I + v v'.

    A pattern that turns about the origin at `spin` radians per unit of time, counterclockwise.
    A point is x = (x1, x2, speed * t), R(x) turns by spin * t, and v = R(x)' stretch' x, so ranges
    shrink along v away from the eye. Subtract the eye's place and a central time from the data
    first. The likelihood has many maxima in `spin`, and steps of dt cannot tell it from
    spin + 2 pi / dt. Valid in 2-D and time for a normal scale mixture, any `spin` and any 3 by 3
    `stretch`. Reference: Schlather (2010), example 16.
    """

    model: Model
    spin: Array = parameter(1.0, unit="time", power=-1)
    stretch: Array = parameter(
        ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 0.0)), unit="length", ndim=2, power=-1
    )
    speed: Array = parameter(1.0, positive, unit="speed")

    traits = Traits(time=True, max_dim=2)
    linear = True

    def complete(self) -> None:
        require_scale_mixture(self, self.model)
        if self.stretch.shape != (3, 3):
            raise InvalidModelError(
                f"Cyclone: stretch has shape {self.stretch.shape}. Give a 3 by 3 matrix, whose "
                "last row and column are for time."
            )

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, dim=3, time=False)

    def check_setting(self, setting: Setting) -> None:
        if setting.dim != 2:
            raise InvalidModelError(f"Cyclone needs 2 coordinates, not {setting.dim}.")
        super().check_setting(setting)

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.model.profile(self.inner_setting(setting))
        columns = [list(column) for column in self.stretch.T]

        def local(site: Site) -> tuple[Array, Array, list[Array], Array]:
            """The turn's cosine and sine, the u of S^-1 = I - u u', and 1 - u'u."""
            cos, sin = jnp.cos(self.spin * site.time), jnp.sin(self.spin * site.time)
            v = [dot(column, (*site.axes, self.speed * site.time)) for column in columns]
            rest = 1 / (1 + dot(v, v)) + _NARROWEST**-2
            u = [x / jnp.sqrt(1 + dot(v, v)) for x in (*_turned(cos, sin, *v[:2]), v[2])]
            return cos, sin, u, rest

        def covariance(a: Site, b: Site) -> Array:
            (ca, sa, u, first), (cb, sb, w, second) = local(a), local(b)
            middle = [(x + y) / 2 for x, y in zip(a.axes, b.axes, strict=True)]
            moved = _turned((ca + cb) / 2, (sa + sb) / 2, *spatial_lag(a, b))
            swept = _turned(ca - cb, sa - sb, *middle)
            h = moved[0] + swept[0], moved[1] + swept[1], self.speed * (a.time - b.time)
            # Woodbury's identity on S_x^-1 + S_y^-1 = 2 I - u u' - w w', in sums of squares.
            gap = [x - y for x, y in zip(u, w, strict=True)]
            both = [x + y for x, y in zip(u, w, strict=True)]
            normal = [gap[i - 1] * both[i] - gap[i] * both[i - 1] for i in range(3)]
            determinant = 2 * (first + second) + dot(normal, normal) / 4
            along = (dot(u, h) ** 2 * second + dot(w, h) ** 2 * first) + (
                dot(both, h) ** 2 * (1 + dot(u, w)) + dot(gap, h) ** 2 * (1 - dot(u, w))
            ) / 2
            square = (dot(h, h) + jnp.abs(along) / determinant) / 2
            weight = 2 * jnp.sqrt(jnp.sqrt(first * second) / determinant)
            return weight * profile(square)

        return covariance


def _turned(cos: Array, sin: Array, x: Array, y: Array) -> tuple[Array, Array]:
    return cos * x + sin * y, cos * y - sin * x
