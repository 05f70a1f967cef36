"""A model of space times a model of time, on stations and times: Z = R_T E R_S'."""

from dataclasses import replace
from functools import reduce
from typing import Any, Self

import equinox as eqx
import numpy as np

from stjax.core.model import Model
from stjax.core.site import Setting, Site
from stjax.core.structure import set_up
from stjax.numerics.arrays import Array, take
from stjax.simulation import cholesky
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle, Planned, Sampler
from stjax.simulation.streams import Source
from stjax.simulation.terms import axes_read, factors, require_visible


class Kronecker(Sampler):
    """Each tuple has an entry for time and one for space."""

    sites: tuple[Site, Site]
    index: Array
    groups: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    setting: Setting = eqx.field(static=True)
    roots: tuple[Array, ...] = ()

    def draw(self, source: Source) -> Array:
        in_time, in_space = self.roots
        shape = in_time.shape[1], in_space.shape[1]
        noise = source.white(shape[0] * shape[1]).reshape(-1, *shape)
        return (in_time @ noise @ in_space.T).reshape(source.count, -1)[:, self.index]

    def prepare(self, model: Model) -> Self:
        found = factors(model, self.setting)

        def root(group: tuple[int, ...], sites: Site) -> Array:
            if not group:
                return np.ones((len(sites.record), 1))
            part = set_up(reduce(Model.__mul__, [found[i] for i in group]), self.setting)
            return cholesky.checked(cholesky.root(part, self.setting, sites, None))

        return replace(self, roots=tuple(map(root, self.groups, self.sites)))


def check(model: Model, places: Places) -> None:
    if not places.setting.time:
        raise Obstacle("the targets have no time")
    if model.traits.order is not None or places.setting.variables > 1:
        raise Obstacle("the model is not a covariance of one variable, nor a coregionalization")
    require_visible(model)
    _groups(model, places)
    sizes = len(places.table.times), len(places.table.stations.record)
    if max(sizes) > cholesky.FEASIBLE or sizes[0] * sizes[1] > 100 * places.count:
        raise Obstacle("there are {:,} times and {:,} stations, which is too many".format(*sizes))


def plan(options: Any, model: Model, places: Places) -> Planned:
    stations, times, index = places.table
    moments = take(stations, np.zeros(len(times), int))._replace(time=times)
    setting = replace(places.setting, records=None)
    sampler = Kronecker((moments, stations), index, _groups(model, places), setting)
    detail = f"{len(stations.record):,} stations by {len(times):,} times"
    return Planned(sampler.prepare(model), True, detail)


def _groups(model: Model, places: Places) -> tuple[tuple[int, ...], ...]:
    """Which factors are of time alone, and which of space alone."""
    groups: tuple[list[int], list[int]] = [], []
    for place, factor in enumerate(factors(model, places.setting)):
        *space, time = np.asarray(axes_read(factor, places.setting))
        local = not factor.traits.stationary and places.sites.covariates.size
        if time and (any(space) or local):
            raise Obstacle("the model is not a product of Space and Time models")
        groups[not time].append(place)
    return tuple(map(tuple, groups))
