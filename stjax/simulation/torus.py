"""Circulant embedding: a stationary field on a torus, and its values at data between the nodes.

References: Dietrich and Newsam (1996); Chan and Wood (1999); Schlather (2012), section 2.9.2.
"""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from stjax.core.lattice import Lattice, covariance_at, covariance_on_torus, on_mesh
from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, Site, cross
from stjax.numerics.arrays import Array, pad_rows
from stjax.numerics.compiling import compiled
from stjax.numerics.fourier import fft
from stjax.numerics.hermitian import adjoint, pivoted_roots, product
from stjax.numerics.linalg import semidefinite_root
from stjax.simulation.streams import Source, interleave

_BLOCK = 2**25  # numbers in a batch of arrays the size of the torus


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
            lags.append(x - y - (period * jnp.round((x - y) / period) if size > 1 else 0.0))
        return covariance_at(kernel, self.setting, tuple(lags), (node[0], datum.variable))

    def project(self, kernel: Kernel, arrays: Array) -> Array:
        """(k, data): for k fields on the torus, their products with each datum's covariances."""
        total = math.prod(self.shape)
        chunks = -(-total * len(self.between.record) // 2**20)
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
    error = jnp.abs(lax.stop_gradient(rest)).reshape(len(row) ** 2, -1).mean(1).max()
    seams = [jnp.abs(jnp.take(row, m // 2, 2 + axis)).max() for axis, m in enumerate(torus.size)]
    unit /= math.sqrt(torus.nodes)
    inverse = None if torus.between is None else inverse / unit
    return Spectrum(root * unit[:, None], inverse, error, jnp.stack(seams))


@compiled
def residual(torus: Torus, spectrum: Spectrum) -> Residual:
    """The root of K - k' C^-1 k, the covariance of the data given every node of the torus."""
    kernel, count = torus.model.kernel(torus.setting), len(torus.between.record)
    nodes, axes = torus.node_axes(), len(torus.size)

    def solve(two: Site) -> tuple[Array, Array]:
        """C^-1 k for two data, as the two parts of one complex array."""
        rows = jax.vmap(lambda datum: on_mesh(lambda *x: torus.to_node(kernel, datum, x), nodes))(
            two
        )
        waves = jnp.conj(fft(lax.complex(rows[0], -rows[1]), axes)) / torus.nodes
        white = product(spectrum.inverse, waves)
        lost = jnp.abs(lax.stop_gradient(waves - product(spectrum.root, white)))
        solved = fft(product(adjoint(spectrum.inverse), white), axes) / torus.nodes
        return jnp.stack([solved.real, solved.imag]), lost.reshape(len(lost), -1).sum(1).max()

    def block(data: Site) -> tuple[Array, Array]:
        solved, lost = lax.map(solve, data)
        return torus.project(kernel, solved.reshape(-1, *torus.shape)), lost

    pairs = -(-count // 2)
    blocks = min(pairs, -(-count * math.prod(torus.shape) // _BLOCK))
    width = -(-pairs // blocks)
    padded = pad_rows(torus.between, 2 * blocks * width)
    grouped = jax.tree.map(lambda x: x.reshape(blocks, width, 2, *x.shape[1:]), padded)
    explained, lost = lax.map(jax.checkpoint(block), grouped)
    explained = explained.reshape(-1, count)[:count]
    prior = cross(kernel, torus.between, torus.between)
    root = semidefinite_root(prior - (explained + explained.T) / 2, jnp.abs(jnp.diag(prior)))
    error = lost.max() / jnp.maximum(jnp.abs(jnp.diag(prior)).max(), 1e-300)
    return Residual(root, jnp.where(jnp.isnan(root).any(), jnp.inf, error))


def draw(torus: Torus, spectrum: Spectrum, residual_root: Array, source: Source) -> Array:
    """A row for each draw: the lattice's nodes by variable, and then the data between them."""
    total, axes = math.prod(torus.shape), len(torus.size)
    between = 0 if torus.between is None else len(residual_root)

    def batch(source: Source) -> Array:
        # One call serves the torus and the data, since each takes long to compile.
        real, imaginary = source.normals(total + between)
        noise = lax.complex(real, imaginary)[:, :total].reshape(-1, *torus.shape)
        fields = fft(product(spectrum.root, noise, 1), axes)
        fields = fields[(..., *map(slice, torus.lattice.shape))].reshape(len(noise), -1)
        fields = interleave(fields.real, fields.imag)
        if between:
            solved = fft(product(adjoint(spectrum.inverse), noise, 1), axes) / torus.nodes
            kernel = torus.model.kernel(torus.setting)
            along = torus.project(kernel, interleave(solved.real, solved.imag))
            own = interleave(real[:, total:], imaginary[:, total:]) @ residual_root.T
            fields = jnp.hstack([fields, along + own])
        return fields[: source.count]

    return source.in_chunks(batch, (_BLOCK // 4 if between else 2**18) // total)


def _standardized(torus: Torus) -> tuple[Array, Array]:
    """The first row as correlations, and the (variables, 1, ...) deviations that it was cut by."""
    row, count = torus.first_row(), torus.setting.variables
    variances = jnp.abs(jnp.diag(lax.stop_gradient(row[(..., *[0] * len(torus.size))])))
    unit = jnp.sqrt(jnp.where(variances > 0, variances, 1.0)).reshape(count, *[1] * len(torus.size))
    return row * (1 / (unit[:, None] * unit)), unit


def _largest_along(array: Array, axis: int) -> Array:
    return array.max(tuple(other for other in range(array.ndim) if other != axis))
