"""Empirical variograms against sums over all pairs at once."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import stjax as st
from stjax.variography import surveys, windows
from tests.oracles import distances


def scattered(count, dim=2, seed=0, **columns):
    rng = np.random.default_rng(seed)
    return st.Data(rng.uniform(size=(count, dim)), rng.normal(size=count), **columns)


def brute(data, edges, chosen=None):
    """Counts, lags and semivariances of the chosen ordered pairs; by default of all i < j."""
    h, z = distances(np.stack(data._sites().axes, 1)), data.values
    chosen = np.triu(np.ones_like(h, bool), 1) if chosen is None else chosen
    lows = np.r_[-1 if edges[0] == 0 else edges[0], edges[:-1]]
    bins = [chosen & (h > low) & (h <= high) for low, high in zip(lows, edges, strict=True)]
    squares = (z - z[:, None]) ** 2 / 2
    return np.transpose([[b.sum(), h[b].mean(), squares[b].mean()] for b in bins if b.any()])


def assert_rows(found, expected):
    np.testing.assert_allclose([found.count, found.lag, found.gamma], expected, rtol=1e-11)


@settings(max_examples=25)
@given(some.integers(20, 300), some.integers(1, 4), some.booleans(), some.integers(0, 99))
def test_every_pair_counts_once(count, dim, even, seed):
    data = scattered(count, dim, seed)
    edges = np.linspace(0, 0.7, 8) if even else np.array([0.05, 0.1, 0.3, 0.75])
    assert_rows(st.variogram(data, edges), brute(data, edges))


def test_repeated_places_have_a_bin_of_their_own():
    data = st.Data([0, 0, 1, 3], [1.0, 3.0, 2.0, 6.0])
    assert_rows(st.variogram(data, [0, 1, 2]), [[1, 2, 1], [0, 1, 2], [2, 0.5, 8]])


@pytest.mark.parametrize("bins", [np.arange(4) / 10, [0, 0.1, 0.2, 0.3, 0.35]])
def test_lags_on_an_edge_fall_below_it_despite_rounding(bins):
    found = st.variogram(st.Data(np.arange(50) * 0.1, np.arange(50.0)), bins)
    assert_rows(found, [[49, 48, 47], [0.1, 0.2, 0.3], [0.5, 2, 4.5]])


def test_replicates_are_pooled():
    one, other = scattered(90), np.random.default_rng(1).normal(size=90)
    parts = [st.variogram(st.Data(one.coords, z)) for z in (one.values, other)]
    both = st.variogram(st.Data(one.coords, np.c_[one.values, other]))
    assert_rows(both, [2 * parts[0].count, parts[0].lag, (parts[0].gamma + parts[1].gamma) / 2])


def test_a_cone_in_three_dimensions_with_a_bandwidth():
    data, edges = scattered(200, 3), np.linspace(0, 1, 6)
    lags, h = data.coords - data.coords[:, None], distances(data.coords)
    axis = np.array([0.75**0.5, 0, 0.5])  # east, and 30 degrees up
    chosen = (lags @ axis > h * np.cos(np.radians(40))) & (h**2 - (lags @ axis) ** 2 < 0.2**2)
    found = st.variogram(data, edges, azimuth=90, tolerance=40, dip=30, bandwidth=0.2)
    assert_rows(found, brute(data, edges, chosen))


@pytest.mark.parametrize("regular", [True, False])
def test_signed_time_lags_lead_along_the_azimuth(regular):
    time = np.random.default_rng(3).uniform(0, 6, 260)
    data, edges = scattered(260, time=time.round() if regular else time), np.linspace(0, 0.6, 4)
    east = (data.coords - data.coords[:, None])[..., 0] > distances(data.coords) / 2
    curves = st.variogram(data, edges, azimuth=90, tolerance=60, time_lags=[-1, 0, 1]).split()
    assert [key for key, _ in curves] == [{"azimuth": 90, "time_lag": u} for u in (-1, 0, 1)]
    for key, curve in curves:
        timely = np.abs(data.time - data.time[:, None] - key["time_lag"]) < 0.5
        assert_rows(curve, brute(data, edges, east & timely))


def test_time_lags_follow_the_clock():
    months = np.arange("2001-01", "2003-01", dtype="datetime64[M]")
    found = st.variogram(st.Data(np.zeros(24), np.arange(24.0), months))
    np.testing.assert_array_equal(found.count, [23, 22, 21, 20, 19])
    weekly = st.variogram(st.Data(np.zeros(24), np.arange(24.0), np.arange(24)), time_lags=[7])
    assert_rows(weekly, [[17], [0], [24.5]])


def test_on_the_sphere_lags_are_km_and_north_is_local():
    data = st.Data([[179.9, 0], [-179.9, 0], [179.9, 0.1]], [0.0, 2.0, 4.0], crs="EPSG:4326")
    found = st.variogram(data, [0, 30], azimuth=[0, 90], tolerance=5)
    np.testing.assert_allclose([found.lag, found.gamma], [[11.12, 22.24], [8, 2]], rtol=1e-4)


def test_cross_variograms_use_the_shared_points():
    rng = np.random.default_rng(0)
    coords, a, b = rng.uniform(size=(60, 2)), rng.normal(size=60), rng.normal(size=60)
    names = ["a"] * 50 + ["b"] * 40
    data = st.Data(np.r_[coords[:50], coords[20:]], np.r_[a[:50], b[20:]], variable=names)
    key, cross = st.variogram(data, [0, 0.3, 0.6]).split()[1]
    plus, minus = (
        st.variogram(st.Data(coords[20:50], z[20:50]), [0, 0.3, 0.6]) for z in (a + b, a - b)
    )
    assert key == {"first": "a", "second": "b"}
    assert_rows(cross, [plus.count, plus.lag, (plus.gamma - minus.gamma) / 4])
    with pytest.warns(st.StjaxWarning, match="a and b share fewer than two"):
        st.variogram(st.Data(coords, a, variable=["a", "b"] * 30))


@pytest.mark.parametrize(
    ("dim", "options"),
    [
        (2, {}),
        (2, {"azimuth": [10, 100], "estimator": "cressie", "bins": [0.02, 0.1, 0.5]}),
        pytest.param(3, {"azimuth": 10, "dip": -20, "bandwidth": 0.1}, marks=pytest.mark.slow),
        pytest.param(1, {"bins": 200}, marks=pytest.mark.slow),
    ],
)
def test_masked_sums_equal_the_scatter(dim, options, monkeypatch):
    data = scattered(4200, dim)  # enough for two devices
    data = st.Data(np.r_[data.coords[:9], data.coords[9:].round(2)], data.values)
    options = options if "bins" in options else options | {"cutoff": 0.15}
    slow = st.variogram(data, **options)
    monkeypatch.setattr(windows, "LEAST_POINTS", 0)
    assert_rows(st.variogram(data, **options), [slow.count, slow.lag, slow.gamma])


@pytest.mark.slow
def test_masked_sums_of_a_cross_variogram(monkeypatch):
    one = scattered(300)
    values = np.r_[one.values, one.values**2]
    data = st.Data(np.tile(one.coords, (2, 1)), values, variable=np.repeat([0, 1], 300))
    slow = st.variogram(data)
    monkeypatch.setattr(windows, "LEAST_POINTS", 0)
    assert_rows(st.variogram(data), [slow.count, slow.lag, slow.gamma])


@pytest.mark.slow
def test_200_000_points_need_little_memory():
    from scipy.spatial import cKDTree

    data = scattered(200_000)
    tracemalloc.start()
    found = st.variogram(data, cutoff=0.03)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    tree = cKDTree(data.coords)
    assert found.count.sum() == (tree.count_neighbors(tree, 0.03) - len(data)) // 2
    assert peak < 2e8


def test_the_cloud_holds_each_pair(monkeypatch):
    data = scattered(150)
    cloud, h = st.variogram_cloud(data, 0.3), distances(data.coords)
    i, j = np.nonzero(np.triu(h <= 0.3, 1))
    np.testing.assert_array_equal(cloud.rows, np.c_[i, j])
    np.testing.assert_allclose(cloud.lag, h[i, j])
    np.testing.assert_allclose(cloud.gamma, (data.values[i] - data.values[j]) ** 2 / 2)
    monkeypatch.setattr(surveys, "MOST_PAIRS", 1000)
    with pytest.raises(st.LimitError, match="Lower cutoff"):
        st.variogram_cloud(data, 0.3)


def test_the_map_has_x_along_axis_0():
    coords = st.Grid((12, 9)).points().coords
    found = st.variogram_map(st.Data(coords, coords @ [1, 10]), cutoff=3, cells=7)
    dx, dy = np.meshgrid(found.lags, found.lags, indexing="ij")
    away = (dx != 0) | (dy != 0)
    np.testing.assert_allclose(found.gamma, np.where(away, (dx + 10 * dy) ** 2 / 2, np.nan))
    np.testing.assert_array_equal(found.count, away * (12 - abs(dx)) * (9 - abs(dy)))


@pytest.mark.parametrize("lag", [1, -1])
def test_the_map_at_a_time_lag_shows_the_motion(lag):
    nodes = st.Grid((10, 10), time=range(3)).points()
    (x, y), pattern = nodes.coords.T.astype(int), np.random.default_rng(0).normal(size=(20, 20))
    values = pattern[x - 2 * nodes.time.astype(int), y + nodes.time.astype(int)]
    found = st.variogram_map(st.Data(nodes.coords, values, nodes.time), 3, 7, time_lag=lag)
    assert found.lags[np.argwhere(found.gamma == 0)].tolist() == [[2 * lag, -lag]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": 0}, "whole number"),
        ({"bins": [3, 2]}, "rising edges"),
        ({"bins": [0, np.nan]}, "finite"),
        ({"bins": [0, 1], "cutoff": 1}, "Leave out cutoff"),
        ({"bins": 10**9}, "past the limit"),
        ({"bins": [5, 6]}, "No pair"),
        ({"cutoff": -1}, "above 0"),
        ({"estimator": "median"}, "'cressie'"),
        ({"azimuth": "north"}, "finite number"),
        ({"azimuth": 0, "tolerance": 120}, "up to 90"),
        ({"azimuth": 0, "dip": 5}, "needs 3"),
        ({"bandwidth": 1}, "Give azimuth"),
        ({"time_lags": [1]}, "need data with a time"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(st.StjaxError, match=message):
        st.variogram(scattered(20), **options)
