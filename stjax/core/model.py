"""The model protocol: a pure function of two points, with declared parameters and traits."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.capabilities import Coin, Mixing, Wave
from stjax.core.domains import Domain
from stjax.core.errors import InvalidModelError, OptionError
from stjax.core.machine import require_float64, require_memory
from stjax.core.parametric import Parametric
from stjax.core.site import Kernel, Setting, Site, cross
from stjax.core.surface import Surface, as_surface
from stjax.core.targets import as_points, field_sites
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import compiled
from stjax.numerics.hankel import hankel
from stjax.numerics.table import WORTHWHILE

_SURFACES = (Surface, Surface | None, "Surface", "Surface | None", "st.Surface")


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


class Model(Parametric):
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
    _many_maxima: ClassVar[bool] = False
    """Whether its likelihoods tend to have many maxima, so that a fit takes more starts."""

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
        """f at wave numbers k = |w|, where C(h) is the integral of exp(i w . h) f(w) over R^dim.

        Without a closed form it is a numerical transform of `profile`, which is refused, or is NaN
        under `jit`, where it does not converge. A model with long memory has f(0) = inf.
        """
        density = _transform(self, self._wave_numbers(k, dim), int(dim))
        if is_concrete(density) and np.isnan(density).any():
            raise InvalidModelError(
                f"The spectral density of {self!r} cannot be found numerically at k="
                f"{np.asarray(k)[np.isnan(density)][0]:g}: the covariance has a kink, or "
                "oscillates for too long. Multiply out its sums, or use a damped or smooth family."
            )
        return density

    def _wave_numbers(self, k: Array, dim: int) -> Array:
        """|k|, once it is clear that the model has a spectral density in `dim` dimensions."""
        from stjax.core.structure import validate

        if not isinstance(dim, int | np.integer) or dim < 1:
            raise OptionError(f"dim={dim!r} must be a whole number of dimensions, at least 1.")
        if not self.traits.isotropic or self.traits.order is not None or self.traits.time:
            raise InvalidModelError(
                f"{self!r} is not an isotropic covariance, so it has no spectral density in |w|."
            )
        validate(self, Setting(int(dim)))
        if (radius := self.support) is not None and is_concrete(radius) and radius == 0:
            raise InvalidModelError(
                f"{self!r} is white, and has no spectral density. Leave it out."
            )
        numbers = jnp.abs(jnp.asarray(k, float))
        if is_concrete(numbers) and not np.isfinite(numbers).all():
            raise OptionError("The wave numbers k must be finite.")
        return numbers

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

    def surface_shape(self, field: str, setting: Setting) -> tuple[int, ...]:
        """The shape of the value that the surface in one of its fields gives at a site."""
        return ()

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

    def _take_parts(self) -> None:
        for field in dataclasses.fields(self):
            value, label = getattr(self, field.name), f"{type(self).__name__}: {field.name}"
            if field.type in (Model, "Model") and not isinstance(value, Model):
                raise InvalidModelError(
                    f"{label}={value!r} must be a model, such as Exponential()."
                )
            if field.type in _SURFACES and not (value is None and field.default is None):
                object.__setattr__(self, field.name, as_surface(label, value))

    def _axis_and_ratio(self) -> tuple[str, str] | None:
        """Two free parameters that are best varied together. See `stjax.core.polar`."""
        return None

    def _inner_domain(self, path: tuple[str | int, ...]) -> Domain | None:
        """Where a fit must keep a wrapped model's parameter, if not in the whole of its domain."""
        return None

    def _set_up(self) -> Self:
        """A copy that carries the result of this family's costly set-up. See `set_up`."""
        return self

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


@compiled
def _matrix(model: Model, setting: Setting, rows: Site, columns: Site) -> Array:
    return cross(model.kernel(setting), rows, columns)


@compiled
def _transform(model: Model, k: Array, dim: int) -> Array:
    return hankel(jnp.vectorize(model.profile(Setting(dim))), k, dim, model.support)
