"""The catalog as text, made from the code."""

import dataclasses
import inspect

from stjax.core.domains import Domain
from stjax.core.errors import InvalidModelError, suggest
from stjax.core.model import Model
from stjax.models import CATALOG


def overview() -> str:
    """Each model's signature and formula."""
    entries = [
        f"{signature(family)}\n    {(inspect.getdoc(family) or '').splitlines()[0]}"
        for family in CATALOG.values()
    ]
    ending = (
        "Combine models with + and *. Hold a parameter with fixed(value), or limit it with\n"
        "bounded(value, low, high). 'stjax models NAME' gives a model's domain and reference."
    )
    return "\n".join([*entries, "", ending])


def details(name: str) -> str:
    """One model's documentation and domains."""
    if name not in CATALOG:
        raise InvalidModelError(f"There is no model {name!r}. {suggest(name, CATALOG)}")
    family = CATALOG[name]
    domains = [
        f"    {field.name}: {declared.domain if isinstance(declared.domain, Domain) else 'above'}"
        for field in dataclasses.fields(family)
        if (declared := field.metadata.get("stjax"))
    ]
    blocks = [signature(family), inspect.getdoc(family) or ""]
    return "\n\n".join(blocks + ["\n".join(["Domains:", *domains])] * bool(domains))


def signature(family: type[Model]) -> str:
    arguments = [
        field.name
        if field.default is dataclasses.MISSING or isinstance(field.default, Model)
        else f"{field.name}={field.default!r}"
        for field in dataclasses.fields(family)
        if field.init and not field.name.startswith("_")
    ]
    return f"{family.__name__}({', '.join(arguments)})"
