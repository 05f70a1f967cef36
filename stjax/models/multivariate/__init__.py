"""Models of several variables, which may be observed at the same sites or at different ones."""

from stjax.models.multivariate.coregionalized import Coregionalized
from stjax.models.multivariate.cross_variogram import CrossVariogramExponential
from stjax.models.multivariate.delayed import Delayed
from stjax.models.multivariate.factors import FactorModel, Independent
from stjax.models.multivariate.gneiting import MultivariateGneiting
from stjax.models.multivariate.matern import BivariateMatern, ParsimoniousMatern
from stjax.models.multivariate.matern_bound import bivariate_matern_bound

__all__ = [
    "BivariateMatern",
    "Coregionalized",
    "CrossVariogramExponential",
    "Delayed",
    "FactorModel",
    "Independent",
    "MultivariateGneiting",
    "ParsimoniousMatern",
    "bivariate_matern_bound",
]
