"""Turning bands and turning layers: processes on lines, spread across space and added up."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import EmbeddingError, InvalidModelError, LimitError, whole
from stjax.core.lattice import Lattice, covariance_at
from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting
from stjax.core.structure import validate
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled
from stjax.numerics.elementary import root
from stjax.simulation import cutoff
from stjax.simulation.circulant import Circulant, Embedded, grown
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle, Planned, Sampler
from stjax.simulation.streams import Source
from stjax.simulation.terms import Unwarped, isotropic, linear_map, require_visible, unwarped

_MOST_NODES = 2**21  # of the torus that holds one line
_ROUGH_TOLERANCE = 2e-3  # of an embedding that has time, or a covariance from quadrature
_MOST_LINES = 1_000_000
_ANGLES = 400


@dataclass(frozen=True)
class Bands:
    """Turning bands, as a `method` of `simulate`: any points in up to three dimensions.

        Z(x) = lines^(-1/2) * sum of Y_l(x . s_l)

    for evenly spread directions s_l, turned at random for each field, and independent processes Y_l
    on a line. It serves covariances and variograms that are functions of distance, also after a
    linear map such as `Anisotropic`. References: Matheron (1973); Schlather (2012), section 2.7.

    Args:
        nodes: The number along each line, which spans the points. A point takes the value of the
            nearest. By default they are at least 16 times as close as the points.
    """

    lines: int = 500
    nodes: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "lines", whole("lines", self.lines))
        if self.lines > _MOST_LINES:
            raise LimitError(f"lines={self.lines:,} is past the limit of {_MOST_LINES:,}.")
        if self.nodes is not None:
            object.__setattr__(self, "nodes", whole("nodes", self.nodes, 2))


@dataclass(frozen=True)
class Layers(Bands):
    """Turning layers, as a `method` of `simulate`: any places, at evenly spaced times.

    It is `Bands` with each Y_l a field on a line and in time, for a covariance that depends
    on the distance and on the size of the time lag. Reference: Schlather (2012), section 2.10.3.
    """

    lines: int = 200


class Line(Model):
    """The model on a line, in units of its nodes, whose turning in `turned` dimensions is `model`.

    With g(r) = C(r) + r C'(r), it is g for three, and for two the integral of sin(a) g(r sin(a))
    from 0 to pi / 2.
    """

    model: Model
    extents: Array
    """Half the width of the places along each axis."""
    outer: Setting = eqx.field(static=True)
    layered: bool = eqx.field(static=True)
    turned: int = eqx.field(static=True)
    nodes: int = eqx.field(static=True)

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        order = self.model.traits.order
        return Traits(order=order, time=self.layered, stationary=True, isotropic=not self.layered)

    @property
    def form(self) -> Unwarped:
        return unwarped(self.model, self.outer, self.layered)

    def geometry(self) -> tuple[Array, Array]:
        """The map from a place to the space in which lines turn, and the distance between nodes."""
        matrix = self.form.matrix()[: self.form.setting.dim]
        radius = root(jnp.sum((jnp.abs(matrix) @ self.extents) ** 2))
        return matrix, 2 * jnp.where(radius > 0, radius, 1.0) / (self.nodes - 1)

    def covariances(self) -> Callable[..., Array]:
        """As a function of the distance in nodes and, for layers, of the time lag."""
        form, step = self.form, self.geometry()[1]
        kernel, rest = form.core.kernel(form.setting), (jnp.zeros(()),) * (form.setting.dim - 1)
        pace = form.matrix()[-1, -1]

        def plain(r: Array, *u: Array) -> Array:
            return covariance_at(kernel, form.setting, (r * step, *rest, *(pace * x for x in u)))

        def in_space(r: Array, *u: Array) -> Array:
            value, slope = jax.jvp(lambda r: plain(r, *u), (r,), (r,))
            return jnp.where(r == 0, value, value + slope)

        def in_plane(r: Array, *u: Array) -> Array:
            def add(total: Array, node: Array) -> tuple[Array, None]:
                return total + node[1] * in_space(r * node[0], *u), None

            return lax.scan(jax.checkpoint(add), jnp.zeros(()), _quadrature())[0]

        return (plain, in_plane, in_space)[self.turned - 1]

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        covariance = self.covariances()
        return lambda q: covariance(root(q))

    def kernel(self, setting: Setting) -> Kernel:
        covariance = self.covariances()
        return lambda a, b: covariance(
            *(jnp.abs(x - y) for x, y in zip(a.all_axes, b.all_axes, strict=True))
        )


class Turned(Sampler):
    """The sum over the lines, each read off at the projections of the places."""

    line: Line
    process: Sampler
    """One line's values, by node and then by time."""
    coordinates: Array
    rows: Array
    times: int = eqx.field(static=True)
    lines: int = eqx.field(static=True)

    def directions(self, key: Array) -> Array:
        """(lines, turned) unit vectors: a half circle or a spiral, turned at random."""
        place = np.arange(self.lines)
        if self.line.turned < 3:
            angles = (place + jax.random.uniform(key)) * math.pi / self.lines
            circle = jnp.stack([jnp.cos(angles), jnp.sin(angles)], 1)
            return circle if self.line.turned == 2 else jnp.ones((self.lines, 1))
        up, angles = (place + 0.5) / self.lines, place * math.pi * (3 - math.sqrt(5))
        spiral = np.c_[np.sqrt(1 - up**2)[:, None] * np.c_[np.cos(angles), np.sin(angles)], up]
        first, other = jax.random.normal(key, (2, 3))
        second = jnp.cross(first, other)
        frame = jnp.stack([first, second, jnp.cross(first, second)])
        return spiral @ (frame / jnp.linalg.norm(frame, axis=1, keepdims=True))

    def draw(self, source: Source) -> Array:
        most = 2**16 // max(self.coordinates.shape[1], int(self.process.work))
        return source.in_chunks(self._draw, most)

    def _draw(self, source: Source) -> Array:
        matrix, step = lax.stop_gradient(self.line.geometry())
        directions = jax.vmap(self.directions, out_axes=1)(source.keys())
        rates = directions[..., : len(matrix)] @ matrix / step

        def add(fields: Array, line: tuple[Array, Array]) -> tuple[Array, None]:
            values = self.process.draw(source.branch("lines").skip(line[0] << 28))
            along = sum(line[1][:, i, None] * x for i, x in enumerate(self.coordinates))
            node = jnp.floor(along + self.line.nodes / 2).astype("int32")
            index = node * self.times + self.rows
            return fields + jnp.take_along_axis(values, index, 1, mode="clip"), None

        zeros = jnp.zeros((source.count, self.coordinates.shape[1]))
        fields = lax.scan(jax.checkpoint(add), zeros, (jnp.arange(self.lines), rates))[0]
        return fields / math.sqrt(self.lines)

    def prepare(self, model: Model) -> Self:
        line = self.line._with(model=model)
        return replace(self, line=line, process=self.process.prepare(line))

    @property
    def work(self) -> float:
        return self.lines * (self.process.work + self.coordinates.shape[1] / 8)


