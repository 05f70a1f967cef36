"""Fittable functions of coordinates, time or covariates that the notation reads and writes."""

from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.domains import positive
from stjax.core.errors import DataError, InvalidModelError, whole
from stjax.core.parameters import parameter
from stjax.core.site import Site
from stjax.core.surface import Standardized
from stjax.numerics.arrays import Array, is_concrete, namespace

_SAMPLE = 5000  # sites that suffice to place knots


class LinearSurface(Standardized):
    """f(x) = offset + slopes . (x - center) / spread.

    As a `log_scale` or the like, this makes a parameter log-linear. x is a vector of the columns
    that `of` lists: "coords", "time", "covariates", or indices of covariates. `slopes` has an
    entry for each on its last axis, and any other axes are those of the value. `center` and
    `spread` are never fitted. Without `slopes` the surface is flat until a fit, or `over`, gives
    it slopes and takes `center` and `spread` from the data. One whose value is an array then gets
    an `offset` too.
    """

    slopes: Array = parameter(None, ndim=None)
    offset: Array = parameter(None, ndim=None)

    def complete(self) -> None:
        super().complete()
        if self.slopes is not None and not self.slopes.ndim:
            object.__setattr__(self, "slopes", self.slopes[None])
        if self.offset is not None and (self._open or self.offset.shape != self.slopes.shape[:-1]):
            raise InvalidModelError(
                f"LinearSurface: an offset of shape {self.offset.shape} needs slopes of that "
                "shape and one axis more."
            )

    @property
    def _open(self) -> bool:
        return self.slopes is None

    def _laid(self, sites: Site, shape: tuple[int, ...]) -> Self:
        framed = super()._laid(sites, shape)
        if not self._open:
            return framed
        slopes = np.zeros((*shape, framed.inputs(sites).shape[1]))
        return framed._with(slopes=slopes, offset=np.zeros(shape) if shape else None)

    def __call__(self, site: Site) -> Array:
        u = self.inputs(site)
        if self._open:
            return jnp.zeros(())
        if self.slopes.shape[-1] != len(u):
            self._refuse_shape("slopes", len(u))
        total = sum(self.slopes[..., k] * u[k] for k in range(len(u)))
        return total if self.offset is None else total + self.offset


class BumpSurface(Standardized):
    """f(x) = sum_k heights[k] exp(-|u - knots[k]|^2 / width^2), with u = (x - center) / spread.

    A smooth surface that returns to 0 away from its knots. `of`, `center` and `spread` are as for
    `LinearSurface`. Only `heights` is fitted; its last axis runs over the knots. Without `heights`
    the surface is flat until a fit, or `over`, spreads `count` knots over the data. The width is
    then the mean distance from a knot to the next.
    """

    heights: Array = parameter(None, ndim=None)
    knots: Array = parameter(None, ndim=2)
    width: Array = parameter(None, positive)
    count: Any = eqx.field(static=True, default=None)
    """How many knots to place: 4 by default."""

    def complete(self) -> None:
        super().complete()
        self._keep_fixed("knots", "width")
        if self._open and self.knots is None:
            if self.count is not None:
                object.__setattr__(self, "count", whole("count", self.count))
        elif (
            self._open
            or self.count is not None
            or self.knots is None
            or self.width is None
            or self.heights.shape[-1:] != self.knots.shape[:1]
        ):
            raise InvalidModelError(
                "BumpSurface: give heights, knots and width, with a height for each row of knots. "
                "Or give a count of knots, and let a fit place them."
            )

    @property
    def _open(self) -> bool:
        return self.heights is None

    def _laid(self, sites: Site, shape: tuple[int, ...]) -> Self:
        framed = super()._laid(sites, shape)
        if not self._open:
            return framed
        knots = _cluster_centers(framed.inputs(sites), self.count or 4)
        gaps = np.linalg.norm(knots[:, None] - knots, axis=2)
        width = np.sort(gaps)[:, 1].mean() if len(knots) > 1 else np.float64(1.0)
        laid = framed._with(
            heights=np.zeros((*shape, len(knots))),
            knots=knots,
            width=width if self.width is None else self.width,
            count=None,
        )
        laid._keep_fixed("knots", "width")
        return laid

    def __call__(self, site: Site) -> Array:
        u = self.inputs(site)
        if self._open:
            return jnp.zeros(())
        if self.knots.shape[1] != len(u):
            self._refuse_shape("knots", len(u))
        squares = sum((u[k] - self.knots[:, k]) ** 2 for k in range(len(u)))
        return self.heights @ namespace(squares).exp(-squares / self.width**2)


def _cluster_centers(points: Array, count: int) -> Array:
    """k-means, begun at points that lie far apart, so that no random number is needed."""
    if not is_concrete(points):
        raise DataError("Knots cannot be placed among traced points. Call over(data) outside jit.")
    points = np.unique(points, axis=0)
    points = points[:: -(-len(points) // _SAMPLE)]
    if len(points) < count:
        raise DataError(f"{count} knots cannot be placed among {len(points)} points. Lower count.")

    def squares(centers: Array) -> Array:
        return sum((points[:, k, None] - centers[:, k]) ** 2 for k in range(points.shape[1]))

    centers = points[[squares(points.mean(0)[None]).argmax()]]
    while len(centers) < count:
        centers = np.vstack([centers, points[squares(centers).min(1).argmax()]])
    for _ in range(30):
        members = squares(centers).argmin(1) == np.arange(count)[:, None]
        sizes = members.sum(1, keepdims=True)
        centers = np.where(sizes, members @ points / np.maximum(sizes, 1), centers)
    return centers
