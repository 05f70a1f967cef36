"""Taking a model apart: into independent terms, and each into a linear map and a core."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from stjax.core.algebra import Product, Sum
from stjax.core.lattice import site_at
from stjax.core.model import Model
from stjax.core.site import Setting, Site
from stjax.core.structure import children, map_children, parts
from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled, peek
from stjax.simulation.sampler import Obstacle


class Unwarped(NamedTuple):
    """A model as `core(move(a), move(b))`."""

    core: Model
    setting: Setting
    move: Callable[[Site], Site]
    axes: int
    """How many axes the model itself has, time included."""
    time: bool

    def matrix(self) -> Array:
        """The map as (axes of the core, axes of the model), time last."""
        return jax.vmap(
            lambda unit: jnp.stack(self.move(site_at(tuple(unit), self.time)).all_axes), out_axes=1
        )(jnp.eye(self.axes))


def terms(model: Model, setting: Setting) -> list[Model]:
    """Independent fields that add up to the model's. Measurement error is no part of any.

    Linear maps of the coordinates and matrices of sills distribute over a sum. Sills come
    outermost.
    """
    if isinstance(model, Sum):
        return [part for term in model.terms for part in terms(term, setting)]
    if model.measurement_error and not any(children(model)):
        return []
    if not (offers(model, setting, "warp") or is_coregionalized(model, setting)):
        return [model]
    inner = terms(wrapped(model), model.inner_setting(setting))
    return [
        around(term, around(model, wrapped(term)))
        if is_coregionalized(term, model.inner_setting(setting))
        and not is_coregionalized(model, setting)
        else around(model, term)
        for term in inner
    ]


def factors(model: Model, setting: Setting) -> list[Model]:
    """Models whose product is this one."""
    if isinstance(model, Product):
        return [part for term in model.terms for part in factors(term, setting)]
    if not offers(model, setting, "warp"):
        return [model]
    return [around(model, part) for part in factors(wrapped(model), model.inner_setting(setting))]


def around(operator: Model, model: Model) -> Model:
    """An operator with another model inside."""
    return map_children(operator, lambda *_: model)


def total(models: list[Model]) -> Model:
    return models[0] if len(models) == 1 else Sum(*models)  # type: ignore[call-arg,arg-type]


def wrapped(model: Model) -> Model:
    """The one model inside an operator."""
    return next(children(model))[1]


def is_coregionalized(model: Model, setting: Setting) -> bool:
    return offers(model, setting, "coregionalization")


def unwarped(model: Model, setting: Setting, keep_time: bool = False) -> Unwarped:
    """The model without the linear maps around it; with `keep_time`, but for one that ends time."""
    outer, maps = setting, []
    while offers(model, setting, "warp") and (model.inner_setting(setting).time or not keep_time):
        maps.append((model, setting))
        model, setting = wrapped(model), model.inner_setting(setting)

    def move(site: Site) -> Site:
        for operator, own in maps:
            site = operator.warp(own)(site)  # type: ignore[misc]
        return site

    return Unwarped(model, setting, move, outer.dim + outer.time, outer.time)


def isotropic(model: Model, setting: Setting) -> Unwarped:
    """The model as a function of distance after a linear map, for the methods that need one."""
    form = unwarped(model, setting)
    if not form.core.traits.isotropic or form.setting.time or setting.variables > 1:
        raise Obstacle("the model is no function of distance, even after a linear map of the axes")
    return form


@compiled
def linear_map(model: Model, setting: Setting, keep_time: bool = False) -> Array:
    return unwarped(model, setting, keep_time).matrix()


@compiled
def axes_read(model: Model, setting: Setting) -> Array:
    """Which axes, time last, the maps around a model pass on at any value of their parameters."""
    form = unwarped(model, setting)

    def reaches(probe: Array) -> Array:
        return jnp.isnan(jnp.stack(form.move(site_at(tuple(probe), form.time)).all_axes)).any()

    return jax.vmap(reaches)(jnp.where(jnp.eye(form.axes, dtype=bool), jnp.nan, 0.0))


def require_visible(model: Model) -> None:
    if peek(model) is None:
        raise Obstacle(
            "its shapes depend on parameters that are being traced (make a Simulator outside jit "
            "or vmap, and call with_model inside)"
        )


def has_noise(model: Model) -> bool:
    """Whether a measurement can differ from the field."""
    return any(part.measurement_error for _, part in parts(model))


def outline(model: Model) -> str:
    """A model's notation without its parameters."""
    inner = [outline(child) for _, child in children(model)]
    if isinstance(model, Sum):
        return " + ".join(inner)
    if isinstance(model, Product):
        return " * ".join(f"({text})" if " + " in text else text for text in inner)
    return type(model).__name__ + (f"({', '.join(inner)})" if inner else "")


def offers(model: Model, setting: Setting, capability: str) -> bool:
    """Whether a model has a capability. Nothing is computed, and each structure is traced once."""
    plain = getattr(Model, capability, None)
    if capability not in ("wave", "dephasing") and getattr(type(model), capability) is plain:
        return False
    arrays, rest = eqx.partition(model, eqx.is_array)
    leaves, structure = jax.tree.flatten(rest)
    setting = replace(setting, records=None, bulk=False)
    return _trace.eval_shape(arrays, setting, capability, tuple(leaves), structure) is not None


@partial(jax.jit, static_argnums=(1, 2, 3, 4))
def _trace(arrays: Model, setting: Setting, capability: str, leaves: Any, structure: Any) -> Any:
    model = eqx.combine(arrays, structure.unflatten(leaves))
    found: Any
    if capability in ("wave", "dephasing"):
        found = model.wave(jax.random.key(0), setting)
        found = found and (found if capability == "wave" else found.dephasing)
    elif capability == "coregionalization":
        found = model.coregionalization()
    else:
        found = getattr(model, capability)(setting)
    return None if found is None else 0.0
