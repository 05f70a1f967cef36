"""Stationary models of space and time."""

import stjax as st
from tests.reference.builders.radial import part


def _gneiting_2002(p):
    space = st.PoweredExponential(1.0, p["c"] ** (-0.5 / p["gamma"]), 2 * p["gamma"])
    return st.Gneiting(space, p["a"] ** (-0.5 / p["alpha"]), p["alpha"], p["beta"], p["tau"])


def _gneiting_class(p):
    space = part(p, "phi", scale=p["scale_s"])
    return st.Gneiting(space, p["scale_t"], p["a"] / 2, p["b"], p["b"] * p["delta"] / 2)


MODELS = {
    "separable_product": lambda p: st.Space(part(p, "space")) * st.Time(part(p, "time")),
    "separable_sum": lambda p: (
        st.Space(part(p, "space", p["weight"])) + st.Time(part(p, "time", 1 - p["weight"]))
    ),
    "gneiting_2002": _gneiting_2002,
    "gneiting_class": _gneiting_class,
}
