"""Walking a model's tree: to validate it, to name its parameters and to replace them."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from stjax.core.domains import Domain
from stjax.core.errors import InvalidModelError
from stjax.core.machine import require_float64
from stjax.core.model import Model
from stjax.core.site import Setting
from stjax.numerics.arrays import Array, is_concrete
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
    model._check_parameters(setting.dim)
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
    units = {"length": setting.axis_unit, "variance": setting.value_unit}
    for name, declaration in list(model._declarations()):
        unit = units.get(declaration.unit or "", declaration.unit)
        domain, fixed = model.domain(name, setting.dim), model.is_fixed(name)
        slot = Slot((*path, name), getattr(model, name), domain, unit, fixed, declaration.power)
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


def labels(model: Model) -> dict[Path, str]:
    """Names such as "Matern.scale". A family used twice is numbered: "Matern_2.scale"."""
    owners = [(path, part) for path, part in parts(model) if any(part._declarations())]
    total = Counter(type(part).__name__ for _, part in owners)
    seen: Counter[str] = Counter()
    found = {}
    for path, part in owners:
        family = type(part).__name__
        seen[family] += 1
        prefix = f"{family}_{seen[family]}" if total[family] > 1 else family
        found.update({(*path, name): f"{prefix}.{name}" for name, _ in part._declarations()})
    return found


def named_values(model: Model) -> dict[str, Array]:
    """Every parameter's value under its label."""
    owners = dict(parts(model))
    return {name: getattr(owners[path[:-1]], str(path[-1])) for path, name in labels(model).items()}
