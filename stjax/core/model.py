"""The model protocol: a pure function of two points, with declared parameters and traits."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.capabilities import Coin, Mixing, Wave
from stjax.core.domains import Angle, Domain, Interval
from stjax.core.errors import InvalidModelError, OptionError, suggest
from stjax.core.machine import require_float64, require_memory
from stjax.core.parameters import Declaration, Held, Hold, as_value, notation
from stjax.core.site import Kernel, Setting, Site, cross
from stjax.core.targets import as_points, field_sites
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import compiled, on_host
from stjax.numerics.table import WORTHWHILE


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What engines and operators may assume of a model. The defaults assume the least."""

    order: int | None = None
    """None for a covariance, 0 for minus a variogram, k for a generalized covariance of order k."""
    time: bool | None = False
    """Whether it is a model of space and time. None serves with and without time."""
    max_dim: float = math.inf
    """The most spatial dimensions in which it is valid."""
    variables: int | None = 1
    """The number of variables that it describes. None serves any number."""
    stationary: bool = False
    """Whether it depends on its two points through their lag alone."""
    reflective: bool = False
    """Whether it stays the same when any one spatial coordinate changes sign."""
    isotropic: bool = False
    """Whether it offers `profile`."""
    scale_mixture: bool = False
    """Whether its profile is a mixture of Gaussians, E exp(-a r^2)."""
    completely_monotone: bool = False
    """Whether its profile is a mixture of exponentials, E exp(-a r)."""
    bernstein: bool = False
    """Whether it is an isotropic variogram in every dimension: a Bernstein function of r^2."""

    def directional(self) -> "Traits":
        """What is left of these traits in a model that is no function of distance alone."""
        return replace(
            self, isotropic=False, scale_mixture=False, completely_monotone=False, bernstein=False
        )


