"""Block kriging against means of point predictions."""

import jax
import numpy as np
import pytest

import stjax as st
from tests import oracles

RNG = np.random.default_rng(1)
COORDS, VALUES = RNG.uniform(size=(25, 2)), RNG.normal(size=25)
CENTERS, OFFSETS = RNG.uniform(size=(3, 2)), RNG.uniform(-0.1, 0.1, (5, 2))
DATA = st.Data(COORDS, VALUES, covariates=COORDS[:, 0])
TARGETS = st.Points(CENTERS, covariates=CENTERS[:, 0] + OFFSETS[:, 0].mean())
MODEL = st.Anisotropic(st.Exponential(1.0, 0.4), 30.0, 0.5) + st.Nugget(0.2)


def averaged(model, data, points, count, nugget=0.0):
    """The mean and covariance of the means of `count` points each, less their nugget."""
    result = st.krige(model, data, points, covariance=True)
    weights = np.kron(np.eye(len(points) // count), np.full(count, 1 / count))
    covariance = np.asarray(result.covariance) - nugget * np.eye(len(points))
    return weights @ np.asarray(result.mean), weights @ covariance @ weights.T


@pytest.mark.parametrize(
    "engine",
    [
        {"covariance": True},
        pytest.param({"neighbors": 25}, marks=pytest.mark.slow),
        pytest.param({"approximation": st.Vecchia(25)}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_every_engine(engine):
    points = (CENTERS[:, None] + OFFSETS).reshape(-1, 2)
    mean, covariance = averaged(MODEL, DATA, st.Points(points, covariates=points[:, 0]), 5, 0.2)
    result = st.krige(MODEL, DATA, TARGETS, block=OFFSETS, **engine)
    np.testing.assert_allclose(result.mean, mean, rtol=1e-9)
    np.testing.assert_allclose(result.variance, np.diag(covariance), rtol=1e-9)
    if "covariance" in engine:
        np.testing.assert_allclose(result.covariance, covariance, rtol=1e-9)


def test_a_datum_on_a_point_of_the_block_brings_no_nugget():
    data = st.Data([-1.5, 0.5, 7.0], [1.0, 2.0, 6.0])
    result = st.krige(st.Nugget(3.0), data, [0.0], block=4)
    np.testing.assert_allclose([result.mean, result.variance], [[3], [1]])


@pytest.mark.slow
@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_a_size_is_four_points_an_axis_for_a_variogram_too(crs):
    data, model = st.Data(COORDS * 40, VALUES, crs=crs), st.PowerVariogram(alpha=1.5)
    square = st.Grid((4, 4), (1, 2), (-1.5, -3)).points().coords
    mean, covariance = averaged(model, data, (40 * CENTERS[:, None] + square).reshape(-1, 2), 16)
    result = st.krige(model, data, 40 * CENTERS, block=[4, 8])
    np.testing.assert_allclose([result.mean, result.variance], [mean, np.diag(covariance)], 1e-8)


@pytest.mark.slow
def test_a_nugget_stays_along_the_axes_that_the_block_lacks():
    data = st.Data(COORDS, VALUES, np.arange(25) % 3)
    model = st.Metric(st.Exponential()) + st.Space(st.Nugget(0.3))
    period = st.Points(np.tile(COORDS[0], (4, 1)), [0.25, 0.75, 1.25, 1.75])
    result = st.krige(model, data, st.Points(COORDS[:1], 1.0), block=[0, 0, 2])
    mean, covariance = averaged(model, data, period, 4)
    np.testing.assert_allclose([result.mean, result.variance], [mean, covariance[0]], 1e-9)


@pytest.mark.slow
def test_block_cokriging():
    data = st.Data(COORDS, VALUES, variable=np.arange(25) % 2)
    model = st.Coregionalized(st.Exponential(1.0, 0.4), [[1.0, 0.8], [0.8, 2.0]])
    points = st.Points((CENTERS[:, None] + OFFSETS).reshape(-1, 2), None, np.repeat([0, 1, 1], 5))
    mean, covariance = averaged(model, data, points, 5)
    result = st.krige(
        model, data, st.Points(CENTERS, variable=[0, 1, 1]), neighbors=25, block=OFFSETS
    )
    np.testing.assert_allclose([result.mean, result.variance], [mean, np.diag(covariance)], 1e-9)


@pytest.mark.slow
def test_gradients():
    theta, rebuild = st.unconstrain(st.Matern(1.0, 0.2, 1.2) + st.Nugget(0.1), 2)

    def total(theta):
        return st.krige(rebuild(theta), DATA, TARGETS, block=0.2).variance.sum()

    np.testing.assert_allclose(jax.jit(jax.grad(total))(theta), oracles.slope(total, theta), 1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"block": -1}, "from 0 up"),
        ({"block": [1, 2, 3]}, "2 sizes"),
        ({"block": "large"}, "one size"),
        ({"block": np.zeros((5000, 2))}, "past the limit"),
        ({"block": 1, "noise": True}, "no measurement error"),
        ({"block": 1, "transform": st.Log(9)}, "draws"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(st.StjaxError, match=message):
        st.krige(MODEL, DATA, TARGETS, **options)
