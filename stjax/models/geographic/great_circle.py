"""Distance along the Earth's surface."""

import math
from dataclasses import replace

import jax.numpy as jnp

from stjax.core.algebra import Product, Sum
from stjax.core.errors import InvalidModelError
from stjax.core.geography import RADIUS, WGS84
from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting, Site, squared_distance
from stjax.models.radial.base import Radial
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.elementary import root

_FARTHEST = math.pi * RADIUS


def arc_length(chord: Array, radius: Array = RADIUS) -> Array:
    """2 radius arcsin(chord / (2 radius)): the great-circle distance over a chord.

    For 0 <= chord <= 2 radius. Reference: Gneiting (2013), Bernoulli 19, 1327-1349.
    """
    half = jnp.asarray(chord, float) / (2 * radius)
    return 2 * radius * jnp.arctan2(half, root(jnp.maximum((1 - half) * (1 + half), 0.0)))


class GreatCircle(Model):
    """C = model(d), where d is the great-circle distance in km, on a sphere of radius 6371 km.

    For points with a geographic `crs`, which without this have chordal distance. The wrapped model
    must be completely monotone, such as `Exponential`, or `Matern` with nu held at or below 1/2; or
    be valid in 3 dimensions with a support held within 20,015 km, such as
    `Spherical(scale=bounded(500, 0, 20000))`. Sums and products of these and `Nugget` serve too.
    Reference: Gneiting (2013), Bernoulli 19, 1327-1349.

    """

    model: Model

    linear = True
    sphere_only = True

    def complete(self) -> None:
        _require_valid_on_sphere(self.model)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(self.model.traits.directional(), max_dim=3)

    def check_setting(self, setting: Setting) -> None:
        if setting.sphere is False or setting.dim != 3:
            raise InvalidModelError(
                f'GreatCircle needs longitude and latitude. Give the points crs="{WGS84}", and '
                "keep it outside Time and Metric. For st.unconstrain, dim is then 3."
            )
        super().check_setting(setting)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, sphere=False)

    def kernel(self, setting: Setting) -> Kernel:
        return _along_the_surface(self.model.kernel(self.inner_setting(setting)))

    def semivariance(self, setting: Setting) -> Kernel:
        return _along_the_surface(self.model.semivariance(self.inner_setting(setting)))


def _along_the_surface(function: Kernel) -> Kernel:
    def on_a_line(a: Site, b: Site) -> Array:
        arc, zero = arc_length(root(squared_distance(a, b))), jnp.zeros(())
        return function(a._replace(axes=(arc, zero, zero)), b._replace(axes=(zero,) * 3))

    return on_a_line


def _require_valid_on_sphere(model: Model) -> None:
    if isinstance(model, Sum | Product):
        for term in model.terms:
            _require_valid_on_sphere(term)
    elif not (model.traits.completely_monotone or model.white or _is_short(model)):
        raise InvalidModelError(
            f"{model!r} is not known to be valid with great-circle distance for every value that "
            "a fit may reach. Use Exponential; or hold, with fixed or bounded, Matern's nu to at "
            f"most 0.5, a power alpha to at most 1, or a support to at most {_FARTHEST:,.0f} km; "
            "or leave out GreatCircle, since chordal distance serves every model valid in 3-D."
        )


def _is_short(model: Model) -> bool:
    """Whether it is a radial model that ends before the antipode, at any scale left to it."""
    if not isinstance(model, Radial) or model.support is None or model.traits.max_dim < 3:
        return False
    reach = model._with(scale=model.limits("scale")[1]).support
    return not is_concrete(reach) or bool(reach <= _FARTHEST)  # type: ignore[operator]