class Model(eqx.Module):
    """A covariance, or generalized covariance, of two points.

    A family declares its fields with `parameter`, sets `traits`, and defines `covariance`, or
    `kernel` if it has set-up to do. Every engine works from these alone. `+` and `*` combine
    models, and `repr` gives the notation that `parse` reads.
    """

    traits: ClassVar[Traits] = Traits()
    white: ClassVar[bool] = False
    """Whether it is a nugget effect: one variance, and no correlation between any two points."""
    linear: ClassVar[bool] = False
    """Whether scaling all the models that this one wraps scales it alike."""
    self_similar: ClassVar[bool] = False
    """Whether data cannot tell its `scale` from its `variance`, so that a fit must hold one."""
    shaping: ClassVar[tuple[str, ...]] = ()
    """Fields whose models only shape it: their variances have no unit, and `linear` omits them."""
    measurement_error: ClassVar[bool] = False
    """Whether it reads `Site.record`, to tell a measurement from the field."""
    sphere_only: ClassVar[bool] = False
    """Whether it is valid only between points on the Earth's surface."""

    _holds: tuple[tuple[str, Hold], ...] = eqx.field(static=True, default=(), kw_only=True)

    def covariance(self, a: Site, b: Site) -> Array:
        """Cov(Z(a), Z(b)) for two single points."""
        if type(self).kernel is Model.kernel:
            raise InvalidModelError(f"{type(self).__name__} must define covariance(self, a, b).")
        return self.kernel(Setting(len(a.axes), a.time is not None, bulk=False))(a, b)

    def kernel(self, setting: Setting) -> Kernel:
        """`covariance` as a function. Engines call this once, outside their loops."""
        return self.covariance

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        """For an isotropic model, the field's covariance as a function of the squared distance."""
        raise InvalidModelError(f"{self!r} is not a function of distance alone.")

    def semivariance(self, setting: Setting) -> Kernel:
        """Var(Z(a) - Z(b)) / 2 as a function. Define it where the difference below cancels."""
        kernel = self.kernel(setting)
        return lambda a, b: (kernel(a, a) + kernel(b, b)) / 2 - kernel(a, b)

    def derivatives(self, time: bool = False) -> float:
        """How many mean-square derivatives the field has in space, or in time, at the least.

        It holds for every value that a fit may give the parameters. The kernel's own derivatives
        are then right at zero lag.
        """
        return 0

    def spectral_density(self, k: Array, dim: int) -> Array:
        """f at wave numbers k = |w|, where C(h) is the integral of exp(i w . h) f(w) over R^dim."""
        raise InvalidModelError(f"{self!r} is not an isotropic covariance with a density.")

    @property
    def support(self) -> Array | None:
        """The spatial distance from which the covariance is 0, if there is one."""
        return None

    def mixing(self, key: Array) -> Mixing | None:
        """For a normal scale mixture that can be sampled, one draw."""
        return None

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        """For a stationary covariance whose spectrum can be sampled, one draw."""
        first, second = jax.random.split(key)
        if (mixing := self.mixing(first)) is None:
            return None
        # A wave this short is white noise at any lag that float64 can hold.
        spread = jnp.exp(jnp.minimum(mixing.log_rate, 600.0) / 2) * math.sqrt(2)
        return Wave(mixing.weight, spread * jax.random.normal(second, (setting.dim,)))

    def coin(self, setting: Setting) -> Coin | None:
        """For a covariance that is a function convolved with itself, that function."""
        return None

    def warp(self, setting: Setting) -> Callable[[Site], Site] | None:
        """For an operator that only maps coordinates and time linearly, that map."""
        return None

    def coregionalization(self) -> Array | None:
        """For a matrix of sills times the model of one variable that it wraps, that matrix."""
        return None

    def inner_setting(self, setting: Setting) -> Setting:
        """The setting in which the models that this one wraps are evaluated."""
        return setting

    def setting_of(self, field: str, setting: Setting) -> Setting:
        """`inner_setting` for the models in one field. Define it where the fields differ."""
        return self.inner_setting(setting)

    def check_setting(self, setting: Setting) -> None:
        """Raise `InvalidModelError` if this model, apart from those it wraps, does not apply."""
        traits, name = self.traits, type(self).__name__
        if setting.dim > traits.max_dim:
            raise InvalidModelError(
                f"{name} is valid in at most {traits.max_dim} dimensions, but is used in "
                f"{setting.dim}. Choose a family that is valid there, such as Matern."
                + " Longitude and latitude count as 3 until projected."
                * bool(setting.sphere)
            )
        if traits.time is not None and traits.time != setting.time:
            raise InvalidModelError(
                f"{name} is a model of space alone, but the points have a time. Say how time "
                "enters: Space(model) * Time(model), Metric(model, speed) or Gneiting(model)."
                if setting.time
                else f"{name} is a model of space and time, but is used where there is no time. "
                "Give the points a time, and keep it outside Space, Time and Metric."
            )
        if traits.variables is not None and setting.variables > traits.variables:
            raise InvalidModelError(
                f"{name} describes {traits.variables} variable(s), but the points have "
                f"{setting.variables}. Use a multivariate model, or take one variable at a time."
            )

    def matrix(self, a: Any, b: Any = None) -> Array:
        """The covariance matrix between two sets of points.

        With one set, its points are measurements, so `Noise` is on the diagonal. With two, both
        are values of the field. Either may be `Points`, `Data`, a `Grid` or an (n, d) array.
        """
        from stjax.core.structure import set_up, validate

        require_float64()
        first, second = as_points(a), None if b is None else as_points(b)
        setting, rows = first._setting(), first._sites()
        columns = rows
        if second is not None:
            rows, columns = rows.of_field(), field_sites(second, first, covariates=False)
            setting = replace(
                setting, variables=max(first.variables, second.variables), records=None
            )
        pairs = len(rows.record) * len(columns.record)
        require_memory(pairs, 2, "This covariance matrix", "Ask for a part of it at a time.")
        validate(self, setting)
        setting = replace(setting, bulk=pairs > WORTHWHILE)
        return _matrix(set_up(self, setting), setting, rows, columns)

    def parameters(self) -> dict[str, Array]:
        """Every parameter's value, under names such as "Matern.scale"."""
        from stjax.core.structure import named_values

        return named_values(self)

    def is_fixed(self, name: str) -> bool:
        """Whether a parameter was given as `fixed`."""
        return self._hold(name).fixed

    def limits(self, name: str) -> tuple[Array, Array]:
        """The least and the greatest value that `fixed` or `bounded` leave to a parameter."""
        hold = self._hold(name)
        return (getattr(self, name),) * 2 if hold.fixed else (hold.low, hold.high)

    def at_most(self, name: str, bound: float) -> bool:
        """Whether `fixed` or `bounded` keep a parameter at or below a bound. Traced values pass."""
        high = self.limits(name)[1]
        return not is_concrete(high) or bool(np.all(np.asarray(high) <= bound))

    def above(self, name: str, bound: float) -> bool:
        """Whether `fixed` or `bounded` keep a parameter above a bound. Traced values pass."""
        low = self.limits(name)[0]
        return not is_concrete(low) or bool(np.all(np.asarray(low) > bound))

    def complete(self) -> None:
        """Runs at construction, once the fields hold plain values. Raise here to refuse them."""

    def __check_init__(self) -> None:
        holds = dict(self._holds)
        for name, declaration in self._declarations():
            value = getattr(self, name)
            if isinstance(value, Held):
                value, holds[name] = value.value, value.hold
            label = f"{type(self).__name__}: {name}"
            object.__setattr__(self, name, as_value(label, value, declaration.ndim))
        object.__setattr__(self, "_holds", tuple(sorted(holds.items())))
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.type in (Model, "Model") and not isinstance(value, Model):
                raise InvalidModelError(
                    f"{type(self).__name__}: {field.name}={value!r} must be a model, "
                    "such as Exponential()."
                )
        self.complete()
        # What is valid in some dimension is valid in one; the rest is checked with the points.
        self._check_parameters(dim=1)

    def _check_parameters(self, dim: int) -> None:
        for name, declared in self._declarations():
            value = getattr(self, name)
            # A constant domain needs no arithmetic, and so does not start JAX's back end.
            with nullcontext() if isinstance(declared.domain, Domain) else on_host():
                rule = self.domain(name, dim).violation(value)
            if rule:
                shown = notation(value) if np.size(value) < 10 else "[...]"
                raise InvalidModelError(f"{type(self).__name__}: {name}={shown} {rule}.")

    def _declarations(self) -> Iterator[tuple[str, Declaration]]:
        for field in dataclasses.fields(self):
            if "stjax" in field.metadata:
                absent = field.default is None and getattr(self, field.name) is None
                if not absent:
                    yield field.name, field.metadata["stjax"]

    def _hold(self, name: str) -> Hold:
        return dict(self._holds).get(name, Hold())

    def domain(self, name: str, dim: int) -> Domain:
        """A parameter's valid values in `dim` dimensions, given the others and any `bounded`."""
        declarations = dict(self._declarations())
        if name not in declarations:
            raise OptionError(
                f"{type(self).__name__} has no parameter {name!r}. {suggest(name, declarations)}"
            )
        declared, hold = declarations[name].domain, self._hold(name)
        domain = declared if isinstance(declared, Domain) else declared(self, dim)
        if hold.fixed or hold == Hold():
            return domain
        if not isinstance(domain, Interval | Angle):
            raise InvalidModelError(
                f"{type(self).__name__}: {name} must be {domain}, so it cannot be bounded as well. "
                "Leave it free, or hold it with fixed."
            )
        return (domain if isinstance(domain, Interval) else Interval()).within(hold.low, hold.high)

    def _axis_and_ratio(self) -> tuple[str, str] | None:
        """Two free parameters that are best varied together. See `stjax.core.polar`."""
        return None

    def _inner_domain(self, path: tuple[str | int, ...]) -> Domain | None:
        """Where a fit must keep a wrapped model's parameter, if not in the whole of its domain."""
        return None

    def _set_up(self) -> Self:
        """A copy that carries the result of this family's costly set-up. See `set_up`."""
        return self

    def _with(self, **fields: Any) -> Self:
        """A copy with other fields, unchecked."""
        copy = object.__new__(type(self))
        for field in dataclasses.fields(self):
            object.__setattr__(copy, field.name, fields.get(field.name, getattr(self, field.name)))
        return copy

    def __add__(self, other: "Model") -> "Model":
        from stjax.core.algebra import Sum

        return Sum(self, other)  # type: ignore[call-arg,arg-type]

    def __mul__(self, other: "Model") -> "Model":
        from stjax.core.algebra import Product

        return Product(self, other)  # type: ignore[call-arg,arg-type]

    def __radd__(self, other: "Model") -> "Model":
        return self + other  # reached only by what is no model, for the sake of the message

    def __rmul__(self, other: "Model") -> "Model":
        return self * other

    def __repr__(self) -> str:
        declared, arguments = dict(self._declarations()), []
        for place, field in enumerate(f for f in dataclasses.fields(self) if f.name[0] != "_"):
            value = getattr(self, field.name)
            if field.name in declared:
                arguments.append(f"{field.name}={self._hold(field.name).notation(notation(value))}")
            elif isinstance(value, Model) and place == 0:
                arguments.append(repr(value))
            elif field.init and not (value is None and field.default is None):
                arguments.append(f"{field.name}={value!r}")
        return f"{type(self).__name__}({', '.join(arguments)})"


@compiled
def _matrix(model: Model, setting: Setting, rows: Site, columns: Site) -> Array:
    return cross(model.kernel(setting), rows, columns)
