"""Models of several variables, and nonstationary ones."""

import jax.numpy as jnp
import numpy as np

import stjax as st
from tests.reference.builders.radial import part
from tests.reference.evaluation import evaluate


def _lmc(p):
    count = np.shape(p["A"])[1]
    factors = [part(p, f"phi{k + 1}") for k in range(count)]
    return st.FactorModel(st.Independent(factors) if count > 1 else factors[0], p["A"])


def _bound(p, dim):
    nu, scales = [p["nu1"], p["nu2"]], [p["scale1"], p["scale2"]]
    return st.families.bivariate_matern_bound(nu, p["nu12"], scales, p["scale12"], dim)


def _bivariate_matern(case):
    p = case["params"]
    correlation = p["rho_red"] * float(_bound(p, p["dim"]))
    shape = [p["scale1"], p["scale2"]], [p["nu1"], p["nu2"]], p["scale12"]
    cross_nu = p["nu12"] if correlation else None  # independent variables have no use for it
    model = st.BivariateMatern([p["var1"], p["var2"]], *shape, cross_nu, correlation)
    return evaluate(model, case["inputs"], p["dim"])


def _parsimonious_matern(case):
    p = case["params"]
    model = st.ParsimoniousMatern(p["Sigma"], p["scale"], p["nu"])
    return evaluate(model, case["inputs"], p["dim"])


def _multivariate_gneiting(p):
    """In coordinates in which M is the identity."""
    factor = np.linalg.cholesky(p["M"])
    whiten = np.linalg.inv(factor)
    model = st.MultivariateGneiting(
        part(p, "phi", np.linalg.det(whiten)),
        st.MatrixAnisotropic(part(p, "rho"), factor),
        np.array(p["A"]) @ whiten.T,
    )
    return st.MatrixAnisotropic(model, whiten)


def _cross_variogram(p, damped):
    first, *rest = (
        st.Coregionalized(st.PowerVariogram(alpha=alpha), sills)
        for sills, alpha in zip(p["B"], p["alpha"], strict=True)
    )
    return st.CrossVariogramExponential(sum(rest, first), damped)


def _matrices(base, slopes):
    """The cases' field of matrices."""
    base, slopes = np.array(base, float), np.array(slopes, float)
    return lambda x: base + jnp.outer(slopes @ x, slopes @ x)


def _ranges(p):
    """Sigma(x) = 2 S_x^-1."""
    inverse = _matrices(p["S0"], p["W"])
    return lambda x: 2 * jnp.linalg.inv(inverse(x))


def _single_process(p):
    phase = lambda x: jnp.sin(np.array(p["w"], float) @ x)  # noqa: E731
    return st.SingleProcess(part(p, "phi"), p["M"], p["z"], phase, anisotropy=_ranges(p))


def _stein(family, name):
    return lambda p: family(
        1.0, 1.0, p[f"{name}0"], st.LinearSurface(p[f"{name}_slope"]), anisotropy=_ranges(p)
    )


MODELS = {
    "lmc": _lmc,
    "multivariate_gneiting": _multivariate_gneiting,
    "cross_variogram_exp": lambda p: _cross_variogram(p, damped=False),
    "cross_variogram_exp_damped": lambda p: _cross_variogram(p, damped=True),
    "paciorek": lambda p: st.Paciorek(part(p, "phi"), anisotropy=_matrices(p["Sigma0"], p["W"])),
    "single_process": _single_process,
    "stein_nonstationary_matern": _stein(st.NonstationaryMatern, "nu"),
    "stein_nonstationary_cauchy": _stein(st.NonstationaryCauchy, "delta"),
    "cyclone": lambda p: st.Cyclone(st.Matern(nu=p["nu"]), p["alpha"], p["A"]),
}
VALUES = {
    "bivariate_matern_bound": lambda case: _bound(case["params"], case["inputs"]["dim"]),
    "bivariate_matern": _bivariate_matern,
    "parsimonious_matern": _parsimonious_matern,
}
