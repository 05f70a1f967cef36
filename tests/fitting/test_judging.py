"""Transforms and priors in a fit, profile intervals, comparisons, and a fit in a notebook."""

import pickle
from dataclasses import replace
from html.parser import HTMLParser

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, special, stats

import stjax as st
from tests import oracles
from tests.oracles import DATA

MODEL = st.Exponential() + st.Nugget()
DROP = stats.chi2.ppf(0.95, 1) / 2
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def zinc():
    return st.read(DATA / "meuse.csv", ["x", "y"], "zinc ~ sqrt(dist)")


@pytest.fixture(scope="module")
def lognormal(zinc):
    return st.fit(MODEL, zinc, transform="log")


def like(data, values):
    return st.Data(data.coords, values, covariates=data.covariates)


def reml(data, sill, scale, nugget):
    matrix = sill * np.exp(-oracles.distances(data.coords) / scale) + nugget * np.eye(len(data))
    return oracles.log_likelihood(matrix, data.values, np.c_[np.ones(len(data)), data.covariates])


def test_a_log_fit_answers_on_the_original_scale(lognormal, meuse_fit, zinc):
    targets = st.Points(zinc.coords[:5] + 20, covariates=zinc.covariates[:5])
    plain = meuse_fit.krige(targets)
    np.testing.assert_allclose(
        lognormal.krige(targets).mean, np.exp(plain.mean + plain.variance / 2)
    )
    ours, theirs = lognormal.cross_validate(), meuse_fit.cross_validate()
    np.testing.assert_allclose(ours.z, theirs.z, atol=1e-9)
    np.testing.assert_array_equal(ours.observed, zinc.values)
    jacobian = np.log(zinc.values).mean()
    assert ours.scores["log_score"] == pytest.approx(theirs.scores["log_score"] + jacobian)
    assert lognormal.log_likelihood == pytest.approx(meuse_fit.log_likelihood - 153 * jacobian)


@slow
@pytest.mark.parametrize("approximation", [None, st.Vecchia(20)], ids=str)
@pytest.mark.parametrize("transform", ["log", st.BoxCox(0.3), "normalscore"], ids=str)
def test_draws_have_the_law_of_the_prediction(zinc, transform, approximation):
    fit = st.fit(MODEL, zinc, transform=transform, approximation=approximation, starts=1)
    targets = st.Points(zinc.coords[[3, 100]] + 20, covariates=zinc.covariates[[3, 100]])
    result, draws = fit.krige(targets), np.asarray(fit.simulate(targets, 0, 4000))
    assert np.all(np.abs(draws.mean(0) - result.mean) < 5 * np.sqrt(result.variance / 4000))
    np.testing.assert_allclose((draws < result.quantile(0.8)).mean(0), 0.8, atol=0.03)


def test_the_power_of_pure_noise_is_scipys():
    values = special.inv_boxcox(np.random.default_rng(0).normal(4, 1.5, 60), 0.5)
    fit = st.fit(st.Nugget(), st.Data(np.arange(60), values), "ml", transform="boxcox")
    _, power, (low, high) = stats.boxcox(values, alpha=0.05)
    assert fit.transform.power == pytest.approx(power, abs=2e-3)
    constant = 30 * np.log(2 * np.pi * np.e)
    assert fit.log_likelihood == pytest.approx(stats.boxcox_llf(power, values) - constant, abs=1e-4)
    found = fit.intervals(method="profile", parameters="BoxCox.power")
    assert found == {"BoxCox.power": pytest.approx((low, high), abs=3e-3)}
    assert fit.degrees_of_freedom == 3


@slow
def test_the_power_is_free_of_units_and_stops_at_the_log(zinc, meuse_fit):
    values = special.inv_boxcox(3 * (meuse_fit.data.values - 4), 0.6)
    a, b = (st.fit(MODEL, like(zinc, values * k), transform="boxcox") for k in (1, 1e-9))
    assert 0 < a.transform.power == pytest.approx(b.transform.power, abs=3e-3)
    assert b.log_likelihood == pytest.approx(a.log_likelihood + 153 * np.log(1e9), abs=1e-3)
    assert "That is the logarithm" in repr(st.fit(MODEL, zinc, transform=st.BoxCox()))


