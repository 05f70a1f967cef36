"""Operators: models that are made from other models."""

from stjax.models.operators.bands import TurningBands
from stjax.models.operators.composition import AsVariogram, Composed
from stjax.models.operators.difference import GneitingDifference
from stjax.models.operators.increments import Increment, SchoenbergLevy
from stjax.models.operators.linear import MatrixAnisotropic
from stjax.models.operators.monotone import AbsolutelyMonotone, absolutely_monotone
from stjax.models.operators.montee import Descente, Montee
from stjax.models.operators.series import PowerSeries, power_series

__all__ = [
    "AbsolutelyMonotone",
    "AsVariogram",
    "Composed",
    "Descente",
    "GneitingDifference",
    "Increment",
    "MatrixAnisotropic",
    "Montee",
    "PowerSeries",
    "SchoenbergLevy",
    "TurningBands",
    "absolutely_monotone",
    "power_series",
]
