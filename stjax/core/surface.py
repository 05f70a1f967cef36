"""Functions of a site that a model takes as parameters, and that a fit varies with it."""

import abc
from collections.abc import Callable, Iterator
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.domains import positive, real
from stjax.core.errors import DataError, InvalidModelError
from stjax.core.parameters import Declaration, Held, Hold, parameter
from stjax.core.parametric import Parametric
from stjax.core.site import Site
from stjax.numerics.arrays import Array, namespace

_SOURCES = ("coords", "time", "covariates")


class Surface(Parametric):
    """A function of one site: a parameter that varies over space, time or covariates.

    A subclass declares its fields with `parameter` and defines `__call__`. A model takes one in a
    field annotated with `Surface`, where any other callable becomes a `CustomSurface`.
    """

    @abc.abstractmethod
    def __call__(self, site: Site) -> Array:
        """The value at a single site."""

    @property
    def _open(self) -> bool:
        """Whether it is 0 for now, and leaves it to the data which parameters it has."""
        return False

    def _laid(self, sites: Site, shape: tuple[int, ...]) -> Self:
        """A copy with whatever was left open chosen to suit these sites and a value's shape."""
        return self

    def _held(self, hold: Hold) -> Self:
        if self._open:
            raise InvalidModelError(
                f"{self!r} has no parameters yet, so none can be held. Give their values."
            )
        holds = {name: hold for name, _ in self._declarations()} | dict(self._holds)
        return self._with(_holds=tuple(sorted(holds.items())))


class Standardized(Surface):
    """A function of u = (x - center) / spread, where x holds the columns that `of` lists."""

    of: Any = eqx.field(static=True, default="coords", kw_only=True)
    center: Array = parameter(None, ndim=None, kw_only=True)
    spread: Array = parameter(None, positive, ndim=None, kw_only=True)

    def complete(self) -> None:
        sources = tuple(self.of) if isinstance(self.of, list | tuple) else (self.of,)
        if not sources or not all(
            item in _SOURCES if isinstance(item, str) else type(item) is int and item >= 0
            for item in sources
        ):
            raise InvalidModelError(
                f"{type(self).__name__}: of={self.of!r} is not known. Give 'coords', 'time', "
                "'covariates', the index of one covariate, or a list of these."
            )
        object.__setattr__(self, "of", sources if len(sources) > 1 else sources[0])
        self._keep_fixed("center", "spread")

    def over(self, points: Any, shape: tuple[int, ...] = ()) -> Self:
        """A copy in which `center`, `spread` and all else that was left out suit these points.

        `shape` is that of a value, for a surface that has no parameters yet.
        """
        from stjax.core.targets import as_points

        return self._laid(as_points(points)._sites(), tuple(shape))

    def _laid(self, sites: Site, shape: tuple[int, ...]) -> Self:
        xp, groups = namespace(sites), self._groups(sites)
        # The columns of a group share their spread, so that the coordinates keep their angles.
        spreads = [xp.sqrt(sum(map(xp.var, g)) / len(g)) for g in groups for _ in g]
        spread = xp.stack([xp.where(spread > 0, spread, 1.0) for spread in spreads])
        center = xp.stack([xp.mean(column) for group in groups for column in group])
        copy = self._with(
            center=center if self.center is None else self.center,
            spread=spread if self.spread is None else self.spread,
        )
        copy._keep_fixed("center", "spread")
        return copy

    def _groups(self, site: Site) -> list[tuple[Array, ...]]:
        groups: list[tuple[Array, ...]] = []
        count = site.covariates.shape[-1]
        for source in self.of if isinstance(self.of, tuple) else (self.of,):
            if source == "coords":
                groups.append(site.axes)
            elif source == "time" and site.time is not None:
                groups.append((site.time,))
            elif source == "covariates" and count:
                groups += [(site.covariates[..., k],) for k in range(count)]
            elif isinstance(source, int) and source < count:
                groups.append((site.covariates[..., source],))
            else:
                have = "no time" if source == "time" else f"{count} covariate(s)"
                raise DataError(
                    f"{type(self).__name__} is a function of={source!r}, but the points have "
                    f"{have} there. Give them that column, or change of=."
                )
        return groups

    def inputs(self, site: Site) -> Array:
        """u at a site, or with a row for each of a stack of sites."""
        columns = [column for group in self._groups(site) for column in group]
        for name in ("center", "spread"):
            if np.shape(getattr(self, name)) not in ((), (len(columns),)):
                self._refuse_shape(name, len(columns))
        u = namespace(columns).stack(columns, -1)
        u = u if self.center is None else u - self.center
        return u if self.spread is None else u / self.spread

    def _refuse_shape(self, name: str, count: int) -> None:
        raise InvalidModelError(
            f"{type(self).__name__}: {name} has shape {np.shape(getattr(self, name))}, but "
            f"of={self.of!r} gives {count} input(s). Give an entry for each."
        )


