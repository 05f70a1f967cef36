"""Isotropic families: functions of distance alone."""

from stjax.models.radial.cauchy import (
    Cauchy,
    Dagum,
    GeneralizedCauchy,
    cauchy,
    dagum,
    generalized_cauchy,
)
from stjax.models.radial.compact import Spherical, spherical
from stjax.models.radial.exponential import (
    Exponential,
    Gaussian,
    PoweredExponential,
    exponential,
    gaussian,
    powered_exponential,
)
from stjax.models.radial.matern import Matern, matern
from stjax.models.radial.variograms import (
    DagumVariogram,
    DeWijs,
    GeneralizedPowerVariogram,
    PowerVariogram,
    dagum_variogram,
    de_wijs,
    generalized_power_variogram,
    power_variogram,
)

__all__ = [
    "Cauchy",
    "Dagum",
    "DagumVariogram",
    "DeWijs",
    "Exponential",
    "Gaussian",
    "GeneralizedCauchy",
    "GeneralizedPowerVariogram",
    "Matern",
    "PowerVariogram",
    "PoweredExponential",
    "Spherical",
    "cauchy",
    "dagum",
    "dagum_variogram",
    "de_wijs",
    "exponential",
    "gaussian",
    "generalized_cauchy",
    "generalized_power_variogram",
    "matern",
    "power_variogram",
    "powered_exponential",
    "spherical",
]
