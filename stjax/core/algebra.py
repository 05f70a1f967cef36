"""Sums and products of models."""

import abc
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp

from stjax.core.capabilities import Mixing, Wave, pick
from stjax.core.errors import InvalidModelError
from stjax.core.model import Model, Traits
from stjax.core.site import Kernel, Setting, Site
from stjax.numerics.arrays import Array, namespace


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
            completely_monotone=all(part.completely_monotone for part in parts),
            bernstein=greatest("order") == 0 and all(p.bernstein or p.scale_mixture for p in parts),
        )

    def check_setting(self, setting: Setting) -> None:
        """The terms speak for themselves."""

    def kernel(self, setting: Setting) -> Kernel:
        kernels = [term.kernel(setting) for term in self.terms]
        return lambda a, b: self._combine([kernel(a, b) for kernel in kernels])

    def profile(self, setting: Setting) -> Callable[[Array], Array]:
        profiles = [term.profile(setting) for term in self.terms]
        return lambda q: self._combine([profile(q) for profile in profiles])

    def derivatives(self, time: bool = False) -> float:
        return min(term.derivatives(time) for term in self.terms)

    def _draws(self, key: Array, draw: Callable[[Model, Array], Any]) -> list[Any] | None:
        """An independent draw from each term, if all offer one."""
        keys = jax.random.split(key, len(self.terms))
        draws = [draw(term, key) for term, key in zip(self.terms, keys, strict=True)]
        return None if any(found is None for found in draws) else draws


class Sum(_Combination):
    """C = C1 + C2 + ..., written `model + model`: the sum of independent fields, its `terms`.

    Valid wherever every term is. Reference: Schlather (2012), section 2.2.
    """

    linear = True

    def _combine(self, values: list[Array]) -> Array:
        return reduce(operator.add, values)

    def semivariance(self, setting: Setting) -> Kernel:
        halves = [term.semivariance(setting) for term in self.terms]
        return lambda a, b: self._combine([half(a, b) for half in halves])

    def spectral_density(self, k: Array, dim: int) -> Array:
        return self._combine([term.spectral_density(k, dim) for term in self.terms])

    @property
    def support(self) -> Array | None:
        radii = [term.support for term in self.terms]
        return None if any(r is None for r in radii) else reduce(namespace(radii).maximum, radii)

    def mixing(self, key: Array) -> Mixing | None:
        first, second = jax.random.split(key)
        if (draws := self._draws(first, lambda term, key: term.mixing(key))) is None:
            return None
        total, chosen = pick(second, [draw.weight for draw in draws])
        return Mixing(total, jnp.array([draw.log_rate for draw in draws])[chosen])

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        first, second = jax.random.split(key)
        if (waves := self._draws(first, lambda term, key: term.wave(key, setting))) is None:
            return None
        total, chosen = pick(second, [wave.weight for wave in waves])
        return Wave(
            total,
            jnp.array([wave.frequency for wave in waves])[chosen],
            jnp.array([wave.pulsation for wave in waves])[chosen],
            (lambda u: jnp.array([wave.dephasing_at(u) for wave in waves])[chosen])
            if any(wave.dephasing for wave in waves)
            else None,
        )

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

    def semivariance(self, setting: Setting) -> Kernel:
        if not self.traits.stationary or setting.variables > 1:
            return super().semivariance(setting)
        pairs = [(term.kernel(setting), term.semivariance(setting)) for term in self.terms]

        def half(a: Site, b: Site) -> Array:
            sill, total = 1.0, 0.0  # c1 c2 - C1 C2 = c1 gamma2 + gamma1 C2, which does not cancel
            for kernel, own in pairs:
                sill, total = sill * kernel(a, a), sill * own(a, b) + total * kernel(a, b)
            return total

        return half

    @property
    def support(self) -> Array | None:
        radii = [radius for term in self.terms if (radius := term.support) is not None]
        return reduce(namespace(radii).minimum, radii) if radii else None

    def mixing(self, key: Array) -> Mixing | None:
        if (draws := self._draws(key, lambda term, key: term.mixing(key))) is None:
            return None
        rate = reduce(jnp.logaddexp, [draw.log_rate for draw in draws])
        return Mixing(self._combine([draw.weight for draw in draws]), rate)

    def wave(self, key: Array, setting: Setting) -> Wave | None:
        first, second = jax.random.split(key)
        if (waves := self._draws(first, lambda term, key: term.wave(key, setting))) is None:
            return None
        signs = jax.random.rademacher(second, (len(waves),), float)  # a draw need not be symmetric
        return Wave(
            self._combine([wave.weight for wave in waves]),
            signs @ jnp.array([wave.frequency for wave in waves]),
            signs @ jnp.array([wave.pulsation for wave in waves]),
            (lambda u: sum(wave.dephasing_at(u) for wave in waves))
            if any(wave.dephasing for wave in waves)
            else None,
        )

    def __repr__(self) -> str:
        return " * ".join(f"({t!r})" if isinstance(t, Sum) else repr(t) for t in self.terms)
