"""Geostatistics on JAX: fit, krige and simulate covariance models in space and time.

Importing stjax turns on JAX's 64-bit mode, and makes each CPU core a JAX device.
"""

import jax

jax.config.update("jax_enable_x64", True)

from stjax import families
from stjax.core.algebra import Product, Sum
from stjax.core.chart import unconstrain
from stjax.core.cluster import distribute
from stjax.core.domains import Interval, nonnegative, positive, real
from stjax.core.errors import (
    DataError,
    EmbeddingError,
    InvalidModelError,
    LimitError,
    OptionError,
    SingularError,
    StjaxError,
    StjaxWarning,
)
from stjax.core.grid import Grid
from stjax.core.model import Model, Traits
from stjax.core.parameters import bounded, fixed, parameter
from stjax.core.points import Data, Points
from stjax.core.site import Setting, Site
from stjax.fitting.estimate import Estimate, estimate
from stjax.fitting.fit import fit
from stjax.fitting.result import Fit
from stjax.io.notation import parse
from stjax.io.reading import read, read_targets
from stjax.io.saved import load, save
from stjax.kriging.krige import krige
from stjax.kriging.prediction import Prediction
from stjax.likelihood.approximations import Pairwise, Vecchia, Whittle
from stjax.likelihood.planning import log_likelihood
from stjax.models.anisotropy import Anisotropic
from stjax.models.radial.base import Radial
from stjax.models.radial.compact import Spherical
from stjax.models.radial.exponential import Exponential, Gaussian, PoweredExponential
from stjax.models.radial.matern import Matern
from stjax.models.spacetime.gneiting import Gneiting
from stjax.models.spacetime.projections import Metric, Space, Time
from stjax.models.white import Noise, Nugget
from stjax.numerics.devices import use_every_core as _use_every_core
from stjax.simulation.circulant import Circulant
from stjax.simulation.simulate import simulate

_use_every_core()

__version__ = "0.1.0"

__all__ = [
    "Anisotropic",
    "Circulant",
    "Data",
    "DataError",
    "EmbeddingError",
    "Estimate",
    "Exponential",
    "Fit",
    "Gaussian",
    "Gneiting",
    "Grid",
    "Interval",
    "InvalidModelError",
    "LimitError",
    "Matern",
    "Metric",
    "Model",
    "Noise",
    "Nugget",
    "OptionError",
    "Pairwise",
    "Points",
    "PoweredExponential",
    "Prediction",
    "Product",
    "Radial",
    "Setting",
    "SingularError",
    "Site",
    "Space",
    "Spherical",
    "StjaxError",
    "StjaxWarning",
    "Sum",
    "Time",
    "Traits",
    "Vecchia",
    "Whittle",
    "bounded",
    "distribute",
    "estimate",
    "families",
    "fit",
    "fixed",
    "krige",
    "load",
    "log_likelihood",
    "nonnegative",
    "parameter",
    "parse",
    "positive",
    "read",
    "read_targets",
    "real",
    "save",
    "simulate",
    "unconstrain",
]
