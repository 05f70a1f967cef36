"""From a user's file to maps, by init, variogram, fit, validate and krige."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import stjax as st
from stjax.io.config import read_config
from tests.oracles import DATA

MEUSE = [DATA / "meuse.csv", "--coords", "x,y", "--formula", "log(zinc) ~ sqrt(dist)"]


def test_variogram(stjax, meuse):
    options = "--bins", "0,200,400,800", "--azimuth", "0,90", "--estimator", "cressie"
    status, text = stjax("variogram", *MEUSE, *options, "--out", "v.csv", "--plot", "v.png")
    expected = st.variogram(meuse, [0, 200, 400, 800], "cressie", [0, 90])
    assert status == 0 and str(expected) in text
    pd.testing.assert_frame_equal(pd.read_csv("v.csv"), pd.DataFrame(expected.columns()))
    assert Path("v.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_variogram_of_a_config_with_a_least_squares_fit(stjax, meuse):
    config, model = DATA.parent.parent / "configs" / "meuse.toml", "Spherical() + Nugget()"
    status, text = stjax("variogram", config, "--bins", 10, "--model", model, "--plot", "v.svg")
    assert status == 0 and str(st.fit_variogram(st.parse(model), st.variogram(meuse, 10))) in text


def test_validate(stjax, meuse_fit):
    st.save(meuse_fit, "fit.json")
    assert str(meuse_fit.cross_validate()) in stjax("validate", "fit.json")[1]
    options = "--folds", 5, "--block-size", 500, "--seed", 2, "--level", 0.8
    status, text = stjax("validate", "fit.json", *options, "--out", "cv.csv")
    expected, table = meuse_fit.cross_validate(5, block_size=500, key=2), pd.read_csv("cv.csv")
    assert status == 0 and "in 5 folds, with 80% intervals" in text
    np.testing.assert_allclose(
        table[["x", "y", "mean"]], np.c_[expected.data.coords, expected.mean]
    )


@pytest.mark.slow
def test_a_transform_and_probabilities_on_cells_in_a_geotiff(stjax):
    model = "Exponential(fixed(0.7), fixed(450)) + Nugget(fixed(0.05))"
    study = *MEUSE[:-1], "zinc", "--crs", 28992, "--model", model, "--transform", "log"
    assert stjax("fit", *study, "--out", "fit.json")[0] == 0
    wanted = "--cell", 200, "--mask", "hull", "--quantiles", 0.9, "--thresholds", "200,500"
    assert stjax("krige", "fit.json", *wanted, "--out", "map.tif")[0] == 0
    fit = st.load("fit.json")
    targets = st.read_targets(like=fit.data, cell=200, mask="hull")
    expected = fit.krige(targets)
    with rasterio.open("map.tif") as file:
        bands = dict(
            zip(file.descriptions, np.array(list(file.sample(targets.coords))).T, strict=True)
        )
        assert file.crs.to_epsg() == 28992
    np.testing.assert_allclose(bands["mean"], expected.mean)
    np.testing.assert_allclose(bands["quantile_0.9"], expected.quantile(0.9))
    np.testing.assert_allclose(bands["probability_above_500"], expected.exceedance(500))


def test_blocks(stjax, meuse_fit):
    st.save(meuse_fit, "fit.json")
    pd.read_csv(DATA / "meuse_grid.csv")[:5].to_csv("few.csv")
    assert stjax("krige", "fit.json", "few.csv", "--block", 40, "--out", "map.csv")[0] == 0
    expected = meuse_fit.krige(st.read_targets("few.csv", meuse_fit.data), block=40)
    np.testing.assert_allclose(pd.read_csv("map.csv")["variance"], expected.variance)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["meuse.csv"], {"coords": ["x", "y"], "formula": "cadmium ~ 1", "time": None}),
        (["pnw_weather.csv"], {"coords": ["lon", "lat"], "crs": "EPSG:4326"}),
        (
            ["pm10_de_2005.csv", "pm10_de_2005_stations.csv"],
            {"formula": "pm10 ~ 1", "time": "date"},
        ),
        (["irish_wind.csv", "irish_wind_stations.csv"], {"formula": "value ~ 1", "time": "date"}),
    ],
    ids=lambda value: str(next(iter(value))),
)
def test_init_guesses(stjax, arguments, expected):
    flags = [part for name in arguments[1:] for part in ("--stations", DATA / name)]
    assert stjax("init", DATA / arguments[0], *flags)[0] == 0
    config = read_config(Path(arguments[0]).with_suffix(".toml"))
    assert {name: config["data"].get(name) for name in expected} == expected
    assert config["data"]["file"].samefile(DATA / arguments[0])
    assert "left as it is" in stjax("init", DATA / arguments[0], *flags)[0]


@pytest.mark.filterwarnings("always:Dropped")
def test_the_config_of_an_untidy_file_runs_as_it_stands(stjax):
    frame = pd.read_csv(DATA / "meuse.csv")[["x", "y", "zinc", "lead"]]
    frame.loc[3, "zinc"] = -9999
    frame.columns = ["Easting [m]", "Northing [m]", 'Zn "total" (\xb5g/g)', 'Pb"\n[run]']
    frame.index.name = "Sample ID"
    Path("survey.csv").write_text("Survey of 1993\n\n" + frame.to_csv(sep=";"), "cp1252")
    assert stjax("init", "survey.csv", "--out", "study.toml")[0] == 0
    config = tomllib.loads(Path("study.toml").read_text("utf-8"))
    assert config["data"]["missing_codes"] == [-9999] and "run" not in config
    status, text = stjax("run", "study.toml", "--out", "out")
    assert status == 0 and "154 observations" in text
    assert "Dropped 1 of 155" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["variogram", *MEUSE[:3]], "--formula"),
        (["variogram", MEUSE[0], *MEUSE[3:]], "--coords x,y"),
        (["variogram", *MEUSE, "--bins", "ten"], "must be a number"),
        (["variogram", *MEUSE, "--out", "v.csv", "--plot", "v.bmp"], "Use .png"),
        (["variogram", *MEUSE, "--out", "v.xlsx"], "Use .csv"),
        (["init", DATA / "irish_wind.csv"], "--stations"),
        (["validate", DATA / "meuse.csv"], "not a whole saved fit"),
        (["fit", *MEUSE, "--model", "Nugget()", "--transform", "lgo", "--out", "f"], "'Log'"),
    ],
)
def test_bad_input_gives_a_message_and_no_file(stjax, tmp_path, arguments, message):
    assert message in stjax(*arguments)[0]
    assert not list(tmp_path.iterdir())
