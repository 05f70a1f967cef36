"""The command line, as a user runs it."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import stjax as st
from tests.oracles import DATA, ROOT

FIT = ["fit", DATA / "meuse.csv", "--coords", "x,y", "--formula", "log(zinc) ~ sqrt(dist)"]
CONFIG = f"""[data]
file = '{DATA / "meuse.csv"}'
coords = ["x", "y"]
formula = "log(zinc) ~ sqrt(dist)"
[fit]
model = "Exponential() + Nugget()"
"""


def test_fit_krige_simulate(stjax, meuse_fit):
    status, text = stjax(*FIT, "--model", "Exponential() + Nugget()", "--out", "fit.json")
    assert status == 0 and "-77.1721" in text
    grid = DATA / "meuse_grid.csv"
    assert stjax("krige", "fit.json", grid, "--out", "map.csv")[0] == 0
    assert (
        stjax("simulate", "fit.json", grid, "--draws", 100, "--seed", 3, "--out", "z.csv")[0] == 0
    )
    targets, table = st.read_targets(grid, meuse_fit.data), pd.read_csv("map.csv")
    surface = meuse_fit.krige(targets)
    assert list(table) == ["x", "y", "mean", "variance"]
    np.testing.assert_allclose(table, np.c_[targets.coords, surface.mean, surface.variance])
    np.testing.assert_allclose(
        pd.read_csv("z.csv").iloc[:, 2:].T, meuse_fit.simulate(targets, 3, 100)
    )


def test_dates_known_errors_and_names_that_look_like_formulas(stjax):
    rng = np.random.default_rng(0)
    days = np.datetime64("2005-01-01") + np.arange(30) % 5
    frame = pd.DataFrame({"=x": rng.uniform(size=30), "day": days, "z": rng.normal(size=30)})
    frame.assign(sd=np.linspace(0.1, 1, 30)).to_csv("data.csv", index=False)
    options = "--coords", "=x", "--time", "day", "--formula", "z ~ 1", "--noise-variance", "sd**2"
    model = "Metric(Exponential(scale=fixed(1)), fixed(1))"
    assert stjax("fit", "data.csv", *options, "--model", model, "--out", "fit.json")[0] == 0
    np.testing.assert_allclose(
        st.load("fit.json").model.terms[1].variance, np.linspace(0.1, 1, 30) ** 2
    )
    assert stjax("krige", "fit.json", "data.csv", "--out", "map.csv")[0] == 0
    table = pd.read_csv("map.csv")
    assert list(table) == ["'=x", "day", "mean", "variance"] and table.day[1] == "2005-01-02"


def test_approximations_and_neighbors(stjax, meuse):
    options = "--model", "Exponential() + Nugget()", "--approximation", "Vecchia(10)"
    assert (
        "with 10 neighbors"
        in stjax(*FIT, *options, "--checkpoint", "state", "--out", "fit.json")[1]
    )
    grid, fit = DATA / "meuse_grid.csv", st.load("fit.json")
    assert stjax("krige", "fit.json", grid, "--neighbors", 15, "--out", "map.csv")[0] == 0
    expected = fit.krige(st.read_targets(grid, meuse), neighbors=15).mean
    np.testing.assert_allclose(pd.read_csv("map.csv")["mean"], expected)


def test_models(stjax):
    assert "Matern(variance=1.0, scale=1.0, nu=1.5)" in stjax("models")[1]
    assert "alpha: (0, 2]" in stjax("models", "PoweredExponential")[1]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([*FIT, "--model", "Exponentail()", "--out", "out"], "Did you mean 'Exponential'"),
        ([*FIT, "--model", "Nugget()", "--method", "gls", "--out", "out"], "'reml', 'ml'"),
        ([*FIT, "--model", "Nugget()", "--out", "nowhere/out"], "no folder"),
        ([*FIT, "--model", "Nugget()", "--out", DATA / "meuse.csv"], "also an input"),
        ([*FIT[:-1], "om ~ 1", "--model", "Nugget()", "--out", "out"], "lines 43 and 44"),
        (["krige", "none.json", "none.csv", "--out", "out"], "no file none.json"),
        (["simulate", DATA / "meuse.csv", "none.csv", "--out", "out"], "not a whole saved fit"),
        (["models", "Sperical"], "Did you mean 'Spherical'"),
    ],
)
def test_bad_input_gives_a_message_and_no_file(stjax, tmp_path, args, message):
    assert message in stjax(*args)[0]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (CONFIG + "methd = 'ml'", "Did you mean 'method'"),
        (CONFIG + "approximation = 'Vechia(3)'", "Did you mean 'Vecchia'"),
        (CONFIG + "[simulation]", "Did you mean 'simulate'"),
        (CONFIG + "draws = 1", "belongs under [simulate]"),
        (CONFIG + "starts = '2'", "whole number"),
        (CONFIG + "[simulate]", "under [targets]"),
        (CONFIG + "[targets]\nfile = 'none.csv'", "no file"),
        (CONFIG + "= 3", "not valid TOML"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_configs(stjax, tmp_path, config, message):
    (tmp_path / "study.toml").write_text(config)
    assert message in stjax("run", "study.toml", "--out", "out")[0]
    assert not (tmp_path / "out").exists()


def test_the_meuse_study_and_an_error_in_processes_of_their_own(tmp_path):
    def run(*args):
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
        command = [sys.executable, "-m", "stjax", *map(str, args)]
        return subprocess.run(
            command, capture_output=True, text=True, cwd=tmp_path, env=environment
        )

    done = run("run", ROOT / "configs" / "meuse.toml", "--out", "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert st.load(tmp_path / "out" / "fit.json").converged
    assert pd.read_csv(tmp_path / "out" / "fields.csv").shape == (3103, 12)
    assert len(list((tmp_path / "out").glob("*.png"))) == 6 and "mean.png" in done.stdout
    failed = run("run", "none.toml", "--out", "out")
    assert (failed.returncode, failed.stderr) == (
        1,
        "Error: There is no file none.toml. Check the path.\n",
    )


def test_importing_stjax_loads_no_tables_or_plots():
    script = (
        "import sys, stjax; print({'pandas', 'matplotlib', 'formulaic', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"set()"


def test_check(stjax):
    status, text = stjax("check", "exp(-r^3)", "--dim", 1, "--out", "witness.csv")
    assert status == 1 and text.startswith("Not valid")
    x, weights = pd.read_csv("witness.csv").to_numpy().T
    assert weights @ np.exp(-(np.abs(x[:, None] - x) ** 3)) @ weights < 0
    assert stjax("check", "r + u^4", "--dim", 1, "--variogram")[0] == 1
    assert stjax("check", "Spherical()", "--dim", 4)[0] == 1
    status, text = stjax("check", "(1 - r) * (r < 1)", "--dim", 1)
    assert status == 0 and "no proof" in text
