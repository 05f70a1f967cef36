"""Isotropic families: functions of distance alone."""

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

__all__ = [
    "Exponential",
    "Gaussian",
    "Matern",
    "PoweredExponential",
    "Spherical",
    "exponential",
    "gaussian",
    "matern",
    "powered_exponential",
    "spherical",
]
