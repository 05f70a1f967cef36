"""What models and surfaces share: declared parameters, their domains and holds, and notation."""

import dataclasses
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, Self

import equinox as eqx
import numpy as np

from stjax.core.domains import Angle, Domain, Interval
from stjax.core.errors import InvalidModelError, OptionError, suggest
from stjax.core.parameters import Declaration, Held, Hold, as_value, notation
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import on_host


class Parametric(eqx.Module):
    """A frozen pytree whose fields may be declared with `parameter`."""

    _holds: tuple[tuple[str, Hold], ...] = eqx.field(static=True, default=(), kw_only=True)

    def is_fixed(self, name: str) -> bool:
        """Whether a parameter was given as `fixed`."""
        return self._hold(name).fixed

    def limits(self, name: str) -> tuple[Array, Array]:
        """The least and the greatest value that `fixed` or `bounded` leave to a parameter."""
        hold = self._hold(name)
        return (self._value(name),) * 2 if hold.fixed else (hold.low, hold.high)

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
            value = self._value(name)
            if isinstance(value, Held):
                value, holds[name] = value.value, value.hold
            label = f"{type(self).__name__}: {name}"
            self._put(name, as_value(label, value, declaration.ndim))
        object.__setattr__(self, "_holds", tuple(sorted(holds.items())))
        self._take_parts()
        self.complete()
        # What is valid in some dimension is valid in one; the rest is checked with the points.
        self._check_parameters(dim=1)

    def _take_parts(self) -> None:
        """Check and convert the fields that hold neither parameters nor plain settings."""

    def _check_parameters(self, dim: int) -> None:
        for name, declared in self._declarations():
            value = self._value(name)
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

    def _value(self, name: str) -> Any:
        return getattr(self, name)

    def _put(self, name: str, value: Array) -> None:
        object.__setattr__(self, name, value)

    def _keep_fixed(self, *names: str) -> None:
        """At construction, fix parameters that are never fitted."""
        holds = dict(self._holds)
        for name in names:
            if holds.get(name, Hold(fixed=True)) != Hold(fixed=True):
                raise InvalidModelError(
                    f"{type(self).__name__}: {name} is never fitted, so it cannot be bounded."
                )
            if getattr(self, name) is not None:
                holds[name] = Hold(fixed=True)
        object.__setattr__(self, "_holds", tuple(sorted(holds.items())))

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

    def _with(self, **fields: Any) -> Self:
        """A copy with other fields, unchecked."""
        copy = object.__new__(type(self))
        for field in dataclasses.fields(self):
            object.__setattr__(copy, field.name, fields.get(field.name, getattr(self, field.name)))
        return copy

    def __repr__(self) -> str:
        declared, arguments = dict(self._declarations()), []
        shown = (field for field in dataclasses.fields(self) if field.name[0] != "_")
        for place, field in enumerate(sorted(shown, key=lambda field: field.kw_only is True)):
            value = getattr(self, field.name)
            if field.name in declared:
                arguments.append(f"{field.name}={self._hold(field.name).notation(notation(value))}")
            elif isinstance(value, Parametric) and place == 0 and field.default is not None:
                arguments.append(repr(value))
            elif field.init and not (value is None and field.default is None):
                arguments.append(f"{field.name}={value!r}")
        return f"{type(self).__name__}({', '.join(arguments)})"
