"""Holds, tilts, products, and the families that users write."""

import stjax as st
from tests import own_families

EXAMPLES = {family.__name__: family() for family in own_families.FAMILIES} | {
    "closed form": st.Matern(nu=st.fixed(2.5), scale=st.bounded(0.3, 0.1, 2)),
    "3-D": st.Anisotropic(st.Spherical(), 30, 0.5, dip=20, roll=10, vertical_ratio=0.2),
    "held tau": st.Gneiting(st.Gaussian() + st.Nugget(), tau=st.fixed(0.6)),
    "product": st.Space(st.Exponential() + st.Nugget()) * st.Time(st.Spherical()),
    "variogram": own_families.Polyharmonic(degree=0),
}
DIMENSIONS = {"3-D": 3}
QUICK = ["Matern", "Gneiting", "DampedWave", "Tilted", "Pair", "Polyharmonic"]
