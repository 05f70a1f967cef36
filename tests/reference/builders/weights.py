"""Sums with negative weights."""

import stjax as st
from tests.reference.builders.radial import factor


def _product_sum(p):
    joint = st.Space(factor(p, "_s", p["k1"])) * st.Time(factor(p, "_t"))
    return joint + st.Space(factor(p, "_s", p["k2"])) + st.Time(factor(p, "_t", p["k3"]))


MODELS = {"product_sum": _product_sum}
