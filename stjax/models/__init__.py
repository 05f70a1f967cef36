"""The catalog: every built-in model, by the name that the notation uses.

Each package below lists its classes and its pure functions in `__all__`.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import Any

from stjax.core.model import Model
from stjax.models.anisotropy import Anisotropic
from stjax.models.white import Noise, Nugget

_GROUPS = [import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__) if m.ispkg]
_PUBLIC = {name: getattr(group, name) for group in _GROUPS for name in group.__all__}

CATALOG: dict[str, type[Model]] = {
    family.__name__: family
    for family in (Nugget, Noise, Anisotropic, *_PUBLIC.values())
    if isinstance(family, type) and issubclass(family, Model)
}
FUNCTIONS: dict[str, Callable[..., Any]] = {k: v for k, v in _PUBLIC.items() if k.islower()}
INGREDIENTS: dict[str, type] = {
    name: kind for name, kind in _PUBLIC.items() if name not in CATALOG and name not in FUNCTIONS
}
"""Classes that models take as arguments, and that are no models themselves."""