def check(model: Model, places: Places) -> None:
    if model.traits.order:
        raise Obstacle("the model is neither a covariance nor a variogram")
    if isotropic(model, places.setting).setting.dim > 3:
        raise Obstacle("lines are turned in at most three dimensions")
    places.require_concrete()
    require_visible(model)


def check_layers(model: Model, places: Places) -> None:
    places.even_times()
    if not model.traits.stationary or model.traits.order is not None:
        raise Obstacle("the model is not a stationary covariance")
    if places.setting.variables > 1:
        raise Obstacle("the model of several variables is no coregionalization")
    require_visible(model)
    if unwarped(model, places.setting, True).setting.dim > 3:
        raise Obstacle("lines are turned in at most three dimensions")
    extents = np.abs(places.centered).max(1)
    mixes_time = np.any(to_host(linear_map(model, places.setting, True))[-1, :-1])
    if mixes_time or not _asymmetry(model, places.setting, extents) < 1e-10:
        raise Obstacle("the model depends on more than the distance and the size of the time lag")


def plan(options: Bands, model: Model, places: Places) -> Planned:
    layered = isinstance(options, Layers)
    outer = replace(places.setting, records=None, bulk=False)
    form = unwarped(model, outer, layered)
    dim = form.setting.dim
    turned = 1 if dim == 1 else 3 if dim == 3 or _valid_in_space(form) else 2
    line = Line(model, np.abs(places.centered).max(1), outer, layered, turned, 2)
    times, pace, rows = places.even_times() if layered else (np.zeros(1), 1.0, 0)
    stations = len(places.table.stations.record) if layered else places.count
    filled = np.clip(np.count_nonzero(line.extents[: len(line.extents) - layered]), 1, dim)
    line = line._with(nodes=options.nodes or _enough_nodes(line, stations ** (1 / filled)))
    axes = (np.arange(float(line.nodes)), times)[: 1 + layered]
    lattice = Lattice(axes, np.array([1.0, pace][: 1 + layered]), None)
    ring = Embedded.on(lattice, line, Setting(1, layered))
    process, error = _process(ring, _ROUGH_TOLERANCE if layered or turned == 2 else 1e-8)
    lines = 1 if turned == 1 else options.lines
    sampler = Turned(line, process, places.centered, np.int32(rows), len(times), lines)
    detail = f"{lines:,} lines of {line.nodes:,} nodes, turned in {turned} dimensions"
    return Planned(sampler, False, detail + f", each off by up to {error:.0e}" * (error > 1e-8))


