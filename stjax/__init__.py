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
from stjax.core.matrices import positive_definite, positive_semidefinite
from stjax.core.model import Model, Traits
from stjax.core.parameters import bounded, fixed, parameter
from stjax.core.points import Data, Points
from stjax.core.site import Setting, Site
from stjax.core.surface import Surface
from stjax.fitting.bootstrap import Bootstrap
from stjax.fitting.comparison import Comparison, compare
from stjax.fitting.estimate import Estimate, estimate
from stjax.fitting.fit import fit
from stjax.fitting.least_squares import VariogramFit, fit_variogram
from stjax.fitting.result import Fit
from stjax.interop.gstat import from_gstat
from stjax.interop.gstools import from_gstools
from stjax.io.notation import parse
from stjax.io.reading import read
from stjax.io.results import to_frame, to_xarray, write
from stjax.io.saved import load, save
from stjax.io.targets import read_targets
from stjax.kriging.indicators import IndicatorPrediction, indicators, krige_indicators
from stjax.kriging.krige import krige
from stjax.kriging.prediction import Prediction
from stjax.kriging.transforms import BoxCox, Log, NormalScore
from stjax.kriging.validation import CrossValidation, cross_validate
from stjax.likelihood.approximations import Pairwise, Vecchia, Whittle
from stjax.likelihood.planning import log_likelihood
from stjax.models.anisotropy import Anisotropic
from stjax.models.geographic import GreatCircle
from stjax.models.intrinsic import PowerLaw, SteinIntrinsic
from stjax.models.multivariate import (
    BivariateMatern,
    Coregionalized,
    CrossVariogramExponential,
    Delayed,
    FactorModel,
    Independent,
    MultivariateGneiting,
    ParsimoniousMatern,
)
from stjax.models.nonstationary import (
    BumpSurface,
    CustomSurface,
    Cyclone,
    Heteroscedastic,
    LinearSurface,
    NonstationaryCauchy,
    NonstationaryMatern,
    Paciorek,
    SingleProcess,
)
from stjax.models.operators import (
    AbsolutelyMonotone,
    AsVariogram,
    Composed,
    Descente,
    GneitingDifference,
    Increment,
    MatrixAnisotropic,
    Montee,
    PowerSeries,
    SchoenbergLevy,
    TurningBands,
)
from stjax.models.radial import (
    ArctanRatio,
    AsinhRatio,
    Askey,
    BesselI,
    BesselIK,
    BesselJ,
    Cauchy,
    Circular,
    Cosine,
    Cubic,
    Dagum,
    DagumVariogram,
    DampedCosine,
    DeWijs,
    Erfc,
    Exponential,
    ExpRatio,
    FractionalGaussianNoise,
    Gaussian,
    GeneralizedCauchy,
    GeneralizedPowerVariogram,
    GeneralizedWendland,
    HoleEffect,
    Hyperbolic,
    Hypergeometric,
    InverseRoot,
    LogRatio,
    Matern,
    Pentaspherical,
    PoweredExponential,
    PowerVariogram,
    Spherical,
    Triangular,
    Wendland,
)
from stjax.models.radial.base import Radial
from stjax.models.spacetime import (
    Advected,
    CoxIsham,
    GeneralizedGneiting,
    Gneiting,
    IacoCesare,
    JonesZhang,
    Lagrangian,
    LaplaceCosine,
    MaProductPower,
    Metric,
    MovingAverage,
    PowerDifference,
    RootProduct,
    Space,
    SteinMatern,
    Time,
)
from stjax.models.temporal import (
    ComposedDerivative,
    DampedOscillator,
    LogQuotient,
    MaternDerivative,
    ReversedGneiting,
    Ricker,
    TimeAverage,
    TimeDerivative,
    TwoExponential,
)
from stjax.models.weights import (
    GammaRoot,
    LogGammaRatio,
    ProductSum,
    ScaleLadder,
    ScaleSum,
    SumOfProducts,
    Taxicab,
    TwoScale,
    TwoTerm,
)
from stjax.models.white import Noise, Nugget
from stjax.numerics.devices import use_every_core as _use_every_core
from stjax.report.plot import plot
from stjax.simulation.bands import Bands, Layers
from stjax.simulation.circulant import Circulant
from stjax.simulation.coins import Coins
from stjax.simulation.markov import Markov
from stjax.simulation.simulate import simulate
from stjax.simulation.simulator import Simulator
from stjax.simulation.spectral import Spectral
from stjax.simulation.summaries import DrawSummary
from stjax.validity.check import check
from stjax.validity.verdict import Verdict, Witness
from stjax.variography.empirical import variogram
from stjax.variography.result import Variogram
from stjax.variography.surveys import VariogramCloud, VariogramMap, variogram_cloud, variogram_map

