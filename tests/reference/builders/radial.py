"""Radial families and variograms, and the ways in which other cases name them."""

import math

import stjax as st
from tests.reference.evaluation import evaluate

RADIAL = {
    "nugget": lambda variance, scale=1.0: st.Nugget(variance),
    "gaussian": st.Gaussian,
    "exponential": st.Exponential,
    "powered_exponential": st.PoweredExponential,
    "spherical": st.Spherical,
    "whittle": st.Matern,
    "matern": lambda variance, nu, scale=1.0: st.Matern(variance, scale / math.sqrt(2 * nu), nu),
    "cauchy": st.Cauchy,
    "generalized_cauchy": st.GeneralizedCauchy,
    "dagum": st.Dagum,
    "hyperbolic": st.Hyperbolic,
    "bessel_ik": st.BesselIK,
    "bessel_i": st.BesselI,
    "inverse_root": st.InverseRoot,
    "exp_ratio": st.ExpRatio,
    "log_ratio": st.LogRatio,
    "arctan_ratio": st.ArctanRatio,
    "asinh_ratio": st.AsinhRatio,
    "erfc_root": st.Erfc,
    "hypergeometric": st.Hypergeometric,
    "bessel_j": st.BesselJ,
    "cosine": st.Cosine,
    "hole_effect": st.HoleEffect,
    "damped_cosine": lambda variance, lam, scale=1.0: st.DampedCosine(variance, scale, lam),
    "fractional_gaussian_noise": st.FractionalGaussianNoise,
    "triangular": st.Triangular,
    "circular": st.Circular,
    "pentaspherical": st.Pentaspherical,
    "cubic": st.Cubic,
    "askey": st.Askey,
    "wendland": st.Wendland,
    "generalized_wendland": st.GeneralizedWendland,
    "power_variogram": st.PowerVariogram,
    "generalized_power_variogram": lambda variance, alpha, b, scale=1.0: (
        st.GeneralizedPowerVariogram(variance, scale, alpha, b)
    ),
    "de_wijs_variogram": st.DeWijs,
    "dagum_variogram": st.DagumVariogram,
}


def part(params, name, variance=1.0, **more):
    """The radial family that `name` names, with the parameters that have it as a prefix."""
    own = {k.removeprefix(f"{name}_"): v for k, v in params.items() if k.startswith(f"{name}_")}
    return RADIAL[params[name]](variance, **own, **more)


def factor(params, suffix, variance=1.0):
    """A factor that is named by suffixes. There "matern" has no sqrt(2 nu)."""
    family = {"matern": "whittle"}.get(params[f"family{suffix}"], params[f"family{suffix}"])
    own = {key: params[key + suffix] for key in ("scale", "nu") if key + suffix in params}
    if family == "cauchy":  # there nu is the exponent less half the factor's dimension
        own["gamma"] = own.pop("nu") + (1 if suffix.startswith("_t") else params["dim"]) / 2
    return RADIAL[family](variance, **own)


MODELS = {name: lambda p, family=family: family(1.0, **p) for name, family in RADIAL.items()}


def _variogram(case):
    params = {k: v for k, v in case["params"].items() if k != "dim"}
    return -evaluate(MODELS[case["id"]](params), case["inputs"])


def _spectral_density(case):
    params, inputs = case["params"], case["inputs"]
    if "family" in params:
        return factor(params, "").spectral_density(inputs["omega"], params["dim"])
    scale = {"scale": params["scale"]} if "scale" in params else {}
    return part(params, "phi", **scale).spectral_density(inputs["k"], params["dim"])


VALUES = {name: _variogram for name in RADIAL if name.endswith("_variogram")}
VALUES["spectral_density"] = _spectral_density
