"""Choosing a circulant embedding: the smallest that is found to be exact."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import EmbeddingError, OptionError, StjaxWarning, whole
from stjax.core.lattice import Lattice, nodes_of
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.site import Setting
from stjax.core.structure import set_up
from stjax.numerics.arrays import Array, is_concrete, namespace, take
from stjax.numerics.fourier import fast_length
from stjax.simulation import torus as on_torus
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle, Planned, Sampler
from stjax.simulation.streams import Source
from stjax.simulation.torus import Residual, Spectrum, Torus

EXACT = 1e-11
"""An embedding is exact if no covariance is off by more than this share of the variance."""

_NEGLIGIBLE = 1e-13
_LARGE = 2**16  # nodes past which it pays to look for an embedding below double


@dataclass(frozen=True)
class Circulant:
    """Circulant embedding, as a `method` of `simulate`: stationary models on a regular lattice.

    The lattice is continued to a torus, on which the covariance matrix is diagonalized by the FFT.
    The torus grows until no eigenvalue is negative. It serves several variables and models
    that are not symmetric. References: Dietrich and Newsam (1996); Chan and Wood (1999); Schlather
    (2012), section 2.9.2.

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


class Embedded(Sampler):
    """A torus, and where on it the places are."""

    torus: Torus
    index: Array
    """Each place's column in `torus.draw`, or None if they are the same."""
    spans: tuple[float, ...] = eqx.field(static=True)
    """The longest lag along each axis, in steps."""
    tolerance: float = eqx.field(static=True, default=EXACT)
    spectrum: Any = None
    residual: Residual | None = None

    @staticmethod
    def on(lattice: Lattice, model: Model, setting: Setting, places: Any = None) -> "Embedded":
        """At twice the size of the lattice and any data of the `places`, and not yet factored."""
        nodes, index = math.prod(lattice.shape), lattice.index
        between: Any = None
        if places is not None and (places.data is not None or setting.variables > 1):
            count, sites = len(places.targets), places.sites
            data = take(sites, slice(count, None))
            node = np.r_[np.arange(count) if index is None else index, nodes_of(lattice, data)]
            off = node < 0
            after = setting.variables * nodes + np.cumsum(off) - 1
            index = np.where(off, after, np.asarray(sites.variable, int) * nodes + node)
            between = take(sites._replace(covariates=np.zeros((len(off), 0))), off)
            between = between if off.any() else None
        spans = _spans(lattice, between)
        setting = replace(setting, records=None)
        torus = Torus(model, lattice._replace(index=None), between, setting, _double(spans))
        return Embedded(torus, index, spans)

    def draw(self, source: Source) -> Array:
        return self.pick(on_torus.draw(self.torus, self.spectrum, self.residual, source))

    def pick(self, columns: Array) -> Array:
        return columns if self.index is None else columns[:, self.index]

    def sized(self, size: tuple[int, ...], model: Model | None = None) -> Self:
        model = self.torus.model if model is None else set_up(model, self.torus.setting)
        what, count = f"A circulant embedding of size {size}", self.torus.setting.variables
        numbers = math.prod(map(float, size)) * count**2
        require_memory(numbers, 6 if count == 1 else 12, what, "Use a coarser or smaller grid.")
        return replace(self, torus=replace(self.torus, size=size, model=model))

    def factored(self, always: bool = True) -> tuple[Self, Array]:
        """With its roots, and its error. Unless `always`, it stops at too large an error."""
        spectrum: Spectrum = on_torus.spectrum(self.torus)
        residual, error = None, spectrum.error
        if self.torus.between is not None and (always or error <= self.tolerance):
            residual = on_torus.residual(self.torus, spectrum)
            error = namespace(error, residual).maximum(error, residual.error)
        return replace(self, spectrum=spectrum, residual=residual), error

    def prepare(self, model: Model) -> Self:
        found, error = self.sized(self.torus.size, model).factored()
        if _below_double(self.torus.size, self.spans):
            error = jnp.maximum(error, _overlap(found, self.torus.size))
        return found.unless(~(error <= self.tolerance))

    def unless(self, failed: Array) -> Self:
        """Under a trace nothing can be raised, so an embedding that has failed gives NaN."""
        if is_concrete(failed) and not failed:
            return self
        root = self.spectrum.root * jnp.where(failed, jnp.nan, 1.0)
        return replace(self, spectrum=self.spectrum._replace(root=root))

    @property
    def work(self) -> float:
        return math.prod(self.torus.shape)

    @property
    def detail(self) -> str:
        return f"a torus of {' x '.join(map(str, self.torus.size))} nodes"


def require_lattice(places: Places) -> Lattice:
    places.require_concrete()
    if places.setting.sphere:
        raise Obstacle("longitude and latitude make no regular lattice")
    if places.lattice is None:
        raise Obstacle("the targets do not lie on a regular lattice")
    return places.lattice