@pytest.mark.parametrize("transform", [st.Log(3), st.BoxCox(0.2), st.NormalScore(0)], ids=str)
def test_a_transform_is_saved_whole(zinc, transform, tmp_path):
    fit = st.fit(MODEL, zinc, transform=transform, starts=1)
    st.save(fit, tmp_path / "fit.json")
    for copy in (st.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.transform, repr(copy)) == (fit.transform, repr(fit))
        assert copy.cross_validate().scores == fit.cross_validate().scores


@slow
def test_a_prior_moves_the_fit_to_the_posterior_mode(meuse, tmp_path):
    fit = st.fit(MODEL, meuse, prior={"Exponential.scale": (400, 900)}, starts=1)
    prior = stats.norm(np.log(600), np.log(1.5) / stats.norm.ppf(0.975))
    logs = np.log([*fit.model.parameters().values()])
    slope = oracles.slope(lambda x: reml(meuse, *np.exp(x)) + prior.logpdf(x[1]), logs)
    np.testing.assert_allclose(slope, 0, atol=1e-3)
    assert fit.converged and fit.log_likelihood == pytest.approx(reml(meuse, *np.exp(logs)))
    st.save(fit, tmp_path / "fit.json")
    assert repr(st.load(tmp_path / "fit.json")) == repr(fit)


@slow
def test_every_form_of_prior_and_every_engine_agree(meuse):
    from numpyro.distributions import Gamma

    data = st.Data(meuse.coords[:40], meuse.values[:40], covariates=meuse.covariates[:40])

    model = st.Exponential(scale=st.fixed(200)) + st.Nugget()

    def density(value):
        return 4 * jnp.log(value) - 50 * value

    models = [
        st.fit(model, data, prior={"Nugget.variance": Gamma(5.0, 50.0)}).model,
        st.fit(model, data, prior={"Nugget.variance": density}, approximation=st.Vecchia(39)).model,
        st.estimate(model, data, prior=lambda model: density(model.terms[1].variance)).model,
    ]
    first, *others = (np.array([*model.parameters().values()]) for model in models)
    np.testing.assert_allclose(others, [first] * 2, rtol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"Exponential.scal": (1, 2)}}, "Did you mean 'Exponential.scale'"),
        ({"prior": {"Exponential.scale": (0, 2)}}, "start above 0"),
        ({"prior": {"Exponential.scale": 3}}, "likely range"),
        ({"prior": {"Exponential.scale": stats.norm.logpdf}}, "jax.scipy.stats"),
        ({"prior": "flat"}, "function of the model"),
        ({"transform": "boxcox", "approximation": st.Pairwise()}, "Give the power"),
    ],
)
def test_bad_options(meuse, options, message):
    with pytest.raises(st.OptionError, match=message):
        st.fit(MODEL, meuse, **options)


@slow
def test_profile_intervals_end_where_the_likelihood_has_dropped(meuse, meuse_fit):
    found, top = meuse_fit.intervals(method="profile"), np.log([0.15, 190, 0.05])
    for k, name in enumerate(meuse_fit.standard_errors):
        for end in found[name]:
            best = optimize.minimize(
                lambda x, k=k, end=end: -reml(meuse, *np.insert(np.exp(x), k, end)),
                np.delete(top, k),
            )
            drop = meuse_fit.log_likelihood + best.fun
            assert drop < DROP if end == 0 else drop == pytest.approx(DROP, abs=0.01)
    assert found["Nugget.variance"][0] == 0


@slow
@pytest.mark.parametrize("approximation", [None, st.Vecchia(10)], ids=str)
def test_a_profile_from_a_bound_and_one_without_a_limit(approximation):
    walk = np.random.default_rng(1).normal(size=(31,))
    data = st.Data(np.arange(30), (walk[1:] + 0.4 * walk[:-1]).cumsum())
    fit = st.fit(MODEL, data, approximation=approximation)
    assert np.isnan(fit.standard_errors["Nugget.variance"])
    found = fit.intervals(method="profile", parameters=["Nugget.variance", "Exponential.scale"])
    (low, high), (shortest, longest) = found.values()
    assert (low, longest) == (0, np.inf)
    for held in (
        st.Exponential() + st.Nugget(st.fixed(high)),
        st.Exponential(scale=st.fixed(shortest)) + st.Nugget(),
    ):
        drop = fit.log_likelihood - st.fit(held, data, approximation=approximation).log_likelihood
        assert drop == pytest.approx(DROP, abs=0.02)


