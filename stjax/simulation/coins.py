"""Random coins: copies of one shape, dropped at random with random signs."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import whole
from stjax.core.model import Model
from stjax.core.site import Setting
from stjax.numerics.arrays import Array
from stjax.numerics.normals import split_mix
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle, Planned, Sampler
from stjax.simulation.streams import Source
from stjax.simulation.terms import isotropic, offers

_GROUP = 4  # coins in one pass over the places


@dataclass(frozen=True)
class Coins:
    """Random coins, as a `method` of `simulate`: any points, and a convolution model.

        Z(x) = density^(-1/2) * sum of sign_j f(x - y_j)

    for centers y_j spread at random. The covariance is exact at any intensity, and the field
    becomes Gaussian as that grows. Reference: Schlather (2012), section 2.4.

    Args:
        intensity: The mean number of coins that lie over a point, at the least.
    """

    intensity: int = 500

    def __post_init__(self) -> None:
        object.__setattr__(self, "intensity", whole("intensity", self.intensity))


class Dropped(Sampler):
    """Space is cut into cells as wide as a coin, whose numbers seed the coins that they hold.

    No coin is stored, so the cost does not depend on how far the places are spread.
    """

    model: Model
    coordinates: Array
    setting: Setting = eqx.field(static=True)
    intensity: int = eqx.field(static=True)

    def draw(self, source: Source) -> Array:
        return source.in_chunks(self._draw, 2**13 // self.coordinates.shape[1])

    def _draw(self, source: Source) -> Array:
        form = isotropic(self.model, self.setting)
        coin: Any = form.core.coin(form.setting)
        width, dim = 2 * coin.radius, form.setting.dim
        ball = math.pi ** (coin.dim / 2) / math.gamma(coin.dim / 2 + 1) / 2**coin.dim
        groups = math.ceil(self.intensity / ball / _GROUP)
        places = form.matrix() @ self.coordinates / width
        seeds = jax.vmap(lambda key: jax.random.bits(key, (1,), "uint64"))(source.keys())
        height = jnp.vectorize(coin.height)

        def add_cell(fields: Array, corner: Array) -> tuple[Array, None]:
            cells, seed = jnp.floor(places - 0.5) + corner[:, None], seeds
            for cell in cells:
                seed = split_mix(seed, cell.astype("int64").astype("uint64"))
            # Beyond the places' own dimensions, they lie in the middle of a single cell.
            inside = [*(places - cells), *[0.5] * (coin.dim - dim)]

            def drop(number: Array) -> Array:
                words = -(-coin.dim // 2)
                bits = [split_mix(seed, number * words + word) for word in range(words)]
                square = sum(
                    (x - _uniform(bits[axis // 2] >> (33 if axis % 2 else 1))) ** 2
                    for axis, x in enumerate(inside)
                )
                value = jnp.where(square < 0.25, height(square * width**2), 0.0)
                return jnp.where(bits[0] & 1 == 1, value, -value)

            def add(fields: Array, group: Array) -> tuple[Array, None]:
                return fields + sum(drop(group * _GROUP + j) for j in range(_GROUP)), None

            return lax.scan(jax.checkpoint(add), fields, jnp.arange(groups, dtype="uint64"))[
                0
            ], None

        corners = np.array(list(itertools.product((0.0, 1.0), repeat=dim)))
        fields = lax.scan(add_cell, jnp.zeros((source.count, places.shape[1])), corners)[0]
        return fields * jnp.sqrt(width**coin.dim / (groups * _GROUP))

    def prepare(self, model: Model) -> Self:
        return replace(self, model=model)

    @property
    def work(self) -> float:
        return self.intensity * self.coordinates.shape[1]


def check(model: Model, places: Places) -> None:
    form = isotropic(model, places.setting)
    if not offers(form.core, form.setting, "coin"):
        raise Obstacle("the model is not known to be a function convolved with itself")


def plan(options: Coins, model: Model, places: Places) -> Planned:
    setting = replace(places.setting, records=None, bulk=False)
    sampler = Dropped(model, places.centered, setting, options.intensity)
    detail = f"{options.intensity:,} coins over each point; the covariance is exact"
    return Planned(sampler, False, detail)


def _uniform(bits: Array) -> Array:
    """The lowest 31 bits as a number in (0, 1)."""
    return ((bits & 0x7FFFFFFF).astype("int32") + 0.5) * 2.0**-31
