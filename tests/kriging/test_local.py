"""Kriging and simulation from neighbors."""

import jax
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import stjax as st
from stjax.kriging import local
from tests import oracles
from tests.own_families import Pair, Polyharmonic

RNG = np.random.default_rng(0)
COORDS, VALUES, PLACES = RNG.uniform(size=(25, 2)), RNG.normal(size=25), RNG.uniform(size=(40, 2))
PLACES[0], PLACES[2] = COORDS[3], PLACES[1]
DATA = st.Data(COORDS, VALUES, covariates=COORDS[:, 0] ** 2)
TARGETS = st.Points(PLACES, covariates=PLACES[:, 0] ** 2)
MODEL = st.Anisotropic(st.Exponential(1, 0.3), 30, 0.5) + st.Nugget(0.1)


@pytest.mark.parametrize(
    ("model", "noise"), [(MODEL, False), (Polyharmonic() + st.Noise(0.1), True)]
)
def test_every_path_gives_the_same_answer(model, noise, monkeypatch):
    exact = st.krige(model, DATA, TARGETS, noise=noise)
    monkeypatch.setattr(local, "_BATCH_NEIGHBORS", 500)
    for options in ({"neighbors": 25}, {"radius": 2}, {"approximation": st.Vecchia(25)}):
        result = st.krige(model, DATA, TARGETS, noise=noise, **options)
        np.testing.assert_allclose(result.mean, exact.mean, atol=1e-10)
        np.testing.assert_allclose(result.variance, exact.variance, atol=1e-10)


def test_many_neighbors_on_every_core_leave_the_blas_threads_as_they_were():
    rng = np.random.default_rng(1)
    data = st.Data(rng.uniform(size=(128, 2)), rng.normal(size=128))
    targets = rng.uniform(size=(4096, 2))
    exact = st.krige(MODEL, data, targets)
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        result = st.krige(MODEL, data, targets, neighbors=128)
        assert threadpool_info() == before
    np.testing.assert_allclose(result.mean, exact.mean, atol=1e-10)


def test_neighbors_are_nearest_in_the_models_metric():
    model, data = st.Anisotropic(st.Exponential(), 90, 0.1), st.Data(COORDS, VALUES)
    closest = np.asarray(model.matrix(PLACES, COORDS)).argmax(1)
    np.testing.assert_allclose(st.krige(model, data, PLACES, neighbors=1).mean, VALUES[closest])


def test_neighbors_are_of_the_variable_that_says_most():
    data = st.Data(COORDS, VALUES, variable=np.arange(25) % 2)
    result = st.krige(Pair(1.0, cross=0.0), data, st.Points(PLACES, variable=1), neighbors=4)
    alone = st.krige(st.Exponential(2.0), st.Data(COORDS[1::2], VALUES[1::2]), PLACES, neighbors=4)
    np.testing.assert_allclose(result.mean, alone.mean, atol=1e-10)


@pytest.mark.parametrize("options", [{"radius": 1.5}, {"radius": 1.5, "neighbors": 2}])
def test_a_target_with_no_neighbor_in_reach_is_reported(options):
    data = st.Data([0, 1, 2, 10], [1, 2, 3, 4])
    with pytest.warns(st.StjaxWarning, match="1 of 3 targets are NaN.*row 1"):
        result = st.krige(st.Exponential(), data, [1, 6, 11.5], **options)
    np.testing.assert_allclose(result.mean, [2, np.nan, 4])
    np.testing.assert_allclose(result.variance, [0, np.nan, 2 - 2 * np.exp(-1.5)], atol=1e-12)


def test_a_trend_that_the_neighbors_cannot_determine_is_reported():
    data = st.Data([0, 1, 2, 10, 11], [1, 2, 3, 4, 5], covariates=[0, 0, 0, 1, 1])
    with pytest.warns(st.StjaxWarning, match="row 1"):
        result = st.krige(st.Nugget(), data, st.Points([0.4, 0.4], covariates=[0, 1]), neighbors=3)
    np.testing.assert_allclose(result.mean, [2, np.nan])


def test_vecchia_prediction_reaches_round_a_gap():
    coords = np.random.default_rng(1).uniform(-1, 1, (2500, 2))
    coords, targets = coords[np.hypot(*coords.T) > 0.5], 0.4 * PLACES - 0.2
    args = st.Exponential(1, 1), st.Data(coords, np.zeros(len(coords))), targets, 0.0
    exact, wide = st.krige(*args).variance, st.krige(*args, approximation=st.Vecchia(20)).variance
    assert np.all(wide >= exact - 1e-12)
    assert np.mean(wide - exact) < np.mean(st.krige(*args, neighbors=20).variance - exact) / 2


def test_the_trend_of_many_data_needs_few_neighbors():
    rng = np.random.default_rng(1)
    coords, targets = rng.uniform(size=(3100, 2)), np.r_[PLACES, [[3.0, 3.0]]]
    values = 2 + coords[:, 0] + st.simulate(MODEL, coords, 0)[0]
    data = st.read({"x": coords[:, 0], "y": coords[:, 1], "z": values}, ["x", "y"], "z ~ x")
    targets = st.read_targets({"x": targets[:, 0], "y": targets[:, 1]}, like=data)
    exact = st.krige(MODEL, data, targets)
    found = st.krige(MODEL, data, targets, approximation=st.Vecchia(150))
    # The last target is so far away that it sees the trend alone.
    assert (np.abs(found.mean - exact.mean) < 0.05 * np.sqrt(exact.variance)).all()
    np.testing.assert_allclose(found.variance, exact.variance, rtol=0.01)


def test_inside_jit_and_grad():
    def mean(scale, **options):
        return st.krige(st.Exponential(scale=scale), DATA, TARGETS, **options).mean.sum()

    found = jax.jit(jax.grad(lambda scale: mean(scale, neighbors=25)))(0.3)
    assert found == pytest.approx(oracles.slope(mean, 0.3)[0], rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"neighbors": 0}, "at least 1"),
        ({"radius": -1}, "at least 0"),
        ({"neighbors": 3, "covariance": True}, "needs exact"),
        ({"neighbors": 3, "approximation": st.Vecchia()}, "takes no approximation"),
        ({"approximation": st.Whittle()}, "cannot predict"),
    ],
)
def test_options_are_honored_or_refused(options, message):
    with pytest.raises(st.OptionError, match=message):
        st.krige(MODEL, DATA, TARGETS, **options)
