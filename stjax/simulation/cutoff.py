"""Cut-off and intrinsic embedding: changing a function of distance beyond the lattice's diameter.

With t the distance over that diameter, the function f is kept up to t = 1 and brought to rest at
t = R. Its copies on a torus are summed, so each axis needs only the lattice plus R diameters.
References: Stein (2002); Gneiting, Sevcikova, Percival, Schlather and Jiang (2006).
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import EmbeddingError
from stjax.core.lattice import on_mesh
from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, Site
from stjax.numerics.arrays import Array, to_host
from stjax.numerics.compiling import compiled
from stjax.numerics.elementary import root
from stjax.numerics.fourier import fast_length
from stjax.simulation.circulant import Circulant, Embedded, require_lattice
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle, Planned, Sampler
from stjax.simulation.streams import Source
from stjax.simulation.terms import axes_read, isotropic, linear_map, require_visible, unwarped

_REACHES = (1.001, 1.5, 2.0, 3.0, 4.0)  # the values of R that are tried


class Tapered(Model):
    """A model as the torus sees it. R is the largest that the periods leave room for."""

    model: Model
    extents: Array
    """The longest lag along each axis."""
    periods: Array
    closed: tuple[int, ...] = eqx.field(static=True)
    """The axes on which the model has copies: those of several nodes that it depends on."""
    intrinsic: bool = eqx.field(static=True)

    def geometry(self, setting: Setting) -> tuple[Array, Array]:
        """The map from a lag to a vector of length t, and how far t = 1 reaches on closed axes."""
        matrix = unwarped(self.model, setting).matrix()
        corners = np.array(list(itertools.product((1, -1), repeat=matrix.shape[1]))) * self.extents
        matrix /= jnp.sqrt(((corners @ matrix.T) ** 2).sum(1).max())
        own = matrix[:, self.closed]
        return matrix, jnp.sqrt(jnp.diag(jnp.linalg.inv(own.T @ own)))

    def pieces(self, setting: Setting) -> tuple[Callable[[Array], Array], Array, Array, Array]:
        """The changed function of t^2, the constant and the t^2 term taken out of it, and R."""
        form, (matrix, widths) = unwarped(self.model, setting), self.geometry(setting)
        profile = form.core.profile(form.setting)
        square = jnp.sum(form.matrix() ** 2) / jnp.sum(matrix**2)  # of the diameter
        reach = jnp.min(jnp.asarray(self.periods - self.extents)[np.array(self.closed)] / widths)

        def slope(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
            return lambda t: jax.jvp(function, (t,), (jnp.ones(()),))[1]

        def f(t: Array) -> Array:
            return profile(t * t * square)

        f0, f1 = jax.jvp(f, (jnp.ones(()),), (jnp.ones(()),))
        if self.intrinsic:
            f2 = slope(slope(f))(jnp.ones(()))
            height = (f2 - f1) / (3 * reach * (reach**2 - 1))
            bowl = height * (reach - 1) - f1 / 3 - f2 / 6
            level = f0 - ((reach - 1) * f2 / 2 + f1) / (reach + 1)
        else:
            # A parabola with the slope of f. What is left at its end is a random constant.
            natural = 1 - 2 * f0 / jnp.where(f1 < 0, f1, -1.0)
            reach = jnp.where((f0 > 0) & (f1 < 0), jnp.minimum(reach, natural), reach)
            height, bowl = -f1 / (2 * (reach - 1)), 0.0
            level = f0 - height * (reach - 1) ** 2

        def changed(q: Array) -> Array:
            t = jnp.sqrt(jnp.where(q > 1, q, 1.0))
            left = jnp.maximum(reach - t, 0.0)
            tail = height * (left**3 / t if self.intrinsic else left**2)
            return jnp.where(q > 1, tail, profile(jnp.minimum(q, 1.0) * square) - level + bowl * q)

        return changed, level, bowl, reach

    def kernel(self, setting: Setting) -> Kernel:
        (changed, level, _, _), matrix = self.pieces(setting), self.geometry(setting)[0]
        rows = [tuple(row) for row in matrix]

        def covariance(a: Site, b: Site) -> Array:
            lags = [x - y for x, y in zip(a.all_axes, b.all_axes, strict=True)]
            copies = [
                (h, h - jnp.where(h < 0, -1, 1) * self.periods[i]) if i in self.closed else (h,)
                for i, h in enumerate(lags)
            ]
            squares = [
                sum(sum(w * h for w, h in zip(row, lag, strict=True)) ** 2 for row in rows)
                for lag in itertools.product(*copies)
            ]
            total = jax.vmap(changed)(jnp.stack(squares)).sum()
            return total if self.intrinsic else total + level

        return covariance


class CutOff(Sampler):
    """The field of a tapered model, plus the random plane that an intrinsic embedding took out."""

    ring: Embedded
    tapered: Tapered
    """As planned, without the tables that the torus has."""
    slopes: Array = None
    """From standard normals to the plane's slope along each axis."""

    def draw(self, source: Source) -> Array:
        fields = self.ring.draw(source)
        if not self.tapered.intrinsic:
            return fields
        lattice, between = self.ring.torus.lattice, self.ring.torus.between
        axes = [axis - axis[0] for axis in lattice.axes]

        def plane(slopes: Array) -> Array:
            heights = on_mesh(lambda *x: sum(s * h for s, h in zip(slopes, x, strict=True)), axes)
            if between is None:
                return heights.ravel()
            lags = [x - axis[0] for x, axis in zip(between.all_axes, lattice.axes, strict=True)]
            return jnp.concatenate([heights.ravel(), slopes @ jnp.stack(lags)])

        slopes = source.branch("plane").white(len(self.slopes)) @ self.slopes
        return fields + self.ring.pick(jax.vmap(plane)(slopes))

    def prepare(self, model: Model) -> Self:
        return self.factored(self.tapered._with(model=model), always=True)[0]

    def factored(self, tapered: Tapered, always: bool) -> tuple[Self, Array]:
        """With roots for this model, and whether they are exact."""
        ring, error = self.ring.sized(self.ring.torus.size, tapered).factored(always)
        with_tables: Any = ring.torus.model
        slopes, fits = _plane(with_tables, ring.torus.setting)
        exact = fits & (error <= ring.tolerance)
        ring = ring.unless(~exact) if always else ring
        return replace(self, ring=ring, tapered=tapered, slopes=slopes), exact

    @property
    def work(self) -> float:
        return self.ring.work


