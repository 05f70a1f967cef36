"""Simulation from a square root of the covariance matrix: any model, any points."""

from dataclasses import replace
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.site import Setting, Site, cross
from stjax.core.structure import set_up
from stjax.kriging.exact import Predictor
from stjax.likelihood.trend import drift_at
from stjax.numerics.arrays import Array, is_concrete, take
from stjax.numerics.compiling import compiled
from stjax.numerics.linalg import semidefinite_root
from stjax.simulation.places import distinct
from stjax.simulation.sampler import Planned, Sampler
from stjax.simulation.streams import Source

FEASIBLE = 12_000
"""The most rows of a matrix that is factored without being asked for."""


class Factored(Sampler):
    """mean + R e, at each distinct site once."""

    sites: Site
    index: Array
    drift: Array
    """What a generalized covariance leaves undefined."""
    setting: Setting = eqx.field(static=True)
    mean: Array = None
    root: Array = None

    def draw(self, source: Source) -> Array:
        fields = source.white(len(self.root)) @ self.root.T
        return (fields if self.mean is None else fields + self.mean.T)[:, self.index]

    def prepare(self, model: Model | Predictor) -> Self:
        """Given a predictor, the mean is the kriged one and R belongs to the kriging error."""
        if isinstance(model, Predictor):
            mean, factor = model.predict(self.sites)[0], _error_root(model, self.sites)
        else:
            ready = set_up(model, self.setting)
            mean, factor = None, root(ready, self.setting, self.sites, self.drift)
        return replace(self, mean=mean, root=checked(factor))


def require_room(count: int) -> None:
    require_memory(
        float(count) ** 2,
        5,
        f"The covariance matrix of {count:,} targets",
        'Use method="auto", or "vecchia".',
    )


def plan(model: Model, setting: Setting, sites: Site, predictor: Predictor | None) -> Planned:
    kept, index = distinct(sites)
    sites = take(sites, kept)
    drift = None if predictor else drift_at(sites, model.traits.order, setting.variables)
    sampler = Factored(sites, index, drift, setting).prepare(predictor or model)
    return Planned(sampler, True, f"a matrix of {len(kept):,} rows")


@compiled
def root(model: Model, setting: Setting, sites: Site, drift: Array) -> Array:
    """R with R R' the covariance of the field less its least-squares drift."""
    matrix = cross(model.kernel(setting), sites, sites)
    if model.traits.order is None:
        return semidefinite_root(matrix, jnp.abs(jnp.diag(matrix)))
    size = jnp.full(len(matrix), jnp.abs(matrix).max())
    matrix -= drift @ (drift.T @ matrix)
    matrix -= (matrix @ drift) @ drift.T
    # Variance along the drift makes the matrix definite, and is projected out again.
    factor = semidefinite_root(matrix + size[0] * drift @ drift.T, size)
    return factor - drift @ (drift.T @ factor)


@compiled
def _error_root(predictor: Predictor, sites: Site) -> Array:
    return semidefinite_root(*predictor.error_covariance(sites))


def checked(factor: Array) -> Array:
    """A root of a covariance matrix, unless the matrix had none."""
    if is_concrete(factor) and np.isnan(factor).any():
        raise InvalidModelError(
            "The covariance matrix of the targets has a negative eigenvalue or NaN: the model is "
            "not valid there, or the data's matrix is nearly singular. Check the family's formula "
            "and largest dimension, or add Nugget()."
        )
    return factor
