"""Sums with negative weights."""

import math

import jax
import numpy as np

import stjax as st
from tests.reference.builders.radial import factor
from tests.reference.evaluation import evaluate, pairs


def _series(p, stem):
    """p[stem + "1"], p[stem + "2"], ... for each term. A weight that is asked for is None."""
    count = sum(key.startswith("scale_s") for key in p)
    return [p.get(f"{stem}{i + 1}") for i in range(count)]


def _normalized(weights):
    """The sum of the weights, and their shares of it."""
    total = math.fsum(weights)
    return total, np.array(weights) / total if total else np.full(len(weights), 1 / len(weights))


def _product(p, i):
    return st.Space(factor(p, f"_s{i}")) * st.Time(factor(p, f"_t{i}"))


def _two_term(p):
    return st.TwoTerm(factor(p, "1"), factor(p, "2"), p.get("theta", 0.5))


def _two_term_st(p):
    return st.TwoTerm(_product(p, 1), _product(p, 2), p.get("theta", 0.5))


def _two_scale(p, model, long, short, weight):
    ratios = (p[f"scale_{axis}{long}"] / p[f"scale_{axis}{short}"] for axis in "st")
    return st.TwoScale(model, *ratios, weight)


def _ma_matern(p):
    space, time = (st.Matern(1.0, p[f"scale_{axis}2"], p[f"nu_{axis}"]) for axis in "st")
    return _two_scale(p, st.Space(space) * st.Time(time), 1, 2, p.get("theta", 0.5))


def _ma_laplace(p):
    radial = st.GeneralizedCauchy(1.0, p["scale_s2"], st.fixed(1.0), p["kappa"])
    model = st.Taxicab(radial, p["scale_s2"] / p["scale_t2"])
    return _two_scale(p, model, 1, 2, p.get("theta", 0.5))


def _cauchy_product(p, variance=1.0):
    space = st.Cauchy(variance, p["scale_s1"], p["nu_s"] + p["dim"] / 2)
    return st.Space(space) * st.Time(st.Cauchy(1.0, p["scale_t1"], p["nu_t"] + 0.5))


def _ma_power_law(p):
    """Its first term has the shorter scales, so its weight is 1 - theta."""
    return _two_scale(p, _cauchy_product(p), 2, 1, 1 - p.get("theta", 0.5))


def _ma_power_law_bounds(case):
    domain = _ma_power_law(case["params"]).domain("weight", case["params"]["dim"])
    return 1 - domain.high, 1 - domain.low


def _ladder(p, variance=1.0, weights=None):
    steps = (np.divide(s[1:], s[:-1]) for s in (_series(p, "scale_s"), _series(p, "scale_t")))
    return st.ScaleLadder(_cauchy_product(p, variance), *steps, weights)


def _volumes(p):
    return np.array(_series(p, "scale_s")) ** p["dim"] * _series(p, "scale_t")


def _ladder_bounds(case):
    p, place = case["params"], int(case["parameter"].removeprefix("theta")) - 1
    rungs = enumerate(zip(_series(p, "theta"), _volumes(p), strict=True))
    weights = [None if i == place else theta / volume for i, (theta, volume) in rungs]
    return _ladder(p).least_weight(weights, p["dim"]) * _volumes(p)[place], math.inf


def _sum_of_products(p, variance=1.0, weights=None):
    terms = [_product(p, i + 1) for i in range(len(_series(p, "k")))]
    return st.SumOfProducts(terms, weights, variance)


def _product_sum(p, variance=1.0, weights=(0.5, 0.25, 0.25)):
    return st.ProductSum(factor(p, "_s"), factor(p, "_t"), *weights[1:], variance)


def _integrable(p, variance=1.0, weights=(0.5, 0.25, 0.25)):
    first, second = ([factor(p, f"_{axis}{i}") for axis in "st"] for i in (1, 2))
    return st.ProductSum(*first, *weights[1:], variance, *second)