def check(model: Model, places: Places) -> None:
    if model.traits.order is not None:
        raise Obstacle("the model is not a covariance")
    _check_shape(model, places)


def check_intrinsic(model: Model, places: Places) -> None:
    if model.traits.order != 0:
        raise Obstacle("the model is not a variogram")
    _check_shape(model, places)


def _check_shape(model: Model, places: Places) -> None:
    isotropic(model, places.setting)
    require_lattice(places)
    require_visible(model)


def plan(options: Circulant, model: Model, places: Places) -> Planned:
    """Intrinsic embedding for a variogram, and cut-off for a covariance."""
    ring = Embedded.on(require_lattice(places), model, places.setting, places)
    sampler = search(ring, options.max_nodes)
    return Planned(sampler, True, sampler.ring.detail)


def search(ring: Embedded, most: int) -> CutOff:
    """The smallest torus on which the changed model is exact."""
    torus, intrinsic = ring.torus, ring.torus.model.traits.order is not None
    lattice, setting = torus.lattice, torus.setting
    others = lattice.axes if torus.between is None else torus.between.all_axes
    extents = np.array([np.ptp(np.r_[a, b]) for a, b in zip(lattice.axes, others, strict=True)])
    matrix, read = to_host((linear_map(torus.model, setting), axes_read(torus.model, setting)))
    closed = tuple(i for i, n in enumerate(lattice.shape) if n > 1 and read[i])
    if not closed or np.linalg.matrix_rank(matrix[:, closed]) < len(closed):
        raise Obstacle("the field is constant along some direction across the lattice")
    tapered = Tapered(torus.model, extents, extents, closed, intrinsic)
    room = np.zeros(len(extents))
    room[list(closed)] = _widths(tapered, setting)
    for reach in _REACHES:
        nodes = (extents + reach * room) / lattice.steps
        size = tuple(
            fast_length(math.ceil(m) + 1) if n > 1 else 1
            for m, n in zip(nodes, lattice.shape, strict=True)
        )
        if reach > _REACHES[0] and math.prod(size) > most:
            break
        tapered = tapered._with(periods=np.array(size) * lattice.steps)
        found, exact = CutOff(ring.sized(size), tapered).factored(tapered, always=False)
        if exact:
            return found
        del found
    raise EmbeddingError(
        f"No {'intrinsic' if intrinsic else 'cut-off'} embedding of up to {most:,} nodes is exact. "
        'It needs a model that is rough and falls with distance. Use method="auto" or "vecchia".'
    )


@compiled
def _widths(tapered: Tapered, setting: Setting) -> Array:
    return tapered.geometry(setting)[1]


@compiled
def _plane(tapered: Tapered, setting: Setting) -> tuple[Array, Array]:
    """The slopes of the random plane, and whether the tapered model can stand for the model."""
    _, _, bowl, reach = tapered.pieces(setting)
    matrix = tapered.geometry(setting)[0]
    return root(2 * jnp.maximum(bowl, 0.0)) * matrix, (reach > 1) & (bowl >= 0)
