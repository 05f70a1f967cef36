"""Predictive distributions, their scores and transforms, against SciPy's distributions."""

import jax
import numpy as np
import pytest
from scipy import integrate, special, stats

import stjax as st
from tests import oracles

RNG = np.random.default_rng(2)
DATA = st.Data(RNG.uniform(size=(30, 2)), RNG.lognormal(size=30))
TARGETS, MODEL = RNG.uniform(size=(4, 2)), st.Exponential(0.7, 0.3)


def assert_law(result, laws, rtol):
    observed, levels = np.array([0.2, 0.9, 1.5, 30.0]), [0.05, 0.5, 0.95]
    np.testing.assert_allclose(result.mean, [law.mean() for law in laws], rtol)
    np.testing.assert_allclose(result.variance, [law.var() for law in laws], rtol)
    quantiles = np.transpose([law.ppf(levels) for law in laws])
    np.testing.assert_allclose(result.quantile(levels), quantiles)
    np.testing.assert_allclose(result.exceedance([-1, 2]).T, [law.sf([-1, 2]) for law in laws])
    pairs, (low, _, high) = list(zip(laws, observed, strict=True)), quantiles
    crps = [
        integrate.quad(lambda x, f=law: f.cdf(x) ** 2, law.ppf(1e-9), y)[0]
        + integrate.quad(lambda x, f=law: f.sf(x) ** 2, y, np.inf)[0]
        for law, y in pairs
    ]
    missed = np.maximum(low - observed, observed - high).clip(0)
    expected = {
        "rmse": np.sqrt(np.mean((observed - result.mean) ** 2)),
        "mae": np.abs(observed - result.mean).mean(),
        "crps": np.mean(crps),
        "log_score": -np.mean([law.logpdf(y) for law, y in pairs]),
        "interval_score": np.mean(high - low + 20 * missed),
        "coverage": np.mean(missed == 0),
    }
    scores = result.scores(observed, 0.9)
    assert {name: scores[name] for name in expected} == pytest.approx(expected, rel=rtol)


def test_normal_predictions():
    result = st.krige(MODEL, DATA, TARGETS)
    assert_law(result, list(map(stats.norm, result.mean, np.sqrt(result.variance))), 1e-7)


@pytest.mark.parametrize("transform", ["log", st.BoxCox(0), st.BoxCox(1e-9)])
def test_lognormal_predictions(transform):
    latent = st.krige(MODEL, st.Data(DATA.coords, np.log(DATA.values)), TARGETS)
    laws = map(stats.lognorm, np.sqrt(latent.variance), np.zeros(4), np.exp(latent.mean))
    assert_law(st.krige(MODEL, DATA, TARGETS, transform=transform), list(laws), 1e-4)


@pytest.mark.parametrize("transform", [st.BoxCox(0.4, 1.0, 3.0), st.NormalScore(0, 40)], ids=str)
def test_moments_are_those_of_the_quantiles(transform):
    result = st.krige(MODEL, DATA, TARGETS, transform=transform)
    quantiles = result.quantile((np.arange(100_000) + 0.5) / 100_000)
    np.testing.assert_allclose(result.mean, quantiles.mean(0), 1e-3)
    np.testing.assert_allclose(result.variance, quantiles.var(0), 1e-2)
    np.testing.assert_allclose(np.diag(result.exceedance(result.quantile(0.8))), 0.2)
    honored = st.krige(MODEL, DATA, DATA.coords[:4], transform=transform)
    np.testing.assert_allclose(honored.mean, DATA.values[:4], 1e-6)


def test_box_cox_is_scipys_and_has_no_mean_below_power_0():
    transform = st.BoxCox(-0.3)
    np.testing.assert_allclose(transform.forward(DATA.values), special.boxcox(DATA.values, -0.3))
    result = st.krige(MODEL, DATA, TARGETS, transform=transform)
    np.testing.assert_allclose(result.quantile(0.5), special.inv_boxcox(result.latent.mean, -0.3))
    assert np.isposinf(result.mean).all()


def test_normal_scores_share_ties_and_stay_within_the_data():
    data = st.Data(np.arange(4.0), [5.0, 1.0, 5.0, 9.0])
    result = st.krige(MODEL, data, [1.5], transform="normalscore")
    scores = stats.norm.ppf([0.5, 0.125, 0.5, 0.875])
    np.testing.assert_allclose(result.transform.forward(data.values), scores, atol=1e-15)
    assert result.exceedance([0.99, 9.0]).tolist() == [[1], [0]]
    assert "log_score" not in result.scores([4.0])


def test_a_certain_prediction():
    result = st.Prediction(np.array([2.0]), np.array([0.0]))
    assert result.exceedance([1, 2, 3]).tolist() == [[1], [0], [0]]
    assert result.scores([2.5])["crps"] == 0.5


@pytest.mark.slow
def test_the_original_scale_can_be_differentiated():
    theta, rebuild = st.unconstrain(MODEL, 2)

    def risk(theta):
        result = st.krige(rebuild(theta), DATA, TARGETS, transform=st.BoxCox(0.2))
        return (result.exceedance(2.0) + result.mean + result.quantile(0.9)).sum()

    np.testing.assert_allclose(jax.jit(jax.grad(risk))(theta), oracles.slope(risk, theta), 1e-6)


def test_indicators_are_kriged_and_put_in_order():
    levels, model = np.quantile(DATA.values, [0.3, 0.4, 0.8]), st.Gaussian(1, 0.2) + st.Nugget(0.01)
    grid = st.Grid((6, 5), 0.2)
    result = st.krige_indicators(model, DATA, grid, levels)
    last = st.krige(model, st.Data(DATA.coords, 1.0 * (DATA.values > levels[2])), grid).mean
    np.testing.assert_allclose(result.raw[2], last, atol=1e-12)
    each = st.krige_indicators([model] * 3, DATA, grid, levels)
    np.testing.assert_allclose(each.exceedance, result.exceedance, atol=1e-12)

    def in_order(chances):
        return (np.diff(chances, axis=0, prepend=1, append=0) <= 0).all(0)

    assert in_order(result.exceedance).all() and not in_order(result.raw).all()
    np.testing.assert_array_equal(result.correction == 0, in_order(result.raw))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: st.krige(MODEL, st.Data([0, 1], [1, 0]), [2], transform="log"), "at row 1"),
        (lambda: st.krige(MODEL, DATA, TARGETS, transform="sqrt"), "'boxcox'"),
        (lambda: st.krige(MODEL, DATA, TARGETS, transform="boxcox"), "no power yet"),
        (lambda: st.krige(MODEL, DATA, TARGETS, transform=st.NormalScore(1)), "low and high"),
        (lambda: st.Log(np.nan), "finite number"),
        (lambda: st.krige(MODEL, DATA, TARGETS).quantile(95), "between 0 and 1"),
        (lambda: st.krige(MODEL, DATA, TARGETS).scores([1, 2]), "shape"),
        (lambda: st.krige(MODEL, DATA, TARGETS).scores([1, 2, np.nan, 3]), "row 2"),
        (lambda: st.indicators(DATA, [2, 1]), "must rise"),
        (lambda: st.krige_indicators([MODEL], DATA, TARGETS, [1, 2]), "each of the 2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(st.StjaxError, match=message):
        call()
