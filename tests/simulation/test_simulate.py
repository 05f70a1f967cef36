"""Draws have the law they claim, by either method."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import stjax as st
from stjax.simulation import cholesky
from tests import oracles
from tests.own_families import Drifting, Polyharmonic

METHODS = pytest.mark.parametrize("method", ["cholesky", "circulant"])
FIELD = st.Anisotropic(st.Exponential(2.0, 1.5), azimuth=35, ratio=0.4)
GRID = st.Grid((4, 3), (0.7, 1.1))
COORDS = np.array([[0.7, 1.1], [1.0, 0.3], [2.9, 2.5], [0.0, 0.0], [1.5, 1.6]])
VALUES = np.array([1.0, 3.0, -2.0, 0.5, 2.0])


@METHODS
def test_unconditional_moments_with_noise_and_a_mean(method):
    model = FIELD + st.Nugget(0.3) + st.Noise(0.5)
    draws = np.asarray(st.simulate(model, GRID, 1, 20_000, method=method, mean=4.0))
    oracles.assert_moments(draws, 4.0, model.matrix(GRID))
    oracles.assert_moments(draws.reshape(10_000, -1), 4.0, np.kron(np.eye(2), model.matrix(GRID)))
    signal = st.simulate(model, GRID, 1, 20_000, method=method, noise=False)
    oracles.assert_moments(signal, 0.0, model.matrix(GRID, GRID))


@METHODS
@pytest.mark.parametrize(
    ("white", "options"),
    [
        (st.Nugget(0.3), {}),
        (st.Noise(0.5), {"noise": True}),
        (st.Noise([1, 0, 2, 0.5, 0]), {"mean": 1.0}),
    ],
)
def test_conditional_moments_match_kriging(method, white, options):
    nodes = GRID.points().coords[[0, 1, 4, 5, 8, 9, 11, 4]]  # a masked lattice, one node twice
    trend = "mean" not in options
    data = st.Data(COORDS, VALUES, covariates=COORDS[:, 0] if trend else None)
    targets = st.Points(nodes, covariates=nodes[:, 0] if trend else None)
    draws = st.simulate(FIELD + white, targets, 2, 20_000, data, method, **options)
    result = st.krige(FIELD + white, data, targets, covariance=True, **options)
    oracles.assert_moments(draws, result.mean, result.covariance)
    if isinstance(white, st.Nugget):
        np.testing.assert_allclose(
            draws[:, [0, 2, 7]], np.tile([0.5, 1, 1], (20_000, 1)), atol=1e-9
        )


@pytest.mark.slow
@METHODS
def test_conditional_space_time_with_a_gap_in_time(method):
    model, grid = Drifting() + st.Nugget(0.2), st.Grid((3, 1), 0.9, time=[0, 1, 3])
    data = st.Data(COORDS, VALUES, time=[0, 0.4, 1, 3, -1])
    result = st.krige(model, data, grid, covariance=True)
    draws = st.simulate(model, grid, 0, 20_000, data, method)
    assert draws.shape == (20_000, 3, 1, 3)
    oracles.assert_moments(draws, result.mean, result.covariance)


@METHODS
def test_a_key_gives_the_same_draws_whatever_their_number_and_its_kind(method):
    five = st.simulate(FIELD, GRID, 7, 5, method=method)
    for key in (7, jax.random.key(7), jax.random.PRNGKey(7)):
        np.testing.assert_allclose(
            st.simulate(FIELD, GRID, key, 2, method=method), five[:2], atol=1e-12
        )
    assert not np.allclose(st.simulate(FIELD, GRID, 8, 2, method=method), five[:2])


@METHODS
@pytest.mark.slow
@pytest.mark.parametrize("conditional", [False, True])
def test_inside_jit_grad_and_vmap(method, conditional):
    def field(x, key=5):
        data = st.Data(COORDS, VALUES * x[2]) if conditional else None
        return st.simulate(st.Exponential(x[0], x[1]), GRID, key, 2, data, method)

    x, weights = np.array([1.5, 0.4, 1.0]), np.arange(24.0).reshape(2, 4, 3)
    expected = np.tensordot(weights, oracles.slope(field, x), 3)
    gradient = jax.jit(jax.grad(lambda x: jnp.sum(weights * field(x))))(x)
    np.testing.assert_allclose(gradient, expected, rtol=1e-6, atol=1e-6)
    batch = jax.vmap(field)(np.array([x, 1.1 * x]), np.array([5, 6]))
    np.testing.assert_allclose(batch, [field(x), field(1.1 * x, 6)], atol=1e-9)


@pytest.mark.slow
def test_grad_without_jit_grows_the_embedding():
    def value(scale):
        return st.simulate(st.Exponential(scale=scale), GRID, 0, method="circulant")[0, 1, 2]

    assert jax.grad(value)(3.0) == pytest.approx(oracles.slope(value, 3.0)[0], rel=1e-5)


def test_singular_matrices_need_no_jitter():
    model, x = st.Gaussian(), np.r_[np.linspace(0, 1, 40), 0.0]
    root = cholesky.root(model, st.Setting(1), st.Points(x)._sites(), None)
    np.testing.assert_allclose(root @ root.T, np.exp(-((x[:, None] - x) ** 2)), atol=1e-12)


def test_a_variogram_gives_its_increments():
    x = np.array([0.0, 1.0, 3.0, 3.5])
    draws = st.simulate(Polyharmonic(degree=0), x, 0, 20_000)
    oracles.assert_moments(np.diff(draws), 0.0, np.diag(2 * np.diff(x)))


def test_auto_takes_the_fft_for_the_meuse_grid(meuse_fit):
    targets = st.read_targets(oracles.DATA / "meuse_grid.csv", meuse_fit.data)
    draws = np.asarray(meuse_fit.simulate(targets, key=0, draws=100))
    np.testing.assert_array_equal(draws, meuse_fit.simulate(targets, 0, 100, "circulant"))
    surface = meuse_fit.krige(targets)
    scores = (draws - surface.mean) / np.sqrt(surface.variance)
    assert np.abs(scores.mean(0)).max() < 0.5
    assert scores.std() == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_auto_falls_back_to_cholesky_when_no_embedding_is_exact():
    model, grid = st.Matern(scale=1e3), st.Grid((35, 30))
    expected = st.simulate(model, grid, 0, method="cholesky")
    np.testing.assert_array_equal(st.simulate(model, grid, 0), expected)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"key": None}, st.OptionError, "key=0"),
        ({"key": 1.5}, st.OptionError, "key=0"),
        ({"draws": 0}, st.OptionError, "at least 1"),
        ({"method": "fft"}, st.OptionError, "circulant"),
        ({"draws": 10**12}, st.LimitError, "GB"),
        ({"targets": st.Grid((10**6, 10**6))}, st.LimitError, "GB"),
        (
            {"targets": np.random.default_rng(0).uniform(size=(200_000, 2)), "method": "cholesky"},
            st.LimitError,
            "320 GB.*vecchia",
        ),
        ({"given": st.Data(COORDS, np.eye(5))}, st.DataError, "replicates"),
    ],
)
def test_bad_requests(options, error, message):
    with pytest.raises(error, match=message):
        st.simulate(**{"model": FIELD, "targets": GRID, "key": 0} | options)


@pytest.mark.slow
def test_a_large_plan_can_be_made_inside_jit(meuse_fit):
    targets = st.read_targets(oracles.DATA / "meuse_grid.csv", meuse_fit.data)
    inside = jax.jit(lambda key: meuse_fit.simulate(targets, key, 2))(4)
    np.testing.assert_allclose(inside, meuse_fit.simulate(targets, 4, 2), atol=1e-9)
