"""Builds each reference case through the public interface, from its id and parameters alone.

It converts parameters and holds no formula for a covariance.
"""

import math

import numpy as np

import stjax as st

RADIAL = {
    "nugget": lambda variance, scale=1.0: st.Nugget(variance),
    "gaussian": st.Gaussian,
    "exponential": st.Exponential,
    "powered_exponential": st.PoweredExponential,
    "spherical": st.Spherical,
    "whittle": st.Matern,
    "matern": lambda variance, nu, scale=1.0: st.Matern(variance, scale / math.sqrt(2 * nu), nu),
}


def _part(params, name, variance=1.0, **more):
    """The radial family that `name` names, with the parameters that have it as a prefix."""
    own = {k.removeprefix(f"{name}_"): v for k, v in params.items() if k.startswith(f"{name}_")}
    return RADIAL[params[name]](variance, **own, **more)


def _factor(params, suffix, variance=1.0):
    """A factor that is named by suffixes. There "matern" has no sqrt(2 nu)."""
    family = {"matern": "whittle"}.get(params[f"family{suffix}"], params[f"family{suffix}"])
    own = {key: params[key + suffix] for key in ("scale", "nu") if key + suffix in params}
    return RADIAL[family](variance, **own)


def _gneiting_2002(p):
    space = st.PoweredExponential(1.0, p["c"] ** (-0.5 / p["gamma"]), 2 * p["gamma"])
    return st.Gneiting(space, p["a"] ** (-0.5 / p["alpha"]), p["alpha"], p["beta"], p["tau"])


def _gneiting_class(p):
    space = _part(p, "phi", scale=p["scale_s"])
    return st.Gneiting(space, p["scale_t"], p["a"] / 2, p["b"], p["b"] * p["delta"] / 2)


def _product_sum(p):
    joint = st.Space(_factor(p, "_s", p["k1"])) * st.Time(_factor(p, "_t"))
    return joint + st.Space(_factor(p, "_s", p["k2"])) + st.Time(_factor(p, "_t", p["k3"]))


BUILDERS = {
    **{name: lambda p, family=family: family(1.0, **p) for name, family in RADIAL.items()},
    "separable_product": lambda p: st.Space(_part(p, "space")) * st.Time(_part(p, "time")),
    "separable_sum": lambda p: (
        st.Space(_part(p, "space", p["weight"])) + st.Time(_part(p, "time", 1 - p["weight"]))
    ),
    "gneiting_2002": _gneiting_2002,
    "gneiting_class": _gneiting_class,
    "product_sum": _product_sum,
}


def covers(case):
    """Whether the catalog has the case's model and every family that it names."""
    named = [value for value in case["params"].values() if isinstance(value, str)]
    return case["id"] in BUILDERS and all(name in RADIAL for name in named)


def model(case):
    if not covers(case):
        raise NotImplementedError(f"The catalog has no model for {case['id']} {case['params']}.")
    return BUILDERS[case["id"]]({k: v for k, v in case["params"].items() if k != "dim"})


def values(case):
    """The model at the case's lags."""
    inputs = case["inputs"]
    lags = st.Points(inputs["h"] if "h" in inputs else inputs["r"], inputs.get("u"))
    origin = st.Points(np.zeros((1, lags.dim)), 0.0 if "u" in inputs else None)
    return np.asarray(model(case).matrix(lags, origin))[:, 0]


def bounds(case):
    """(lower, upper) for the case's `parameter`, which is named as in the model's class."""
    domain = model(case).domain(case["parameter"], case["params"].get("dim", 1))
    return float(domain.low), float(domain.high)


def contrast_variance(case):
    """The variance of the case's weighted sum of the field."""
    built, weights = model(case), np.asarray(case["weights"])
    points = st.Points(case["x"], case["t"] if built.traits.time else None)
    return float(weights @ np.asarray(built.matrix(points)) @ weights)
