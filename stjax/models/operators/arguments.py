"""What operators ask of the models and arrays that they are given."""

from collections.abc import Callable, Iterator

import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError
from stjax.core.model import Model
from stjax.core.parameters import Hold
from stjax.core.site import Setting, at_lag
from stjax.core.structure import Path, children, map_children, parts
from stjax.numerics.arrays import Array
from stjax.numerics.elementary import root


def require(owner: Model, argument: Model, holds: bool, what: str, way_out: str) -> None:
    """Refuse an argument that is not `what`."""
    if not holds:
        raise InvalidModelError(
            f"{type(owner).__name__} needs {what}, which {argument!r} is not. {way_out}."
        )


def require_scale_mixture(owner: Model, model: Model) -> None:
    way_out = "Use Matern, Exponential or Gaussian, and put Anisotropic and Noise outside"
    require(owner, model, model.traits.scale_mixture, "a normal scale mixture", way_out)


def require_field(owner: Model, model: Model, order: int | None = None) -> None:
    """Refuse measurement error, and a generalized covariance of more than this order."""
    noisy = any(part.measurement_error for _, part in parts(model))
    require(owner, model, not noisy, "a model free of measurement error", "Add Noise outside")
    if model.traits.order is not None:
        what = "a covariance" if order is None else "a covariance or a variogram"
        way_out = "Composed makes a covariance of a variogram, and Increment lowers any order"
        require(owner, model, order is not None and model.traits.order <= order, what, way_out)


def require_lags(owner: Model, model: Model) -> None:
    suits = model.traits.stationary and (model.traits.variables or 1) == 1
    way_out = "Apply it first, and let parameters vary or couple variables outside"
    require(owner, model, suits, "a stationary model of one variable", way_out)


def require_size(owner: Model, size: int, *names: str) -> None:
    """Refuse a vector or a matrix whose last axis is not as long as there are coordinates."""
    for name in names:
        if (value := getattr(owner, name)) is not None and np.shape(value)[-1] != size:
            raise InvalidModelError(
                f"{type(owner).__name__}: {name} has shape {np.shape(value)}, but is used with "
                f"{size} coordinate(s). Give it an entry or a column for each."
            )


def _measured_in(
    unit: str, model: Model, setting: Setting, path: Path = ()
) -> Iterator[tuple[Path, Model, str]]:
    """The lengths or variances of a model, without the scales of time and the pure numbers."""
    for step, child in children(model):
        inner = model.setting_of(str(step[0]), setting)
        if inner.axis_unit == unit if unit == "length" else step[0] not in model.shaping:
            yield from _measured_in(unit, child, inner, path + step)
    yield from ((path, model, name) for name, own in model._declarations() if own.unit == unit)


def with_one_held(model: Model, unit: str) -> Model:
    """The model with its first parameter of a unit fixed, unless the user has restricted one.

    For an operator with a parameter that scales them all, which a fit could not tell from them.
    """
    found = list(_measured_in(unit, model, Setting(2, time=True)))
    if not found or any(part._hold(name) != Hold() for _, part, name in found):
        return model
    target, _, name = found[0]

    def change(path: Path, current: Model) -> Model:
        if path == target:
            (current := current._with())._keep_fixed(name)
            return current
        return map_children(current, lambda step, child: change(path + step, child))

    return change((), model)


def complement(model: Model, setting: Setting) -> Callable[[Array], Array]:
    """An isotropic model's semivariance as a function of the squared distance."""
    half, rest = at_lag(model.semivariance(setting)), (jnp.zeros(()),) * (setting.dim - 1)
    away = jnp.vectorize(lambda q: half((root(q), *rest)))
    if not model.derivatives():
        return away
    profile = model.profile(setting)  # the root hides the slope at 0, which this has
    sill = profile(jnp.zeros(()))
    return lambda q: jnp.where(q == 0, sill - profile(jnp.where(q == 0, q, 0.0)), away(q))
