"""Fitting sums with negative weights, and what their constructors refuse."""

import numpy as np
import pytest

import stjax as st
from tests import oracles

NAN = float("nan")


def simulated(model, count, side, seed, days=None, replicates=200):
    rng = np.random.default_rng(seed)
    where = st.Points(rng.uniform(0, side, (count, 1)), days and rng.uniform(0, days, count))
    values = oracles.draw(np.asarray(model.matrix(where)), seed, replicates)
    return st.Data(where.coords, values, where.time)


def assert_recovered(fit, truth):
    assert fit.converged and fit.log_likelihood >= st.log_likelihood(truth, fit.data)
    for name, error in fit.standard_errors.items():
        assert np.all(abs(fit.model.parameters()[name] - truth.parameters()[name]) < 3.5 * error)


def test_a_negative_weight_is_recovered_from_default_starts():
    truth = st.TwoTerm(st.Gaussian(scale=3e3), st.Exponential(scale=2e3), -1.0, 40.0)
    fit = st.fit(st.TwoTerm(), simulated(truth, 60, 3e4, 0))
    assert_recovered(fit, truth)
    assert fit.model.weight < -4 * fit.standard_errors["TwoTerm.weight"]


@pytest.mark.slow
def test_bounded_holds_a_fit_to_nonnegative_weights():
    truth = st.TwoScale(st.Exponential(), 4.0, weight=1.3)
    data = simulated(truth, 60, 40, 1)
    free = st.fit(st.TwoScale(st.Exponential()), data)
    held = st.fit(st.TwoScale(st.Exponential(), weight=st.bounded(0.5, 0, 1)), data)
    assert_recovered(free, truth)
    assert free.model.weight > 1 >= held.model.weight >= 0
    assert free.log_likelihood > held.log_likelihood + 100


@pytest.mark.slow
def test_a_negative_weight_is_recovered_in_space_and_time():
    separable = st.Space(st.Exponential(scale=0.5)) * st.Time(st.Exponential(scale=0.4))
    truth = st.TwoScale(separable, 3.0, 2.0, 1.18)
    start = st.TwoScale(st.Space(st.Exponential()) * st.Time(st.Exponential()), time_ratio=2.0)
    fit = st.fit(start, simulated(truth, 80, 3, 2, days=2, replicates=1000))
    assert_recovered(fit, truth)
    held = st.fit(st.TwoScale(start.model, 2.0, 2.0, st.bounded(0.5, 0, 1)), fit.data)
    assert fit.model.weight > 1 and fit.log_likelihood > held.log_likelihood + 20


@pytest.mark.slow
def test_a_sum_of_three_terms_is_fitted():
    def terms(*scales):
        smooth = st.Matern(scale=scales[1], nu=st.fixed(1.5))
        return [st.Gaussian(scale=scales[0]), smooth, st.Exponential(scale=scales[2])]

    truth = st.SumOfProducts(terms(4.0, 1.0, 1.0), [-0.9, 1.6, 0.3])
    data = simulated(truth, 60, 30, 3)
    fit = st.fit(st.SumOfProducts(terms(1, 1, 1)), data)
    assert fit.converged and fit.model.weights[0] < 0
    assert fit.log_likelihood >= st.log_likelihood(truth, data)


@pytest.mark.slow
def test_weights_that_end_on_their_edge_are_reported():
    """Differenced noise has no power at frequency 0, so the fit runs to the boundary."""
    values = np.diff(np.random.default_rng(0).normal(size=(21, 300)), axis=0)
    model = st.ScaleSum(st.Gaussian(), st.fixed([1.5, 3.0]))
    fit = st.fit(model, st.Data(np.arange(20.0), values), "ml", 0.0)
    assert fit.converged and fit.model.weights.min() < 0
    assert any("weights is on the edge" in note for note in fit.notes)


def far_models(model, count=40):
    theta, rebuild = st.unconstrain(model, 2)
    return map(rebuild, 8 * np.random.default_rng(0).normal(size=(count, len(theta))))


def test_a_fit_keeps_like_terms_in_their_order():
    for model in far_models(st.TwoTerm(st.Gaussian(), st.Gaussian(scale=2.0))):
        assert model.second.scale > 1.001 * model.first.scale
    for model in far_models(st.TwoTerm(st.Matern(), st.Matern())):
        assert model.first.nu > 1.001 * model.second.nu
    for model in far_models(st.TwoTerm(st.Matern(), st.Exponential())):
        assert model.first.nu > 0.5


