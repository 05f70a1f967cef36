"""Spatial models put to work in space-time: on the spatial lag, the time lag, or both."""

import math
from dataclasses import replace

import jax.numpy as jnp

from stjax.core.domains import positive
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Setting, Site
from stjax.models.warping import Warp, Warped
from stjax.numerics.arrays import Array


def _traits(model: Model, time: bool | None, max_dim: float) -> Traits:
    return replace(model.traits.directional(), time=time, max_dim=max_dim)


def _on_axes(site: Site, axes: tuple[Array, ...]) -> Site:
    """A site in part of its coordinates, where repeated records share the field's value."""
    return site._replace(axes=axes, time=None, share=jnp.ones(()))


class Space(Warped):
    """C(h, u) = model(h): the same at all times.

    Valid wherever the wrapped model is. `Space(Nugget())` is a station effect, which all records
    at a place share. Reference: Schlather (2012), section 2.10.1.
    """

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return _traits(self.model, None, self.model.traits.max_dim)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, time=False)

    def warp(self, setting: Setting) -> Warp:
        return lambda site: _on_axes(site, site.axes)

    def derivatives(self, time: bool = False) -> float:
        return math.inf if time else self.model.derivatives()

    @property
    def support(self) -> Array | None:
        return self.model.support


class Time(Warped):
    """C(h, u) = model(u): the same at all places. The model's scale is a length of time.

    Valid for any model that is valid on a line. Reference: Schlather (2012), section 2.10.1.
    """

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(_traits(self.model, True, math.inf), reflective=True)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, dim=1, time=False, axis_unit="time")

    def warp(self, setting: Setting) -> Warp:
        return lambda site: _on_axes(site, (site.time,))

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives() if time else math.inf


class Metric(Warped):
    """C(h, u) = model(sqrt(|h|^2 + (speed u)^2)): time as one more axis of space.

    `speed` > 0 is the distance that counts as one unit of time. The wrapped model must be valid
    in one dimension more than space has. Reference: Schlather (2012), section 2.10.
    """

    speed: Array = parameter(1.0, positive, unit="speed")

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return _traits(self.model, True, self.model.traits.max_dim - 1)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, dim=setting.dim + 1, time=False)

    def warp(self, setting: Setting) -> Warp:
        return lambda site: site._replace(axes=(*site.axes, self.speed * site.time), time=None)

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives()

    @property
    def support(self) -> Array | None:
        return self.model.support
