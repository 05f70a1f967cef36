"""Models from those of GSTools, which need not be imported for it."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from stjax.core.errors import InvalidModelError, listed
from stjax.core.geography import RADIUS
from stjax.core.model import Model
from stjax.models import radial
from stjax.models.anisotropy import Anisotropic
from stjax.models.operators import MatrixAnisotropic
from stjax.models.spacetime import Metric
from stjax.models.white import Nugget
from stjax.numerics.arrays import Array

_BALLS = {1: radial.Triangular, 2: radial.Circular, 3: radial.Spherical, 5: radial.Pentaspherical}
_FAMILIES: dict[str, Callable[[Any, float], Any]] = {
    "Exponential": lambda m, a: radial.Exponential(m.var, a),
    "Gaussian": lambda m, a: radial.Gaussian(m.var, a),
    "Stable": lambda m, a: radial.PoweredExponential(m.var, a, m.alpha),
    "Matern": lambda m, a: radial.Matern(m.var, a / math.sqrt(m.nu), m.nu),
    "Rational": lambda m, a: radial.Cauchy(m.var, a * math.sqrt(m.alpha), m.alpha),
    "Cubic": lambda m, a: radial.Cubic(m.var, a),
    "Linear": lambda m, a: radial.Triangular(m.var, a),
    "Circular": lambda m, a: radial.Circular(m.var, a),
    "Spherical": lambda m, a: radial.Spherical(m.var, a),
    "HyperSpherical": lambda m, a: _overlap(m.dim)(m.var, a),
    "SuperSpherical": lambda m, a: _overlap(2 * m.nu + 1)(m.var, a),
    "JBessel": lambda m, a: radial.BesselJ(m.var, a, m.nu),
    "TPLSimple": lambda m, a: radial.Askey(m.var, a, m.nu),
}


def from_gstools(model: Any) -> Model:
    """The covariance of a GSTools `CovModel`, with its anisotropy, time axis and nugget.

    A `latlon` model gets its scale in km, for data with `crs="EPSG:4326"`. A Matern stays one above
    nu = 20, where GSTools turns to the Gaussian. Reference: Mueller et al. (2022).
    """
    if not type(model).__module__.startswith("gstools.") or not hasattr(model, "len_rescaled"):
        raise InvalidModelError(
            f"A {type(model).__name__} is none of GSTools' own models. Write a family of your own "
            "as a subclass of st.Radial."
        )
    terms = [_term(part) for part in getattr(model, "models", [model])]
    if model.nugget or not terms:
        terms.append(Nugget(model.nugget))
    return reduce(operator.add, terms)


def _term(model: Any) -> Model:
    if (name := type(model).__name__) not in _FAMILIES:
        raise InvalidModelError(
            f"GSTools' {name} has no counterpart. These do: {listed(list(_FAMILIES), 20)}."
        )
    dim = model.dim - model.temporal
    ranges = model.len_rescaled * np.r_[1.0, model.anis]
    if model.latlon:
        ranges[:dim] *= RADIUS / model.geo_scale
    longest = ranges[:dim].max()
    term = _FAMILIES[name](model, longest)
    if model.temporal:
        term = Metric(term, speed=longest / ranges[-1])
    ratios, axes = ranges[:dim] / longest, np.asarray(model.main_axes())[:dim, :dim]
    if (ratios == 1).all():
        return term
    if dim > 3:
        return MatrixAnisotropic(term, axes / ratios[:, None])
    order = np.argsort(-ratios, kind="stable")
    return _turned(term, axes[order], ratios[order])


def _turned(model: Model, axes: Array, ratios: Array) -> Model:
    """With these axes as rows, from the longest range to the shortest."""
    major, azimuth = axes[0], math.atan2(axes[0, 0], axes[0, 1])
    if len(axes) == 2:
        return Anisotropic(model, math.degrees(azimuth) % 180, ratios[1])
    left = np.array([-math.cos(azimuth), math.sin(azimuth), 0.0])
    dip = math.atan2(major[2], math.hypot(*major[:2]))
    roll = math.atan2(axes[1] @ np.cross(major, left), axes[1] @ left)
    azimuth, dip, roll = np.degrees([azimuth, dip, roll])
    return Anisotropic(model, azimuth % 360, ratios[1], dip, roll, ratios[2])


def _overlap(dim: float) -> Any:
    if dim not in _BALLS:
        raise InvalidModelError(
            f"The overlap of balls in {dim:g} dimensions has no counterpart; those in "
            f"{listed(list(_BALLS))} do. Use Askey or Wendland for a compact support."
        )
    return _BALLS[int(dim)]
