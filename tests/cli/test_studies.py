"""The studies in configs/ run, and find what is known of their data. Meuse is in test_commands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stjax as st
from stjax.io.config import files_named, read_config
from tests.oracles import DATA, ROOT

CONFIGS = ROOT / "configs"


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_config_is_sound(path):
    config = read_config(path)
    assert all(file.is_file() for file in files_named(config))
    assert isinstance(st.parse(config["fit"]["model"]), st.Model)


def run(stjax, name):
    assert stjax("run", CONFIGS / f"{name}.toml", "--out", "out")[0] == 0
    fit, surface = st.load("out/fit.json"), pd.read_csv("out/map.csv")
    assert fit.converged and np.isfinite(surface[["mean", "variance"]]).all(axis=None)
    assert Path("out/report.html").is_file()
    return fit, surface


@pytest.mark.slow
def test_jura(stjax):
    fit, surface = run(stjax, "jura")
    assert set(surface["variable"]) == {"log(Cd)", "log(Ni)", "log(Zn)"}
    held_out = pd.read_csv(DATA / "jura_validation.csv")
    found = fit.krige(st.read_targets(held_out, fit.data, variable="log(Ni)")).mean
    assert np.std(found - np.log(held_out["Ni"])) < 0.9 * np.std(np.log(held_out["Ni"]))


@pytest.mark.slow
def test_pm10(stjax):
    fit, surface = run(stjax, "pm10")
    assert len(fit.data) == 23_230 and surface["date"].nunique() == 3
    errors = pd.read_csv("out/validation.csv")
    assert errors["error"].std() < 0.7 * errors["observed"].std()


@pytest.mark.slow
def test_irish_wind(stjax):
    fit, surface = run(stjax, "irish_wind")
    assert len(fit.data) == 12 * 6574 and "Time unit: days" in str(fit)
    assert fit.coefficients[-1] > 0  # winters are windier
    assert list(surface)[:3] == ["lon", "lat", "date"] and len(surface) == 3 * 12
    assert surface.groupby("date")["variance"].mean().is_monotonic_increasing


@pytest.mark.slow
def test_pnw_weather(stjax):
    fit, surface = run(stjax, "pnw_weather")
    assert 20 < fit.model.parameters()["Exponential.scale"] < 500 and "in km" in str(fit)
    assert surface["probability_above_0"].between(0, 1).all()
    assert json.loads(Path("out/fit.json").read_text())["names"]["crs"] == "EPSG:4326"


def test_a_config_of_format_version_1_runs(stjax):
    assert stjax("run", ROOT / "tests" / "io" / "config_version_1.toml", "--out", "out")[0] == 0
    fit, surface = st.load("out/fit.json"), pd.read_csv("out/map.csv")
    assert fit.converged and 50 < fit.model.parameters()["Exponential.scale"] < 1000
    assert len(surface) == 3103 and surface["probability_above_500"].between(0, 1).all()
