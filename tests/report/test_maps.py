"""Plots put values in the right place, for any data."""

import numpy as np
import pytest

import stjax as st
from stjax.report.figures import draw


def test_x_runs_right_and_y_up():
    grid = st.Grid((5, 3))
    image = draw(np.add.outer(grid.axes[0], 10 * grid.axes[1]), grid).axes[0].images[0]
    assert image.origin == "lower" and list(image.get_extent()) == [-0.5, 4.5, -0.5, 2.5]
    assert image.get_array()[1, 4] == 14


def test_a_prediction_shows_its_mean_and_its_standard_deviation():
    prediction = st.Prediction(np.full((2, 2), 7.0), np.full((2, 2), 9.0))
    mean, spread = draw(prediction, st.Grid((2, 2))).axes[:2]
    assert (mean.get_title(), mean.images[0].get_array()[0, 0]) == ("mean", 7)
    assert (spread.get_title(), spread.images[0].get_array()[0, 0]) == ("standard deviation", 3)


def test_a_region_across_180_degrees_is_in_one_piece_and_true_in_shape():
    axes = draw(st.Data([[179, 59], [-179, 61], [179.3, 60]], [1, 2, 3], crs=4326)).axes[0]
    assert axes.dataLim.intervalx.tolist() == [179, 181]
    assert axes.get_aspect() == pytest.approx(2)


def test_a_variogram_shows_its_bins_and_the_model(meuse):
    found = st.variogram(meuse)
    (axes,) = draw(found, st.Exponential(0.2, 300) + st.Nugget(0.05)).axes
    np.testing.assert_array_equal(axes.collections[0].get_offsets(), np.c_[found.lag, found.gamma])
    lag, gamma = axes.lines[0].get_data()
    np.testing.assert_allclose(gamma, 0.25 - 0.2 * np.exp(-lag / 300))


def test_a_model_is_a_surface_over_space_and_time():
    lags = st.Grid(4, time=[0, 1, 2])
    model = st.Space(st.Exponential()) * st.Time(st.Exponential(scale=2))
    image = draw(model, lags).axes[0].images[0].get_array()
    np.testing.assert_allclose(image, np.exp(-np.add.outer(np.arange(3) / 2, np.arange(4))))


def sample(coords, time, formula):
    rng = np.random.default_rng(0)
    x, y = np.tile(rng.uniform(size=(2, 12)), 2)
    table = {"x": x, "y": y, "z": np.arange(24) % 2, "t": np.arange(24) // 12}
    return st.read(table | {r"$\no{$": rng.normal(size=24)}, coords, formula, time)


@pytest.mark.parametrize("coords", ["x", "x,y", "x,y,z"])
@pytest.mark.parametrize(("time", "formula"), [(None, r"`$\no{$`"), ("t", r"`$\no{$`, x")])
def test_any_data_can_be_drawn(coords, time, formula):
    data = sample(coords, time, formula)
    for subject in [(data,), (data.values, data), (st.variogram(data, 3),)]:
        assert all(axes.has_data() for axes in draw(*subject).axes)


def test_titles_and_names_stay_text_in_files(tmp_path):
    data, title = sample("x,y", None, r"`$\no{$`"), r"<script>$\nosuch{$"
    st.plot(data, title=title, path=tmp_path / "a.svg")
    assert "<script>" not in (tmp_path / "a.svg").read_text()
    figure = st.plot(data, title=title)  # pyplot's, which is drawn later
    figure.savefig(tmp_path / "a.png")
    assert figure.get_suptitle() == title


def test_surveys_and_diagnostics(meuse, meuse_fit):
    cloud, chart = st.variogram_cloud(meuse), st.variogram_map(meuse)
    np.testing.assert_array_equal(draw(cloud).axes[0].lines[0].get_ydata(), cloud.gamma)
    shown = draw(chart).axes[0].images[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(shown, chart.gamma.T)
    result = meuse_fit.cross_validate()
    dots = draw(result).axes[0].lines[0].get_xydata()
    np.testing.assert_array_equal(dots, np.c_[result.mean, meuse.values])
    assert len(draw(meuse_fit).axes[0].lines) == 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((np.zeros(3),), {}, "with their targets"),
        ((st.Nugget(),), {}, "Grid of lags"),
        ((np.zeros(3), st.Grid(3)), {"path": "a.bmp"}, r"Use \.png"),
    ],
)
def test_what_cannot_be_plotted(arguments, options, message):
    with pytest.raises(st.OptionError, match=message):
        st.plot(*arguments, **options)
