"""Walking a model's tree: to validate it, to name its parameters and to replace them."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from stjax.core.domains import Domain
from stjax.core.errors import InvalidModelError
from stjax.core.machine import require_float64
from stjax.core.model import Model
from stjax.core.parametric import Parametric
from stjax.core.site import Setting, Site
from stjax.core.surface import Surface
from stjax.numerics.arrays import Array, is_concrete, to_host
from stjax.numerics.compiling import is_staging

Path: TypeAlias = tuple[str | int, ...]
"""The field names and positions that lead from a model to one of its parts."""


class Slot(NamedTuple):
    """One parameter in its place."""

    path: Path
    value: Array
    domain: Domain
    unit: str | None
    fixed: bool
    power: float = 1
    searched: bool = True
    """Whether a fit should try other starts than the value."""


def children(model: Model) -> Iterator[tuple[Path, Model]]:
    """The models that this one wraps."""
    for field in dataclasses.fields(model):
        value = getattr(model, field.name)
        if isinstance(value, Model):
            yield (field.name,), value
        elif isinstance(value, tuple):
            for place, item in enumerate(value):
                if isinstance(item, Model):
                    yield (field.name, place), item


def surfaces(model: Model) -> Iterator[tuple[str, Surface]]:
    """The functions of a site that this model takes, with their fields' names."""
    for field in dataclasses.fields(model):
        if isinstance(value := getattr(model, field.name), Surface):
            yield field.name, value


def parts(model: Model, path: Path = ()) -> Iterator[tuple[Path, Model]]:
    """The model and all inside it, each after those it wraps."""
    for step, child in children(model):
        yield from parts(child, path + step)
    yield path, model


def validate(model: Any, setting: Setting) -> None:
    """Raise unless the model is valid in this setting."""
    require_float64()
    if not isinstance(model, Model):
        hint = "Read text with st.parse." if isinstance(model, str) else "Try st.Matern()."
        raise InvalidModelError(f"{model!r} is not a model. {hint}")
    for step, child in children(model):
        validate(child, model.setting_of(str(step[0]), setting))
    model.check_setting(setting)
    for owner in (model, *dict(surfaces(model)).values()):
        owner._check_parameters(setting.dim)
    if setting.sphere is not False and any(part.sphere_only for _, part in parts(model)):
        _require_no_direction(model)


def _require_no_direction(model: Model) -> None:
    """An operator that brings a direction moves points, and may take them off the sphere."""
    if not model.traits.reflective and all(part.traits.reflective for _, part in children(model)):
        raise InvalidModelError(
            f"{type(model).__name__} is not known to keep a model of great-circle distance valid. "
            "Leave out GreatCircle, for chordal distance."
        )


def map_children(model: Model, change: Callable[[Path, Model], Model]) -> Model:
    """Replace each model that this one wraps by `change(path, child)`."""
    for step, child in list(children(model)):
        model = _with_child(model, step, change(step, child))
    return model


def _with_child(model: Model, step: Any, new: Any) -> Model:
    if len(step) == 2:
        new = tuple(new if i == step[1] else old for i, old in enumerate(getattr(model, step[0])))
    return model._with(**{step[0]: new})


def set_up(model: Model, setting: Setting) -> Model:
    """The model with its tables built, so that the programs that use it need not compile that.

    The copy is for engines only, since a table does not follow a change of parameters.
    """
    if not (setting.bulk and is_concrete(model)) or is_staging():
        return model
    return map_children(model, lambda _, child: set_up(child, setting))._set_up()


def has_open_surface(model: Model) -> bool:
    """Whether some surface waits for data to say which parameters it has."""
    return any(surface._open for _, part in parts(model) for _, surface in surfaces(part))


def laid_over(model: Model, setting: Setting, sites: Site) -> Model:
    """The same covariance, with each open surface given parameters that suit these sites."""
    if not has_open_surface(model):
        return model
    for name, surface in surfaces(model):
        if surface._open:
            model = model._with(**{name: surface._laid(sites, model.surface_shape(name, setting))})
    warp = model.warp(setting)
    seen = sites if warp is None else to_host(warp(sites))
    return map_children(
        model, lambda step, child: laid_over(child, model.setting_of(str(step[0]), setting), seen)
    )


def map_parameters(
    model: Model, setting: Setting, visit: Callable[[Slot], Array], path: Path = ()
) -> Model:
    """Replace each parameter in turn by `visit(slot)`. A domain sees the earlier replacements."""

    def visit_inner(slot: Slot) -> Array:
        narrow = model._inner_domain(slot.path[len(path) :])
        return visit(slot if narrow is None else slot._replace(domain=narrow, unit=None))

    for step, child in list(children(model)):
        inner = model.setting_of(str(step[0]), setting)
        if step[0] in model.shaping:
            inner = dataclasses.replace(inner, value_unit=None)
        model = _with_child(model, step, map_parameters(child, inner, visit_inner, path + step))
    for name, surface in surfaces(model):
        model = model._with(**{name: _map_own(surface, setting, visit, (*path, name))})
    return _map_own(model, setting, visit, path)  # type: ignore[no-any-return]


def _map_own(model: Any, setting: Setting, visit: Callable[[Slot], Array], path: Path) -> Any:
    speed = setting.axis_unit and "speed"  # on axes of pure numbers, the data suggest none
    units = {"length": setting.axis_unit, "variance": setting.value_unit, "speed": speed}
    for name, declaration in list(model._declarations()):
        unit = units.get(declaration.unit or "", declaration.unit)
        domain, fixed = model.domain(name, setting.dim), model.is_fixed(name)
        searched = isinstance(model, Model) or unit is not None
        value, power = model._value(name), declaration.power
        slot = Slot((*path, name), value, domain, unit, fixed, power, searched)
        model = model._with(**{name: visit(slot)})
    return model


def slots(model: Model, setting: Setting) -> list[Slot]:
    """Every parameter, in the order of `map_parameters`."""
    found = []

    def visit(slot: Slot) -> Array:
        found.append(slot)
        return slot.value

    map_parameters(model, setting, visit)
    return found


def _labelled(model: Model) -> Iterator[tuple[Path, str, Parametric]]:
    """Each parameter's path, its label, and the model or surface that declares it."""
    owners = [
        (p, part) for p, part in parts(model) if any([*part._declarations(), *surfaces(part)])
    ]
    total = Counter(type(part).__name__ for _, part in owners)
    seen: Counter[str] = Counter()
    for path, part in owners:
        family = type(part).__name__
        seen[family] += 1
        prefix = f"{family}_{seen[family]}" if total[family] > 1 else family
        for name, _ in part._declarations():
            yield (*path, name), f"{prefix}.{name}", part
        for field, surface in surfaces(part):
            for name, _ in surface._declarations():
                yield (*path, field, name), f"{prefix}.{field}.{name}", surface


def labels(model: Model) -> dict[Path, str]:
    """Names such as "Matern.scale". A family used twice is numbered: "Matern_2.scale"."""
    return {path: label for path, label, _ in _labelled(model)}


def named_values(model: Model) -> dict[str, Array]:
    """Every parameter's value under its label."""
    return {label: owner._value(str(path[-1])) for path, label, owner in _labelled(model)}
