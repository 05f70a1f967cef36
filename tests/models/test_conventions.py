"""What ranges, sills and angles mean, and which models are refused."""

import numpy as np
import pytest

import stjax as st
from tests.own_families import DampedWave, Polyharmonic, Tent


def at(model, lags):
    lags = np.atleast_2d(lags)
    return np.asarray(model.matrix(lags, np.zeros((1, lags.shape[1]))))[:, 0]


def test_semivariances_and_the_total_sill():
    covariances = at(st.Exponential(2, 3) + st.Nugget(0.5), [[0], [3], [1e4]])
    np.testing.assert_allclose(2.5 - covariances, [0, 1.764241, 2.5], atol=1e-6)


def test_practical_range():
    assert st.Exponential(2, 3).practical_range == pytest.approx(3 * np.log(20), rel=1e-12)
    assert st.Gaussian(2, 3).practical_range == pytest.approx(3 * np.log(20) ** 0.5, rel=1e-12)


def test_azimuth_is_clockwise_from_north():
    along, across = [np.sin(np.pi / 6), np.cos(np.pi / 6)], [np.cos(np.pi / 6), -np.sin(np.pi / 6)]
    model = st.Anisotropic(st.Exponential(), azimuth=30, ratio=0.25)
    np.testing.assert_allclose(at(model, [along, across]), np.exp([-1, -4]))


def test_three_dimensional_axes():
    root = 0.5**0.5
    dipping = st.Anisotropic(st.Exponential(), 90, 0.5, dip=45, vertical_ratio=0.1)
    axes = [[root, 0, root], [0, 1, 0], [-root, 0, root]]
    np.testing.assert_allclose(at(dipping, axes), np.exp([-1, -2, -10]))
    rolled = st.Anisotropic(st.Exponential(), 0, 0.5, roll=45, vertical_ratio=0.1)
    axes = [[0, 1, 0], [-root, 0, root], [root, 0, root]]  # looking north, west is lifted
    np.testing.assert_allclose(at(rolled, axes), np.exp([-1, -2, -10]))


def test_short_lags_survive_map_coordinates():
    sites = np.array([[500000.0, 5400000.1], [500000.0, 5400000.2]])
    lag = sites[1, 1] - sites[0, 1]
    model = st.Anisotropic(st.Exponential(scale=0.1), azimuth=33, ratio=1)
    assert model.matrix(sites)[0, 1] == pytest.approx(np.exp(-lag / 0.1), rel=1e-14)


def test_nugget_noise_and_station_effect_on_repeated_records():
    data = st.Data(np.zeros(3), [1, 2, 3], time=[0, 0, 1])
    np.testing.assert_array_equal(st.Nugget().matrix(data), np.eye(3))
    np.testing.assert_array_equal(st.Metric(st.Nugget()).matrix(data), np.eye(3))
    np.testing.assert_array_equal(st.Noise([1, 2, 3]).matrix(data), np.diag([1, 2, 3]))
    np.testing.assert_array_equal(st.Space(st.Nugget()).matrix(data), np.ones((3, 3)))
    np.testing.assert_array_equal(st.Noise().matrix(data, data), np.zeros((3, 3)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: st.Exponential(scale=0), r"scale=0.0 must lie in \(0, inf\)"),
        (lambda: st.Matern(nu=np.nan), "nu=nan"),
        (lambda: st.Nugget(np.inf), "variance=inf"),
        (lambda: st.Gaussian(variance=[1, 2]), "single number"),
        (lambda: st.Gaussian("1"), "real number"),
        (lambda: st.PoweredExponential(alpha=2.01), r"\(0, 2\]: no variogram grows faster"),
        (lambda: st.Anisotropic(st.Gaussian(), ratio=2), "turn azimuth by 90"),
        (lambda: st.Anisotropic(3.0), "must be a model"),
        (lambda: st.Gneiting(st.Spherical()), "normal scale mixture"),
        (lambda: st.Gneiting(beta=1.1), "beta=1.1"),
        (lambda: st.Noise([1, -1]), "must lie in"),
        (lambda: st.Matern(nu=st.bounded(3, 1, 2)), r"\[1, 2\]"),
        (lambda: st.Matern(nu=st.bounded(1, 2, 1)), "low < high"),
        (lambda: Polyharmonic() * st.Gaussian(), "product"),
        (lambda: 2 * st.Gaussian(), "set its variance"),
    ],
)
def test_invalid_models_cannot_be_built(build, message):
    with pytest.raises(st.InvalidModelError, match=message):
        build()


@pytest.mark.parametrize(
    ("model", "dim", "time", "message"),
    [
        (Tent(scale=1.414), 2, None, "at most 1 dimensions"),
        (st.Spherical() + st.Nugget(), 4, None, "at most 3"),
        (st.Metric(st.Spherical()), 3, 0.0, "at most 3"),
        (DampedWave(damping=1.5), 3, None, r"\[1.73205"),
        (st.Gneiting(beta=1, tau=1), 3, 0.0, "beta d / 2"),
        (st.Exponential(), 2, 0.0, "Say how time enters"),
        (st.Time(st.Exponential()), 2, None, "no time"),
        (st.Anisotropic(st.Exponential(), dip=10), 2, None, "dip needs 3"),
        (st.Anisotropic(st.Exponential()), 1, None, "2 or 3"),
        (st.Noise([1, 2, 3]), 2, None, "3 rows"),
    ],
)
def test_every_engine_refuses_a_model_that_does_not_suit_the_points(model, dim, time, message):
    data = st.Data(np.eye(4)[:, :dim], [1, 2, 3, 5], time)
    for call in (
        lambda: model.matrix(data),
        lambda: st.log_likelihood(model, data),
        lambda: st.fit(model, data),
        lambda: st.krige(model, data, data),
        lambda: st.simulate(model, data, 0),
    ):
        with pytest.raises(st.InvalidModelError, match=message):
            call()
