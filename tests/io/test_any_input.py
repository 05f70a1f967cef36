"""Any formula, config or table ends in a result or in one of our own errors, and runs no code."""

import gzip
import json
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as hs

import stjax as st
from stjax.cli import jobs
from stjax.io import files
from stjax.io.config import KEYS, read_config

pytestmark = pytest.mark.filterwarnings("ignore::stjax.StjaxWarning")

TABLE = {"x": [0.0, 1, 2, 3], "y": [1.0, 0, 4, 2], "z": [1.0, 4, 9, 16], "soil": list("abca")}
CSV = pd.DataFrame(TABLE | {"day": ["2005-01-31"] * 4}).to_csv(index=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("any")
    (path / "data.csv").write_text(CSV)
    return path


def joined(pieces, most):
    return hs.lists(hs.sampled_from(pieces), max_size=most).map("".join)


PIECES = ["x", "y", "soil", "log(", "C(", "I(", "1", "0", "1e999", "**", *"()+-*:`{}~.'[],<\\\0 \n"]


@settings(max_examples=300)
@given(joined(PIECES, 4) | hs.just("z"), joined(PIECES, 7) | hs.just("1"))
def test_any_formula(response, trend):
    with suppress(st.StjaxError):
        data = st.read(TABLE, "x,y", f"{response} ~ {trend}")
        assert np.isfinite(data.values).all() and len(st.read_targets(TABLE, data)) == len(data)


CELLS = [*',;\t "\n\r#.-e\0', "x", "y", "z", "day", "1", "2,5", "1e999", "NA", "\u0663", "\xb2"]
CELLS += ["-9999", "2005-13-01", "31/01/2005", "T25", " 1 pm", "\ufeff", "(m)", "\n3\n"]


@settings(max_examples=400)
@given(
    hs.lists(hs.tuples(hs.integers(0, len(CSV)), hs.integers(0, 12), joined(CELLS, 3)), max_size=3),
    hs.sampled_from(["utf-8", "utf-16", "utf-16-be", "cp1252"]),
    hs.sampled_from(["error", "drop"]),
)
def test_any_edit_of_a_table(folder, edits, encoding, missing):
    text = CSV
    for place, cut, new in edits:
        text = text[:place] + new + text[place + cut :]
    (folder / "edited.csv").write_bytes(text.encode(encoding, "replace"))
    with suppress(st.StjaxError):
        data = st.read(folder / "edited.csv", "x,y", "z ~ soil", "day", missing=missing)
        assert np.isfinite(np.c_[data.coords, data.time, data.values, data.covariates]).all()


@settings(max_examples=100)
@given(hs.binary(max_size=40), hs.sampled_from(["csv", "csv.gz", "zip", "xz", "geojson", "toml"]))
def test_any_bytes(folder, content, ending):
    (path := folder / f"bytes.{ending}").write_bytes(content)
    with pytest.raises(st.StjaxError):
        read_config(path) if ending == "toml" else st.read(path, "x,y", "z")


@settings(max_examples=100)
@given(hs.lists(hs.floats(-1e15, 1e15), min_size=2, max_size=5), hs.sampled_from([",", ";", "\t"]))
def test_numbers_come_back_to_the_last_digit(folder, values, separator):
    frame, mark = pd.DataFrame({"x": 0.5, "z": values}), "." if separator == "," else ","
    frame.to_csv(folder / "exact.csv", sep=separator, decimal=mark)
    assert st.read(folder / "exact.csv", "x", "z", missing_codes=[]).values.tolist() == values


VALUES = ["0", "-1", "2", "1e999", "nan", "0.5", "true", "[]", "[1, 2]", "[[1], []]", "{a = 1}"]
VALUES += ["2005-01-31", '""', '"x"', '"day"', '"hull"', '"data.csv"', '["x", "x"]', "4326", '"%"']
ENTRIES = [(section, name) for section, keys in KEYS.items() for name in keys]


@settings(max_examples=500)
@given(hs.dictionaries(hs.sampled_from(ENTRIES), hs.sampled_from(VALUES), max_size=2))
def test_any_config(folder, changes):
    sections = {
        "data": {"file": '"data.csv"', "coords": '"x,y"', "formula": '"z"'},
        "fit": {"model": '"Nugget()"'},
        "targets": {"cell": "1"},
    }
    for (section, name), value in changes.items():
        sections.setdefault(section, {})[name] = value
    lines = (
        f"[{section}]\n" + "".join(f"{name} = {value}\n" for name, value in keys.items())
        for section, keys in sections.items()
    )
    (folder / "study.toml").write_text("".join(lines))
    with suppress(st.StjaxError):
        config = read_config(folder / "study.toml")
        assert all(jobs.parsed(keys).keys() >= keys.keys() - {"seed"} for keys in config.values())
        assert len(jobs.load_targets(config["targets"], jobs.load_data(config["data"])[0]))


def test_nothing_in_a_file_is_run(tmp_path, meuse_fit):
    mark = tmp_path / "ran"
    code = f"open({str(mark)!r}, 'w')"
    for text in (code, f"I({code})", f"{{{code}}}", f"C({code})", f"x.pipe(lambda _: {code})"):
        for options in ({"formula": f"z ~ {text}"}, {"formula": text}, {"coords": [text]}):
            with pytest.raises(st.StjaxError):
                st.read(TABLE, **{"coords": "x,y", "formula": "z"} | options)
    st.save(meuse_fit, tmp_path / "fit.json")
    record = json.loads((tmp_path / "fit.json").read_text())
    names = record["names"] | {"formula": f"z ~ I({code})"}
    for change in ({"model": f"Nugget({code})"}, {"approximation": code}, {"names": names}):
        (tmp_path / "fit.json").write_text(json.dumps(record | change))
        with pytest.raises(st.StjaxError):
            st.read_targets(TABLE, st.load(tmp_path / "fit.json").data)
    assert not mark.exists()


@pytest.mark.parametrize(
    "text",
    [
        "#" * 1_000_001,
        "a = " + "[" * 21 + "1" + "]" * 21,
        "a = " + "[" * 100_000,
        "a." * 400_000 + "a = 1",
        "a = {" + "a." * 400_000 + "a = 1}",
    ],
    ids=["size", "depth", "recursion", "dotted", "inline"],
)
def test_configs_past_a_limit(tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(st.LimitError):
        read_config(tmp_path / "study.toml")


@pytest.mark.parametrize(
    "formula", ["z ~ x" + " " * 4000, "log(" * 101 + "z" + ")" * 101, "z" + "+z" * 401], ids=len
)
def test_formulas_past_a_limit(formula):
    with pytest.raises(st.LimitError):
        st.read(TABLE, "x,y", formula)


def test_tables_past_a_limit(tmp_path):
    (tmp_path / "wide.csv").write_text(("x,z" + ",1" * 20_000 + "\n") * 2)
    with pytest.raises(st.LimitError, match="20,002 columns"):
        st.read(tmp_path / "wide.csv", "x", "z")
    (tmp_path / "packed.csv.gz").write_bytes(gzip.compress(b"0" * 2000))
    with pytest.raises(st.LimitError, match="1,000 bytes"):
        files.read_text(tmp_path / "packed.csv.gz", 1000)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = 2**30 + 1
    with pytest.raises(st.LimitError):
        st.read(tmp_path / "book.xlsx", "x", "z")


def test_a_far_cell_in_a_workbook_is_refused_unread(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["AZ1000000"] = "x", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(st.LimitError, match="row 1,000,000 and column 52"):
        st.read(tmp_path / "far.xlsx", "x", "z")


def test_rasters_past_the_limit_are_refused_unread(tmp_path):
    import netCDF4
    import rasterio

    where = {"transform": rasterio.Affine.scale(2, -2), "tiled": True, "sparse_ok": True}
    rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 20_000, 20_000, 1, dtype="uint8", **where
    ).close()
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name in "xy":
            file.createDimension(name, 20_000)
            file.createVariable(name, "f8", name)[:] = np.arange(20_000)
        file.createVariable("a", "f4", ("y", "x"), zlib=True)
    for name in ("a.tif", "a.nc"):
        with pytest.raises(st.LimitError):
            st.read(tmp_path / name, formula="a")
