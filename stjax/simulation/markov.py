"""The temporal Markov approximation: each time slice given the last few."""

from dataclasses import dataclass, replace
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import SingularError, whole
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.site import Setting, Site, cross
from stjax.core.structure import set_up
from stjax.numerics.arrays import Array, is_concrete, take
from stjax.numerics.compiling import compiled
from stjax.numerics.linalg import cholesky, is_definite, solve_lower
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle, Planned, Sampler
from stjax.simulation.streams import Source
from stjax.simulation.terms import require_visible


@dataclass(frozen=True)
class Markov:
    """The temporal Markov approximation, as a `method` of `simulate`: stations at even times.

    The stations follow the autoregression whose covariance is the model's for time lags of up to
    `memory` steps. The model must be stationary in time. `Simulator.stream` continues the series
    without end. Reference: Schlather (2012), section 2.9.3.
    """

    memory: int = 5

    def __post_init__(self) -> None:
        object.__setattr__(self, "memory", whole("memory", self.memory))


class Series(Sampler):
    """Z_t = F P + L e_t, where P holds the last slices."""

    window: Site
    """The stations in `memory` + 1 slices, oldest first."""
    index: Array
    setting: Setting = eqx.field(static=True)
    stations: int = eqx.field(static=True)
    steps: int = eqx.field(static=True)
    factors: tuple[Array, ...] = ()
    """A root of Var(P), F and L."""

    def begin(self, source: Source) -> Array:
        """The slices before the first time."""
        return source.branch("past").white(len(self.factors[0])) @ self.factors[0].T

    def advance(self, source: Source, past: Array, block: Array) -> tuple[Array, Array]:
        """The places in the block-th repeat of their span of time, and the last slices."""
        _, forward, innovation = self.factors
        size = self.steps * self.stations
        noise = source.skip(block * size).white(size).reshape(-1, self.steps, self.stations)

        def step(past: Array, shock: Array) -> tuple[Array, Array]:
            now = past @ forward.T + shock
            return jnp.hstack([past[:, self.stations :], now]), now

        past, slices = lax.scan(step, past, noise.swapaxes(0, 1) @ innovation.T)
        return slices.swapaxes(0, 1).reshape(len(past), -1)[:, self.index], past

    def draw(self, source: Source) -> Array:
        return self.advance(source, self.begin(source), 0)[0]

    def prepare(self, model: Model) -> Self:
        factors = _factors(set_up(model, self.setting), self.setting, self.window, self.stations)
        if is_concrete(factors) and np.isnan(factors[2]).any():
            raise SingularError(
                "The covariance matrix of the remembered time slices is singular to rounding. Add "
                'Nugget(), give Markov a shorter memory, or use method="auto".'
            )
        return replace(self, factors=factors)


def check(model: Model, places: Places) -> None:
    times = places.even_times()[0]
    if model.traits.order is not None:
        raise Obstacle("the model is not a covariance")
    if not model.traits.stationary:
        require_visible(model)
        sites = take(places.sites, np.linspace(0, places.count - 1, 64).astype(int))
        shifts = (times - times[0])[np.linspace(0, len(times) - 1, 8).astype(int)]
        if not _change_in_time(model, replace(places.setting, bulk=False), sites, shifts) < 1e-9:
            raise Obstacle("the model is not stationary in time")


def plan(options: Markov, model: Model, places: Places) -> Planned:
    (times, step, rows), table = places.even_times(), places.table
    count, slices = len(table.stations.record), options.memory + 1
    what = f"The covariance matrix of {count:,} stations at {slices} times"
    require_memory(float(count * slices) ** 2, 4, what, 'Use a shorter memory, or method="auto".')
    require_memory(float(count) * len(times), 8, "A table of every station and time", "Use fewer.")
    window = take(table.stations, np.tile(np.arange(count), slices))
    window = window._replace(time=times[0] + step * np.repeat(np.arange(slices), count))
    setting = replace(places.setting, records=None)
    series = Series(window, rows * count + table.index % count, setting, count, len(times))
    detail = f"{count:,} stations; the covariance is exact up to {options.memory} steps in time"
    return Planned(series.prepare(model), len(times) <= slices, detail)


@compiled
def _factors(model: Model, setting: Setting, window: Site, count: int) -> tuple[Array, ...]:
    matrix = cross(model.kernel(setting), window, window)
    factor = cholesky(matrix)
    factor *= jnp.where(is_definite(factor, jnp.diag(matrix)), 1.0, jnp.nan)
    past = factor[:-count, :-count]
    forward = solve_lower(past, factor[-count:, :-count].T, transpose=True).T
    return past, forward, factor[-count:, -count:]


@compiled
def _change_in_time(model: Model, setting: Setting, sites: Site, shifts: Array) -> Array:
    kernel = model.kernel(setting)

    def matrix(shift: Array) -> Array:
        later = sites._replace(time=sites.time + shift)
        return cross(kernel, later, later)

    matrices = jax.vmap(matrix)(shifts)
    return jnp.ptp(matrices, axis=0).max() / jnp.maximum(jnp.abs(matrices).max(), 1e-300)
