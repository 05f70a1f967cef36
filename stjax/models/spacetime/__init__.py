"""Models of a spatial lag and a time lag."""

from stjax.models.spacetime.average import MovingAverage
from stjax.models.spacetime.generalized import GeneralizedGneiting
from stjax.models.spacetime.gneiting import Gneiting, gneiting
from stjax.models.spacetime.narrowing import MaProductPower, RootProduct, SteinMatern
from stjax.models.spacetime.powers import (
    IacoCesare,
    JonesZhang,
    LaplaceCosine,
    PowerDifference,
    iaco_cesare,
    jones_zhang,
    laplace_cosine,
    power_difference,
)
from stjax.models.spacetime.projections import Metric, Space, Time
from stjax.models.spacetime.transport import Advected, CoxIsham, Lagrangian

__all__ = [
    "Advected",
    "CoxIsham",
    "GeneralizedGneiting",
    "Gneiting",
    "IacoCesare",
    "JonesZhang",
    "Lagrangian",
    "LaplaceCosine",
    "MaProductPower",
    "Metric",
    "MovingAverage",
    "PowerDifference",
    "RootProduct",
    "Space",
    "SteinMatern",
    "Time",
    "gneiting",
    "iaco_cesare",
    "jones_zhang",
    "laplace_cosine",
    "power_difference",
]
