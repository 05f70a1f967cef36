"""`check`: from a model or a function to a verdict."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stjax.core.errors import InvalidModelError, LimitError, OptionError, choose, whole
from stjax.core.machine import require_float64
from stjax.core.model import Model
from stjax.core.site import Setting
from stjax.core.structure import parts, validate
from stjax.validity.scattered import by_eigenvalues, by_symmetry
from stjax.validity.suspect import Suspect, of_model, pairwise, require_finite, takes_time
from stjax.validity.verdict import Verdict, Witness

MOST_DIMENSIONS = 12


def check(
    model: Model | Callable[..., Any],
    dim: int,
    *,
    takes: str | None = None,
    variogram: bool = False,
    order: int | None = None,
    tolerance: float = 1e-10,
    seed: int = 0,
) -> Verdict:
    """Search for points x and weights w with sum of w_i w_j C(x_i, x_j) < 0, which refute C.

    It tries eigenvalues on scattered points at many spacings, gradient descent on those points,
    and for a stationary function waves on lattices and means of the spectrum over bands. Finding
    no witness is no proof of validity. Reference: Schlather (2012), section 2.1.

    Args:
        model: A model, also outside its stated dimensions, or a function in JAX, NumPy or Python.
        dim: The number of spatial coordinates, at most 12.
        takes: What a function takes. "distance", the default, is `f(r)`, and "lag" is `f(h)` with
            a vector h. Either may take a time lag as well, as in `f(r, u)`. "points" is `f(x, y)`
            with two vectors of `dim` coordinates, among which time counts as one.
        variogram: Whether the function is meant as a variogram.
        order: The order, if the function is meant as a generalized covariance.
        tolerance: The relative error of the function's values, which must not count as a flaw.
        seed: Seeds the points.
    """
    require_float64()
    if whole("dim", dim) > MOST_DIMENSIONS:
        raise LimitError(f"dim={dim} is past the limit of {MOST_DIMENSIONS} for a search.")
    if not (isinstance(tolerance, float) and 1e-15 <= tolerance < 1):
        raise OptionError(f"tolerance={tolerance!r} must be a number from 1e-15 up to 1.")
    rng, refusal = np.random.default_rng(whole("seed", seed, 0)), None
    with np.errstate(all="ignore"):
        if isinstance(model, Model):
            if takes is not None or variogram or order is not None:
                raise OptionError(
                    "takes, variogram and order describe a plain function. A model knows its own."
                )
            suspect, refusal = _model(model, dim, tolerance)
        else:
            suspect = _function(model, dim, takes, variogram, order, tolerance)
        require_finite(suspect)
        return Verdict(*_search(suspect, rng), refusal)


def _model(model: Model, dim: int, tolerance: float) -> tuple[Suspect, str | None]:
    sphere = any(part.sphere_only for _, part in parts(model))
    dim = 3 if sphere and dim == 2 else dim  # longitude and latitude
    setting = Setting(dim, bool(model.traits.time), model.traits.variables or 1, sphere=sphere)
    try:
        validate(model, setting)
    except InvalidModelError as refusal:
        if sphere:
            raise
        try:
            suspect = of_model(model, setting, tolerance)
            require_finite(suspect)
        except (TypeError, ValueError, IndexError):
            raise refusal from None
        return suspect, str(refusal)
    return of_model(model, setting, tolerance), None


def _function(
    function: Any, dim: int, takes: str | None, variogram: bool, order: int | None, tolerance: float
) -> Suspect:
    if not callable(function) or isinstance(function, type):
        raise OptionError(
            f"{function!r} is neither a model, such as st.Matern(), nor a function of the distance."
        )
    takes = "distance" if takes is None else takes
    choose("takes", takes, ("distance", "lag", "points"))
    if order is not None and (variogram or whole("order", order, 0) > 4):
        raise OptionError(f"order={order} must be at most 4, and is not for a variogram.")
    time = takes != "points" and takes_time(function)
    values = pairwise(function, takes, dim, time, -1 if variogram else 1)
    return Suspect(values, dim, time, 1, 0 if variogram else order, takes != "points", tolerance)


def _search(suspect: Suspect, rng: np.random.Generator) -> tuple[Witness | None, tuple[str, ...]]:
    """The searches whose witnesses are the smallest come first."""
    from stjax.validity.waves import by_lattice, by_spectrum, is_round

    searches: list[tuple[str, Callable[[], Witness | None]]] = [
        ("symmetry", lambda: by_symmetry(suspect, rng)),
        ("eigenvalues", lambda: by_eigenvalues(suspect, rng, 4, 0)),
        ("descent", lambda: by_eigenvalues(suspect, rng, 10, 20)),
        ("descent", lambda: by_eigenvalues(suspect, rng, 40, 3 if suspect.stationary else 10)),
    ]
    if suspect.stationary:
        searches.append(("lattice", lambda: by_lattice(suspect, 1000)))
        searches.append(("lattice", lambda: by_lattice(suspect, 30_000)))
        if is_round(suspect, rng):
            searches.append(("spectrum", lambda: by_spectrum(suspect)))
    else:
        searches.append(("eigenvalues", lambda: by_eigenvalues(suspect, rng, 200, 0)))
    tried: dict[str, None] = {}
    for name, search in searches:
        tried[name] = None
        if witness := search():
            return witness, tuple(tried)
    return None, tuple(tried)
