"""Choosing a circulant embedding: the smallest that is found to be exact."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from stjax.core.errors import EmbeddingError, OptionError, StjaxWarning, whole
from stjax.core.grid import Grid
from stjax.core.lattice import Lattice, find_lattice, nodes_of
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.points import Data, Points
from stjax.core.structure import set_up, validate
from stjax.core.targets import as_targets, require_data
from stjax.numerics.arrays import Array, is_concrete, namespace, take
from stjax.numerics.compiling import on_host, peek
from stjax.numerics.fourier import fast_length
from stjax.simulation import torus as on_torus
from stjax.simulation.torus import Torus

EXACT = 1e-11
"""An embedding is exact if no covariance is off by more than this share of the variance."""

_NEGLIGIBLE = 1e-13
_LARGE = 2**16  # nodes past which it pays to look for an embedding below double


@dataclass(frozen=True)
class Circulant:
    """Circulant embedding, as a `method` of `simulate`: stationary models on a regular lattice.

    The lattice is continued to a torus, on which the covariance matrix is diagonalized by the FFT.
    The torus grows until no eigenvalue is negative. References: Dietrich and Newsam (1996);
    Schlather (2012), section 2.9.2.

    Args:
        size: The torus's nodes along each axis, time last. By default it is searched for.
        approximate: If no torus is exact, set the negative eigenvalues of the last one to 0, and
            give the error of the covariance in a warning.
        max_nodes: The size past which the torus is not grown.
    """

    size: tuple[int, ...] | None = None
    approximate: bool = False
    max_nodes: int = 2**26

    def __post_init__(self) -> None:
        whole("max_nodes", self.max_nodes)
        if self.size is not None:
            size = tuple(whole("size", n) for n in np.atleast_1d(self.size).tolist())
            object.__setattr__(self, "size", size)

    def plan(self, model: Model, targets: Any, given: Data | None = None) -> "Circulant":
        """This method with its `size` settled, for use where the model is traced.

        Plan with the longest range and the smoothest shape that the traced model will take. Draws
        for which the size is not exact are NaN.
        """
        targets = as_targets(targets)
        if given is not None:
            require_data(given)
        validate(model, replace(targets._setting(), records=None))
        return replace(
            self,
            size=embed(
                self, model, require_lattice(model, targets, given), targets, given
            ).torus.size,
        )


class Embedding(NamedTuple):
    """A torus that is ready for draws."""

    torus: Torus
    root: Array
    residual_root: Array
    nodes: Array
    """Each datum's node, or -1 for those in `torus.between`."""


def obstacle(model: Model, targets: Points | Grid, given: Data | None) -> str | None:
    """Why circulant embedding cannot serve, apart from where the targets lie."""
    traits = model.traits
    if not traits.stationary or traits.order is not None:
        return "the model is not a stationary covariance"
    if (given or targets)._setting().variables > 1:
        return "there are several variables"
    if (given or targets)._setting().sphere:
        return "longitude and latitude make no regular lattice"
    if isinstance(targets, Data) and not (
        is_concrete(targets._share) and (targets._share == 1).all()
    ):
        return "the targets may repeat records"
    if given is not None and not is_concrete(given._sites().all_axes):
        return "the data's coordinates are being traced"
    return None


def require_lattice(model: Model, targets: Points | Grid, given: Data | None) -> Lattice:
    reason = obstacle(model, targets, given)
    lattice = None if reason else find_lattice(targets)
    if lattice is None:
        reason = reason or "the targets do not lie on a regular lattice, or are being traced"
        raise OptionError(f'Circulant embedding cannot serve: {reason}. Use method="cholesky".')
    return lattice


def embed(
    method: Circulant, model: Model, lattice: Lattice, targets: Points | Grid, given: Data | None
) -> Embedding:
    """Grow a torus until it is exact. For a model whose values are hidden, take the first."""
    nodes = np.zeros(0, int)
    between: Any = None
    if given is not None:
        nodes = nodes_of(lattice, given._sites())
        between = take(given._sites(), nodes < 0) if (nodes < 0).any() else None
    setting = (given or targets)._setting()
    spans = _spans(lattice, between)
    double = tuple(fast_length(math.ceil(2 * span) + 1) for span in spans)
    _require_room(method.size or double)

    def torus(model: Model, size: tuple[int, ...]) -> Torus:
        return Torus(set_up(model, setting), lattice, between, replace(setting, records=None), size)

    seen = peek(model)
    size = method.size or double
    if len(size) != len(spans) or any(m < span + 1 for m, span in zip(size, spans, strict=True)):
        raise OptionError(f"size={size} cannot hold the targets and data. Try {double}.")
    if seen is None:
        return _unchecked(method, torus(model, size), torus(model, double), spans, nodes)

    with on_host():
        if method.size is None and math.prod(double) > _LARGE:
            size = _smallest(torus(seen, double), spans)
        elif _below_double(size, spans) and _overlap(torus(seen, double), size, spans) > EXACT:
            raise OptionError(f"size={size} is too small for this model's range. Try {double}.")
        found = _grow(method, torus(seen, size), nodes)
    if is_concrete(model):
        return found
    return _prepare(torus(model, found.torus.size), nodes)[0]


