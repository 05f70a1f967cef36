"""Which variances scale a whole model, and which of them a product makes redundant."""

from stjax.core.algebra import Product
from stjax.core.model import Model
from stjax.core.parameters import Hold
from stjax.core.structure import Path, children, parts


def amplitude(model: Model, path: Path = ()) -> list[Path] | None:
    """Free parameters that, multiplied by c, multiply the model by c. None if there are none."""
    own = [name for name, declared in model._declarations() if declared.unit == "variance"]
    if own:
        free = all(model._hold(name) == Hold() for name in own)
        return [(*path, name) for name in own] if free else None
    inner = [amplitude(child, path + step) for step, child in children(model)]
    if isinstance(model, Product):
        return next((found for found in inner if found), None)
    if model.linear and all(inner):
        return [place for found in inner for place in found or ()]
    return None


def relative_factors(model: Model) -> list[tuple[Path, Model]]:
    """The factors of each product other than the one that carries the data's units."""
    found = []
    for path, part in parts(model):
        if isinstance(part, Product):
            factors = [(path + step, child) for step, child in children(part)]
            carrier = next((place for place, child in factors if amplitude(child)), factors[0][0])
            found += [factor for factor in factors if factor[0] != carrier]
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
    """
    owners = dict(parts(model))
    sizes = [amplitude(factor, path) for path, factor in relative_factors(model)]
    return frozenset(
        max(size, key=lambda path: len(list(owners[path[:-1]]._declarations())))
        for size in sizes
        if size
    )
