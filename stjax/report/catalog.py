"""The catalog as text, made from the code."""

import dataclasses
import inspect
import textwrap

from stjax.core.domains import Domain
from stjax.core.errors import InvalidModelError, suggest
from stjax.core.model import Model
from stjax.models import CATALOG, INGREDIENTS

GROUPS = {
    "radial": "Radial families and variograms",
    "white": "Nugget and noise",
    "operators": "Operators",
    "spacetime": "Space and time",
    "temporal": "Time derivatives and averages",
    "weights": "Negative weights",
    "intrinsic": "Intrinsic random functions",
    "multivariate": "Several variables",
    "nonstationary": "Nonstationary models",
    "geographic": "On the sphere",
}
_HOMES = {"anisotropy": "operators", "surface": "nonstationary"}


def group_of(family: type) -> str:
    """The title under which a family is listed."""
    home = family.__module__.split(".")[2]
    return GROUPS[_HOMES.get(home, home)]


def overview() -> str:
    """Each model's signature and formula."""
    lines = []
    for title in GROUPS.values():
        lines += [title, "-" * len(title)]
        for _, family in sorted(CATALOG.items()):
            if group_of(family) == title:
                formula = (inspect.getdoc(family) or "").partition("\n\n")[0]
                lines += [signature(family), textwrap.indent(formula, "    ")]
        lines.append("")
    ending = (
        "Combine models with + and *. Hold a parameter with fixed(value), or limit it with\n"
        "bounded(value, low, high). 'stjax models NAME' gives a model's domain and reference."
    )
    return "\n".join([*lines, ending])


def details(name: str) -> str:
    """One model's documentation and domains."""
    known = CATALOG | INGREDIENTS
    if name not in known:
        raise InvalidModelError(f"There is no model {name!r}. {suggest(name, known)}")
    listing = [f"    {field}: {domain}" for field, domain in domains(known[name]).items()]
    blocks = [signature(known[name]), inspect.getdoc(known[name]) or ""]
    return "\n\n".join(blocks + ["\n".join(["Domains:", *listing])] * bool(listing))


def domains(family: type) -> dict[str, str]:
    """Each parameter's valid values. The text above gives those that depend on something."""
    return {
        field.name: str(declared.domain) if isinstance(declared.domain, Domain) else "as above"
        for field in dataclasses.fields(family)
        if (declared := field.metadata.get("stjax"))
    }


def signature(family: type) -> str:
    arguments = [
        f"*{name}"
        if argument.kind is argument.VAR_POSITIONAL
        else name
        if argument.default is argument.empty or isinstance(argument.default, Model)
        else f"{name}={argument.default!r}"
        for name, argument in inspect.signature(family).parameters.items()
        if not name.startswith("_")
    ]
    return f"{family.__name__}({', '.join(arguments)})"