class CustomSurface(Standardized):
    """f(x) = function((x - center) / spread), for any callable pytree, such as a neural network.

    Every float and array of floats in the pytree is a parameter that takes any real value, unless
    it is wrapped in `fixed` or `bounded`. A plain function has none. x is a vector of the columns
    that `of` lists: "coords", "time", "covariates", or indices of covariates. It is passed as it
    is unless `center` and `spread` are given, or set by `over`. This surface has no notation, so
    a fit that uses it cannot be saved.
    """

    _values: dict[str, Array] = eqx.field(kw_only=True)
    """The parameters, by their place in the pytree."""
    _others: dict[str, Array] = eqx.field(kw_only=True)
    """Arrays that are no parameters."""
    _skeleton: Any = eqx.field(static=True, kw_only=True)

    def __init__(
        self, function: Any, *, of: Any = "coords", center: Any = None, spread: Any = None
    ) -> None:
        if not callable(function) or isinstance(function, type):
            raise InvalidModelError(f"CustomSurface takes a callable, not {function!r}.")
        leaves, structure = jax.tree.flatten_with_path(function)
        self._values, self._others, rest = {}, {}, []
        for place, (path, leaf) in enumerate(leaves):
            name = f"function{jax.tree_util.keystr(path)}"
            name += f"_{place}" * (name in self._values or name in self._others)
            varies = isinstance(leaf, float | Held) or eqx.is_inexact_array(leaf)
            if varies or eqx.is_array(leaf):
                (self._values if varies else self._others)[name] = leaf
            rest.append((name, None if varies or eqx.is_array(leaf) else leaf))
        self._skeleton = (structure, tuple(rest), type(function).__name__)
        try:
            hash(self._skeleton)
        except TypeError as problem:
            raise InvalidModelError(
                f"CustomSurface: the function holds an {problem}. Make it an equinox.Module of "
                "arrays, numbers and functions."
            ) from None
        self.of, self.center, self.spread, self._holds = of, center, spread, ()

    @property
    def function(self) -> Callable[[Array], Array]:
        """The pytree, with its present values."""
        (structure, rest, _), arrays = self._skeleton, self._values | self._others
        return structure.unflatten(arrays.get(name, leaf) for name, leaf in rest)  # type: ignore[no-any-return]

    def __call__(self, site: Site) -> Array:
        return jnp.asarray(jax.tree.map(jnp.asarray, self).function(self.inputs(site)), float)

    def _declarations(self) -> Iterator[tuple[str, Declaration]]:
        for name, _ in self._skeleton[1]:
            if name in self._values:
                yield name, Declaration(real, None, None, 1)
        yield from super()._declarations()

    def _value(self, name: str) -> Any:
        return self._values[name] if name in self._values else super()._value(name)

    def _with(self, **fields: Any) -> Self:
        values = {name: fields.get(name, value) for name, value in self._values.items()}
        return super()._with(_values=values, **fields)

    def _put(self, name: str, value: Array) -> None:
        if name in self._values:
            self._values[name] = value
        else:
            super()._put(name, value)

    def __repr__(self) -> str:
        count = sum(map(np.size, self._values.values()))
        rest = super().__repr__().partition("(")[2]
        return f"CustomSurface(<{self._skeleton[2]} of {count} numbers>, {rest}"


def as_surface(label: str, value: Any) -> Surface:
    """What a user gave for a surface. `fixed` or `bounded` around it reach all its parameters."""
    if isinstance(value, Held):
        surface = as_surface(label, value.value)._held(value.hold)
        surface._check_parameters(dim=1)
        return surface
    if isinstance(value, Surface):
        return value
    if not callable(value) or isinstance(value, type):
        raise InvalidModelError(
            f"{label}={value!r} must be a surface, such as LinearSurface(), or a function of the "
            "coordinates."
        )
    return CustomSurface(value)


def value_of(surface: Surface, site: Site, label: str, *shapes: tuple[int, ...]) -> Array:
    """A surface at a site, which must give one of these shapes. A single number may have any."""
    value = jnp.asarray(surface(site), float)
    if surface._open:
        return jnp.zeros(shapes[0])
    for shape in shapes:
        if value.shape == shape or value.size == np.prod(shape) == 1:
            return value.reshape(shape)
    wanted = " or ".join(f"shape {shape}" if shape else "one number" for shape in shapes)
    raise InvalidModelError(f"{label} gives shape {value.shape} at a site, but must give {wanted}.")
