"""Stationary models of space and time."""

import math

import numpy as np

import stjax as st
from tests.reference.builders.operators import held
from tests.reference.builders.radial import part


def _gneiting_2002(p):
    space = st.PoweredExponential(1.0, p["c"] ** (-0.5 / p["gamma"]), 2 * p["gamma"])
    return st.Gneiting(space, p["a"] ** (-0.5 / p["alpha"]), p["alpha"], p["beta"], p["tau"])


def _gneiting_class(p):
    space = part(p, "phi", scale=p["scale_s"])
    return st.Gneiting(space, p["scale_t"], p["a"] / 2, p["b"], p["b"] * p["delta"] / 2)


def _scales(p):
    return p["scale_s"], p["scale_t"]


def _powers(p):
    return *_scales(p), p["alpha_s"], p["alpha_t"]


def _advected(p):
    model = st.Metric(part(p, "phi"), p["s"]) if p["s"] else part(p, "phi")
    return st.MatrixAnisotropic(st.Advected(model, p["v"]), st.fixed(p["A0"]))


def _gumbel(p):
    space = st.Space(st.PowerVariogram(1.0, p["scale_s"], p["alpha_s"]))
    time = st.Time(st.PowerVariogram(1.0, p["scale_t"], p["alpha_t"]))
    return st.Composed(st.PoweredExponential(alpha=2 * p["beta"]), space + time)


def _clayton(p):
    space = st.Space(st.GeneralizedPowerVariogram(1.0, p["scale_s"], 1.0, p["rho_s"]))
    time = st.Time(st.GeneralizedPowerVariogram(1.0, p["scale_t"], 1.0, p["rho_t"]))
    return st.Composed(st.Cauchy(gamma=p["beta"]), space + time)


def _lagrangian_mixture(p):
    rest = 1 - p["lam"]
    space = st.Exponential(rest * (1 - p["nugget"]), 1 / p["c"]) + st.Nugget(rest * p["nugget"])
    symmetric = st.Gneiting(space, p["a"] ** (-0.5 / p["alpha"]), p["alpha"], p["beta"], 1.0)
    return symmetric + st.Lagrangian(st.Triangular(p["lam"], 2.0), p["v"])


def _gneiting_matrix(p):
    variograms = [st.Time(st.PowerVariogram(alpha=alpha)) for alpha in p["alpha"]]
    return st.Advected(st.GeneralizedGneiting(part(p, "phi"), p["M"], p["B"], variograms), p["v"])


def _single_process_spacetime(p):
    """The moving average of h sqrt(2)."""
    matrix, shift = np.array(p["L"], float), -np.array(p["z"]) / math.sqrt(2)
    model = st.MovingAverage(part(p, "phi"), matrix.T @ matrix / 4, shift, tau=p["tau"])
    return st.MatrixAnisotropic(model, st.fixed(math.sqrt(2) * np.eye(len(shift))))


MODELS = {
    "advected": _advected,
    "iaco_cesare": lambda p: st.IacoCesare(1.0, *_powers(p), p["delta"]),
    "ma_product_power": lambda p: st.MaProductPower(
        st.Space(part(p, "space")) * st.Time(part(p, "time")), p["theta"], p["alpha"]
    ),
    "laplace_cosine": lambda p: st.LaplaceCosine(1.0, *_scales(p), p["alpha_s"]),
    "gumbel": _gumbel,
    "clayton": _clayton,
    "power_difference": lambda p: st.PowerDifference(1.0, *_powers(p), p["nu"], p["c"]),
    "root_product": lambda p: st.RootProduct(held(part(p, "phi")), *_powers(p)),
    "stein_matern_spacetime": lambda p: st.SteinMatern(
        st.Matern(1.0, p["scale_s"], p["nu"]), p["scale_t"], p["alpha_t"]
    ),
    "jones_zhang": lambda p: st.JonesZhang(1.0, *_scales(p)),
    "lagrangian_mixture": _lagrangian_mixture,
    "gneiting_matrix": _gneiting_matrix,
    "gneiting_dot_product": lambda p: st.GeneralizedGneiting(
        part(p, "phi"), np.eye(len(p["w0"])), loading=st.LinearSurface(p["W"], p["w0"])
    ),
    "cox_isham": lambda p: st.CoxIsham(part(p, "phi"), p["mu"], p["D"], p["beta"]),
    "moving_average": lambda p: st.MovingAverage(
        part(p, "phi"), np.transpose(p["A"]) @ np.array(p["A"]), p["z"]
    ),
    "single_process_spacetime": _single_process_spacetime,
    "separable_product": lambda p: st.Space(part(p, "space")) * st.Time(part(p, "time")),
    "separable_sum": lambda p: (
        st.Space(part(p, "space", p["weight"])) + st.Time(part(p, "time", 1 - p["weight"]))
    ),
    "gneiting_2002": _gneiting_2002,
    "gneiting_class": _gneiting_class,
}
