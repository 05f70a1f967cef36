"""Choosing each point's neighbors: by distance in the model's metric, then by correlation."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import OptionError
from stjax.core.model import Model
from stjax.core.site import Setting, Site, cross
from stjax.core.structure import set_up, validate
from stjax.likelihood.metric import model_metric, plain_metric
from stjax.numerics.arrays import Array, is_concrete, take, to_host
from stjax.numerics.blocks import orthonormal
from stjax.numerics.chunks import map_chunks
from stjax.numerics.compiling import compiled, on_host, peek
from stjax.numerics.neighbors import first_distinct

_BATCH = 2**15


def is_round(model: Model) -> bool:
    """Whether the model's neighbors are the nearest points, whatever its parameters."""
    traits = model.traits
    return traits.isotropic and not traits.time and (traits.variables or 1) == 1


def located(sites: Site) -> Site:
    """The sites on the host, for a search."""
    if not is_concrete(sites.all_axes, sites.variable):
        raise OptionError(
            "Neighbors cannot be found for coordinates that are being traced. Build the points "
            "outside jit, or from plain arrays, and trace only the model and the values."
        )
    covariates = (
        sites.covariates if is_concrete(sites.covariates) else np.zeros(sites.covariates.shape)
    )
    return to_host(sites._replace(covariates=covariates))


class Neighborhood:
    """A model's notion of nearness among one set of sites. Without a model, plain distance."""

    def __init__(self, model: Model | None, setting: Setting, sites: Site, count: int) -> None:
        self.sites, self.count, self.setting = located(sites), count, replace(setting, bulk=True)
        self.origin = np.array([axis.mean() for axis in self.sites.all_axes])
        self.metric, self.ranks = plain_metric(self.sites), False
        self.model: Any = None if model is None or is_round(model) else to_host(peek(model))
        if self.model is not None and count < len(sites.record):
            validate(self.model, setting)
            with on_host():
                self.metric = model_metric(self.model, setting, self.sites, count)
            traits = self.model.traits
            varied = setting.time or setting.variables > 1 or not traits.stationary
            self.ranks = varied and not traits.order

    def with_count(self, count: int) -> "Neighborhood":
        """The same notion of nearness, for another number of neighbors."""
        other = copy.copy(self)
        other.count = count
        return other

    def points(self, sites: Site) -> Array:
        """Coordinates in which plain distance is the model's."""
        return (np.stack(located(sites).all_axes, 1) - self.origin) @ self.metric

    def groups(self, variable: Array) -> tuple[list[Array], int]:
        """The sets of rows to search, and how many candidates to take from each."""
        if not self.ranks:
            return [np.arange(len(variable))], self.count
        found = [np.flatnonzero(variable == v) for v in np.unique(variable)]
        return found, min(len(variable), self.count * (2 if len(found) == 1 else 1))

    def best(self, sites: Site, centers: Site, candidates: Array) -> Array:
        """Of each center's candidates among `sites`, those most correlated with it."""
        if not self.ranks:
            return candidates
        chosen = []
        with on_host():
            shared = set_up(self.model, self.setting), self.setting, located(sites)
            for start in range(0, len(candidates), _BATCH):
                rows = take((located(centers), candidates), slice(start, start + _BATCH))
                closeness = np.where(
                    rows[1] < 0, -np.inf, map_chunks(_closeness, shared, rows, 4096)
                )
                # In single precision, so that rounding does not choose between equals.
                order = np.argsort(-closeness.astype(np.float32), 1, kind="stable")[:, : self.count]
                chosen.append(np.take_along_axis(rows[1], order, 1))
        return np.concatenate(chosen)


@compiled
def _closeness(shared: tuple[Model, Setting, Site], rows: tuple[Site, Array]) -> Array:
    (model, setting, sites), (centers, candidates) = shared, rows
    kernel = model.kernel(setting)

    def one(center: Site, other: Site) -> Array:
        center, other = center.of_field(), other.of_field()
        between, own, far = kernel(center, other), kernel(center, center), kernel(other, other)
        if model.traits.order is None:
            return jnp.abs(between) / jnp.sqrt(jnp.where(own * far > 0, own * far, 1.0))
        return 2 * between - own - far

    return jax.vmap(jax.vmap(one, (None, 0)))(centers, take(sites, candidates))


def block_matrices(kernel: Callable[..., Array], blocks: Site) -> Array:
    """The matrix of each block of sites, with copies of the last site as padding.

    Rows of a multiple of 8 keep XLA's loops vectorized. The whole square is computed, since
    unpacking a triangle costs more than it saves.
    """

    def pad(leaf: Array) -> Array:
        return jnp.concatenate([leaf] + [leaf[:, -1:]] * (-leaf.shape[1] % 8), 1)

    padded = jax.tree.map(pad, blocks)
    return jax.vmap(lambda sites: cross(kernel, sites, sites))(padded)


def find_anchors(drift: Array) -> Array:
    """As many rows as the drift has terms, on which it is well determined."""
    from scipy.linalg import qr

    return (
        qr(drift.T, mode="r", pivoting=True)[1][: drift.shape[1]]
        if drift.size
        else np.zeros(0, int)
    )


def with_anchors(index: Array, drift: Array, own_drift: Array, anchors: Array) -> Array:
    """Where neighbors cannot determine the drift, the last of them make way for the anchors."""
    if len(anchors) > index.shape[1]:
        raise OptionError(
            f"The model's drift has {len(anchors)} terms, which {index.shape[1]} neighbors cannot "
            "determine. Ask for more neighbors."
        )
    for start in range(0, len(index) * bool(len(anchors)), _BATCH):
        part, own = index[start : start + _BATCH], own_drift[start : start + _BATCH]
        lacking = ~orthonormal(np.concatenate([drift[part], own[:, None]], 1), part >= 0)[1]
        extended = np.hstack([np.tile(anchors, (lacking.sum(), 1)), part[lacking]])
        part[lacking] = first_distinct(extended, index.shape[1])
    return index
