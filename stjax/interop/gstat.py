"""Models from the parameters of gstat's `vgm`."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from stjax.core.errors import InvalidModelError, OptionError, finite, listed
from stjax.core.model import Model
from stjax.core.parameters import fixed
from stjax.models import radial
from stjax.models.anisotropy import Anisotropic
from stjax.models.white import Noise, Nugget

_FAMILIES: dict[str, Callable[[float, float, float], Any]] = {
    "Nug": lambda sill, a, kappa: Nugget(sill),
    "Err": lambda sill, a, kappa: Noise(sill),
    "Exp": lambda sill, a, kappa: radial.Exponential(sill, a),
    "Sph": lambda sill, a, kappa: radial.Spherical(sill, a),
    "Gau": lambda sill, a, kappa: radial.Gaussian(sill, a),
    "Exc": lambda sill, a, kappa: radial.PoweredExponential(sill, a, kappa),
    "Mat": lambda sill, a, kappa: radial.Matern(sill, a, kappa),
    "Ste": lambda sill, a, kappa: radial.Matern(sill, a / (2 * abs(kappa) ** 0.5 or 1), kappa),
    "Bes": lambda sill, a, kappa: radial.Matern(sill, a, fixed(1.0)),
    "Cir": lambda sill, a, kappa: radial.Circular(sill, a),
    "Pen": lambda sill, a, kappa: radial.Pentaspherical(sill, a),
    "Per": lambda sill, a, kappa: radial.Cosine(sill, a / (2 * math.pi)),
    "Wav": lambda sill, a, kappa: radial.HoleEffect(sill, a / math.pi),
    "Hol": lambda sill, a, kappa: radial.HoleEffect(sill, a),
    "Pow": lambda sill, a, kappa: radial.PowerVariogram(sill, 1.0, a),
    "Lin": lambda sill, a, kappa: (
        radial.Triangular(sill, a) if a else radial.PowerVariogram(sill, 1.0, fixed(1.0))
    ),
    "Log": lambda sill, a, kappa: _logarithmic(sill, a),
}
_PLAIN = {"range": 0.0, "kappa": 0.5, "ang1": 0, "ang2": 0, "ang3": 0, "anis1": 1, "anis2": 1}


def from_gstat(
    psill: Any,
    model: str | None = None,
    range: float = 0.0,
    nugget: float = 0.0,
    *,
    kappa: float = 0.5,
    anis: Any = None,
    Err: float = 0.0,
) -> Model:
    """The model that gstat's `vgm` makes of the same arguments. Add two for `add.to`.

    Or give, as the only argument, a `variogramModel` as a data frame or a dict of columns, such
    as R's `write.csv` and `pandas.read_csv` make of it. Reference: Pebesma (2004).
    """
    if hasattr(psill, "keys"):
        if (model, range, nugget, kappa, Err) != (None, 0, 0, 0.5, 0) or anis is not None:
            raise OptionError("A table describes the whole model. Give no other argument.")
        return _sum(list(map(_term, _rows(psill))))
    row = _PLAIN | {"model": model, "psill": psill, "range": range, "kappa": kappa}
    if anis is not None:
        names = {2: ("ang1", "anis1"), 5: ("ang1", "ang2", "ang3", "anis1", "anis2")}
        if len(numbers := finite("anis", anis)) not in names:
            raise OptionError(f"anis={anis!r} must have 2 numbers, or 5 for three dimensions.")
        row |= dict(zip(names[len(numbers)], numbers, strict=True))
    white = [family(sill) for family, sill in ((Nugget, nugget), (Noise, Err)) if sill]
    return _sum([_term(row), *white])


def _rows(table: Any) -> list[dict[str, Any]]:
    columns = {name: np.ravel(table[name]) for name in ("model", "psill", *_PLAIN) if name in table}
    lengths = set(map(len, columns.values()))
    if not {"model", "psill", "range"} <= set(columns) or len(lengths) > 1 or 0 in lengths:
        raise OptionError("The table needs the columns model, psill and range, of one length.")
    rows = zip(*columns.values(), strict=True)
    return [_PLAIN | dict(zip(columns, row, strict=True)) for row in rows]


def _term(row: dict[str, Any]) -> Model:
    if (name := str(row["model"])) not in _FAMILIES:
        raise InvalidModelError(
            f"gstat's model {name!r} has no counterpart. These do: {listed(list(_FAMILIES), 20)}."
        )
    if any(np.ndim(row[key]) for key in ("psill", *_PLAIN)):
        raise OptionError("psill, range and kappa are one number each. Add models with +.")
    sill, a, kappa, azimuth, dip, roll, ratio, vertical = (
        float(finite(key, row[key])[0]) for key in ("psill", *_PLAIN)
    )
    term = _FAMILIES[name](sill, a, kappa)
    if name in ("Nug", "Err") or ratio == vertical == 1:
        return term
    if dip == roll == 0 and vertical == 1:
        return Anisotropic(term, azimuth, ratio)
    return Anisotropic(term, azimuth, ratio, dip, roll, vertical)


def _logarithmic(sill: float, a: float) -> Model:
    """sill * log(h + a) for h > 0."""
    if a < 1:
        raise InvalidModelError(
            f'gstat\'s "Log" with range={a} is negative at short lags, so it is no variogram. '
            "Use DeWijs, which is variance * log(1 + h / scale)."
        )
    term = radial.DeWijs(sill, a, fixed(1.0))
    return term if a == 1 else term + Nugget(sill * math.log(a))


def _sum(terms: list[Model]) -> Model:
    return reduce(operator.add, terms)
