"""Tables and formulas."""

import gzip
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as hs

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
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    data = read_bytes(tmp_path, content)
    assert data.coords.tolist() == [[0.5, 1], [2.25, 3], [4, 0.125]]
    assert data.values.tolist() == [1022, 640.5, 257]
    assert data.covariates.tolist() == [[0], [1], [0]]


def test_compressed(tmp_path):
    assert len(read_bytes(tmp_path, gzip.compress(CLEAN.encode()), "data.csv.gz")) == 3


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


def test_dropping_and_codes_are_said_aloud(tmp_path):
    with pytest.warns(st.StjaxWarning, match="Dropped 1 of 4"):
        data = read_bytes(tmp_path, (CLEAN + "1,1,5,NA").encode(), missing="drop")
    assert data.values.tolist() == [1022, 640.5, 257]
    with pytest.warns(st.StjaxWarning, match="-9999"):
        read_bytes(tmp_path, CLEAN.replace("640.5", "-9999").encode())


def test_dates():
    days = ["2005-01-01", "2005/01/02", "2005-01-03 12:00", "2005-01-04T02:00+02:00"]
    data = st.read(FRAME.assign(day=days), "x,y", "yield", time="day")
    assert data.time.tolist() == [12784, 12785, 12786.5, 12787]
    with pytest.raises(st.DataError, match="year first"):
        st.read(FRAME.assign(day="01/02/2005"), "x,y", "yield", time="day")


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


PIECES = [
    "x",
    "y",
    "soil",
    "log(",
    "C(",
    "I(",
    "(",
    ")",
    "+",
    "-",
    "*",
    ":",
    "1",
    "0",
    "`",
    "{",
    "}",
    "~",
    ".",
    "'",
    "[",
]


@settings(max_examples=400)
@given(hs.lists(hs.sampled_from(PIECES), max_size=7))
def test_any_formula_gives_data_or_our_own_error(pieces):
    with suppress(st.StjaxError):
        assert len(st.read(FRAME, "x,y", "yield ~ " + "".join(pieces))) == 4
