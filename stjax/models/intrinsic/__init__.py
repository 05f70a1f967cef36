"""Generalized covariances: models of fields whose increments of some order are stationary."""

from stjax.models.intrinsic.power_law import PowerLaw, power_law
from stjax.models.intrinsic.stein import SteinIntrinsic, stein_intrinsic

__all__ = ["PowerLaw", "SteinIntrinsic", "power_law", "stein_intrinsic"]
