"""The catalog against high-precision values."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from tests.reference import adapter

FILES = [path for path in sorted(Path(__file__).parent.glob("*.json")) if path.stem != "peers"]
CASES = [c for path in FILES for c in json.loads(path.read_text())["cases"] if adapter.covers(c)]


def test_every_builder_has_a_case():
    assert {case["id"] for case in CASES} == set(adapter.BUILDERS)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_values(case):
    expected = np.array(case["values"])
    tolerance = 1e-13 * np.abs(expected).max()
    np.testing.assert_allclose(adapter.values(case), expected, rtol=1e-9, atol=tolerance)


def test_bounds_follow_the_dimension_and_other_parameters():
    params = {"a": 1, "c": 1, "alpha": 0.5, "gamma": 0.5, "beta": 0.8, "tau": 2, "dim": 3}
    case = {"id": "gneiting_2002", "params": params, "parameter": "tau"}
    assert adapter.bounds(case) == pytest.approx((1.2, math.inf))


def test_contrast_variance():
    case = {"id": "exponential", "params": {"scale": 2.0}, "x": [[0.0], [1.0]], "weights": [1, -1]}
    assert adapter.contrast_variance(case) == pytest.approx(2 - 2 * math.exp(-0.5))
