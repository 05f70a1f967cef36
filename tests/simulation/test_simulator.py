"""The reusable plan, its choice of method, and its summaries."""

import jax
import numpy as np
import pytest

import stjax as st
from stjax.numerics import devices
from stjax.simulation import automatic, simulator
from tests import oracles
from tests.own_families import Drifting, Tilted
from tests.simulation.implied import assert_implies, without_drift

slow = pytest.mark.slow
GRID = st.Grid((4, 3), (0.7, 1.1))
SERIES = st.Grid((2, 2), (0.5, 0.9), time=[0, 1, 2])
SCATTERED = np.random.default_rng(0).uniform(0, 3, (40, 2))
DATA = st.Data(SCATTERED[:5], np.arange(5.0))


@pytest.fixture
def large(monkeypatch):
    """Makes "auto" treat a few targets as it does many."""
    monkeypatch.setattr(automatic, "FEW", 0)
    monkeypatch.setattr(automatic, "FEASIBLE", 0)


@pytest.mark.parametrize(
    ("model", "targets", "method"),
    [
        (st.Exponential() + st.Nugget(), GRID, "circulant"),
        pytest.param(st.Exponential(1, 1e4), GRID, "cutoff", marks=slow),
        pytest.param(
            st.Spherical() + st.PowerVariogram(), GRID, "circulant + intrinsic", marks=slow
        ),
        (
            st.Space(st.Gaussian()) * st.Time(st.Cauchy()),
            st.Points(SCATTERED, np.arange(40) % 3),
            "separable",
        ),
        (Drifting(), st.Points(SCATTERED[np.arange(180) % 3], np.arange(180) // 3), "markov"),
        (st.Gaussian(1, 2) + st.Noise(), SCATTERED, "spectral"),
        pytest.param(
            st.Gaussian(1, 2) + st.Exponential(), SCATTERED, "spectral + vecchia", marks=slow
        ),
        pytest.param(Tilted(), st.Grid((8, 5)), "vecchia", marks=slow),
    ],
)
def test_auto_goes_by_capabilities_and_says_what_it_chose(large, model, targets, method):
    plan = st.Simulator(model, targets)
    assert plan.method == method
    assert plan.exact == (not any(name in method for name in ("markov", "spectral", "vecchia")))
    assert f"by {method.split()[0]}" in str(plan) and "Why:" in str(plan)


@slow
def test_a_sum_by_several_methods_has_its_covariance(large):
    model = st.Anisotropic(st.Spherical(1, 2) + st.PowerVariogram() + st.Nugget(0.2), 30, 0.6)
    assert_implies(st.Simulator(model, GRID), without_drift(model.matrix(GRID)))


def test_simulate_warns_only_of_an_approximation_that_was_not_asked_for(large):
    with pytest.warns(st.StjaxWarning, match="by spectral, approximate"):
        chosen = st.simulate(st.Gaussian(1, 2), SCATTERED, 0)
    named = st.simulate(st.Gaussian(1, 2), SCATTERED, 0, method="spectral")
    np.testing.assert_array_equal(chosen, named)


@slow
def test_many_data_go_through_vecchia(monkeypatch):
    monkeypatch.setattr(simulator, "FEASIBLE", 10)
    data, model = st.Data(SCATTERED, np.sin(SCATTERED.sum(1))), st.Exponential()
    assert st.Simulator(model, GRID, data).method == "vecchia"
    assert st.Simulator(model, GRID, data, approximation=None).exact
    with pytest.warns(st.StjaxWarning, match="30 neighbors among 40 data"):
        draws = st.simulate(model, SCATTERED[:3], 0, 2, data, "spectral")
    np.testing.assert_allclose(draws[0], data.values[:3], atol=1e-9)
    with pytest.raises(st.OptionError, match="its own way"):
        st.Simulator(model, GRID, data, "cholesky", approximation=st.Vecchia())


@pytest.mark.parametrize(
    "method",
    [
        "circulant",
        *(pytest.param(m, marks=slow) for m in ["cholesky", "vecchia", "cutoff", st.Spectral(9)]),
        *(pytest.param(m, marks=slow) for m in [st.Bands(3, 16), st.Coins(5)]),
    ],
)
def test_a_draw_is_the_same_in_any_batch_and_on_any_device(method, monkeypatch):
    model = st.Spherical(1, 2) + st.Nugget(0.1) + st.Noise(0.1)
    plan = st.Simulator(model, GRID, method=method)
    whole = plan.draw(5, 9)
    np.testing.assert_allclose(np.vstack(list(plan.batches(5, 9, 3))), whole, atol=1e-12)
    monkeypatch.setattr(devices, "_LEAST_WORK", 1)
    np.testing.assert_allclose(plan.draw(5, 6, 3), whole[3:], atol=1e-12)


@slow
def test_a_plan_is_an_argument_of_jit_and_vmap():
    plan = st.Simulator(st.Exponential() + st.Noise(0.1), GRID, DATA, "circulant")
    keys, starts = jax.random.split(jax.random.key(0)), np.array([0, 3])
    draw = jax.jit(jax.vmap(lambda plan, key, i: plan.draw(key, 2, i), (None, 0, 0)))
    expected = [plan.draw(key, 5)[i : i + 2] for key, i in zip(keys, starts, strict=True)]
    np.testing.assert_allclose(draw(plan, keys, starts), expected, atol=1e-11)


@slow
@pytest.mark.parametrize(
    ("family", "targets", "method", "given"),
    [
        (lambda x: st.Matern(*x, nu=1.7), GRID, st.Spectral(16), DATA),
        (lambda x: st.Exponential(*x), GRID, st.Bands(4, 32), None),
        (lambda x: st.Exponential(*x), GRID, "cutoff", None),
        (lambda x: st.Exponential(*x), GRID, st.Vecchia(4), DATA),
        (lambda x: st.PowerVariogram(x[0], 1.0, x[1]), GRID, "intrinsic", None),
        (lambda x: Drifting(*x), SERIES, st.Markov(1), None),
        (lambda x: st.Space(st.Gaussian(*x)) * st.Time(st.Cauchy()), SERIES, "separable", None),
    ],
)
def test_gradients_through_a_plan(family, targets, method, given):
    x = np.array([1.5, 0.8])
    plan = st.Simulator(family(x), targets, given, method)
    weights = np.sin(np.arange(24.0))

    @jax.jit
    def value(x):
        return plan.with_model(family(x)).draw(1, 2).ravel() @ weights

    assert value(x) == pytest.approx(np.ravel(plan.draw(1, 2)) @ weights, abs=1e-9)
    np.testing.assert_allclose(jax.jit(jax.grad(value))(x), oracles.slope(value, x), atol=1e-5)


def test_with_model_refuses_another_form():
    with pytest.raises(st.OptionError, match="new Simulator"):
        st.Simulator(st.Exponential(), GRID).with_model(st.Gaussian())


@pytest.mark.parametrize("draws", [100, 1000])
def test_summaries_match_those_of_the_draws(draws, monkeypatch):
    monkeypatch.setattr(simulator, "_BATCH", 12 * 50)
    plan = st.Simulator(st.Exponential(), st.Points(SCATTERED[:12]), DATA)
    levels, kept = [0, 0.05, 0.5, 0.9, 1], np.exp(np.vstack(list(plan.batches(2, draws))))
    found = plan.summarize(2, draws, levels, [2.0, 9.0], np.exp)
    np.testing.assert_allclose(found.mean, kept.mean(0))
    np.testing.assert_allclose(found.variance, kept.var(0, ddof=1), atol=1e-20)
    np.testing.assert_array_equal(found.exceedance, [(kept > t).mean(0) for t in (2, 9)])
    errors = np.abs(found.quantiles - np.quantile(kept, levels, 0))
    assert np.all(errors <= (draws > 128) * np.ptp(kept, axis=0) / 256 + 1e-12)
    share = plan.summarize(2, draws, 0.5, transform=lambda z: (np.exp(z) > 2).mean(1))
    assert share.mean == pytest.approx((kept > 2).mean()) and share.quantiles.shape == (1,)


@pytest.mark.parametrize(
    "options", [{"quantiles": 5}, {"thresholds": [[1]]}, {"draws": 1}, {"transform": np.sum}]
)
def test_bad_summaries(options):
    with pytest.raises(st.OptionError, match=next(iter(options))):
        st.Simulator(st.Exponential(), GRID).summarize(**{"key": 0, "draws": 4} | options)
