"""`krige`: checking targets, and giving results their shape."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError, OptionError, rows_named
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
from stjax.kriging.block import Block
from stjax.kriging.exact import Predictor
from stjax.kriging.local import LocalPredictor
from stjax.kriging.prediction import Prediction
from stjax.kriging.transforms import Transform, settle_transform, transformed
from stjax.likelihood.approximations import Vecchia, resolve
from stjax.numerics.arrays import is_concrete


def krige(
    model: Model,
    data: Data,
    targets: Any,
    mean: Any = None,
    neighbors: int | None = None,
    radius: float | None = None,
    block: Any = None,
    *,
    approximation: Any = None,
    noise: bool = False,
    covariance: bool = False,
    transform: Any = None,
) -> Prediction:
    """The best linear unbiased prediction of the field, and its error variance.

    With k the covariances between the data and a target, and x the target's row of the design,

        mean      x'b + k' C^-1 (y - X b)
        variance  C(0) - k' C^-1 k + d' (X' C^-1 X)^-1 d,    d = x - X' C^-1 k

    This is ordinary kriging, or universal kriging if the data have covariates, or simple kriging
    if `mean` is given. With several variables it is cokriging.
    Reference: Chiles and Delfiner (2012), chapter 3.

    It can be used under `jit`, `grad` and `vmap`. There a singular matrix gives NaN, and elsewhere
    an error that names the cause.

    Args:
        targets: `Points`, a `Grid`, or an (m, d) array.
        mean: The mean, if it is known: a number, or one for each variable.
        neighbors: Krige each target from this many data, the nearest in the model's own metric.
            The trend is estimated from them alone.
        radius: Use only data within this plain distance in space. A target with none, or with too
            few for the trend, is NaN and is counted in a warning.
        block: Predict the mean over a block centered on each target. It is a size, a size for each
            axis, which 4 points an axis stand for, or a (k, d) array of the points' offsets, in the
            coordinates' unit. One more size or column is for time. A nugget averages out, and the
            targets' covariates are taken as the blocks' means.
        approximation: None uses all the data. A `Vecchia` uses neighbors near and far, and
            estimates the trend once from all the data. "auto" chooses as `fit` does.
        noise: Predict a new measurement, whose variance includes `Noise`, in place of the signal.
        covariance: Also return the covariance matrix of the errors.
        transform: A `Log`, `BoxCox` or `NormalScore`. The model and `mean` are then those of the
            transformed values, and the result is on the original scale.
    """
    transform = settle_transform(transform, data)
    data = transformed(data, transform)
    build = partial(predictor_for, model, data, mean, neighbors, radius, approximation)
    return krige_with(build, model, data, targets, noise, covariance, block, transform)


def predictor_for(
    model: Model, data: Data, mean: Any, neighbors: Any, radius: Any, approximation: Any
) -> Predictor | LocalPredictor:
    """The engine that the options of `krige` ask for."""
    chosen = resolve(approximation, len(data))
    if neighbors is not None or radius is not None:
        if approximation not in (None, "auto"):
            raise OptionError(
                "neighbors= and radius= ask for local kriging, which takes no approximation. "
                "For Vecchia prediction write approximation=st.Vecchia(neighbors)."
            )
        return LocalPredictor.moving(model, data, mean, neighbors, radius)
    if chosen is None:
        return Predictor.of(model, data, mean)
    if not isinstance(chosen, Vecchia):
        raise OptionError(f"{chosen} is a likelihood and cannot predict. Use st.Vecchia() or None.")
    return LocalPredictor.vecchia(model, data, mean, chosen)


def target_sites(model: Model, data: Data, targets: Any, noise: bool) -> Site:
    """The targets as values of the field, or with `noise` as new measurements."""
    require_data(data)
    sites = field_sites(as_points(targets), data)
    if not noise:
        return sites
    validate(model, setting_with(data, len(sites.record)))
    return as_new_records(sites, data)


def krige_with(
    predictor: Callable[[], Predictor | LocalPredictor],
    model: Model,
    data: Data,
    targets: Any,
    noise: bool,
    covariance: bool,
    block: Any = None,
    transform: Transform | None = None,
) -> Prediction:
    """`krige` with a predictor that is asked for only once the targets have passed their checks."""
    targets = as_targets(targets)
    sites, block = target_sites(model, data, targets, noise), Block.of(block, data)
    if block is not None and noise:
        raise OptionError("A block's mean has no measurement error. Leave out block= or noise=.")
    if transform and (block is not None or covariance):
        raise OptionError(
            "Under a transform, block means and covariances do not follow from kriging. Take them "
            "from draws of fit.simulate, or krige fit.data to stay on the model's scale."
        )
    if covariance:
        what = f"The covariance matrix of {len(targets):,} targets"
        require_memory(float(len(targets)) ** 2, 3, what, "Ask for variances alone, or simulate.")
    ready = predictor()
    if covariance and not isinstance(ready, Predictor):
        raise OptionError(
            "The covariance between targets needs exact kriging. Leave out neighbors and radius, "
            "and pass approximation=None, or simulate."
        )
    mean, variance = ready.predict(sites, block)
    if is_concrete(variance) and (failed := np.isnan(variance) & _answered(ready, mean)).any():
        raise InvalidModelError(
            "The kriging variance is negative or NaN at target "
            f"{rows_named(np.flatnonzero(failed))}: the model is not a valid "
            "covariance there, or its matrix is nearly singular. Check the family, or add Nugget()."
        )
    matrix = None
    if covariance and isinstance(ready, Predictor):
        matrix = jnp.fill_diagonal(ready.error_covariance(sites, block)[0], variance, inplace=False)
    mean = mean.reshape(targets.shape + data.values.shape[1:])
    mean, variance = jax.device_put((mean, variance.reshape(targets.shape)))
    return Prediction(mean, variance, matrix, crs=data.crs)._on_original_scale(transform)


def _answered(predictor: Predictor | LocalPredictor, mean: Any) -> Any:
    """All targets but those that were reported to have no neighbors."""
    return isinstance(predictor, Predictor) or ~np.isnan(mean[:, 0])
