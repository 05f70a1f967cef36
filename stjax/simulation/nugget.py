"""A nugget effect: one independent value for each distinct point."""

from dataclasses import replace
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp

from stjax.core.grid import Grid
from stjax.core.lattice import site_at
from stjax.core.model import Model
from stjax.core.points import same_point
from stjax.core.site import Setting, Site
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled
from stjax.numerics.elementary import root
from stjax.simulation.places import Places
from stjax.simulation.sampler import Planned, Sampler
from stjax.simulation.streams import Source
from stjax.simulation.terms import unwarped


class White(Sampler):
    """Each of k records at a point is the field there over k, plus the rest of a full variance."""

    deviation: Array
    point: Array
    """A label for each place, or None if all differ."""
    repeats: tuple[Array, Array] | None
    """Each place's share, and a label that the records of one point and variable have in common."""
    setting: Setting = eqx.field(static=True)
    count: int = eqx.field(static=True)

    def draw(self, source: Source) -> Array:
        values = source.white(self.count)
        if self.point is not None:
            values = values[:, self.point]
        if self.repeats is not None:
            share, label = self.repeats
            own = jnp.where(share < 1, source.branch("records").white(self.count), 0.0)
            mean = share * jnp.zeros_like(own).at[:, label].add(own)[:, label]
            values = share * values + jnp.where(share < 1, own - (1 - root(1 - share)) * mean, 0.0)
        return self.deviation * values

    def prepare(self, model: Model) -> Self:
        return replace(self, deviation=_deviation(model, self.setting))

    @property
    def work(self) -> float:
        return self.count


def is_nugget(model: Model, setting: Setting) -> bool:
    return unwarped(model, setting).core.white


def plan(model: Model, places: Places) -> Planned:
    setting, point, repeats = places.setting, None, None
    grid = isinstance(places.targets, Grid) and places.data is None
    if not (model.white and grid and places.lattice and places.lattice.index is None):
        sites = places.sites._replace(share=places.records.share)
        moved = sites if model.white else to_host(_moved(model, setting, sites))
        point = same_point(moved)
        if places.repeats:
            repeats = moved.share, same_point(places.records)
    white = White(None, point, repeats, setting, places.count)
    return Planned(white.prepare(model), True, "one value for each distinct point")


@compiled
def _moved(model: Model, setting: Setting, sites: Site) -> Site:
    return jax.vmap(unwarped(model, setting).move)(sites)


@compiled
def _deviation(model: Model, setting: Setting) -> Array:
    origin = site_at((jnp.zeros(()),) * (setting.dim + setting.time), setting.time)
    return root(model.kernel(setting)(origin, origin))
