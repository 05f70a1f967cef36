"""Simulation from a square root of the covariance matrix: any model, any points."""

import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.site import Setting, Site, cross
from stjax.kriging.exact import Predictor
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import compiled
from stjax.numerics.linalg import semidefinite_root
from stjax.simulation.streams import FIELD, white_noise


def require_room(count: int) -> None:
    require_memory(
        float(count) ** 2,
        5,
        f"The covariance matrix of {count:,} targets",
        'Use method="vecchia", or a stationary model on a regular grid, which is simulated by FFT.',
    )


def unconditional(
    model: Model, setting: Setting, sites: Site, drift: Array, key: Array, draws: int
) -> Array:
    """(draws, m) values. `drift` spans what a generalized covariance leaves undefined."""
    noise = white_noise(key, FIELD, draws, len(sites.record))
    return _checked(_unconditional(model, setting, sites, drift, noise))


def conditional(predictor: Predictor, sites: Site, key: Array, draws: int) -> Array:
    """The kriged mean plus a draw of the kriging error."""
    noise = white_noise(key, FIELD, draws, len(sites.record))
    return _checked(_conditional(predictor, sites, predictor.predict(sites)[0], noise))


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
def _unconditional(
    model: Model, setting: Setting, sites: Site, drift: Array, noise: Array
) -> Array:
    return noise @ root(model, setting, sites, drift).T


@compiled
def _conditional(predictor: Predictor, sites: Site, mean: Array, noise: Array) -> Array:
    return mean.T + noise @ semidefinite_root(*predictor.error_covariance(sites)).T


def _checked(fields: Array) -> Array:
    if is_concrete(fields) and np.isnan(fields).any():
        raise InvalidModelError(
            "The covariance matrix of the targets has a negative eigenvalue or NaN: the model is "
            "not valid there, or the data's matrix is nearly singular. Check the family's formula "
            "and largest dimension, or add Nugget()."
        )
    return fields
