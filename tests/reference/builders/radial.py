"""Radial families and variograms, and the ways in which other cases name them."""

import math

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


def part(params, name, variance=1.0, **more):
    """The radial family that `name` names, with the parameters that have it as a prefix."""
    own = {k.removeprefix(f"{name}_"): v for k, v in params.items() if k.startswith(f"{name}_")}
    return RADIAL[params[name]](variance, **own, **more)


def factor(params, suffix, variance=1.0):
    """A factor that is named by suffixes. There "matern" has no sqrt(2 nu)."""
    family = {"matern": "whittle"}.get(params[f"family{suffix}"], params[f"family{suffix}"])
    own = {key: params[key + suffix] for key in ("scale", "nu") if key + suffix in params}
    return RADIAL[family](variance, **own)


MODELS = {name: lambda p, family=family: family(1.0, **p) for name, family in RADIAL.items()}
