"""An example of every model. It finds the catalog by itself, so a new family needs no entry.

A module of `examples` may give `EXAMPLES`, to replace a family's default example or to add others,
their `DIMENSIONS` where these are not 2, the `GEOGRAPHIC` ones, and the `QUICK` ones that every
test run takes through the engines.
"""

import dataclasses
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import stjax as st
from stjax.models import CATALOG

MODELS, DIMENSIONS, QUICK, GEOGRAPHIC = {}, {}, [], []
for path in sorted(Path(__file__).parent.glob("examples/*.py")):
    module = import_module(f"tests.models.examples.{path.stem}")
    MODELS |= getattr(module, "EXAMPLES", {})
    DIMENSIONS |= getattr(module, "DIMENSIONS", {})
    QUICK += getattr(module, "QUICK", [])
    GEOGRAPHIC += getattr(module, "GEOGRAPHIC", [])


def example(family):
    """The family at its defaults, around a plain model if it wraps one."""
    fields = dataclasses.fields(family)
    return family(*(st.Exponential() for f in fields if f.default is dataclasses.MISSING))


MODELS |= {name: example(family) for name, family in CATALOG.items() if name not in MODELS}

every_model = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in MODELS]
)


def dimension(name):
    return DIMENSIONS.get(name, min(2, MODELS[name].traits.max_dim))


def points(name, count, seed):
    """The arguments of `Points` that suit a model."""
    traits, rng = MODELS[name].traits, np.random.default_rng(seed)
    return {
        "coords": rng.uniform(0, 2, (count, dimension(name))),
        "crs": "EPSG:4326" if name in GEOGRAPHIC else None,
        "time": rng.uniform(0, 3, count) if traits.time else None,
        "variable": np.arange(count) % traits.variables if (traits.variables or 1) > 1 else None,
    }