def _spans(lattice: Lattice, between: Any) -> list[float]:
    """The longest lag along each axis, in steps. An axis of one node is not closed on itself."""
    columns = lattice.axes if between is None else between.all_axes
    return [
        float(max(axis[-1], np.max(other)) - min(axis[0], np.min(other))) / step - 1e-6
        if len(axis) > 1
        else 0.0
        for axis, other, step in zip(lattice.axes, columns, lattice.steps, strict=True)
    ]


def _require_room(size: tuple[int, ...]) -> None:
    what = f"A circulant embedding of size {size}"
    require_memory(math.prod(map(float, size)), 8, what, "Use a coarser or smaller grid.")


def _below_double(size: tuple[int, ...], spans: list[float]) -> bool:
    return any(m < 2 * span + 1 for m, span in zip(size, spans, strict=True))


def _lag_sizes(size: int) -> Array:
    return np.minimum(np.arange(size), size - np.arange(size))


def _smallest(double: Torus, spans: list[float]) -> tuple[int, ...]:
    """Lags may wrap round the torus where the covariance has died out both ways."""
    sizes = []
    for largest, span, size in zip(on_torus.reach(double), spans, double.size, strict=True):
        last = _lag_sizes(size)[~(np.asarray(largest) <= _NEGLIGIBLE)].max(initial=0)
        sizes.append(min(size, fast_length(math.ceil(span) + int(last) + 2)))
    return tuple(sizes)


def _overlap(double: Torus, size: tuple[int, ...], spans: list[float]) -> Array:
    """The largest correlation at a lag that a torus of this size confuses with another."""
    found = [
        largest[_lag_sizes(full) >= math.floor(min(m - span, m / 2))].max(initial=0.0)
        for largest, m, full, span in zip(
            on_torus.reach(double), size, double.size, spans, strict=True
        )
        if m < 2 * span + 1
    ]
    return jnp.stack(found).max()


def _prepare(torus: Torus, nodes: Array) -> tuple[Embedding, Array, Array]:
    """The embedding, its error and its seams."""
    spectrum = on_torus.spectrum(torus)
    root, error = None, spectrum.error
    if torus.between is not None:
        root, lost = on_torus.residual(torus, spectrum)
        error = namespace(error, lost).maximum(error, lost)
    return Embedding(torus, spectrum.root, root, nodes), error, spectrum.seams


def _unchecked(
    method: Circulant, torus: Torus, double: Torus, spans: list[float], nodes: Array
) -> Embedding:
    """Under a trace nothing can be raised, so an embedding that is not exact gives NaN."""
    found, error, _ = _prepare(torus, nodes)
    exact = method.approximate | (error <= EXACT)
    if _below_double(torus.size, spans):
        exact &= _overlap(double, torus.size, spans) <= EXACT
    return found._replace(root=found.root * jnp.where(exact, 1.0, jnp.nan))


def _grow(method: Circulant, torus: Torus, nodes: Array) -> Embedding:
    while True:
        root, error, seams = spectrum = on_torus.spectrum(torus)
        seams = np.where(np.array(torus.size) > 1, seams, 0.0)
        factor = 2.0 if torus.nodes < 2**20 else 1.5
        larger = tuple(
            fast_length(math.ceil(factor * m)) if m > 1 and not seam < seams.max() / 100 else m
            for m, seam in zip(torus.size, seams, strict=True)
        )
        last = method.size is not None or not torus.nodes < math.prod(larger) <= method.max_nodes
        error, residual_root = float(error), None
        if torus.between is not None and (error <= EXACT or (last and method.approximate)):
            residual_root, lost = on_torus.residual(torus, spectrum)
            error = max(error, float(lost))
        if error <= EXACT or last or math.isnan(error):
            break
        _require_room(larger)
        torus = Torus(torus.model, torus.lattice, torus.between, torus.setting, larger)

    if not error <= EXACT:
        if not math.isfinite(error):
            raise EmbeddingError(
                f"The circulant embedding of size {torus.size} fails: the model is NaN somewhere, "
                'or the data between nodes do not fit it. Use method="cholesky", or a larger '
                "st.Circulant(max_nodes=...)."
            )
        report = (
            f"The circulant embedding of size {torus.size} is not exact: with its negative "
            f"eigenvalues set to 0, the covariance is off by up to {error:.2e} of the variance."
        )
        if not method.approximate:
            raise EmbeddingError(
                f'{report} Use method="cholesky" or "vecchia", a larger '
                "st.Circulant(max_nodes=...), or accept the error with "
                "st.Circulant(approximate=True)."
            )
        warnings.warn(report, StjaxWarning, stacklevel=6)
    return Embedding(torus, root, residual_root, nodes)
