"""Sums and products of models."""

import abc
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting
from stjax.numerics.arrays import Array


class _Combination(Model):
    terms: tuple[Model, ...]

    def __init__(self, *terms: Model) -> None:
        if len(terms) < 2 or not all(isinstance(term, Model) for term in terms):
            raise InvalidModelError(
                f"A {type(self).__name__} takes two or more models, not {terms!r}. "
                "To scale a model, set its variance."
            )
        self.terms = tuple(
            part
            for term in terms
            for part in (term.terms if type(term) is type(self) else [term])  # type: ignore[attr-defined]
        )
        self._holds = ()

    @abc.abstractmethod
    def _combine(self, values: list[Array]) -> Array: ...

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        parts = [term.traits for term in self.terms]

        def greatest(name: str) -> Any:
            values = [getattr(part, name) for part in parts]
            return max((value for value in values if value is not None), default=None)

        return Traits(
            order=greatest("order"),
            time=greatest("time"),
            variables=greatest("variables"),
            max_dim=min(part.max_dim for part in parts),
            stationary=all(part.stationary for part in parts),
            reflective=all(part.reflective for part in parts),
            isotropic=all(part.isotropic for part in parts),
            scale_mixture=all(part.scale_mixture for part in parts),
        )

    def check_setting(self, setting: Setting) -> None:
        """The terms speak for themselves."""

    def kernel(self, setting: Setting) -> Kernel:
        kernels = [term.kernel(setting) for term in self.terms]
        return lambda a, b: self._combine([kernel(a, b) for kernel in kernels])

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        profiles = [term.profile(setting) for term in self.terms]
        return lambda q: self._combine([profile(q) for profile in profiles])


class Sum(_Combination):
    """C = C1 + C2 + ..., written `model + model`: the sum of independent fields, its `terms`.

    Valid wherever every term is. Reference: Schlather (2012), section 2.2.
    """

    linear = True

    def _combine(self, values: list[Array]) -> Array:
        return reduce(operator.add, values)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


class Product(_Combination):
    """C = C1 C2 ..., written `model * model`. The factors are its `terms`.

    Valid wherever every factor is, if all are covariances. Reference: Schlather (2012),
    section 2.2.
    """

    def complete(self) -> None:
        for term in self.terms:
            if term.traits.order is not None:
                raise InvalidModelError(
                    f"{term!r} is a variogram or generalized covariance, and a product with one "
                    "is not valid in general. Add it instead."
                )

    def _combine(self, values: list[Array]) -> Array:
        return reduce(operator.mul, values)

    def __repr__(self) -> str:
        return " * ".join(f"({t!r})" if isinstance(t, Sum) else repr(t) for t in self.terms)
