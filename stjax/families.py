"""The families as pure functions of arrays, for use without a model."""

from stjax.models.radial.compact import spherical
from stjax.models.radial.exponential import exponential, gaussian, powered_exponential
from stjax.models.radial.matern import matern
from stjax.models.spacetime.gneiting import gneiting

__all__ = ["exponential", "gaussian", "gneiting", "matern", "powered_exponential", "spherical"]
