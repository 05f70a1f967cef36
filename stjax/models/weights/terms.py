"""The terms of a weighted sum: correlations, and the order in which a fit keeps them."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from stjax.core.algebra import Product, Sum
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model
from stjax.core.parameters import Hold
from stjax.core.structure import Path, children, map_children, parts
from stjax.models.radial import Exponential, Gaussian, Matern
from stjax.models.spacetime import Space, Time
from stjax.numerics.arrays import is_concrete

Order: TypeAlias = tuple[tuple[Path, Path, int], ...]
"""Parameters that a fit keeps on one side (-1 below, 1 above) of another parameter."""


def as_correlation(model: Any, owner: str) -> Model:
    """The model with its variance held at 1. In a sum, the later variances are relative to it."""
    traits = model.traits if isinstance(model, Model) else None
    if not traits or traits.order is not None or not traits.stationary or traits.variables != 1:
        raise InvalidModelError(
            f"{owner} takes stationary covariances of one variable, such as Exponential(), "
            f"not {model!r}."
        )
    return _held_at_one(model, owner)


def _held_at_one(model: Model, owner: str) -> Model:
    if "variance" not in dict(model._declarations()):
        first = next((step for step, _ in children(model)), None)
        later = isinstance(model, Sum)
        return map_children(
            model, lambda step, part: part if later and step != first else _held_at_one(part, owner)
        )
    variance, hold = model.variance, model._hold("variance")  # type: ignore[attr-defined]
    if (is_concrete(variance) and np.any(variance != 1)) or not (hold.fixed or hold == Hold()):
        raise InvalidModelError(
            f"{owner}: the term {model!r} must be a correlation. Leave its variance at 1, and "
            f"give the variance to {owner}."
        )
    held = model._with()
    held._keep_fixed("variance")
    return held


def factors(model: Model) -> dict[str, tuple[Path, Model]]:
    """The model by axis: a factor in "space" and one in "time", or the whole under "space"."""
    if isinstance(model, Product) and len(model.terms) == 2:
        found = {
            "time" if isinstance(term, Time) else "space": ((*step, "model"), term.model)
            for step, term in children(model)
            if isinstance(term, Space | Time)
        }
        if len(found) == 2:
            return dict(sorted(found.items()))
    return {"space": ((), model)}


def require_comparable(terms: Sequence[Model], owner: str) -> None:
    """Refuse terms whose spectral densities have no known ratio."""
    for term in terms:
        if any(type(f) not in (Gaussian, Exponential, Matern) for _, f in factors(term).values()):
            raise InvalidModelError(
                f"{owner} knows no bound for the term {term!r}. Use Gaussian, Exponential or "
                "Matern, or Space(one) * Time(another), and keep Nugget and Anisotropic outside. "
                "For another family at two scales there is TwoScale."
            )
    if len({len(factors(term)) for term in terms}) > 1:
        raise InvalidModelError(
            f"{owner}: either every term or none must be of the form Space(...) * Time(...)."
        )


def smoothness(factor: Any) -> Any:
    """The Matern order of a factor, or None for a Gaussian."""
    if isinstance(factor, Gaussian):
        return None
    return factor.nu + 0.0 if isinstance(factor, Matern) else 0.5


def is_rigid(model: Model) -> bool:
    """Whether a fit can change nothing in the model but its variances."""
    return all(
        part.is_fixed(name) or declared.unit == "variance"
        for _, part in parts(model)
        for name, declared in part._declarations()
    )


def ordering(terms: Sequence[tuple[Path, Model]]) -> Order:
    """Keep each factor on its side of the last one like it, since bounds jump where they meet."""
    found: dict[Path, tuple[Path, Path, int]] = {}
    last: dict[tuple[str, bool], tuple[Path, Model]] = {}
    for path, term in terms:
        for axis, (step, factor) in factors(term).items():
            kind, this = (axis, isinstance(factor, Gaussian)), (path + step, factor)
            if kind in last:
                for rule in _sides(last[kind], this):
                    found.setdefault(rule[0], rule)
            last[kind] = this
    return tuple(found.values())


def _sides(earlier: Any, later: Any) -> Iterator[tuple[Path, Path, int]]:
    pair = earlier[1], later[1]
    name, values = "nu", [smoothness(factor) for factor in pair]
    if not any(isinstance(factor, Matern) and not factor.is_fixed("nu") for factor in pair):
        if not is_concrete(values) or values[0] != values[1]:
            return
        name, values = "scale", [factor.scale for factor in pair]
    holds = [f._hold(name) if hasattr(f, name) else Hold(fixed=True) for f in pair]
    if not is_concrete(values) or not all(hold.fixed or hold == Hold() for hold in holds):
        return
    paths, side = (
        [(*path, name) for path, _ in (earlier, later)],
        1 if values[1] > values[0] else -1,
    )
    if not holds[1].fixed:
        yield paths[1], paths[0], side
    elif not holds[0].fixed:
        yield paths[0], paths[1], -side


def value_at(model: Model, path: Path) -> Any:
    """The parameter at a path. Every factor but a Gaussian has a "nu"."""
    owner = reduce(lambda x, k: x[k] if isinstance(k, int) else getattr(x, k), path[:-1], model)  # type: ignore[index]
    return smoothness(owner) if path[-1] == "nu" else getattr(owner, str(path[-1]))
