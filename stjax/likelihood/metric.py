"""The linear change of coordinates in which a model looks isotropic.

It is measured from the covariance function itself, so a family need not describe its geometry.
"""

import math
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.model import Model
from stjax.core.points import same_point
from stjax.core.site import Setting, Site, cross
from stjax.core.structure import set_up
from stjax.numerics.arrays import Array, take
from stjax.numerics.compiling import compiled

_RADII = np.logspace(-6, 3, 91)  # in units of a neighborhood's radius


def plain_metric(sites: Site) -> Array:
    """Plain distance, with the extent in time counted as equal to the extent in space.

    In long series a step in time counts as the gap between stations instead. Otherwise all the
    neighbors would be a station's own past, from which a fit learns nothing of space.
    """
    spans = [max(map(np.ptp, sites.axes)) or 1.0] * len(sites.axes)
    if sites.time is not None:
        stations = same_point(sites._replace(time=None)).max() + 1
        across, along = stations ** (1 / len(spans)), len(sites.time) / stations
        spans.append((np.ptp(sites.time) or 1.0) * min(1.0, across / along))
    return np.diag(1 / np.array(spans))


def model_metric(model: Model, setting: Setting, sites: Site, neighbors: int) -> Array:
    """T such that the variogram depends about only on |lag T|, at the lags of a neighborhood."""
    metric, points = plain_metric(sites), np.stack(sites.all_axes, 1)
    dim, setting = len(metric), replace(setting, bulk=True)
    if dim == 1:
        return metric
    center = take(sites, (((points - points.mean(0)) @ metric) ** 2).sum(1).argmin()).of_field()
    directions = np.vstack([np.eye(dim), np.random.default_rng(0).normal(size=(6 * dim**2, dim))])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radius, model = min(1.0, neighbors / len(points)) ** (1 / dim) / 2, set_up(model, setting)
    for _ in range(3):  # each round looks along directions that the last one has evened out
        lags = radius * _RADII[:, None] * (directions @ np.linalg.inv(metric))[:, None]
        reaches = _reaches(np.asarray(_variogram(model, setting, center, lags)))
        if reaches is None:
            break
        metric = metric @ _ellipsoid(directions, reaches)
    return metric


def distortion(old: Array, new: Array) -> float:
    """How unequally a change of metric stretches directions: 1 if it changes no neighbor."""
    return float(np.linalg.cond(np.linalg.solve(old, new)))


@compiled
def _variogram(model: Model, setting: Setting, center: Site, lags: Array) -> Array:
    """The variance of the differences along each lag that a model of this order can see."""
    kernel, steps = model.kernel(setting), (model.traits.order or 0) + 1
    weights = np.array([(-1) ** k * math.comb(steps, k) for k in range(steps + 1)], float)

    def along(lag: Array) -> Array:
        def moved(step: Array) -> Site:
            axes = tuple(x + step * h for x, h in zip(center.all_axes, lag, strict=True))
            return center._replace(
                axes=axes[: setting.dim], time=axes[-1] if setting.time else None
            )

        line = jax.vmap(moved)(jnp.arange(steps + 1.0))
        return weights @ cross(kernel, line, line) @ weights

    return jax.vmap(jax.vmap(along))(lags)


def _reaches(variogram: Array) -> Array | None:
    """How far each direction goes to reach one level of the variogram, less its nugget."""
    variogram = np.fmax.accumulate(np.where(np.isfinite(variogram), variogram, np.nan), 1)
    rise = np.nan_to_num(variogram - variogram[:, :1])
    near = rise[:, np.searchsorted(_RADII, 1.0)]
    alive = rise[:, -1] > 1e-9 * np.abs(np.nan_to_num(variogram)).max(1)
    if not alive.any():
        return None
    level = min(np.median(near[alive]), 0.8 * np.median(rise[alive, -1]))
    if not level > 0:
        return None
    logs = np.log(np.maximum(rise / level, 1e-300))
    return np.exp([np.interp(0.0, row, np.log(_RADII)) for row in logs])


def _ellipsoid(directions: Array, reaches: Array) -> Array:
    """The map of unit determinant that best takes the reaches to a sphere."""
    dim, ends = (
        directions.shape[1],
        directions * np.minimum(reaches, 10 * np.median(reaches))[:, None],
    )
    squares = (ends[:, :, None] * ends[:, None]).reshape(len(ends), -1)
    form = np.linalg.lstsq(squares, np.ones(len(ends)))[0].reshape(dim, dim)
    values, vectors = np.linalg.eigh(form)
    values = np.maximum(values, values[-1] / 400)
    return vectors * np.sqrt(values / np.exp(np.log(values).mean())) @ vectors.T
