"""Declaring a family's parameters, and holding or bounding them for a fit."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.domains import Domain, real
from stjax.core.errors import InvalidModelError, choose
from stjax.numerics.arrays import Array, is_concrete

UNITS = ("variance", "length", "time", "speed")


class Declaration(NamedTuple):
    """What `parameter` records about a field."""

    domain: Domain | Callable[[Any, int], Domain]
    unit: str | None
    ndim: int | None
    power: float


def parameter(
    default: Any = dataclasses.MISSING,
    domain: Domain | Callable[[Any, int], Domain] = real,
    *,
    unit: str | None = None,
    ndim: int | None = 0,
    power: float = 1,
    kw_only: bool = False,
) -> Any:
    """Declare a field of a model as a parameter.

    Args:
        default: Its default. A parameter whose value is None is left out of the model.
        domain: Its valid values, or a function `(model, dim)` that returns them. The function may
            read the parameters declared before this one, and the models that this one wraps.
        unit: "variance", "length", "time" or "speed", from which a fit derives starting values.
            The covariance must be proportional to the "variance" parameters taken together. In a
            model of several variables, a vector or matrix of variances has a row for each.
        ndim: The number of array axes that a value has; None allows any.
        power: The power of the unit: 2 for a squared length, -1 for a rate, 1/2 for a loading.
        kw_only: Whether it must be given by name.
    """
    if unit is not None:
        choose("unit", unit, UNITS)
    declaration = Declaration(domain, unit, ndim, power)
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"stjax": declaration})


class Hold(NamedTuple):
    """A user's restriction on a parameter: fixed, or kept inside [low, high]."""

    fixed: bool = False
    low: float = -math.inf
    high: float = math.inf

    def notation(self, value: str) -> str:
        if self.fixed:
            return f"fixed({value})"
        ends = [None if math.isinf(end) else end for end in (self.low, self.high)]
        return value if self == Hold() else f"bounded({value}, {ends[0]}, {ends[1]})"


@dataclass(frozen=True, eq=False)
class Held:
    """A value on its way into a model's constructor, with its restriction."""

    value: Any
    hold: Hold

    def __repr__(self) -> str:
        return self.hold.notation(
            repr(self.value) if callable(self.value) else notation(self.value)
        )


def fixed(value: Any) -> Any:
    """A parameter that `fit` and `unconstrain` leave at this value: `Matern(nu=fixed(1.5))`."""
    return Held(value, Hold(fixed=True))


def bounded(value: Any, low: float | None, high: float | None) -> Any:
    """A parameter that starts at `value` and stays in [low, high], as well as in its own domain.

    None leaves that side as it is.
    """
    try:
        hold = Hold(
            False,
            -math.inf if low is None else float(low),
            math.inf if high is None else float(high),
        )
    except (TypeError, ValueError, OverflowError):
        raise InvalidModelError(f"The bounds {low!r} and {high!r} must be plain numbers.") from None
    if not hold.low < hold.high:
        raise InvalidModelError(
            f"bounded needs low < high, not {low} and {high}. To hold a value, use fixed."
        )
    return Held(value, hold)


@jax.tree_util.register_static
class Constant(float):
    """A number that is part of a model's structure: it stays concrete under `jit`."""


def as_value(name: str, value: Any, ndim: int | None) -> Array:
    """A parameter's value in float64, so that equal structures share one compiled program."""
    if isinstance(value, Constant):
        value = float(value)
    try:
        if is_concrete(value):
            if np.asarray(value).dtype.kind not in "iuf":
                raise TypeError
            array: Array = np.array(value, np.float64)[()]
        else:
            array = jnp.asarray(value, jnp.float64)
    except (TypeError, ValueError):
        raise InvalidModelError(f"{name}={value!r} must be a real number.") from None
    if ndim is not None and array.ndim != ndim:
        wanted = f"have {ndim} axes" if ndim else "be a single number"
        raise InvalidModelError(f"{name} has shape {array.shape} but must {wanted}.")
    return array


def notation(value: Any) -> str:
    """A value as Python source, to the last digit."""
    return repr(np.asarray(value).tolist() if is_concrete(value) else value)
