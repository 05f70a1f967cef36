"""Which variances scale a whole model, and which of them a product makes redundant."""

import numpy as np

from stjax.core.algebra import Product
from stjax.core.model import Model
from stjax.core.parameters import Hold
from stjax.core.structure import Path, children, parts


def _own_amplitude(model: Model) -> list[str] | None:
    """The model's own variances, or None if one of them is held."""
    own = [name for name, declared in model._declarations() if declared.unit == "variance"]
    return own if all(model._hold(name) == Hold() for name in own) else None


def amplitude(model: Model, path: Path = ()) -> list[Path] | None:
    """Free parameters that, multiplied by c, multiply the model by c. None if there are none."""
    if own := _own_amplitude(model):
        return [(*path, name) for name in own]
    carriers = [(step, child) for step, child in children(model) if step[0] not in model.shaping]
    inner = [amplitude(child, path + step) for step, child in carriers]
    if isinstance(model, Product):
        return inner[_carrier(model)]
    if model.linear and inner and all(inner):
        return [place for found in inner for place in found or ()]
    return None


def _carrier(product: Product) -> int:
    """The factor that carries the data's units: with several variables, one that has them all."""
    ranks = [(term.traits.variables or 1) * bool(amplitude(term)) for term in product.terms]
    return ranks.index(max(ranks))


def relative_factors(model: Model) -> list[tuple[Path, Model]]:
    """The parts that are multiplied by another, which carries the data's units."""
    found = []
    for path, part in parts(model):
        factors = [(path + step, child) for step, child in children(part)]
        if isinstance(part, Product):
            del factors[_carrier(part)]
            found += factors
        elif part.linear and _own_amplitude(part):
            found += factors
    return found


def spare_scales(model: Model) -> frozenset[Path]:
    """The scale of each power law whose variance is free too."""
    return frozenset(
        (*path, "scale")
        for path, part in parts(model)
        if part.self_similar and part._hold("scale") == part._hold("variance") == Hold()
    )


def redundant(model: Model) -> frozenset[Path]:
    """One variance of each relative factor: data determine only the product of the factors' sizes.

    In a sum it is the variance of the term with the most parameters, since a nugget may tend to 0.
    A matrix says more than the variables' sizes, and so is never held.
    """
    owners = dict(parts(model))
    sizes = [
        [p for p in amplitude(factor, path) or () if np.ndim(owners[p[:-1]]._value(str(p[-1]))) < 2]
        for path, factor in relative_factors(model)
    ]
    return frozenset(
        max(size, key=lambda path: len(list(owners[path[:-1]]._declarations())))
        for size in sizes
        if size
    )
