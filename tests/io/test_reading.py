"""Tables and formulas."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

import stjax as st

CLEAN = "x,y,zinc,soil\n0.5,1,1022,clay\n2.25,3,640.5,sand\n4,0.125,257,clay\n"
FRAME = pd.DataFrame(
    {"x": [0.0, 1, 2, 3], "y": [1.0, 0, 4, 2], "yield": [1.0, 4, 9, 16], "dist (m)": [3.0, 1, 4, 1]}
).assign(soil=["clay", "sand", "peat", "sand"], code=[1, 2, 10, 2])


def read_bytes(tmp_path, content, name="data.csv", **options):
    (tmp_path / name).write_bytes(content)
    return st.read(tmp_path / name, **{"coords": "x,y", "formula": "zinc ~ soil"} | options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("Bodenqualit\xe4t\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode(),
        CLEAN.replace("x,y,zinc", " X , Y,Zinc ").encode(),
        CLEAN.replace("\n", ",\n,,,,\n").encode(),
        CLEAN.replace(",", "   ").encode(),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("soil\n", "soil\nm,m,mg/kg,-\n").encode(),
        CLEAN.replace("1022", '"1,022.0"').encode(),
        CLEAN.replace(",", ";").replace(".", ",").replace("1022", "1.022,0").encode(),
        CLEAN.replace("1022", "1\xa0022").replace("257", "\uff12\uff15\uff17").encode(),
        CLEAN.replace("clay", "b\xe9ton").encode().replace("\xe9".encode(), b"\xe9", 1),
        ("# " + CLEAN).replace(",", " ").encode(),
        ("sep=;\nzinc by x and y\n" + CLEAN.replace(",", ";")).encode(),
        CLEAN.replace("x,y,zinc", "X [m],Y [m],Zinc (mg/kg)").encode(),
        CLEAN.replace(",", " ").replace("x y zinc ", "A title\n4\nx\ny\nzinc: ppm\n").encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    data = read_bytes(tmp_path, content)
    assert data.coords.tolist() == [[0.5, 1], [2.25, 3], [4, 0.125]]
    assert data.values.tolist() == [1022, 640.5, 257]
    assert data.covariates.tolist() == [[0], [1], [0]]


@pytest.mark.parametrize(("module", "ending"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
def test_compressed(tmp_path, module, ending):
    assert len(read_bytes(tmp_path, module.compress(CLEAN.encode()), f"data.csv.{ending}")) == 3
    with pytest.raises(st.DataError, match="Cannot read"):
        read_bytes(tmp_path, module.compress(CLEAN.encode())[:-20], f"data.csv.{ending}")


def test_zipped(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("data.csv", CLEAN)
    assert len(st.read(tmp_path / "data.zip", "x,y", "zinc")) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("640.5", "", r"zinc is missing .* row 1 .*line 3"),
        ("640.5", "<0.2", r"'<0.2', which is not a number"),
        ("640.5", '"1,640"', "decimal point"),
        ("640.5", "6_40", "not a number"),
        ("640.5,", "", "Line 3 .* 3 cells"),
        ("sand", "Clay", "both 'Clay' and 'clay'"),
        ("sand", "7", "not a number"),
        ("zinc", "zink", "Did you mean 'zink'"),
        ("soil", "zinc", "no column 'soil'"),
        ("x,y", "x,x", "2 columns named"),
        (CLEAN, "", "no rows"),
        (CLEAN, "\0\1\2", "not text"),
    ],
)
def test_bad_files(tmp_path, old, new, message):
    with pytest.raises(st.DataError, match=message):
        read_bytes(tmp_path, CLEAN.replace(old, new).encode())


def test_points_that_may_group_thousands_are_mentioned(tmp_path):
    with pytest.warns(st.StjaxWarning, match="1.022, read with a decimal point"):
        read_bytes(tmp_path, b"x;y;zinc\n0;1;1.022\n2;3;640\n", formula="zinc")


def test_a_crs_with_rescaled_coordinates_is_mentioned():
    with pytest.warns(st.StjaxWarning, match="wrong place"):
        st.read(FRAME, "x / 1000, y / 1000", "yield", crs=32632)


def test_dropping_is_said_aloud(tmp_path):
    with pytest.warns(st.StjaxWarning, match="Dropped 1 of 4"):
        data = read_bytes(tmp_path, (CLEAN + "1,1,5,NA").encode(), missing="drop")
    assert data.values.tolist() == [1022, 640.5, 257]


@pytest.mark.parametrize("code", ["-9999", "-999.25", "-99", "99999", "1e21", "-3.4028235e38"])
def test_codes_are_never_numbers_in_silence(tmp_path, code):
    content = (CLEAN + f"1,1,{code},sand").encode()
    with pytest.raises(st.DataError, match=r"looks like a code.*line 5"):
        read_bytes(tmp_path, content)
    with pytest.raises(st.DataError, match=r"zinc is missing.*line 5"):
        read_bytes(tmp_path, content, missing_codes=[float(code)])
    assert read_bytes(tmp_path, content, missing_codes=[]).values[3] == float(code)


def test_listed_codes_are_dropped_and_numbers_among_their_like_are_kept(tmp_path):
    content = (CLEAN + "1,1,<0.2,sand\n2,2,-9999.0,sand\n3,3,999,clay").encode()
    with pytest.warns(st.StjaxWarning, match="Dropped 2 of 6"):
        data = read_bytes(tmp_path, content, missing="drop", missing_codes=[-9999, "<0.2"])
    assert data.values.tolist() == [1022, 640.5, 257, 999]
    assert st.read(FRAME.assign(z=[-999, -800, 0, 3]), "x,y", "z").values[0] == -999


@pytest.mark.parametrize(
    ("spelling", "hours"),
    [
        *((day, 0) for day in ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y")),
        *((day, 0) for day in ("%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%a, %d-%b-%Y")),
        *((f"%Y-%m-%d{clock}", 14.5) for clock in (" %H:%M", "T%H:%M:%S.%fZ", " %I:%M %p")),
        ("%Y-%m-%dT%H:%M+02:00", 12.5),
        ("%Y%m%dT%H%M%S", 14.5),
    ],
)
def test_date_spellings(spelling, hours):
    days = pd.to_datetime([f"2005-{day} 14:30" for day in ("01-02", "01-31", "02-01", "12-12")])
    data = st.read(FRAME.assign(day=days.strftime(spelling)), "x,y", "yield ~ day", time="day")
    np.testing.assert_allclose(data.time - hours / 24, [12785, 12814, 12815, 13129], rtol=1e-15)
    np.testing.assert_array_equal(data.covariates[:, 0], data.time)
    assert data.names.time_unit == "days"


@pytest.mark.parametrize(
    ("days", "message"),
    [
        (["01/02/2005", "03/04/2005"], "'01/02/2005' at rows 0 and 2.* day or month is first"),
        (["13/02/2005", "02/14/2005"], "month is first, unlike in '13/02/2005'"),
        (["31-Jan-05", "01-Feb-05"], "fewer than four digits"),
        (["2005-02-28", "2005-02-30"], "'2005-02-30'.* not a date"),
        (["2005-02-28 25:00", "2005-02-27"], "not a date"),
        (["2005-02-28 10:00 CET", "2005-02-27"], "not a date"),
    ],
)
def test_dates_are_not_guessed(days, message):
    with pytest.raises(st.DataError, match=message):
        st.read(FRAME.assign(day=days * 2), "x,y", "yield", time="day")


def test_a_date_format_settles_the_matter_for_the_targets_too():
    frame = FRAME.assign(day=["01/02/05", "02/02/05"] * 2)
    data = st.read(frame, "x,y", "yield", time="day", date_format="%d/%m/%y")
    assert data.time.tolist() == st.read_targets(frame, data).time.tolist() == [12815, 12816] * 2


def test_several_responses_have_a_trend_each():
    data = st.read(FRAME, "x,y", "sqrt(yield), code ~ x")
    assert data.names.variables == ("sqrt(yield)", "code")
    assert data.values.tolist() == [1, 2, 3, 4, 1, 2, 10, 2]
    assert data.covariates.T.tolist() == [[0, 1, 2, 3, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1, 2, 3]]
    targets = st.read_targets(FRAME[["x", "y"]], data)
    np.testing.assert_array_equal(targets.covariates, data.covariates)
    np.testing.assert_array_equal(targets.variable, data.variable)
    one = st.read_targets(FRAME[["x", "y"]], data, variable="code")
    np.testing.assert_array_equal(one.covariates, data.covariates[4:])


STATIONS = {"name": ["West", "East", "Shut"], "id": ["A", "B", "C"], "x": [0, 5, 9], "y": [1, 2, 3]}


def test_wide_and_long_station_tables_agree():
    wide = {"day": [1, 2], "b": [20, 21], "A (m/s)": [10, 11]}
    long = {"id": ["B", "A", "B", "A"], "day": [1, 1, 2, 2], "wind": [20, 10, 21, 11]}
    for table in (wide, long):
        data = st.read(table, "x,y", "wind ~ x", "day", stations=STATIONS)
        found = np.c_[data.coords, data.time, data.values].tolist()
        assert found == [[5, 2, 1, 20], [0, 1, 1, 10], [5, 2, 2, 21], [0, 1, 2, 11]]


def test_stations_that_do_not_match():
    def read(table, stations=STATIONS):
        return st.read(table | {"day": [1, 2]}, "x,y", "wind", "day", stations=stations)

    with pytest.raises(st.DataError, match=r"wind is missing .*row 1 .*for B"):
        read({"A": [1, 2], "B": [3, np.nan]})
    with pytest.warns(st.StjaxWarning, match="no station 'D'"):
        read({"A": [1, 2], "D": [3, 4]})
    with pytest.raises(st.DataError, match=r"no station 'D'.* row 1"):
        read({"id": ["A", "D"], "wind": [3, 4]})
    with pytest.raises(st.DataError, match="listed twice"):
        read({"id": ["A", "B"], "wind": [3, 4]}, STATIONS | {"id": ["A", "B", "A"]})
    with pytest.raises(st.DataError, match="share no column"):
        read({"site": ["A", "B"], "wind": [3, 4]})


def test_degrees_are_not_taken_for_a_plane_in_silence():
    with pytest.warns(st.StjaxWarning, match="planar"):
        st.read(FRAME.rename(columns={"x": "lon", "y": "lat"}), "lon,lat", "yield")
    assert st.read(FRAME, "x,y", "yield", crs="EPSG:4326").dim == 3


@pytest.mark.parametrize(
    ("trend", "columns"),
    [
        ("x * y", {"x": [0, 1, 2, 3], "y": [1, 0, 4, 2], "x:y": [0, 0, 8, 6]}),
        ("I(x**2) + I(y > 1)", {"I(x ** 2)": [0, 1, 4, 9], "I(y > 1)": [0, 0, 1, 1]}),
        ("`dist (m)`", {"`dist (m)`": [3, 1, 4, 1]}),
        ("soil", {"soil[peat]": [0, 0, 1, 0], "soil[sand]": [0, 1, 0, 1]}),
        ("C(code)", {"C(code)[2]": [0, 1, 0, 1], "C(code)[10]": [0, 0, 1, 0]}),
        (
            "soil:y",
            {
                "soil[clay]:y": [1, 0, 0, 0],
                "soil[peat]:y": [0, 0, 4, 0],
                "soil[sand]:y": [0, 0, 0, 2],
            },
        ),
    ],
)
def test_trends_and_their_targets(trend, columns):
    data = st.read(FRAME, ["x / 2", "y"], f"sqrt(yield) ~ {trend}")
    assert data.values.tolist() == [1, 2, 3, 4]
    assert dict(zip(data.names.covariates, data.covariates.T.tolist(), strict=True)) == columns
    targets = st.read_targets(FRAME.iloc[[3]].drop(columns="yield"), like=data)
    assert targets.coords.tolist() == [[1.5, 2]]
    np.testing.assert_array_equal(targets.covariates, data.covariates[3:])


@pytest.mark.parametrize("column", [[[1], [1, 2]], [[1, 2], [3, 4]], [1j, 2j]])
def test_cells_that_are_no_numbers(column):
    with pytest.raises(st.DataError, match="not a number"):
        st.read({"x": [0, 1], "z": column}, "x", "z")


def test_a_class_that_the_data_lack():
    with pytest.raises(st.DataError, match="class 'loam'"):
        st.read_targets(FRAME.assign(soil="loam"), st.read(FRAME, "x,y", "yield ~ soil"))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(x) ~ 1", "not finite at row 0"),
        ("lg(x) ~ 1", "Did you mean 'log'"),
        ("yield ~ x - 1", "always has a constant"),
        ("yield ~ x^2", r"I\(x\*\*2\)"),
        ("yield ~", "response ~ terms"),
        ("yield ~ print(x)", "no function 'print'"),
        ("yield ~ {x.sum()}", "may hold only"),
        ("yield ~ " + "*".join("abcdefghijklmnop"), "more than 1,000 columns"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(st.StjaxError, match=message):
        st.read(FRAME, "x,y", formula)
