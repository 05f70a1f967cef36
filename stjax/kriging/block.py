"""Blocks: targets that are means of the field over a region."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core.errors import LimitError, OptionError
from stjax.core.geography import in_degrees, on_sphere
from stjax.core.points import Data
from stjax.core.site import Kernel, Site
from stjax.numerics.arrays import Array, take

MOST_POINTS = 4096
"""The most points that may stand for a block."""

_ALONG_AN_AXIS = 4
_HAIR = 2.0**-48


class Block(eqx.Module):
    """The points that stand for each block, as offsets from its center.

    They are moved by a few units of rounding, so that none coincides with a datum or with another.
    Whatever part of a model is a nugget then averages out, as it does over a real region.
    """

    offsets: Array
    """(k, axes), with any time last."""
    hair: Array
    """1 along the axes that the block extends in."""
    sphere: bool = eqx.field(static=True)
    """Whether the offsets are degrees of longitude and latitude."""

    @staticmethod
    def of(block: Any, data: Data) -> "Block | None":
        if block is None:
            return None
        dim, timed = data.coords.shape[1], data.time is not None
        try:
            given = np.asarray(block)
        except (TypeError, ValueError):
            given = np.asarray("")
        given = np.full(dim, given) if given.ndim == 0 else given
        shaped = given.ndim <= 2 and given.size and given.shape[-1] in (dim, dim + timed)
        if given.dtype.kind not in "iuf" or not shaped or not np.isfinite(given).all():
            raise OptionError(
                f"block must be one size, {dim} sizes, or a (k, {dim}) array of offsets, all finite"
                + (", where one more entry or column is for time." if timed else ".")
            )
        if given.ndim == 1 and (given.min() < 0 or not given.any()):
            raise OptionError(f"block={block!r} must have sizes from 0 up, and not all 0.")
        count = len(given) if given.ndim == 2 else _ALONG_AN_AXIS ** np.count_nonzero(given)
        if count > MOST_POINTS:
            raise LimitError(f"A block of {count:,} points is past the limit of {MOST_POINTS:,}.")
        if given.ndim == 1:
            steps = (np.arange(_ALONG_AN_AXIS) + 0.5) / _ALONG_AN_AXIS - 0.5
            lines = [size * steps if size else np.zeros(1) for size in given]
            given = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(count, -1)
        offsets = np.pad(given.astype(float), ((0, 0), (0, dim + timed - given.shape[1])))
        extends = np.ptp(offsets, axis=0) > 0
        extends[:dim] = extends[:dim].any() or not extends.any()
        return Block(offsets, extends * 1.0, bool(data._setting().sphere))

    def mean(self, function: Callable[[Site], Any], centers: Site, side: float = 1.0) -> Any:
        """The mean of a function of sites over each block's points."""
        size = jnp.abs(self.offsets).max(0)
        axes = centers.all_axes
        if self.sphere:
            axes, size = (*in_degrees(centers.axes), *axes[3:]), size.at[:2].add(360.0)

        def at(offset: Array) -> Any:
            moved = [
                x + o + lax.stop_gradient(side * _HAIR * h * (jnp.abs(x) + s + 1e-100))
                for x, o, h, s in zip(axes, offset, self.hair, size, strict=True)
            ]
            time = None if centers.time is None else moved.pop()
            if self.sphere:
                moved = list(on_sphere(jnp.stack(moved, 1)).T)
            return function(centers._replace(axes=tuple(moved), time=time))

        def add(total: Any, offset: Array) -> tuple[Any, None]:
            return total + at(offset) / len(self.offsets), None

        zeros = jnp.zeros_like(jax.eval_shape(at, self.offsets[0]))
        return lax.scan(jax.checkpoint(add, prevent_cse=False), zeros, self.offsets)[0]

    def between(self, function: Callable[[Site, Site], Array], centers: Site) -> Array:
        """The mean of a function of two stacks of sites over all pairs of a block's points."""
        return self.mean(lambda a: self.mean(lambda b: function(a, b), centers, -1.0), centers)

    def variances(self, kernel: Kernel, centers: Site, alike: bool) -> Array:
        """Of each block's mean. If all blocks are `alike`, the first one serves."""
        some = take(centers, slice(1)) if alike and not self.sphere else centers
        return jnp.broadcast_to(self.between(jax.vmap(kernel), some), centers.record.shape)
