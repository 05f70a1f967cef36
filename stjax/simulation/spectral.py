"""The spectral method and spectral turning layers: a sum of random waves."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import whole
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.site import Setting
from stjax.numerics.arrays import Array, pad_rows
from stjax.numerics.chunks import loop_chunks
from stjax.numerics.elementary import cos_of_turns, root
from stjax.numerics.linalg import semidefinite_root
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle, Planned, Sampler
from stjax.simulation.streams import Source
from stjax.simulation.terms import offers

_CACHED = 2**16  # heights of waves that are computed at a time
_MOST_TURNS = 2.0**36  # across the places; a phase then keeps 16 bits
_MOST_TIMES = 500  # each wave with a random phase factors a matrix of them


@dataclass(frozen=True)
class Spectral:
    """The spectral method, as a `method` of `simulate`: any points, and a stationary covariance.

        Z(x, t) = waves^(-1/2) * sum of a cos(w . x + v t) + b sin(w . x + v t)

    with normal a and b, and (w, v) drawn anew for each field from the model's spectrum. Over many
    fields the covariance is exact. Within one it is off by about waves^(-1/2) of the variance, so a
    rough model needs many waves for its short lags. In space this is also called spectral turning
    bands, and in space and time spectral turning layers. Reference: Schlather (2012), sections 2.3
    and 2.10.4.
    """

    waves: int = 1000

    def __post_init__(self) -> None:
        object.__setattr__(self, "waves", whole("waves", self.waves))


class Waves(Sampler):
    """A sum of waves at any places."""

    model: Model
    coordinates: Array
    times: Array
    """The distinct times, if the waves' phases wander in time."""
    rows: Array
    setting: Setting = eqx.field(static=True)
    waves: int = eqx.field(static=True)

    def sample(self, key: Array) -> tuple[Array, Array, Array]:
        """One wave's weight, its turns per unit of each axis, and the turns added at each time."""
        own, spare, path = jax.random.split(key, 3)
        wave: Any = self.model.wave(own, self.setting)
        rates = jnp.append(wave.frequency, wave.pulsation) if self.setting.time else wave.frequency
        # A wave too short for float64 to follow is white noise, and so is this shorter one.
        extents = lax.stop_gradient(jnp.abs(self.coordinates).max(1))
        most = _MOST_TURNS / jnp.where(extents > 0, extents, 1.0)
        capped = most * jax.random.uniform(spare, rates.shape, minval=0.5)
        turns = jnp.where(jnp.abs(rates) > 2 * math.pi * most, capped, rates / (2 * math.pi))
        if self.times is None:
            return wave.weight, turns, None
        halves = jax.vmap(jax.vmap(wave.dephasing_at))(self.times[:, None] - self.times)
        covariance = halves[1:, :1] + halves[:1, 1:] - halves[1:, 1:]
        size = jnp.maximum(halves.max(), 1e-300)
        factor = semidefinite_root(covariance / size, jnp.ones(len(covariance)))
        phases = factor @ jax.random.normal(path, (len(factor),))
        reach = jnp.minimum(jnp.sqrt(size) / (2 * math.pi), _MOST_TURNS)
        return wave.weight, turns, jnp.append(0.0, reach * phases)

    def draw(self, source: Source) -> Array:
        count, times = self.coordinates.shape[1], 0 if self.times is None else len(self.times)
        return source.in_chunks(self._draw, _CACHED // (self.waves * max(count, times)))

    def _draw(self, source: Source) -> Array:
        keys = jax.vmap(lambda key: jax.random.split(key, self.waves))(source.keys()).ravel()
        drawn = jax.vmap(self.sample)(keys) if self.times is None else lax.map(self.sample, keys)
        weights, turns, paths = jax.tree.map(
            lambda x: x.reshape(source.count, self.waves, *x.shape[1:]), drawn
        )
        a, b = jnp.split(source.white(2 * self.waves), 2, 1)
        amplitudes = root(weights * (a * a + b * b) / self.waves)
        phases = -jnp.arctan2(b, a) / (2 * math.pi)
        count = self.coordinates.shape[1]
        size = min(count, max(16, _CACHED // self.waves // 8 * 8))
        places = pad_rows((tuple(self.coordinates), self.rows), count + -count % size)

        def field(waves: tuple[Array, ...]) -> Array:
            amplitude, phase, turns, path = waves

            def chunk(places: Any) -> Array:
                total = phase[:, None] if path is None else phase[:, None] + path[:, places[1]]
                for own, axis in zip(turns, places[0], strict=True):
                    total += own[:, None] * axis
                return amplitude @ cos_of_turns(total)

            return chunk(places) if size == count else loop_chunks(chunk, places, size)[:count]

        waves = amplitudes, phases, turns.swapaxes(1, 2), paths
        return jax.vmap(field)(waves) if size == count else lax.map(field, waves)

    def prepare(self, model: Model) -> Self:
        return replace(self, model=model)

    @property
    def work(self) -> float:
        return self.waves * (self.coordinates.shape[1] / 16 + 20)


def check(model: Model, places: Places) -> None:
    if not model.traits.stationary or model.traits.order is not None:
        raise Obstacle("the model is not a stationary covariance")
    if places.setting.variables > 1:
        raise Obstacle("the model of several variables is no coregionalization")
    if not offers(model, places.setting, "wave"):
        raise Obstacle("the model's spectrum cannot be sampled")
    if offers(model, places.setting, "dephasing"):
        places.require_concrete()
        if len(np.unique(places.sites.time)) > _MOST_TIMES:
            raise Obstacle(f"this model's waves serve at most {_MOST_TIMES} distinct times")


def plan(options: Spectral, model: Model, places: Places) -> Planned:
    setting, times, rows = replace(places.setting, records=None, bulk=False), None, None
    if offers(model, setting, "dephasing") and np.ptp(places.sites.time) > 0:
        times, rows = np.unique(places.sites.time, return_inverse=True)
    numbers = float(options.waves) * (16 if times is None else max(16, len(times)))
    require_memory(numbers, 4, f"A sum of {options.waves:,} waves", "Ask for fewer.")
    sampler = Waves(model, places.centered, times, rows, setting, options.waves)
    return Planned(sampler, False, f"{options.waves:,} waves; the covariance is exact on average")
