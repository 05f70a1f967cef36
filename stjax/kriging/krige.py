"""`krige`: checking targets, and giving results their shape."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError, rows_named
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.site import Site
from stjax.core.structure import validate
from stjax.core.targets import (
    as_new_records,
    as_points,
    as_targets,
    field_sites,
    require_data,
    setting_with,
)
from stjax.kriging.exact import Predictor
from stjax.kriging.prediction import Prediction
from stjax.numerics.arrays import is_concrete


def krige(
    model: Model,
    data: Data,
    targets: Any,
    mean: Any = None,
    *,
    noise: bool = False,
    covariance: bool = False,
) -> Prediction:
    """The best linear unbiased prediction of the field, and its error variance.

    With k the covariances between the data and a target, and x the target's row of the design,

        mean      x'b + k' C^-1 (y - X b)
        variance  C(0) - k' C^-1 k + d' (X' C^-1 X)^-1 d,    d = x - X' C^-1 k

    This is ordinary kriging, or universal kriging if the data have covariates, or simple kriging
    if `mean` is given. Reference: Chiles and Delfiner (2012), chapter 3.

    It can be used under `jit`, `grad` and `vmap`. There a singular matrix gives NaN, and elsewhere
    an error that names the cause.

    Args:
        targets: `Points`, a `Grid`, or an (m, d) array.
        mean: The mean, if it is known: a number, or one for each variable.
        noise: Predict a new measurement, whose variance includes `Noise`, in place of the signal.
        covariance: Also return the covariance matrix of the errors.
    """
    return krige_with(
        lambda: Predictor.of(model, data, mean), model, data, targets, noise, covariance
    )


def target_sites(model: Model, data: Data, targets: Any, noise: bool) -> Site:
    """The targets as values of the field, or with `noise` as new measurements."""
    require_data(data)
    sites = field_sites(as_points(targets), data)
    if not noise:
        return sites
    validate(model, setting_with(data, len(sites.record)))
    return as_new_records(sites, data)


def krige_with(
    predictor: Callable[[], Predictor],
    model: Model,
    data: Data,
    targets: Any,
    noise: bool,
    covariance: bool,
) -> Prediction:
    """`krige` with a predictor that is asked for only once the targets have passed their checks."""
    targets = as_targets(targets)
    sites = target_sites(model, data, targets, noise)
    if covariance:
        what = f"The covariance matrix of {len(targets):,} targets"
        require_memory(float(len(targets)) ** 2, 3, what, "Ask for variances alone, or simulate.")
    ready = predictor()
    mean, variance = ready.predict(sites)
    if is_concrete(variance) and np.isnan(variance).any():
        raise InvalidModelError(
            "The kriging variance is negative or NaN at target "
            f"{rows_named(np.flatnonzero(np.isnan(variance)))}: the model is not a valid "
            "covariance there, or its matrix is nearly singular. Check the family, or add Nugget()."
        )
    matrix = None
    if covariance:
        matrix = jnp.fill_diagonal(ready.error_covariance(sites)[0], variance, inplace=False)
    mean = mean.reshape(targets.shape + data.values.shape[1:])
    return Prediction(jax.device_put(mean), jax.device_put(variance.reshape(targets.shape)), matrix)
