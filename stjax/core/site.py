"""What a model sees of a point, and of the space that the point lies in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from stjax.numerics.arrays import Array, namespace


class Site(NamedTuple):
    """One point, as the argument of a covariance function. Engines stack many along axis 0."""

    axes: tuple[Array, ...]
    """The spatial coordinates, one scalar each."""
    time: Array
    """None where there is no time."""
    variable: Array
    """The variable's index, 0 if there is only one."""
    covariates: Array
    record: Array
    """The row of a measurement, or -1 for a value of the field itself."""
    share: Array
    """1/k for each of k records made at the same point, and otherwise 1."""

    @property
    def coords(self) -> Array:
        """The spatial coordinates as a vector."""
        return jnp.stack(self.axes, -1)

    @property
    def all_axes(self) -> tuple[Array, ...]:
        """The spatial coordinates, and then the time if there is one."""
        return self.axes if self.time is None else (*self.axes, self.time)

    def of_field(self) -> "Site":
        """The same point as a value of the field, free of measurement error."""
        xp, shape = namespace(self.record), np.shape(self.record)
        return self._replace(record=xp.full(shape, -1, np.int32), share=xp.ones(shape))


Kernel: TypeAlias = Callable[[Site, Site], Array]


@dataclass(frozen=True)
class Setting:
    """The static facts about a job that a model may depend on."""

    dim: int
    """The number of spatial coordinates."""
    time: bool = False
    variables: int = 1
    records: int | None = None
    """How many measurements there are, where that is known."""
    bulk: bool = True
    """Whether enough values will be computed to repay a table."""
    axis_unit: str | None = "length"
    """What the axes measure: "length", "time" inside `Time`, or None for pure numbers."""
    sphere: bool | None = None
    """Whether the axes are the 3 that put longitude and latitude on a sphere. None if not known."""
    value_unit: str | None = "variance"
    """What the model's values measure: "variance", or None in a model that shapes another."""


def squared_distance(a: Site, b: Site) -> Array:
    """|a - b|^2 in space, from differences, so that equal points give exactly 0."""
    squares = [x**2 for x in spatial_lag(a, b)]
    return sum(squares[1:], squares[0])


def at_lag(kernel: Kernel) -> Callable[..., Array]:
    """A stationary kernel of one variable, as a function of the axes of a lag and its time."""

    def value(axes: Sequence[Array], time: Array = None) -> Array:
        zero = jnp.zeros(())
        lag = Site(tuple(axes), time, jnp.int32(0), jnp.zeros(0), jnp.int32(-1), jnp.ones(()))
        origin = lag._replace(axes=(zero,) * len(axes), time=None if time is None else zero)
        return kernel(lag, origin)

    return value


def spatial_lag(a: Site, b: Site) -> tuple[Array, ...]:
    """The axes of a - b."""
    return tuple(x - y for x, y in zip(a.axes, b.axes, strict=True))


def cross(kernel: Kernel, a: Site, b: Site) -> Array:
    """The kernel on every pair of two stacks of sites."""
    return jax.vmap(jax.vmap(kernel, (None, 0)), (0, None))(a, b)


def diagonal(kernel: Kernel, a: Site) -> Array:
    """The kernel of each site with itself."""
    return jax.vmap(kernel)(a, a)
