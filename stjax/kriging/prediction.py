"""The result of kriging."""

import equinox as eqx
import jax.numpy as jnp

from stjax.numerics.arrays import Array


class Prediction(eqx.Module):
    """Kriged values, in the shape of the targets.

    Attributes:
        mean: The predictions, with a last axis for replicates if the data have them.
        variance: The variance of each prediction's error.
        covariance: On request, the (m, m) covariance of the errors, in the order of `ravel`.
    """

    mean: Array
    variance: Array
    covariance: Array = None


def rounded_to_zero(variance: Array, size: Array) -> Array:
    """A variance with its rounding error below 0 removed. One that is clearly negative is NaN."""
    return jnp.where(variance < -1e-7 * size, jnp.nan, jnp.where(variance < 0, 0.0, variance))
