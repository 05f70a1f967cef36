"""Longitude and latitude are not a plane."""

import sys

import jax
import numpy as np
import pandas as pd
import pytest

import stjax as st
from stjax.core.geography import crs_name, is_geographic
from tests import oracles

WGS84 = "EPSG:4326"
RNG = np.random.default_rng(0)
GLOBE = np.c_[RNG.uniform(-180, 360, 30), np.degrees(np.arcsin(RNG.uniform(-1, 1, 30)))]
VALUES = RNG.normal(size=30)


def haversine(a, b):
    (lon, lat), (other_lon, other_lat) = np.radians(a).T[:, :, None], np.radians(b).T[:, None]
    north, east = np.sin((lat - other_lat) / 2), np.sin((lon - other_lon) / 2)
    return 2 * 6371 * np.arcsin(np.sqrt(north**2 + np.cos(lat) * np.cos(other_lat) * east**2))


def chord(a, b):
    return 2 * 6371 * np.sin(haversine(a, b) / (2 * 6371))


@pytest.mark.parametrize("wrap", [lambda model: model, st.GreatCircle], ids=["chord", "arc"])
@pytest.mark.parametrize(
    ("a", "b", "km"),
    [((179.9, 0), (-179.9, 0), 22.24), ((0, 60), (1, 60), 55.60), ((179.9, 0), (180.1, 0), 22.24)],
)
def test_distances_are_in_km(wrap, a, b, km):
    matrix = wrap(st.Exponential(scale=100)).matrix(st.Points([a, b], crs=WGS84))
    assert -100 * np.log(matrix[0, 1]) == pytest.approx(km, abs=0.005)


@pytest.mark.parametrize("great", [False, True], ids=["chord", "arc"])
def test_kriging_and_likelihood_on_the_globe(great):
    model, distance = st.Exponential(2, 5000), haversine if great else chord
    model, data = st.GreatCircle(model) if great else model, st.Data(GLOBE, VALUES, crs=4326)
    grid = st.Grid((3, 2), (100, 80), (30, 10))  # with no CRS of its own, and up to the pole
    nodes = grid.points().coords
    pairs = (GLOBE, GLOBE), (GLOBE, nodes), (nodes, nodes)
    blocks = [2 * np.exp(-distance(*pair) / 5000) for pair in pairs]
    mean, covariance = oracles.krige(*blocks, VALUES, np.ones((30, 1)), np.ones((6, 1)))
    for options in ({}, {"neighbors": 30}):
        found = st.krige(model, data, grid, **options)
        np.testing.assert_allclose(found.mean.ravel(), mean, atol=1e-10)
        np.testing.assert_allclose(found.variance.ravel(), np.diag(covariance), atol=1e-10)
    expected = oracles.log_likelihood(blocks[0], VALUES, np.ones((30, 1)))
    assert st.log_likelihood(model, data) == pytest.approx(expected, rel=1e-11)


def test_two_spellings_of_a_place_are_one_point_also_under_jit():
    data = st.Data([[190.1, 10], [-180, 5], [33, 90]], [1, 2, 3], crs=WGS84)
    targets = np.array([[-169.9, 10], [180, 5], [-100, 90]])
    found = jax.jit(lambda data: st.Nugget().matrix(data, targets))(data)
    np.testing.assert_array_equal(found, np.eye(3))


def test_the_fft_does_not_take_degrees_for_a_lattice():
    data, grid = st.Data(GLOBE, VALUES, crs=WGS84), st.Grid((4, 4))
    with pytest.raises(st.OptionError, match="longitude and latitude"):
        st.simulate(st.Exponential(), grid, 0, given=data, method="circulant")


@pytest.mark.parametrize(
    "model",
    [
        st.Gaussian(),
        st.Matern(),
        st.Matern(nu=0.4),  # which a fit may raise
        st.Spherical(),
        st.Exponential() + st.Gaussian(),
        st.Anisotropic(st.Exponential()),
    ],
    ids=repr,
)
def test_great_circles_refuse_models_that_may_be_invalid(model):
    with pytest.raises(st.InvalidModelError, match="great-circle"):
        st.GreatCircle(model)


