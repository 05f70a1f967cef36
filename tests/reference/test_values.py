"""The catalog against high-precision values."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from tests.reference import adapter

pytestmark = pytest.mark.usefixtures("quick_compilation")

FILES = [path for path in sorted(Path(__file__).parent.glob("*.json")) if path.stem != "peers"]


def each(kind):
    found = [case for path in FILES for case in json.loads(path.read_text()).get(kind, [])]
    return pytest.mark.parametrize("case", found, ids=lambda case: case["id"])


@each("cases")
def test_values(case):
    found, expected = adapter.values(case), np.array(case["values"])
    if "size" in case:  # a generalized covariance passes through 0, so errors are relative to this
        assert np.all(np.abs(found - expected) <= 1e-9 * np.array(case["size"]))
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-13 * np.abs(expected).max())


@each("bounds")
def test_bounds(case):
    lower = -math.inf if case["lower"] is None else case["lower"]
    upper = math.inf if case["upper"] is None else case["upper"]
    assert adapter.bounds(case) == pytest.approx((lower, upper), rel=1e-9, abs=1e-300)


@each("contrasts")
def test_contrasts(case):
    assert adapter.contrast_variance(case) == pytest.approx(case["variance"], rel=1e-9)


def test_bounds_follow_the_dimension_and_other_parameters():
    params = {"a": 1, "c": 1, "alpha": 0.5, "gamma": 0.5, "beta": 0.8, "tau": 2, "dim": 3}
    case = {"id": "gneiting_2002", "params": params, "parameter": "tau"}
    assert adapter.bounds(case) == pytest.approx((1.2, math.inf))
