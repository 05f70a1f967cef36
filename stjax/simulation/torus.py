"""Circulant embedding: a stationary field on a torus, and its values at data between the nodes.

References: Dietrich and Newsam (1996); Schlather (2012), section 2.9.2.
"""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.lattice import Lattice, covariance_at, covariance_on_torus, on_mesh
from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, Site, cross
from stjax.numerics.arrays import Array, pad_rows
from stjax.numerics.compiling import compiled
from stjax.numerics.fourier import fft
from stjax.numerics.linalg import semidefinite_root
from stjax.simulation.streams import FIELD, interleave, normals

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

    def first_row(self) -> Array:
        kernel = self.model.kernel(self.setting)
        return covariance_on_torus(kernel, self.setting, self.size, self.lattice.steps)

    def node_axes(self) -> list[Array]:
        return [
            jnp.concatenate([axis, axis[0] + step * jnp.arange(len(axis), size)])
            for axis, step, size in zip(
                self.lattice.axes, self.lattice.steps, self.size, strict=True
            )
        ]

    def to_node(self, kernel: Kernel, datum: Site, node: tuple[Array, ...]) -> Array:
        """The covariance between a datum and a node, the short way round."""
        lags = []
        for x, y, size, step in zip(
            node, datum.all_axes, self.size, self.lattice.steps, strict=True
        ):
            period = size * step
            lags.append(x - y - (period * jnp.round((x - y) / period) if size > 1 else 0.0))
        return covariance_at(kernel, self.setting, tuple(lags), datum.share)

    def project(self, kernel: Kernel, arrays: Array) -> Array:
        """(k, data): for k arrays on the torus, their products with each datum's covariances."""
        chunks = -(-self.nodes * len(self.between.record) // 2**20)
        width = -(-self.nodes // chunks)
        chunks = -(-self.nodes // width)
        nodes = tuple(axis.ravel() for axis in jnp.meshgrid(*self.node_axes(), indexing="ij"))
        flat = arrays.reshape(len(arrays), -1)

        def part(chunk: Array) -> Array:
            start = jnp.minimum(chunk * width, self.nodes - width)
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
    """sqrt(eigenvalue / nodes) at each frequency, and 0 where the eigenvalue is not positive."""
    error: Array
    """The largest error in the covariance that those zeros cause, over the variance."""
    seams: Array
    """For each axis, the largest correlation where the torus closes."""


class Residual(NamedTuple):
    """What the torus leaves undetermined of the data between its nodes."""

    root: Array
    error: Array


@compiled
def reach(torus: Torus) -> tuple[Array, ...]:
    """For each axis and each lag along it, the largest absolute correlation."""
    row = jnp.abs(torus.first_row())
    return tuple(_largest_along(row, axis) / row.ravel()[0] for axis in range(row.ndim))


@compiled
def spectrum(torus: Torus) -> Spectrum:
    row = torus.first_row()
    variance = jnp.maximum(row.ravel()[0], 1e-300)
    eigenvalues = fft(row, row.ndim).real / torus.nodes
    kept = eigenvalues > 1e-15 * eigenvalues.max()
    root = jnp.where(kept, jnp.sqrt(jnp.where(kept, eigenvalues, 1.0)), 0.0)
    error = jnp.where(kept, 0.0, jnp.abs(eigenvalues)).sum() / variance
    seams = [jnp.abs(jnp.take(row, size // 2, axis)).max() for axis, size in enumerate(torus.size)]
    return Spectrum(root, error, jnp.stack(seams) / variance)


@compiled
def residual(torus: Torus, spectrum: Spectrum) -> Residual:
    """The root of K - k' C^-1 k, the covariance of the data given every node of the torus."""
    kernel, count = torus.model.kernel(torus.setting), len(torus.between.record)
    precision = (_inverse(spectrum.root) / torus.nodes) ** 2
    nodes = torus.node_axes()

    def solve(datum: Site) -> tuple[Array, Array]:
        row = on_mesh(lambda *node: torus.to_node(kernel, datum, node), nodes)
        waves = fft(row, row.ndim)
        lost = jnp.where(precision == 0, jnp.abs(lax.stop_gradient(waves)), 0.0).mean()
        return fft(jnp.conj(waves) * precision, row.ndim).real, lost

    def block(data: Site) -> tuple[Array, Array]:
        solved, lost = lax.map(solve, data)
        return torus.project(kernel, solved), lost

    blocks = min(count, -(-count * torus.nodes // _BLOCK))
    width = -(-count // blocks)
    padded = pad_rows(torus.between, blocks * width)
    grouped = jax.tree.map(lambda x: x.reshape(blocks, width, *x.shape[1:]), padded)
    explained, lost = lax.map(jax.checkpoint(block), grouped)
    explained = explained.reshape(-1, count)[:count]
    prior = cross(kernel, torus.between, torus.between)
    root = semidefinite_root(prior - (explained + explained.T) / 2, jnp.diag(prior))
    error = lost.max() / jnp.maximum(jnp.diag(prior).max(), 1e-300)
    return Residual(root, jnp.where(jnp.isnan(root).any(), jnp.inf, error))


def transform(
    torus: Torus, root: Array, residual_root: Array, noise: Array, own: Array
) -> tuple[Array, Array]:
    """The linear map from white noise to 2k fields on the lattice, and to the data between nodes.

    `noise` is (k, *size) and complex, and its two parts make two fields. `own` is (2k, data).
    """
    fields = fft(root * noise, root.ndim)[(..., *map(slice, torus.lattice.shape))]
    fields = interleave(fields.real, fields.imag)
    if torus.between is None:
        return fields, own
    solved = fft(_inverse(root) / torus.nodes * noise, root.ndim)
    along = torus.project(torus.model.kernel(torus.setting), interleave(solved.real, solved.imag))
    return fields, along + own @ residual_root.T


@compiled
def draw(
    torus: Torus, root: Array, residual_root: Array, on_nodes: Array, key: Array, draws: int
) -> tuple[Array, Array, Array]:
    """The draws at the targets, at the nodes `on_nodes`, and at the data between nodes."""
    pairs, between = (draws + 1) // 2, 0 if torus.between is None else len(residual_root)
    batches = min(pairs, -(-pairs * torus.nodes // (_BLOCK // 4 if between else 2**18)))
    width = -(-pairs // batches)

    def batch(numbers: Array) -> tuple[Array, Array, Array]:
        # One call serves the torus and the data, since each takes long to compile.
        real, imaginary = normals(key, FIELD, numbers, torus.nodes + between)
        noise = lax.complex(real, imaginary)[:, : torus.nodes].reshape(width, *torus.size)
        own = interleave(real[:, torus.nodes :], imaginary[:, torus.nodes :])
        fields, data = transform(torus, root, residual_root, noise, own)
        flat, index = fields.reshape(2 * width, -1), torus.lattice.index
        return fields if index is None else flat[:, index], flat[:, on_nodes], data

    batches = -(-pairs // width)
    results = lax.map(batch, np.arange(batches * width).reshape(batches, width))
    return jax.tree.map(lambda x: x.reshape(2 * batches * width, *x.shape[2:])[:draws], results)


def _largest_along(array: Array, axis: int) -> Array:
    return array.max(tuple(other for other in range(array.ndim) if other != axis))


def _inverse(root: Array) -> Array:
    return jnp.where(root > 0, 1 / jnp.where(root > 0, root, 1.0), 0.0)