def test_vectors_cover_the_whole_interval():
    model = st.TwoScale(st.Exponential(st.fixed(1), st.fixed(1)), st.fixed(2))
    rebuild = st.unconstrain(model, 2)[1]
    assert [rebuild([t]).weight for t in (-50.0, 50.0)] == pytest.approx([-1 / 3, 2])


def test_bounded_weights_stay_in_their_bounds():
    free, held = (
        np.array([m.weights for m in far_models(st.ScaleSum(st.Exponential(), weights=weights))])
        for weights in (None, st.bounded([0.2, 0.3, 0.5], 0, 0.9))
    )
    assert free.min() < -0.1 and -1e-15 <= held.min() < 1e-3 and held.max() <= 0.9 + 1e-15
    np.testing.assert_allclose(np.r_[free, held].sum(1), 1)


@pytest.mark.parametrize("family", [st.ScaleSum, st.ScaleLadder])
def test_vectors_and_weights_correspond_and_reach_the_bound(family):
    model = family(st.Exponential(st.fixed(1), st.fixed(1)), st.fixed([1.5, 2.0, 3.0]))
    rebuild = st.unconstrain(model, 2)[1]
    for theta in 2 * np.random.default_rng(0).normal(size=(10, 3)):
        np.testing.assert_allclose(st.unconstrain(rebuild(theta), 2)[0], theta, atol=1e-8)
        weights = rebuild(1e3 * theta).weights
        bounds = [model.least_weight([*weights[:i], None, *weights[i + 1 :]], 2) for i in range(4)]
        assert np.isclose(weights, bounds, atol=1e-9).any()


def test_a_held_weight_leaves_the_other_its_room():
    for model in far_models(st.ProductSum(time_weight=st.fixed(0.6))):
        assert 0 <= model.space_weight <= 0.4


def test_the_product_sum_model_normalizes_its_factors():
    model = st.ProductSum(st.Exponential() + st.Nugget(0.25), st.Gaussian(), 0.2, 0.3, 2.0)
    s, t = np.exp(-0.5) / 1.25, np.exp(-4.0)
    found = model.matrix(st.Points([0.0, 0.5], time=[0.0, 2.0]))[0]
    np.testing.assert_allclose(found, [2.0, 2 * (0.5 * s * t + 0.2 * s + 0.3 * t)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("TwoTerm(Gaussian(2.0))", "must be a correlation"),
        ("TwoTerm(Spherical())", "knows no bound"),
        ("TwoTerm(DeWijs())", "stationary covariances"),
        ("TwoTerm(Space(Gaussian()) * Time(Gaussian()))", "every term or none"),
        ("TwoTerm(weight=1.01)", "spectral density is negative"),
        ("TwoTerm(weight=fixed(-0.1))", "hold every scale and shape"),
        ("TwoScale(Exponential(), weight=bounded(1.2, 1.1, 1.5))", "hold every scale and shape"),
        ("TwoScale(Spherical())", "knows no bound"),
        ("TwoScale(Matern(), 0.5)", "shortest scale"),
        ("TwoScale(Matern(), time_ratio=2)", "has no time"),
        ("ScaleSum(Matern(), [2, 3], None, [1, 1, 1])", "must sum to 1"),
        ("ScaleSum(Matern(), [2, 3], None, [0.5, 0.5])", "3 entries"),
        ("ScaleSum(Matern(), [2, 3], None, [2, -1.5, 0.5])", "too negative"),
        ("ScaleSum(Matern(), weights=bounded([0.4, 0.3, 0.3], 0.35, 1))", "between them"),
        ("ScaleLadder(Metric(Matern()), [2, 2], [2])", "one entry for every term"),
        ("SumOfProducts([Gaussian()])", "2 to 12 terms"),
        ("SumOfProducts(Gaussian())", "list of models"),
        ("ProductSum(space_weight=-0.1)", "must lie in"),
        ("ProductSum(space_weight=0.7, time_weight=0.4)", "beside the other weight"),
        ("ProductSum(Metric(Matern()))", "model of one lag"),
        ("Taxicab(Matern())", "mixture of exponential"),
        ("GammaRoot(delta=1.2)", "must lie in"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(st.InvalidModelError, match=message):
        st.parse(text)


def test_a_negative_weight_may_be_held_with_all_that_bounds_it():
    text = "TwoScale(Exponential(scale=fixed(1)), fixed(2), weight=fixed(-0.3))"
    assert st.unconstrain(st.parse(text), 2)[0].shape == (1,)


@pytest.mark.parametrize("weights", [[1, 2], [None, None], [None], [None, NAN], [None, "a"], 3])
def test_least_weight_explains_its_argument(weights):
    with pytest.raises(st.OptionError, match="None in place"):
        st.TwoTerm().least_weight(weights, 2)
