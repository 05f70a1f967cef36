"""A model's values at the bins of a variogram."""

import numpy as np

import stjax as st


def test_the_nugget_is_a_jump_and_counts_between_repeated_records():
    variogram = st.variogram(st.Data([0, 0, 3, 3000], np.arange(4.0)), [0, 5, 5000])
    for white in (st.Nugget(0.5), st.Noise(0.5)):
        expected = variogram.expected(st.Exponential(2, 3) + white)
        np.testing.assert_allclose(expected, [0.5, 1.764241, 2.5], rtol=1e-6)


def test_directions_agree_with_those_of_the_model():
    coords = np.random.default_rng(0).uniform(size=(80, 3))
    model = st.Anisotropic(st.Exponential(), azimuth=30, ratio=0.5, dip=20, vertical_ratio=0.1)
    variogram = st.variogram(st.Data(coords, coords[:, 0]), 3, azimuth=[30, 120], dip=[20, 0])
    ranges = np.where(variogram.azimuth == 30, 1, 0.5)
    np.testing.assert_allclose(variogram.expected(model), -np.expm1(-variogram.lag / ranges))


def test_an_open_direction_is_averaged_over(meuse):
    model, variogram = st.Anisotropic(st.Gaussian(1, 900), 30, 0.5), st.variogram(meuse)
    angles = np.linspace(0, np.pi, 500, endpoint=False)
    squares = np.outer(variogram.lag**2, np.cos(angles) ** 2 + 4 * np.sin(angles) ** 2) / 900**2
    np.testing.assert_allclose(variogram.expected(model), 1 - np.exp(-squares).mean(1), rtol=1e-6)


def test_curves_in_space_and_time():
    nodes = st.Grid((4, 4), time=range(4)).points()
    data = st.Data(nodes.coords, np.arange(64.0), nodes.time)
    variogram = st.variogram(data, [0, 1, 2], time_lags=[0, 2])
    curves = variogram.curves(st.Space(st.Exponential()) * st.Time(st.Gaussian(1, 3)), 5)
    assert [key for key, _ in curves.split()] == [key for key, _ in variogram.split()]
    np.testing.assert_allclose(curves.gamma, 1 - np.exp(-curves.lag - curves.time_lag**2 / 9))


def test_great_circle_models_meet_chordal_lags():
    data = st.Data([[0, 0], [60, 0], [0, 90]], [1.0, 2.0, 4.0], crs="EPSG:4326")
    expected = st.variogram(data, [0, 7000, 10000]).expected(
        st.GreatCircle(st.Exponential(1, 6371))
    )
    np.testing.assert_allclose(expected, 1 - np.exp(-np.radians([60, 90])))


def test_a_nonstationary_model_is_averaged_over_the_datas_places():
    class Ramp(st.Model):
        """The field x^2 e, with one standard normal e."""

        def covariance(self, a, b):
            return (a.axes[0] * b.axes[0]) ** 2

    x = np.linspace(100, 200, 64)
    variogram = st.variogram(st.Data(x, x**2), [0, 2, 4])
    np.testing.assert_allclose(variogram.expected(Ramp()), variogram.gamma, rtol=0.03)