def _bernstein(p, variance=1.0, weights=None):
    """The paper's last term is the wrapped model, which comes first."""
    (*space, scale), (*time, time_scale) = _series(p, "scale_s"), _series(p, "scale_t")
    alpha = st.fixed(p["power"])
    radial = {
        "one_minus_exp": lambda: st.PoweredExponential(variance, scale, alpha),
        "log1p": lambda: st.DeWijs(variance, scale, alpha),
        "log_gamma_ratio": lambda: st.LogGammaRatio(variance, scale, alpha),
        "gamma_root": lambda: st.GammaRoot(variance, scale, p["delta"], alpha),
    }[p["psi"]]()
    model = {1: st.Taxicab, 2: st.Metric}[p["power"]](radial, scale / time_scale)
    weights = None if weights is None else np.roll(weights, 1)
    return st.ScaleSum(model, np.divide(space, scale), np.divide(time, time_scale), weights)


def _three(p, stem="k"):
    return [p.get(f"{stem}{i}") for i in (1, 2, 3)]


def _least(build, listed=_series, turn=0, **options):
    """The bounds of one of the weights k1, k2, ... beside the others."""

    def bounds(case):
        p = case["params"] | {case["parameter"]: None}
        weights = np.roll(np.array(listed(p, "k"), object), turn).tolist()
        return build(p).least_weight(weights, p.get("dim", 1), **options), math.inf

    return bounds


def _weight_bounds(case):
    domain = MODELS[case["id"]](case["params"]).domain("weight", case["params"]["dim"])
    return domain.low, domain.high


def _ratio_bounds(case):
    p = case["params"]
    return st.families.spectral_ratio(factor(p, "1"), factor(p, "2"), p["dim"])


MODELS = {
    "two_term": _two_term,
    "two_term_st": _two_term_st,
    "ma_matern_st": _ma_matern,
    "ma_laplace_st": _ma_laplace,
    "ma_power_law_st": _ma_power_law,
    "ma_scale_ladder": lambda p: _ladder(p, *_normalized(_series(p, "theta") / _volumes(p))),
    "sum_of_products": lambda p: _sum_of_products(p, *_normalized(_series(p, "k"))),
    "product_sum": lambda p: _product_sum(p, *_normalized(_three(p))),
    "product_sum_integrable": lambda p: _integrable(p, *_normalized(_three(p))),
    "bernstein_sum": lambda p: _bernstein(p, *_normalized(_series(p, "k"))),
    "log_gamma_ratio": lambda p: st.LogGammaRatio(1.0, p["scale"]),
    "gamma_root": lambda p: st.GammaRoot(1.0, p["scale"], p.get("delta", 0.5)),
}


def semivariance(model, inputs):
    """The model's variogram at the lags of a case."""
    timed = bool(model.traits.time)

    def half(*ends):
        sites = [st.Site(tuple(x), t, 0, np.zeros(0), -1, 1.0) for x, t in ends]
        return model.semivariance(st.Setting(1, timed, bulk=False))(*sites)

    return jax.jit(jax.vmap(half))(*pairs(inputs, timed))


def _through(function):
    return lambda case: function(MODELS[case["id"]](case["params"]), case["inputs"])


VALUES = {name: _through(evaluate) for name in ("ma_power_law_st", "ma_scale_ladder")}
VALUES |= {
    name: _through(semivariance) for name in ("bernstein_sum", "log_gamma_ratio", "gamma_root")
}
BOUNDS = dict.fromkeys(("two_term", "two_term_st", "ma_matern_st", "ma_laplace_st"), _weight_bounds)
BOUNDS |= {
    "spectral_ratio": _ratio_bounds,
    "ma_power_law_st": _ma_power_law_bounds,
    "ma_scale_ladder": _ladder_bounds,
    "sum_of_products": _least(_sum_of_products),
    "sum_of_products_simple": _least(_sum_of_products, exact=False),
    "product_sum": _least(_product_sum, _three),
    "product_sum_integrable": _least(_integrable, _three),
    "bernstein_sum": _least(_bernstein, turn=1),
}
