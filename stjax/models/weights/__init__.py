"""Sums whose weights may be negative, and the Bernstein variograms that go with them."""

from stjax.models.weights.bernstein import GammaRoot, LogGammaRatio, gamma_root, log_gamma_ratio
from stjax.models.weights.product_sum import ProductSum
from stjax.models.weights.ratios import spectral_ratio
from stjax.models.weights.rescaled import ScaleLadder, ScaleSum, TwoScale
from stjax.models.weights.sums import SumOfProducts, TwoTerm
from stjax.models.weights.taxicab import Taxicab

__all__ = [
    "GammaRoot",
    "LogGammaRatio",
    "ProductSum",
    "ScaleLadder",
    "ScaleSum",
    "SumOfProducts",
    "Taxicab",
    "TwoScale",
    "TwoTerm",
    "gamma_root",
    "log_gamma_ratio",
    "spectral_ratio",
]
