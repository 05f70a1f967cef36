"""The Whittle and pairwise likelihoods against their definitions, written with dense matrices."""

import itertools

import jax
import numpy as np
import pytest
from scipy import stats

import stjax as st
from tests import oracles
from tests.own_families import Drifting, Polyharmonic

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(("method", "taper"), [("ml", 0.0), ("reml", 1.0)])
def test_whittle_in_space_time_with_gaps_a_taper_and_a_trend(method, taper):
    shape, steps = np.array([5, 3, 4]), np.array([0.7, 1.1, 0.5])
    index = np.delete(np.indices(shape).reshape(3, -1).T, [7, 8, 31, 40], 0)[RNG.permutation(56)]
    places, covariate, values = index * steps, RNG.normal(size=56), RNG.normal(size=56)
    data = st.Data(places[:, :2], values, places[:, 2], covariates=covariate)
    model = Drifting(2.0) + st.Nugget(0.1) + st.Noise(RNG.uniform(size=56))

    window = np.prod(np.sin(np.pi * (index + 0.5) / shape) ** 2, 1) if taper else np.ones(56)
    waves = np.exp(-2j * np.pi * (np.indices(shape).reshape(3, -1).T / shape) @ index.T) * window
    waves /= np.linalg.norm(window)
    design = np.c_[np.ones(56), covariate]
    filtered = waves @ (np.eye(56) - design @ np.linalg.pinv(design))
    seen = filtered if method == "reml" else waves
    expected = np.einsum("ki,ij,kj->k", seen, np.asarray(model.matrix(data)), seen.conj()).real
    kept = np.linalg.norm(filtered, axis=1) ** 2 > 0.5
    terms = (
        np.log(2 * np.pi * expected[kept]) + np.abs(filtered @ values)[kept] ** 2 / expected[kept]
    )
    found = st.log_likelihood(model, data, method, approximation=st.Whittle(taper))
    assert found == pytest.approx(-(54 if method == "reml" else 56) * terms.mean() / 2, rel=1e-10)


def test_whittle_is_exact_for_white_noise():
    data = st.Data(np.arange(16), RNG.normal(size=16))
    found = st.log_likelihood(st.Nugget(2), data, mean=0, approximation=st.Whittle(0))
    assert found == pytest.approx(stats.norm(0, 2**0.5).logpdf(data.values).sum())


def test_pairwise_sums_the_pairs_within_both_cut_offs():
    data = st.Data(RNG.uniform(size=(30, 2)), RNG.normal(size=30), RNG.integers(0, 5, 30))
    model, lags = Drifting() + st.Noise(0.2), oracles.distances(data.coords)
    matrix = np.asarray(model.matrix(data))
    expected = sum(
        stats.multivariate_normal([0.5, 0.5], matrix[np.ix_([i, j], [i, j])]).logpdf(
            data.values[[i, j]]
        )
        for i, j in itertools.combinations(range(30), 2)
        if lags[i, j] <= 0.4 and abs(data.time[i] - data.time[j]) <= 1
    )
    found = st.log_likelihood(model, data, mean=0.5, approximation=st.Pairwise(0.4, 1))
    assert found == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("method", ["ml", "reml"])
def test_one_pair_is_the_exact_likelihood(method):
    args = st.Exponential(2, 3), st.Data([0, 1], [1, 4]), method
    found = st.log_likelihood(*args, approximation=st.Pairwise(np.inf))
    assert found == pytest.approx(float(st.log_likelihood(*args)))


def test_pairwise_for_a_variogram_uses_differences():
    data = st.Data([0, 1, 3], [1, 4, 2])
    found = st.log_likelihood(Polyharmonic(degree=0), data, approximation=st.Pairwise(2))
    expected = stats.norm(0, np.sqrt([2, 4])).logpdf([3, -2]).sum()
    assert found == pytest.approx(expected - np.log(3) / 2)  # REML's constant


@pytest.mark.parametrize("approximation", [st.Whittle(), st.Pairwise()])
def test_gradients_inside_jit(approximation):
    nodes, values = st.Grid((6, 5)).points().coords, RNG.normal(size=30)

    @jax.jit
    @jax.value_and_grad
    def both(x):
        model = st.Exponential(1.0, x[0]) + st.Noise(x[1])
        return st.log_likelihood(model, st.Data(nodes, values * x[2]), approximation=approximation)

    x = np.array([2.0, 0.3, 1.0])
    np.testing.assert_allclose(both(x)[1], oracles.slope(lambda x: both(x)[0], x), rtol=1e-6)


@pytest.mark.parametrize(
    ("build", "count", "error", "message"),
    [
        (st.Whittle, 20, st.OptionError, "regular lattice"),
        (lambda: st.Whittle(2), 20, st.OptionError, "0 to 1"),
        (lambda: st.Vecchia(0), 20, st.OptionError, "at least 1"),
        (lambda: st.Vecchia(5000), 6000, st.LimitError, "limit of 2,000"),
        (lambda: st.Pairwise(-1), 20, st.OptionError, "at least 0"),
        (lambda: st.Pairwise(time=1), 20, st.OptionError, "needs data with a time"),
        (lambda: st.Pairwise(1e-9), 20, st.DataError, "No two observations"),
        (lambda: st.Pairwise(9), 20_000, st.LimitError, "Shorten"),
    ],
)
def test_refusals(build, count, error, message):
    data = st.Data(RNG.uniform(size=(count, 2)), np.arange(count))
    with pytest.raises(error, match=message):
        st.log_likelihood(st.Exponential(), data, approximation=build())