@slow
def test_profiles_of_an_angle_a_ratio_and_a_matrix():
    coords = np.random.default_rng(0).uniform(size=(120, 2))
    truth = st.Anisotropic(st.Exponential(1, 0.6), 175, 0.3)
    data = st.Data(coords, oracles.draw(truth.matrix(coords), 0))
    fit = st.fit(truth, data, starts=1)
    found = fit.intervals(method="profile", parameters=["Anisotropic.azimuth", "Anisotropic.ratio"])
    for name, ends in zip(("azimuth", "ratio"), found.values(), strict=True):
        for end in ends:
            values = {"azimuth": 175, "ratio": 0.25} | {name: st.fixed(end)}
            held = st.fit(st.Anisotropic(truth.model, **values), data, starts=1)
            assert fit.log_likelihood - held.log_likelihood == pytest.approx(DROP, abs=0.02)

    pairs = oracles.draw(np.array([[1, 0.5], [0.5, 2]]), 0, 35)
    data = st.Data(np.tile(np.arange(35), 2), pairs.ravel(), variable=np.repeat([0, 1], 35))
    fit = st.fit(st.Coregionalized(st.Nugget()), data, mean=0.0, starts=1)
    low, high = fit.intervals(method="profile")["Coregionalized.sills"]
    ratios = np.mean(pairs[1] ** 2) / np.array([low[1, 1], high[1, 1]])
    np.testing.assert_allclose(35 * (ratios - 1 - np.log(ratios)) / 2, DROP, atol=0.01)
    for end in (low[0, 1], high[1, 0]):

        def misfit(variances, end=end):
            matrix = np.diag(variances) + end * (1 - np.eye(2))
            return -stats.multivariate_normal(cov=matrix).logpdf(pairs.T).sum()

        best = optimize.minimize(misfit, np.mean(pairs**2, 1), method="Nelder-Mead")
        assert fit.log_likelihood + best.fun == pytest.approx(DROP, abs=0.01)


def test_a_comparison_is_ranked(zinc, lognormal):
    plain = st.fit(MODEL, zinc, starts=1)
    table = st.compare({"plain": plain, "log": lognormal}, folds=5)
    assert table.best is lognormal
    assert table.columns()["delta_aic"] == [0, plain.aic - lognormal.aic]
    assert table.rows["plain"]["crps"] == plain.cross_validate(5).scores["crps"]


def test_likelihoods_that_do_not_compare_are_refused(meuse, meuse_fit, lognormal):
    def with_trend(covariates):
        return replace(meuse_fit, data=st.Data(meuse.coords, meuse.values, covariates=covariates))

    for other, message in [
        (lognormal, "different data"),
        (replace(meuse_fit, method="ml"), "one is ML"),
        (replace(meuse_fit, approximation=st.Vecchia()), "exact and Vecchia"),
        (replace(meuse_fit, log_prior=-1.0), "under a prior"),
        (replace(meuse_fit, transform=st.NormalScore()), "no densities"),
        (with_trend(None), "one trend"),
        (with_trend(meuse.covariates**2), "one trend"),
        (with_trend(meuse.covariates * 1000), "same units"),
    ]:
        with pytest.raises(st.OptionError, match=message):
            st.compare([meuse_fit, other])
    assert len(st.compare([meuse_fit, with_trend(1 - meuse.covariates)]).rows) == 2
    assert (
        "aic"
        not in st.compare([meuse_fit, with_trend(meuse.covariates**2)], likelihood=False).columns()
    )


def test_text_stays_text_in_a_notebook(meuse_fit):
    hostile = "<script>alert('$x$')</script>&amp;"
    fit = replace(meuse_fit, coefficient_names=("Intercept", hostile), notes=(hostile,))
    for result in (fit, st.compare({hostile: fit})):
        parser, tags, texts = HTMLParser(), set(), []
        parser.handle_starttag = lambda tag, _, tags=tags: tags.add(tag)
        parser.handle_data = texts.append
        parser.feed(result._repr_html_())
        assert hostile in texts
        assert tags == {"div", "table", "thead", "tbody", "tr", "th", "td"}