def check(model: Model, places: Places) -> None:
    if not model.traits.stationary or model.traits.order is not None:
        raise Obstacle("the model is not a stationary covariance")
    require_lattice(places)


def plan(options: Circulant, model: Model, places: Places) -> Planned:
    ring, error = grown(
        options, Embedded.on(require_lattice(places), model, places.setting, places)
    )
    if error <= EXACT:
        return Planned(ring, True, ring.detail)
    report = (
        f"The circulant embedding of size {ring.torus.size} is not exact: with its negative "
        f"eigenvalues set to 0, the covariance is off by up to {error:.2e} of the variance."
    )
    if not math.isfinite(error):
        raise EmbeddingError(
            f"The circulant embedding of size {ring.torus.size} fails: the model is NaN somewhere, "
            'or the data between nodes do not fit it. Use method="auto", or a larger '
            "st.Circulant(max_nodes=...)."
        )
    if not options.approximate:
        raise EmbeddingError(
            f'{report} Use method="auto", "cutoff" or "vecchia", a larger '
            "st.Circulant(max_nodes=...), or accept the error with st.Circulant(approximate=True)."
        )
    warnings.warn(report, StjaxWarning, stacklevel=2)
    return Planned(ring, False, f"{ring.detail}, off by up to {error:.2e} of the variance")


def grown(options: Circulant, ring: Embedded) -> tuple[Embedded, float]:
    """The first torus within tolerance, or the last one tried, and its error.

    For a model whose values are hidden it is the first one, which gives NaN if it fails.
    """
    spans, double, model = ring.spans, ring.torus.size, ring.torus.model
    size = options.size or double
    if len(size) != len(spans) or any(m < span + 1 for m, span in zip(size, spans, strict=True)):
        raise OptionError(f"size={size} cannot hold the targets and data. Try {double}.")
    ring, lenient = ring.sized(size, model), math.inf if options.approximate else ring.tolerance
    if not is_concrete(model):
        return replace(ring, tolerance=lenient).prepare(model), 0.0
    if options.size is None and math.prod(double) > _LARGE:
        ring = ring.sized(_smallest(ring))
    elif _below_double(size, spans) and _overlap(ring, size) > EXACT:
        raise OptionError(f"size={size} is too small for this model's range. Try {double}.")
    while True:
        found, error = ring.factored(always=False)
        size, nodes = ring.torus.size, ring.torus.nodes
        seams = np.where(np.array(size) > 1, found.spectrum.seams, 0.0)
        factor = 2.0 if nodes < 2**20 else 1.5
        larger = tuple(
            fast_length(math.ceil(factor * m)) if m > 1 and not seam < seams.max() / 100 else m
            for m, seam in zip(size, seams, strict=True)
        )
        last = options.size is not None or not nodes < math.prod(larger) <= options.max_nodes
        if last and options.approximate and ring.torus.between is not None:
            found, error = ring.factored()
        if last or not error > ring.tolerance:
            return replace(found, tolerance=lenient), float(error)
        ring, found = ring.sized(larger), ring  # the roots are let go before the next are made


def _spans(lattice: Lattice, between: Any) -> tuple[float, ...]:
    """An axis of one node has none, since it is not closed on itself."""
    columns = lattice.axes if between is None else between.all_axes
    return tuple(
        float((max(axis[-1], np.max(other)) - min(axis[0], np.min(other))) / step - 1e-6)
        if len(axis) > 1
        else 0.0
        for axis, other, step in zip(lattice.axes, columns, lattice.steps, strict=True)
    )


def _double(spans: tuple[float, ...]) -> tuple[int, ...]:
    return tuple(fast_length(math.ceil(2 * span) + 1) for span in spans)


def _below_double(size: tuple[int, ...], spans: tuple[float, ...]) -> bool:
    return any(m < 2 * span + 1 for m, span in zip(size, spans, strict=True))


def _reaches(ring: Embedded) -> Any:
    """For each axis: its span, the lags of a torus of double size, and the correlations there."""
    double = _double(ring.spans)
    lags = [np.minimum(np.arange(size), size - np.arange(size)) for size in double]
    return zip(ring.spans, lags, on_torus.reach(replace(ring.torus, size=double)), strict=True)


def _smallest(ring: Embedded) -> tuple[int, ...]:
    """Lags may wrap round the torus where the covariance has died out both ways."""
    sizes = []
    for span, lags, largest in _reaches(ring):
        last = lags[~(np.asarray(largest) <= _NEGLIGIBLE)].max(initial=0)
        sizes.append(min(len(lags), fast_length(math.ceil(span) + int(last) + 2)))
    return tuple(sizes)


def _overlap(ring: Embedded, size: tuple[int, ...]) -> Array:
    """The largest correlation at a lag that a torus of this size confuses with another."""
    found = [
        largest[lags >= math.floor(min(m - span, m / 2))].max(initial=0.0)
        for m, (span, lags, largest) in zip(size, _reaches(ring), strict=True)
        if m < 2 * span + 1
    ]
    return jnp.stack(found).max()
