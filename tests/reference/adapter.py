"""Builds each reference case through the public interface, from its id and parameters alone.

It converts parameters and holds no formula for a covariance. Each module of `builders` maps ids
to functions: `MODELS` from parameters to a model and, where the defaults below do not serve,
`VALUES`, `BOUNDS` and `CONTRASTS` from a case to its answer.
"""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np

import stjax as st

_HERE = Path(__file__).resolve().parent
if str(_HERE.parents[1]) not in sys.path:  # so that this file can be loaded by its path alone
    sys.path.insert(0, str(_HERE.parents[1]))

_MODULES = [
    import_module(f"tests.reference.builders.{path.stem}")
    for path in sorted(_HERE.glob("builders/*.py"))
]
MODELS, VALUES, BOUNDS, CONTRASTS = (
    {name: entry for module in _MODULES for name, entry in getattr(module, table, {}).items()}
    for table in ("MODELS", "VALUES", "BOUNDS", "CONTRASTS")
)
evaluate = import_module("tests.reference.evaluation").evaluate


def model(case):
    """The case's model."""
    return MODELS[case["id"]]({k: v for k, v in case["params"].items() if k != "dim"})


def values(case):
    """The case's function at its inputs."""
    if case["id"] in VALUES:
        return np.asarray(VALUES[case["id"]](case))
    return np.asarray(evaluate(model(case), case["inputs"]))


def bounds(case):
    """(lower, upper) for the case's `parameter`."""
    if case["id"] in BOUNDS:
        return tuple(map(float, BOUNDS[case["id"]](case)))
    domain = model(case).domain(case["parameter"], case["params"].get("dim", 1))
    return float(domain.low), float(domain.high)


def contrast_variance(case):
    """The variance of the case's weighted sum of the field."""
    if case["id"] in CONTRASTS:
        return float(CONTRASTS[case["id"]](case))
    built, weights = model(case), np.asarray(case["weights"])
    points = st.Points(case["x"], case["t"] if built.traits.time else None)
    return float(weights @ np.asarray(built.matrix(points)) @ weights)
