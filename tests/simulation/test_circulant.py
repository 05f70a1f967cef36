"""Circulant embedding is a linear map of white noise, so its covariance is tested exactly."""

import jax
import numpy as np
import pytest

import stjax as st
from stjax.simulation import circulant, torus
from tests import oracles
from tests.own_families import Drifting

OBLIQUE = st.Anisotropic(st.Exponential(2.0, 1.5), azimuth=35, ratio=0.4)


def implied(model, targets, given=None, method=None):
    """The joint covariance of two draws: each the lattice's nodes, then the data between them."""
    lattice = circulant.require_lattice(model, targets, given)
    ring, root, residual, _ = circulant.embed(
        method or st.Circulant(), model, lattice, targets, given
    )
    between = 0 if residual is None else len(residual)

    def both(noise):
        real, imaginary, own = jax.numpy.split(noise, [ring.nodes, 2 * ring.nodes])
        white = (real + 1j * imaginary).reshape(1, *ring.size)
        fields, data = torus.transform(ring, root, residual, white, own.reshape(2, between))
        return jax.numpy.hstack([fields.reshape(2, -1), data]).ravel()

    weights = np.asarray(jax.jit(jax.jacrev(both))(np.zeros(2 * (ring.nodes + between))))
    return weights @ weights.T


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (st.Spherical(1, 3) + st.Nugget(0.2), st.Grid(7, 0.6)),
        (OBLIQUE, st.Grid((5, 4), (0.7, 1.1))),
        (st.Gaussian(1, 0.5), st.Grid(17, 1 / 16)),
        (Drifting(), st.Grid((4, 1), (0.8, 1.1), time=[2.0, 2.5, 3.0])),
        (st.Metric(st.Exponential(1, 0.4), 0.7), st.Grid((3, 2, 2), (1, 0.8, 0.9), time=[0, 1])),
    ],
)
def test_implied_covariance(model, grid):
    expected = np.kron(np.eye(2), model.matrix(grid))
    np.testing.assert_allclose(implied(model, grid), expected, atol=1e-11)


@pytest.mark.parametrize("model", [OBLIQUE + st.Noise(0.1), OBLIQUE + st.Nugget(0.3)])
def test_implied_covariance_with_data_off_the_grid_and_outside_it(model):
    grid = st.Grid((5, 4), (0.7, 1.1), (10.0, -3.0))
    data = st.Data([[10.3, -2.2], [12.0, 0.1], [8.1, 1.7], [10.0, -3.0], [10.0, -3.0]], np.zeros(5))
    between = np.array(model.matrix(grid, data))
    between[0, 3:] -= isinstance(model.terms[1], st.Nugget) * 0.15  # two records share the node
    joint = np.block([[model.matrix(grid, grid), between], [between.T, model.matrix(data)]])
    np.testing.assert_allclose(implied(model, grid, data), np.kron(np.eye(2), joint), atol=1e-10)


def test_a_short_range_gets_an_exact_embedding_below_double():
    model, grid = st.Anisotropic(st.Spherical(1, 9), 30, 0.5), st.Grid((200, 150))
    lattice = circulant.require_lattice(model, grid, None)
    ring, root, *_ = circulant.embed(st.Circulant(), model, lattice, grid, None)
    assert ring.size == (210, 160)
    row = np.fft.fftn(np.asarray(root) ** 2).real
    lags = st.Grid((399, 299), origin=(-199, -149))
    expected = model.matrix(lags, [[0, 0]]).reshape(lags.shape)
    np.testing.assert_allclose(
        row[np.ix_(np.arange(-199, 200), np.arange(-149, 150))], expected, atol=1e-12
    )


def test_the_embedding_grows_or_says_that_it_is_not_exact():
    model, grid = st.Exponential(), st.Grid((32, 32), 1 / 31)
    assert all(256 < size <= 512 for size in st.Circulant().plan(model, grid).size)
    with pytest.raises(st.EmbeddingError, match="not exact"):
        st.simulate(model, grid, 0, method=st.Circulant(max_nodes=256**2))


def test_clipping_is_opt_in_and_reports_its_true_error():
    model, grid = st.Gaussian(1, 0.5), st.Grid(17, 1 / 16)
    with pytest.warns(st.StjaxWarning, match="off by up to") as caught:
        covariance = implied(model, grid, method=st.Circulant(35, approximate=True))
    error = np.abs(covariance[:17, :17] - model.matrix(grid)).max()
    assert f"{error:.2e}" in str(caught[0].message)


def test_a_size_that_would_confuse_lags_is_refused():
    with pytest.raises(st.OptionError, match="too small"):
        st.simulate(OBLIQUE, st.Grid((5, 4)), 0, method=st.Circulant((8, 6)))


def test_traced_models_use_a_plan_and_give_nan_where_it_is_not_exact():
    grid = st.Grid((12, 10), 0.1)
    plan = st.Circulant().plan(st.Exponential(scale=0.6), grid)

    def field(scale):
        return st.simulate(st.Exponential(scale=scale), grid, 3, method=plan)

    traced = jax.jit(jax.vmap(field))(np.array([0.5, 30.0]))
    np.testing.assert_allclose(traced[0], field(0.5), atol=1e-10)
    assert np.isnan(traced[1]).all()
    expected = oracles.slope(field, 0.5)[..., 0]
    np.testing.assert_allclose(jax.jit(jax.jacfwd(field))(0.5), expected, atol=1e-6)


def test_scattered_targets_are_refused():
    with pytest.raises(st.OptionError, match="regular lattice"):
        st.simulate(OBLIQUE, [[0, 0], [1, 1], [np.pi, 2]], 0, method="circulant")
