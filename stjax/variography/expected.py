"""What a model says that the bins of an empirical variogram should hold."""

from dataclasses import replace
from typing import TYPE_CHECKING

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.geography import RADIUS, east_and_north
from stjax.core.model import Model
from stjax.core.site import Setting, Site
from stjax.core.structure import parts, validate
from stjax.numerics.arrays import Array, take
from stjax.numerics.compiling import compiled
from stjax.variography.classes import unit_vectors

if TYPE_CHECKING:
    from stjax.variography.result import Variogram

_PROBES = 32


class Probes(eqx.Module):
    """For each bin, some pairs of measurements that are its lag apart: (bins, probes) sites."""

    ends: tuple[Site, Site]
    others: tuple[Site, Site] | None
    """The same points for the bin's second variable."""
    setting: Setting = eqx.field(static=True)


def probes_for(model: Model, variogram: "Variogram") -> Probes:
    data, bins = variogram.data, len(variogram)
    setting = replace(data._setting(), bulk=False)
    validate(model, setting)
    by_row = any(
        part.measurement_error and np.ndim(getattr(part, "variance", 0)) for _, part in parts(model)
    )
    placed = by_row or not model.traits.stationary
    one_way = variogram.azimuth is not None or model.traits.isotropic
    count = 1 if one_way and not placed else _PROBES
    rows = np.tile(((np.arange(count) + 0.5) * len(data) / count).astype(int), (bins, 1))
    sites = take(data._sites(), rows)
    dim, lags = data.coords.shape[1], variogram.lag[:, None, None]
    if variogram.azimuth is None:
        units = _fan(count, dim)
    else:
        dip = 0 * variogram.azimuth if variogram.dip is None else variogram.dip
        units = unit_vectors(variogram.azimuth, dip)[:, None, :dim]
    start = np.stack(sites.axes, -1) * (placed or bool(setting.sphere))
    if setting.sphere:  # a chord that long dips below the horizon
        east, north = np.moveaxis(np.array(east_and_north(sites.axes)), 1, -1)
        down = np.minimum(lags / (2 * RADIUS), 1)
        level = units[..., :1] * east + units[..., 1:] * north
        units = np.sqrt(1 - down**2) * level - down * start / RADIUS
    stop = start + lags * units
    time = later = None
    repeated = variogram.lag == 0
    if sites.time is not None:
        time = sites.time * placed
        later, repeated = time + variogram._elapsed[:, None], repeated & (variogram._elapsed == 0)
    share = np.where(repeated, 0.5, 1.0)[:, None] * np.ones(count)

    def ends(variable: Array) -> tuple[Site, Site]:
        index = np.zeros((bins, count), np.int32) + (0 if variable is None else variable[:, None])
        first, second = (
            Site(
                tuple(np.moveaxis(place, -1, 0)), when, index, sites.covariates,
                (rows + 2 * index + end) % max(len(data), 2 * data.variables), share,
            )
            for end, (place, when) in enumerate([(start, time), (stop, later)])
        )  # fmt: skip
        return first, second

    others = None if variogram.second is None else ends(variogram.second)
    return Probes(ends(variogram.first), others, setting)


@compiled
def semivariances(model: Model, probes: Probes) -> Array:
    """Cov(Z_i(a) - Z_i(b), Z_j(a) - Z_j(b)) / 2, averaged over each bin's probes."""
    if probes.others is None:
        return jax.vmap(jax.vmap(model.semivariance(probes.setting)))(*probes.ends).mean(1)
    (a, b), (c, d) = probes.ends, probes.others
    left, right = (jax.tree.map(lambda *x: jnp.stack(x), *s) for s in [(a, b, a, b), (c, d, d, c)])
    values = jax.vmap(jax.vmap(jax.vmap(model.kernel(probes.setting))))(left, right)
    return (values[0] + values[1] - values[2] - values[3]).mean(1) / 2


def _fan(count: int, dim: int) -> Array:
    """Unit vectors spread evenly over all directions, in an order that jumps about."""
    steps = (np.arange(count) * 13 % count + 0.5) / count
    if dim == 2:
        vectors = unit_vectors(360 * steps, 0 * steps)[:, :2]
    elif dim == 3:
        vectors = unit_vectors(137.50776 * count * steps, np.degrees(np.arcsin(2 * steps - 1)))
    else:
        half = np.random.default_rng(0).normal(size=(-(-count // 2), dim))
        vectors = np.vstack([half, -half])[:count]
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