def _process(ring: Embedded, tolerance: float) -> tuple[Sampler, float]:
    """A sampler of one line, and the error of its covariance."""
    traits, ring = ring.torus.model.traits, replace(ring, tolerance=tolerance)
    if traits.order is None:
        most = _MOST_NODES if traits.time else 8 * ring.torus.nodes
        found, error = grown(Circulant(max_nodes=most), ring)
        if error <= tolerance:
            return found, error
    if not traits.time:
        with suppress(EmbeddingError):
            return cutoff.search(ring, _MOST_NODES), tolerance
    if traits.order is None and not traits.time:
        found, error = grown(Circulant(max_nodes=_MOST_NODES), ring)
        if error <= tolerance:
            return found, error
    raise Obstacle("the process on a line has no circulant embedding, as its range is too long")


def _valid_in_space(form: Unwarped) -> bool:
    with suppress(InvalidModelError):
        validate(form.core, replace(form.setting, dim=3))
        return True
    return False


def _enough_nodes(line: Line, across: float) -> int:
    """Nodes so close that rounding to them hardly changes the variogram of neighboring places."""
    ratios = 2.0 ** np.arange(4, 9)  # of the places' spacing to that of the nodes
    halves = to_host(_halves(line, np.r_[1, 1 / ratios] / across))
    enough = halves[1:] <= 4e-3 * ratios * halves[0]
    ratio = ratios[enough.argmax() if enough.any() else -1]
    wanted = 2 ** math.ceil(math.log2(ratio * across))
    return min(wanted, 2**12) if line.layered else min(max(wanted, 2**10), 2**17)


@compiled
def _halves(line: Line, lags: Array) -> Array:
    covariance, still = line.covariances(), (jnp.zeros(()),) * line.layered
    values = jax.vmap(lambda r: covariance(r, *still))(jnp.append(0.0, lags))
    return values[0] - values[1:]


@compiled
def _asymmetry(model: Model, setting: Setting, extents: Array) -> Array:
    """How much a covariance changes, at lags of every size, when they are turned or reversed."""
    form, rng = unwarped(model, replace(setting, bulk=False), True), np.random.default_rng(0)
    kernel, shape = form.core.kernel(form.setting), (512, form.axes)
    sizes = np.repeat(10 ** rng.uniform(-4, 0, (shape[0], 2)), [form.axes - 1, 1], 1)
    lags = (rng.normal(size=shape) * sizes * extents) @ form.matrix().T
    turned = jnp.zeros_like(lags).at[:, 0].set(jnp.linalg.norm(lags[:, :-1], axis=1))
    both = jnp.vstack([lags, turned.at[:, -1].set(jnp.abs(lags[:, -1])), 0 * lags])
    values = jax.vmap(lambda lag: covariance_at(kernel, form.setting, tuple(lag)))(both)
    first, second, sill = values.reshape(3, -1)
    return jnp.abs(first - second).max() / jnp.maximum(sill[0], 1e-300)


def _quadrature() -> Array:
    """Rows of sin(a) and its weight, crowded at a = 0, which is all that a long lag sees."""
    middles = (np.arange(_ANGLES) + 0.5) / _ANGLES
    sines = np.sin(math.pi / 2 * middles**2)
    return np.c_[sines, sines * middles / np.sum(sines * middles)]