_use_every_core()

__version__ = "0.1.0"

__all__ = [
    "AbsolutelyMonotone",
    "Advected",
    "Anisotropic",
    "ArctanRatio",
    "AsVariogram",
    "AsinhRatio",
    "Askey",
    "Bands",
    "BesselI",
    "BesselIK",
    "BesselJ",
    "BivariateMatern",
    "Bootstrap",
    "BoxCox",
    "BumpSurface",
    "Cauchy",
    "Circulant",
    "Circular",
    "Coins",
    "Comparison",
    "Composed",
    "ComposedDerivative",
    "Coregionalized",
    "Cosine",
    "CoxIsham",
    "CrossValidation",
    "CrossVariogramExponential",
    "Cubic",
    "CustomSurface",
    "Cyclone",
    "Dagum",
    "DagumVariogram",
    "DampedCosine",
    "DampedOscillator",
    "Data",
    "DataError",
    "DeWijs",
    "Delayed",
    "Descente",
    "DrawSummary",
    "EmbeddingError",
    "Erfc",
    "Estimate",
    "ExpRatio",
    "Exponential",
    "FactorModel",
    "Fit",
    "FractionalGaussianNoise",
    "GammaRoot",
    "Gaussian",
    "GeneralizedCauchy",
    "GeneralizedGneiting",
    "GeneralizedPowerVariogram",
    "GeneralizedWendland",
    "Gneiting",
    "GneitingDifference",
    "GreatCircle",
    "Grid",
    "Heteroscedastic",
    "HoleEffect",
    "Hyperbolic",
    "Hypergeometric",
    "IacoCesare",
    "Increment",
    "Independent",
    "IndicatorPrediction",
    "Interval",
    "InvalidModelError",
    "InverseRoot",
    "JonesZhang",
    "Lagrangian",
    "LaplaceCosine",
    "Layers",
    "LimitError",
    "LinearSurface",
    "Log",
    "LogGammaRatio",
    "LogQuotient",
    "LogRatio",
    "MaProductPower",
    "Markov",
    "Matern",
    "MaternDerivative",
    "MatrixAnisotropic",
    "Metric",
    "Model",
    "Montee",
    "MovingAverage",
    "MultivariateGneiting",
    "Noise",
    "NonstationaryCauchy",
    "NonstationaryMatern",
    "NormalScore",
    "Nugget",
    "OptionError",
    "Paciorek",
    "Pairwise",
    "ParsimoniousMatern",
    "Pentaspherical",
    "Points",
    "PowerDifference",
    "PowerLaw",
    "PowerSeries",
    "PowerVariogram",
    "PoweredExponential",
    "Prediction",
    "Product",
    "ProductSum",
    "Radial",
    "ReversedGneiting",
    "Ricker",
    "RootProduct",
    "ScaleLadder",
    "ScaleSum",
    "SchoenbergLevy",
    "Setting",
    "Simulator",
    "SingleProcess",
    "SingularError",
    "Site",
    "Space",
    "Spectral",
    "Spherical",
    "SteinIntrinsic",
    "SteinMatern",
    "StjaxError",
    "StjaxWarning",
    "Sum",
    "SumOfProducts",
    "Surface",
    "Taxicab",
    "Time",
    "TimeAverage",
    "TimeDerivative",
    "Traits",
    "Triangular",
    "TurningBands",
    "TwoExponential",
    "TwoScale",
    "TwoTerm",
    "Variogram",
    "VariogramCloud",
    "VariogramFit",
    "VariogramMap",
    "Vecchia",
    "Verdict",
    "Wendland",
    "Whittle",
    "Witness",
    "bounded",
    "check",
    "compare",
    "cross_validate",
    "distribute",
    "estimate",
    "families",
    "fit",
    "fit_variogram",
    "fixed",
    "from_gstat",
    "from_gstools",
    "indicators",
    "krige",
    "krige_indicators",
    "load",
    "log_likelihood",
    "nonnegative",
    "parameter",
    "parse",
    "plot",
    "positive",
    "positive_definite",
    "positive_semidefinite",
    "read",
    "read_targets",
    "real",
    "save",
    "simulate",
    "to_frame",
    "to_xarray",
    "unconstrain",
    "variogram",
    "variogram_cloud",
    "variogram_map",
    "write",
]


def __getattr__(name: str) -> type:
    """`KrigingRegressor` is loaded on demand, since it needs scikit-learn."""
    if name != "KrigingRegressor":
        raise AttributeError(f"module 'stjax' has no attribute {name!r}")
    from stjax.interop.regressor import KrigingRegressor

    return KrigingRegressor
