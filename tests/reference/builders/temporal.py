"""Derivatives and averages in time, and smooth correlations of a time lag."""

import numpy as np

import stjax as st
from tests.reference.evaluation import evaluate

TEMPORAL = {
    "matern32": lambda scale, shape: st.Matern(1.0, scale, st.fixed(1.5)),
    "ricker": lambda scale, shape: st.Ricker(1.0, scale),
    "two_exponential": lambda scale, shape: st.TwoExponential(1.0, scale, shape),
    "damped_oscillator": lambda scale, shape: st.DampedOscillator(1.0, scale, shape),
    "cauchy": lambda scale, shape: st.Cauchy(1.0, scale, shape),
    "log_ratio": lambda scale, shape: st.LogQuotient(1.0, scale, shape),
}


def _temporal(name, p):
    return TEMPORAL[name](p["scale_t"], p.get("shape", 2.0))


def _dt_cauchy(p):
    space = st.Space(st.PowerVariogram(st.fixed(1.0), p["scale_s"], p["power"]))
    time = st.Time(st.PowerVariogram(st.fixed(1.0), p["scale_t"], st.fixed(2.0)))
    return st.ComposedDerivative(st.Cauchy(gamma=p["kappa"]), space + time)


def _dt_advected(p, dim=2):
    still = st.Space(st.Gaussian(1.0, p["scale_s"])) * st.Time(st.Gaussian(1.0, p["scale_t"]))
    return st.TimeDerivative(st.Advected(still, p["velocity"] * np.eye(dim)[0]))


def _dt_log_mixture(p):
    total = p["a1"] + p["a2"] + p["a12"]
    factors = st.PoweredExponential(1.0, p["scale_s"], p["power"]), _temporal(p["temporal"], p)
    mixture = st.ProductSum(*factors, p["a1"] / total, p["a2"] / total)
    return st.TimeDerivative(st.AbsolutelyMonotone(mixture, "neglog", total))


def _reversed(p, family, *shape):
    return st.ReversedGneiting(family(1.0, p["scale_t"], *shape), p["scale_s"], p["power"])


def _averaged_exponential(p):
    space, time = (st.Exponential(1.0, p[name]) for name in ("scale_s", "scale_t"))
    return st.TimeAverage(st.Space(space) * st.Time(time), p["window"])


def _dt_matern(p):
    given = {"scale": "scale_s", "time_scale": "scale_t", "nu": "nu"}
    return st.MaternDerivative(**{ours: p[name] for ours, name in given.items() if name in p})


_RATES = {
    "dt_cauchy": _dt_cauchy,
    "dt_advected": _dt_advected,
    "dt_log_mixture": _dt_log_mixture,
    "dt_gneiting_gaussian": lambda p: st.TimeDerivative(_reversed(p, st.Gaussian)),
    "dt_gneiting_cauchy": lambda p: st.TimeDerivative(_reversed(p, st.Cauchy, p["kappa"])),
}
MODELS = _RATES | {f"time_{name}": lambda p, k=name: st.Time(_temporal(k, p)) for name in TEMPORAL}
MODELS |= {
    "dt_matern": _dt_matern,
    "averaged_exponential": _averaged_exponential,
    "averaged_gneiting": lambda p: st.TimeAverage(_reversed(p, st.Gaussian), p["window"]),
}


def _correlation(case):
    """A derivative's covariance over its variance."""
    inputs = {name: np.array(value, float) for name, value in case["inputs"].items()}
    inputs = {name: np.concatenate([0 * value[:1], value]) for name, value in inputs.items()}
    more = [inputs["h"].shape[1]] if case["id"] == "dt_advected" and "h" in inputs else []
    model = _RATES[case["id"]](case["params"], *more)
    values = np.asarray(evaluate(model, inputs, dim=2))
    return values[1:] / values[0]


VALUES = dict.fromkeys(_RATES, _correlation)
