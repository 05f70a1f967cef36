"""Where a field is wanted: at the targets, and then at any data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from stjax.core.grid import Grid
from stjax.core.lattice import Lattice, find_lattice, find_line
from stjax.core.points import Data, Points, same_point
from stjax.core.site import Setting, Site
from stjax.numerics.arrays import Array, is_concrete, namespace, take
from stjax.simulation.sampler import Obstacle


class Table(NamedTuple):
    """Places as cells of a table, with a row for each time and a column for each station."""

    stations: Site
    """Each place and variable once, at the first time."""
    times: Array
    index: Array
    """Each place's cell, in the order of `ravel`."""


@dataclass(frozen=True, eq=False)
class Places:
    """The targets and data of one job, in the forms that the methods ask for."""

    setting: Setting
    targets: Points | Grid
    target_sites: Callable[[], Site]
    """A function, since the FFT never needs a large grid's sites."""
    data: Site | None = None

    @property
    def count(self) -> int:
        return len(self.targets) + (0 if self.data is None else len(self.data.record))

    @cached_property
    def records(self) -> Site:
        """All places, with their variables, records and shares."""
        if self.data is None:
            return self.target_sites()
        return joined(self.target_sites(), self.data)

    @cached_property
    def sites(self) -> Site:
        """All places, as values of the field."""
        sites = self.records.of_field()
        if self.setting.variables == 1:
            return sites._replace(variable=np.zeros(self.count, np.int32))
        return sites

    @property
    def concrete(self) -> bool:
        """Whether the coordinates are known, and not being traced."""
        own = () if isinstance(self.targets, Grid) else (self.targets.coords, self.targets.time)
        return is_concrete(own, None if self.data is None else self.data.all_axes)

    @cached_property
    def repeats(self) -> bool:
        """Whether some point may have several records."""
        shares = [] if self.data is None else [self.data.share]
        if isinstance(self.targets, Data):
            shares.append(self.target_sites().share)
        return not is_concrete(shares) or any((share < 1).any() for share in shares)

    @cached_property
    def lattice(self) -> Lattice | None:
        """The regular lattice that the targets lie on, if there is one."""
        return find_lattice(self.targets) if self.concrete and not self.setting.sphere else None

    @cached_property
    def centered(self) -> Array:
        """(axes, places) coordinates, time last, from the middle of their box."""
        xp = namespace(self.sites.all_axes)
        axes = xp.stack(self.sites.all_axes)
        return axes - (axes.min(1) + axes.max(1))[:, None] / 2

    @cached_property
    def table(self) -> Table:
        """The smallest table of stations and times that holds the places."""
        self.require_concrete()
        if not self.setting.time:
            raise Obstacle("the targets have no time")
        times, row = np.unique(self.sites.time, return_inverse=True)
        first = self.sites._replace(time=np.full(self.count, times[0]))
        kept, column = distinct(first)
        return Table(take(first, kept), times, row * len(kept) + column)

    def even_times(self) -> tuple[Array, float, Array]:
        """Evenly spaced times that hold those of the places, their step, and each place's row."""
        self.require_concrete()
        if not self.setting.time:
            raise Obstacle("the targets have no time")
        line = find_line(np.asarray(self.sites.time), 100 * self.count)
        if line is None:
            raise Obstacle("the times of the targets and any data are not evenly spaced")
        return line

    def require_concrete(self) -> None:
        if not self.concrete:
            raise Obstacle("the coordinates are being traced")

    def in_setting(self, setting: Setting) -> "Places":
        return replace(self, setting=setting)


def joined(first: Site, second: Site) -> Site:
    """Two stacks of sites as one."""
    return jax.tree.map(lambda a, b: namespace(a, b).concatenate([a, b]), first, second)


def distinct(sites: Site) -> tuple[Array, Array]:
    """The first row of each set of equal sites, and every row's place among those."""
    rest: Any = (sites.record, *sites.covariates.T)
    if not is_concrete(sites):
        return (np.arange(len(sites.record)),) * 2
    label = same_point(sites._replace(axes=(*sites.axes, *rest)))
    first = np.unique(label, return_index=True)[1][label]
    return np.unique(first, return_inverse=True)
