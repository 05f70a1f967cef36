"""Radial families at settings that their defaults do not reach."""

import stjax as st

EXAMPLES = {
    "Wendland, k=3": st.Wendland(scale=2.0, k=3),
    "held mu": st.GeneralizedWendland(scale=2.0, kappa=0.4, mu=st.fixed(3.0)),
    "DampedCosine on a line": st.DampedCosine(damping=0.3),
}
DIMENSIONS = {"DampedCosine on a line": 1}
