"""Input is checked once, at the door."""

import jax
import numpy as np
import pandas as pd
import pytest

import stjax as st

COORDS, VALUES = np.array([[0, 0], [4, 0], [0, 3], [2, 2]]), [1.0, 7.0, 2.0, 5.0]
MODEL = st.Exponential(2, 3)


@pytest.mark.parametrize("column", ["values", "coords", "covariates", "time"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_missing_values_are_named_or_dropped_and_counted(column, bad):
    columns = {
        "coords": COORDS * 1.0,
        "values": np.array(VALUES),
        "covariates": np.array([3.0, 1, 4, 1]),
        "time": np.arange(4.0),
    }
    kept = st.Data(**{name: array[[0, 2, 3]] for name, array in columns.items()})
    columns[column][1] = bad
    with pytest.raises(st.DataError, match=f"{column} at row 1"):
        st.Data(**columns)
    with pytest.warns(st.StjaxWarning, match="Dropped 1 of 4 rows"):
        data = st.Data(**columns, missing="drop")
    assert data.dropped == (1,)
    jax.tree.map(np.testing.assert_array_equal, jax.tree.leaves(data), jax.tree.leaves(kept))


@pytest.mark.parametrize(
    "values",
    [
        np.ma.masked_equal([1, -9999, 2, 5], -9999),
        pd.Series([1, None, 2, 5], dtype="Int64"),
        [1, None, 2, 5],
    ],
)
def test_other_ways_of_being_missing(values):
    with pytest.raises(st.DataError, match="values at row 1"):
        st.Data(COORDS, values)


@pytest.mark.parametrize(
    "values",
    [VALUES, np.array(VALUES)[:, None], pd.Series(VALUES, [3, 1, 0, 2]), np.float32(VALUES)],
)
def test_containers_give_the_same_answer_and_stay_unchanged(values):
    coords = COORDS.copy()
    result = st.krige(MODEL, st.Data(coords, values), [[1, 1]])
    expected = st.krige(MODEL, st.Data(COORDS * 1.0, np.array(VALUES)), [[1.0, 1.0]])
    assert result.mean.tolist() == expected.mean.tolist()
    np.testing.assert_array_equal(coords, COORDS)
    np.testing.assert_array_equal(np.ravel(values), VALUES)


def test_data_keep_a_copy():
    values = np.array(VALUES)
    data = st.Data(COORDS, values)
    values[0] = 99
    assert data.values[0] == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: st.Data(COORDS.T, VALUES), r"\(points, dimensions\)"),
        (lambda: st.Data(COORDS, ["a"] * 4), "real numbers"),
        (lambda: st.Data(COORDS, np.array(VALUES) + 1j), "real numbers"),
        (lambda: st.Data(COORDS, VALUES, time=[1, 2]), "time has shape"),
        (lambda: st.Data(COORDS, VALUES, variable=[0, 0.5, 1, 1]), "indices"),
        (lambda: st.Data(np.zeros((0, 2)), []), "at least one"),
        (lambda: st.Points([[0, np.nan]]), "coords at row 0"),
        (lambda: st.Grid((2, 2), spacing=-1), "positive spacing"),
        (lambda: st.Grid((2, 2), origin=(1, 2, 3)), "one for each axis"),
        (lambda: st.Grid((2, 2), time=5), "list finite times"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(st.DataError, match=message):
        build()


def test_dates_count_in_days_at_any_resolution():
    days = np.arange("2005-01-01", "2005-01-05", dtype="datetime64[D]")
    for time in (days, days.astype("datetime64[ns]"), pd.Series(days).dt.tz_localize("UTC")):
        data = st.Data(COORDS, VALUES, time)
        assert data.time.tolist() == [12784, 12785, 12786, 12787]
        assert data.names.time_unit == "days"


def test_grid_axes_are_coordinates_with_time_last():
    grid = st.Grid((5, 3), (1.0, 2.0), (10.0, 20.0), time=[7, 8])
    nodes = grid.points()
    assert grid.shape == (5, 3, 2)
    assert nodes.coords.reshape(5, 3, 2, 2)[4, 1, 0].tolist() == [14, 22]
    assert nodes.time.reshape(5, 3, 2)[4, 1].tolist() == [7, 8]


def test_float32_mode_is_refused():
    data = st.Data([[0, 5400000.1], [0, 5400000.2]], [1, 2])
    with jax.enable_x64(False):
        for call in (lambda: MODEL.matrix(data), lambda: st.krige(MODEL, data, data)):
            with pytest.raises(st.OptionError, match="jax_enable_x64"):
                call()
