"""Forecasts of the Irish wind against a direct calculation in R."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from examples import wind_data

CASES = json.loads((Path(__file__).parent / "peers.json").read_text())["cases"]
CASES = {case["id"]: case for case in CASES if case["kind"] == "wind_forecast"}


@pytest.mark.parametrize(
    ("study", "name"),
    [
        pytest.param(study, name, marks=[pytest.mark.slow] * (name != "general_stationary"))
        for study, case in CASES.items()
        for name in case["model"]["params"]
    ],
)
def test_forecast_scores(study, name):
    case = CASES[study]
    wind, answer = wind_data.load(case["settings"]["season"]), case["answer"]
    np.testing.assert_allclose(wind.spread, answer["sd"], rtol=1e-12)
    np.testing.assert_allclose(wind.values[0], answer["first_day_Z"], rtol=1e-10)
    coords = np.column_stack([case["data"]["x"], case["data"]["y"]])
    if study == "wind_ggg2007":  # the other has a map projection of its own
        np.testing.assert_allclose(wind.coords, coords, rtol=1e-10)
    model = wind_data.mixture(**case["model"]["params"][name])
    scores, expected = replace(wind, coords=coords).forecast(model), answer["scores"][name]
    for key in ("rmse", "mae", "crps"):
        np.testing.assert_allclose([own[key] for own in scores], expected[key], rtol=1e-10)
    np.testing.assert_allclose([1 - own["coverage"] for own in scores], expected["outside_95"])
