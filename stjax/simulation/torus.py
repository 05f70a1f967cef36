"""Circulant embedding: a stationary field on a torus, and its values at data between the nodes.

References: Dietrich and Newsam (1996); Chan and Wood (1999); Schlather (2012), section 2.9.2.
"""

import math
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.lattice import Lattice, covariance_at, covariance_on_torus, on_mesh
from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, Site, cross
from stjax.numerics.arrays import Array, pad_rows, to_host
from stjax.numerics.compiling import compiled
from stjax.numerics.devices import Team
from stjax.numerics.fourier import fft
from stjax.numerics.hermitian import adjoint, pivoted_roots, product
from stjax.numerics.linalg import semidefinite_root
from stjax.simulation.streams import Source, interleave

_BLOCK = 2**25  # numbers in a batch of arrays the size of the torus
_CACHED = 2**16  # nodes that are transformed at a time


class Torus(eqx.Module):
    """A lattice continued to `size` nodes an axis and closed on itself, with a model on it."""

    model: Model
    lattice: Lattice
    between: Site
    """The data that are not on nodes, or None."""
    setting: Setting = eqx.field(static=True)
    size: tuple[int, ...] = eqx.field(static=True)

    @property
    def nodes(self) -> int:
        return math.prod(self.size)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of one field on the torus, variables first."""
        return (self.setting.variables, *self.size)

    def first_row(self) -> Array:
        """(variables, variables, *size) covariances with node 0."""
        kernel, each = self.model.kernel(self.setting), jnp.arange(self.setting.variables)

        def row(*pair: Array) -> Array:
            return covariance_on_torus(kernel, self.setting, self.size, self.lattice.steps, pair)

        return on_mesh(row, [each, each])

    def node_axes(self) -> list[Array]:
        """The variables, and then the coordinates along each axis."""
        return [jnp.arange(self.setting.variables)] + [
            jnp.concatenate([axis, axis[0] + step * jnp.arange(len(axis), size)])
            for axis, step, size in zip(
                self.lattice.axes, self.lattice.steps, self.size, strict=True
            )
        ]

    def to_node(self, kernel: Kernel, datum: Site, node: tuple[Array, ...]) -> Array:
        """The covariance between a node and a datum, the short way round."""
        lags = []
        for x, y, size, step in zip(
            node[1:], datum.all_axes, self.size, self.lattice.steps, strict=True
        ):
            period = size * step
            turns = jnp.floor((x - y) * (1 / period) + 0.5) if size > 1 else 0.0
            lags.append(x - y - period * turns)
        return covariance_at(kernel, self.setting, tuple(lags), (node[0], datum.variable))

    def project(self, kernel: Kernel, arrays: Array) -> Array:
        """(k, data): for k fields on the torus, their products with each datum's covariances."""
        total = math.prod(self.shape)
        chunks = -(-total * len(self.between.record) // 2**18)
        width = -(-total // chunks)
        chunks = -(-total // width)
        nodes = tuple(axis.ravel() for axis in jnp.meshgrid(*self.node_axes(), indexing="ij"))
        flat = arrays.reshape(len(arrays), -1)

        def part(chunk: Array) -> Array:
            start = jnp.minimum(chunk * width, total - width)
            fresh = start + jnp.arange(width) >= chunk * width  # the last chunk overlaps
            here = tuple(lax.dynamic_slice_in_dim(axis, start, width) for axis in nodes)
            to_nodes = jax.vmap(lambda datum, node: self.to_node(kernel, datum, node), (None, 0))
            covariances = jax.vmap(to_nodes, (0, None))(self.between, here)
            return (
                jnp.where(fresh, lax.dynamic_slice_in_dim(flat, start, width, 1), 0) @ covariances.T
            )

        def add(total: Array, chunk: Array) -> tuple[Array, None]:
            return total + jax.checkpoint(part)(chunk), None

        zeros = jnp.zeros((len(arrays), len(self.between.record)))
        return lax.scan(add, zeros, jnp.arange(chunks))[0]


class Spectrum(NamedTuple):
    """What turns white noise on a torus into a field."""

    root: Array
    """At each frequency a root of the spectral matrix, without any part that is not positive."""
    inverse: Array
    """Its left inverse, where there are data between the nodes."""
    error: Array
    """The largest error in a covariance that the missing parts cause, over the variance."""
    seams: Array
    """For each axis, the largest correlation where the torus closes."""


class Residual(NamedTuple):
    """What the torus leaves undetermined of the data between its nodes."""

    root: Array
    error: Array


@compiled
def reach(torus: Torus) -> tuple[Array, ...]:
    """For each axis and each lag along it, the largest absolute correlation."""
    row = jnp.abs(_standardized(torus)[0])
    return tuple(_largest_along(row, axis) for axis in range(2, row.ndim))


@compiled
def spectrum(torus: Torus) -> Spectrum:
    row, unit = _standardized(torus)
    waves = fft(row, len(torus.size))
    matrices = waves.real if len(row) == 1 else (jnp.conj(waves) + jnp.swapaxes(waves, 0, 1)) / 2
    root, inverse, rest = pivoted_roots(matrices, 1e-15 * lax.stop_gradient(matrices.real.max()))
    error = _size(rest).reshape(len(row) ** 2, -1).mean(1).max()
    seams = [jnp.abs(jnp.take(row, m // 2, 2 + axis)).max() for axis, m in enumerate(torus.size)]
    unit /= math.sqrt(torus.nodes)
    inverse = None if torus.between is None else inverse / unit
    return Spectrum(root * unit[:, None], inverse, error, jnp.stack(seams))


def residual(torus: Torus, spectrum: Spectrum) -> Residual:
    """The root of K - k' C^-1 k, the covariance of the data given every node of the torus."""
    team = Team.worth(len(torus.between.record) // 2, math.prod(torus.shape), torus, spectrum)
    return to_host(_residual(torus, spectrum, team))


@compiled
def _residual(torus: Torus, spectrum: Spectrum, team: Team) -> Residual:
    kernel, count = torus.model.kernel(torus.setting), len(torus.between.record)
    axes, whitening = len(torus.size), adjoint(spectrum.inverse) / torus.nodes

    def row(datum: Site) -> Array:
        return on_mesh(lambda *node: torus.to_node(kernel, datum, node), torus.node_axes())

    def solve(two: Site) -> tuple[Array, Array]:
        """C^-1 k for two data, as the two parts of one complex array."""
        rows = lax.optimization_barrier(jax.vmap(row)(two))  # complex loops are not vectorized
        waves = jnp.conj(fft(lax.complex(rows[0], -rows[1]), axes)) * (1 / torus.nodes)
        white = product(spectrum.inverse, waves)
        lost = _size(waves - product(spectrum.root, white)).reshape(len(white), -1).sum(1).max()
        solved = fft(product(whitening, white), axes)
        return jnp.stack([solved.real, solved.imag]), lost

    def block(data: Site) -> tuple[Array, Array]:
        solved, lost = lax.map(solve, data)
        return torus.project(kernel, solved.reshape(-1, *torus.shape)), lost

    pairs = -(-count // 2)
    blocks = team.padded(min(pairs, -(-count * math.prod(torus.shape) // _BLOCK)), 1)
    width = -(-pairs // blocks)
    padded = pad_rows(torus.between, 2 * blocks * width)
    grouped = jax.tree.map(lambda x: x.reshape(blocks, width, 2, *x.shape[1:]), padded)
    explained, lost = team.join(partial(lax.map, jax.checkpoint(block)), grouped)
    explained = explained.reshape(-1, count)[:count]
    prior = cross(kernel, torus.between, torus.between)
    root = semidefinite_root(prior - (explained + explained.T) / 2, jnp.abs(jnp.diag(prior)))
    error = lost.max() / jnp.maximum(jnp.abs(jnp.diag(prior)).max(), 1e-300)
    return Residual(root, jnp.where(jnp.isnan(root).any(), jnp.inf, error))


def draw(torus: Torus, spectrum: Spectrum, residual: Residual | None, source: Source) -> Array:
    """A row for each draw: the lattice's nodes by variable, and then the data between them."""
    total, maps = math.prod(torus.shape), [(spectrum.root, torus.lattice.shape)]
    if residual is None:
        return source.in_chunks(partial(_colored, maps), _CACHED // total)[0]
    maps.append((adjoint(spectrum.inverse) / torus.nodes, torus.size))

    def batch(source: Source) -> Array:
        fields, solved = source.in_chunks(partial(_colored, maps), _CACHED // total)
        along = torus.project(torus.model.kernel(torus.setting), solved)
        own = source.branch("between").white(len(residual.root)) @ residual.root.T
        return jnp.hstack([fields, along + own])

    return source.in_chunks(batch, _BLOCK // 4 // total)


def _colored(maps: list[tuple[Array, tuple[int, ...]]], source: Source) -> list[Array]:
    """For each pair of spectral matrices and a shape, that corner of the FFT of matrices * noise.

    A large torus goes through in slabs that fit the cache, and is cut to the corner on the way.
    """
    count, first, *rest = maps[0][0].shape[1:]
    area, pairs = count * math.prod(rest), len(source.pairs)
    fitting = [r for r in range(1, min(first, _CACHED // area) + 1) if first % r == 0]
    rows = max(fitting, default=1) if rest else first

    def noise(source: Source) -> Array:
        return lax.complex(*source.normals(rows * area)).reshape(pairs, count, rows, *rest)

    def finish(fields: Array) -> Array:
        fields = fields.reshape(pairs, -1)
        return interleave(fields.real, fields.imag)[: source.count]

    def corner(matrices: Array, white: Array, shape: tuple[int, ...]) -> Array:
        return fft(product(matrices, white, 1), len(shape))[(..., *map(slice, shape))]

    if rows == first:
        white = noise(source)
        return [finish(corner(matrices, white, shape)) for matrices, shape in maps]

    def slab(place: tuple[Array, list[Array]]) -> list[Array]:
        white = noise(source.skip(place[0] * rows * area))
        return [
            corner(own, white, shape[1:]) for own, (_, shape) in zip(place[1], maps, strict=True)
        ]

    def down(slabs: Array, length: int) -> Array:
        columns = jnp.moveaxis(slabs, 0, 2).reshape(pairs * count, first, -1)
        total, width = columns.shape[2], max(4, _CACHED // (count * first))
        blocks = jnp.pad(columns, [(0, 0), (0, 0), (0, -total % width)])
        blocks = jnp.moveaxis(blocks.reshape(len(columns), first, -1, width), 2, 0)
        blocks = lax.map(lambda block: jnp.fft.fft(block, axis=1)[:, :length], blocks)
        return finish(jnp.moveaxis(blocks, 0, 2).reshape(len(columns), length, -1)[..., :total])

    cut = [jnp.moveaxis(x.reshape(count, count, -1, rows, *rest), 2, 0) for x, _ in maps]
    slabs = lax.map(slab, (jnp.arange(first // rows), cut))
    return [down(own, shape[0]) for own, (_, shape) in zip(slabs, maps, strict=True)]


def _standardized(torus: Torus) -> tuple[Array, Array]:
    """The first row as correlations, and the (variables, 1, ...) deviations that it was cut by."""
    row, count = torus.first_row(), torus.setting.variables
    variances = jnp.abs(jnp.diag(lax.stop_gradient(row[(..., *[0] * len(torus.size))])))
    unit = jnp.sqrt(jnp.where(variances > 0, variances, 1.0)).reshape(count, *[1] * len(torus.size))
    return row * (1 / (unit[:, None] * unit)), unit


def _size(errors: Array) -> Array:
    """A bound on the modulus, which is slow to compute."""
    errors = lax.stop_gradient(errors)
    return jnp.abs(errors.real) + jnp.abs(errors.imag) if jnp.iscomplexobj(errors) else abs(errors)


def _largest_along(array: Array, axis: int) -> Array:
    return array.max(tuple(other for other in range(array.ndim) if other != axis))