@pytest.mark.parametrize(
    "model",
    [
        st.Matern(scale=2e4, nu=st.fixed(0.5)),
        st.PoweredExponential(scale=2e4, alpha=st.bounded(1, 0.1, 1)) * st.Exponential(scale=3e4),
        st.Spherical(scale=st.bounded(2e4, 0, 2e4)),
    ],
    ids=lambda model: type(model).__name__,
)
def test_great_circles_take_valid_models(model):
    ring = np.c_[np.arange(0, 360, 12), np.zeros(30)]  # where invalid models fail, with antipodes
    assert np.linalg.eigvalsh(st.GreatCircle(model).matrix(st.Points(ring, crs=WGS84)))[0] > 0


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (st.GreatCircle(st.Exponential()), {}, "needs longitude and latitude"),
        (st.Metric(st.GreatCircle(st.Exponential())), {"crs": WGS84, "time": 0}, "outside Time"),
        (st.Time(st.GreatCircle(st.Exponential())), {"crs": WGS84, "time": 0}, "outside Time"),
        (st.Anisotropic(st.Exponential()), {"crs": WGS84}, "needs planar"),
        (st.Metric(st.Spherical()), {"crs": WGS84, "time": 0}, "count as 3"),
    ],
)
def test_models_that_do_not_suit_the_geometry(model, options, message):
    with pytest.raises(st.InvalidModelError, match=message):
        model.matrix(st.Points(GLOBE, **options))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: st.Points([[0, 0], [46, -131]], crs=WGS84), "Latitude is -131.* row 1"),
        (lambda: st.Points([[181072, 50]], crs=WGS84), "Longitude is 181072"),
        (lambda: st.Points([[0, 0, 0]], crs=WGS84), "there are 3"),
        (lambda: st.Points(pd.DataFrame({"Lat": [1], "Lon": [2]}), crs=WGS84), "longitude first"),
        (lambda: st.Grid((2, 100), crs=WGS84), "Latitude is 99"),
        (lambda: st.Points([[0, 0]], crs="EPGS:4326"), "is not known"),
        (lambda: st.Points([[0, 0]], crs=4807), "not in degrees"),
        (lambda: st.Nugget().matrix([[0, 0]], st.Points([[0, 0]], crs=WGS84)), "the data none"),
        (
            lambda: st.Nugget().matrix(*(st.Points([[0, 0]], crs=c) for c in (28992, 32631))),
            "Convert one",
        ),
    ],
)
def test_coordinates_are_checked_against_their_crs(build, message):
    with pytest.raises(st.StjaxError, match=message):
        build()


def test_great_circles_go_inside_operators_that_leave_points_in_place():
    arc, points = st.GreatCircle(st.Exponential(scale=5000)), GLOBE[:4]
    expected = np.exp(-haversine(points, points) / 5000)
    model = st.Coregionalized(st.Space(arc) * st.Time(st.Gaussian()), [[2, 1], [1, 2]])
    found = model.matrix(st.Points(points, time=0, variable=0, crs=WGS84))
    np.testing.assert_allclose(found, 2 * expected)
    with pytest.raises(st.InvalidModelError, match="great-circle"):
        st.Delayed(st.Coregionalized(arc), [[100, 0, 0]]).matrix(st.Points(points, crs=WGS84))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "spectral", "turning_bands", "vecchia"])
def test_draws_on_a_grid_of_degrees_have_the_chordal_covariance(method):
    grid = st.Grid((3, 2), (120, 50), (60, 30), crs=WGS84)
    nodes = grid.points().coords
    draws = st.simulate(st.Exponential(scale=8000), grid, 0, 2000, method=method)
    oracles.assert_moments(draws, 0.0, np.exp(-chord(nodes, nodes) / 8000))


def test_planar_degrees_draw_a_warning():
    frame = pd.DataFrame(GLOBE, columns=["Longitude", "lat_dd"])
    with pytest.warns(st.StjaxWarning, match="planar"):
        st.Data(frame, VALUES)
    assert st.Data(frame, VALUES, crs="lonlat").crs == WGS84


@pytest.mark.slow
def test_the_codes_known_without_pyproj_agree_with_it():
    from pyproj.database import query_crs_info

    for info in query_crs_info("EPSG", ["GEOGRAPHIC_2D_CRS", "GEOGRAPHIC_3D_CRS", "PROJECTED_CRS"]):
        if int(info.code) < 4800 or int(info.code) > 6000:
            try:
                found = is_geographic(crs_name(info.code))
            except st.OptionError:  # in grads
                found = True
            assert found == info.type.name.startswith("GEOGRAPHIC"), info.code


def test_a_missing_extra_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert st.Points([[0, 0]], crs="epsg:32632").dim == 2
    with pytest.raises(ImportError, match=r'pip install "stjax\[geo\]"'):
        st.Points([[0, 0]], crs="EPSG:5514")
