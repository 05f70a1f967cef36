"""Operators on radial families and variograms."""

import dataclasses
import math

import numpy as np

import stjax as st
from tests.reference.builders.radial import part
from tests.reference.evaluation import evaluate


def held(model):
    """A family with every parameter fixed, so that it has all the traits of these very values."""
    values = {name.split(".")[1]: st.fixed(value) for name, value in model.parameters().items()}
    return dataclasses.replace(model, **values)


def _series(p, size, skip):
    """The family has a variance of its own, and the reference leaves the series unscaled."""
    variance = size ** p["q"] * st.families.power_series(1 / size, p["q"], skip)
    return st.PowerSeries(part(p, "phi", variance), p["q"], 1 / size, skip)


def _absolutely_monotone(p):
    variance = st.families.absolutely_monotone(p["c"], p["fn"])
    return st.AbsolutelyMonotone(part(p, "phi", variance), p["fn"], p["c"])


def _metric(family, p, alpha):
    return st.Metric(family(1.0, p["scale_s"], alpha), p["scale_s"] / p["scale_t"])


def _difference(p, split):
    def term(weight, m1, m_gap, b2, b_gap, b):
        model = part(p, "phi", weight / math.sqrt(np.linalg.det(m1)))
        return st.GneitingDifference(model, m1, m_gap, b2, b_gap, b, split)

    m1, m2, b1, b2 = (np.array(p[name], float) for name in ("M1", "M2", "B1", "B2"))
    if p["b"] < 0:
        return term(1.0, m1, m2 - m1, b2, b1 - b2, p["b"])
    return term(1.0, m1, 0 * m1, b1, 0 * b1, 0.0) + term(p["b"], m2, 0 * m2, b2, 0 * b2, 0.0)


MODELS = {
    "anisotropy": lambda p: st.MatrixAnisotropic(part(p, "phi"), st.fixed(p["A"])),
    "series_negative_power": lambda p: _series(p, p["M"], 0),
    "series_remainder": lambda p: _series(p, p["M"], math.ceil(p["q"])),
    "series_root": lambda p: _series(p, 1.0, 0),
    "absolutely_monotone": _absolutely_monotone,
    "turning_bands_line_2d": lambda p: st.TurningBands(part(p, "phi"), 2, 1),
    "montee": lambda p: st.Montee(part(p, "phi"), int(p["order"])),
    "descente": lambda p: st.Descente(held(part(p, "phi"))),
    "increment": lambda p: st.Increment(st.PowerVariogram(alpha=p["alpha"]), p["z"]),
    "levy_power": lambda p: st.SchoenbergLevy(
        _metric(st.PowerVariogram, p, p["power"]), part=p["part"]
    ),
    "levy_log": lambda p: st.SchoenbergLevy(_metric(st.DeWijs, p, 2.0), part=p["part"]),
    "gneiting_difference": lambda p: _difference(p, True),
    "gneiting_difference_spatial": lambda p: _difference(p, False),
    "single_process_spatial": lambda p: (
        part(p, "phi") * st.MatrixAnisotropic(st.Cauchy(gamma=0.5), st.fixed(p["M"]))
    ),
}


def _turning_bands(case, dimensions):
    p = case["params"]
    return evaluate(st.TurningBands(part(p, "phi"), *dimensions(int(p["dim"]))), case["inputs"])


def _increment_power(case):
    p, inputs = case["params"], case["inputs"]
    step = p["step_x"] * np.eye(len(inputs["h"][0]))[0]
    model = st.Increment(_metric(st.PowerVariogram, p, p["power"]), step, p["step_t"])
    return evaluate(model, inputs)


def _split_difference(case):
    lags = np.column_stack([case["inputs"]["h"], case["inputs"]["u"]])
    return evaluate(_difference(case["params"], True), {"h": lags})


def _power_bounds(case):
    domain = st.PowerVariogram().domain("alpha", case["params"].get("dim", 1))
    return domain.low, domain.high


VALUES = {
    "turning_bands_down": lambda case: _turning_bands(case, lambda dim: (dim, dim - 2)),
    "turning_bands_up": lambda case: _turning_bands(case, lambda dim: (1, dim)),
    "increment_power": _increment_power,
    "gneiting_difference": _split_difference,
}
BOUNDS = {"levy_power": _power_bounds, "increment_power": _power_bounds}
