"""Bivariate Matern likelihoods of the Pacific Northwest weather, against RandomFields."""

import numpy as np
import pandas as pd
import pytest

import stjax as st
from tests.oracles import DATA
from tests.reference.test_peers import CASES

STARTS = {
    "weather_ml_independent": st.Independent([st.Matern(), st.Matern()]),
    "weather_ml_parsimonious": st.ParsimoniousMatern(),
    "weather_ml_full": st.BivariateMatern(),
}
WEATHER = {case["id"]: case["answer"] for case in CASES if case["kind"] == "bivariate_likelihood"}


@pytest.fixture(scope="module")
def data():
    frame = pd.read_csv(DATA / "pnw_weather.csv")
    lon, lat = np.radians(frame.lon), np.radians(frame.lat)
    places = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    coords = np.tile(places * [6378.1, 6378.1, 6356.8], (2, 1))
    values = np.r_[frame.pressure, frame.temperature]
    return st.Data(coords, values, variable=np.repeat([0, 1], len(frame)))


@pytest.mark.parametrize("name", WEATHER)
def test_likelihood(name, data):
    p = {key: np.array(value, float) for key, value in WEATHER[name]["params"].items()}
    shape = np.diag(p["range"]), np.diag(p["nu"]), p["range"][0, 1], p["nu"][0, 1]
    model = st.BivariateMatern(p["sigma"] ** 2, *shape, p["rho"][0, 1])
    model += st.Coregionalized(st.Nugget(), p["tau"] ** 2)
    found = st.log_likelihood(model, data, "ml", mean=0)
    assert found == pytest.approx(WEATHER[name]["loglik"], rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", STARTS)
def test_maximum_from_default_starts(name, data):
    fit = st.fit(STARTS[name] + st.Coregionalized(st.Nugget(), [1, 1]), data, "ml", mean=0)
    assert fit.converged and fit.log_likelihood == pytest.approx(WEATHER[name]["loglik"], abs=0.01)
    assert any("Coregionalized.sills[1] is at its lower bound" in note for note in fit.notes)
    if name == "weather_ml_full":  # its bound is an estimate too, and so does not end the interval
        low, high = fit.intervals()["BivariateMatern.correlation"]
        assert -1 < low < -0.7 and -0.4 < high < 0
