"""Fields made of independent fields: sums, and the variables of a coregionalization."""

from dataclasses import replace
from typing import Self

import equinox as eqx
import jax.numpy as jnp
from jax import lax

from stjax.core.model import Model
from stjax.core.site import Setting
from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled
from stjax.numerics.linalg import semidefinite_root
from stjax.simulation.sampler import Sampler
from stjax.simulation.streams import Source
from stjax.simulation.terms import terms, total, wrapped


class Superposition(Sampler):
    """The sum of a sampler for each group of a model's terms."""

    samplers: tuple[Sampler, ...]
    groups: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    setting: Setting = eqx.field(static=True)
    count: int = eqx.field(static=True)

    def draw(self, source: Source) -> Array:
        sources = self.sources(source)
        fields = [part.draw(own) for part, own in zip(self.samplers, sources, strict=True)]
        return sum(fields[1:], fields[0]) if fields else jnp.zeros((source.count, self.count))

    def sources(self, source: Source) -> list[Source]:
        return [source.branch(place) if place else source for place in range(len(self.samplers))]

    def prepare(self, model: Model) -> Self:
        found = terms(model, self.setting)
        pairs = zip(self.samplers, self.groups, strict=True)
        samplers = (part.prepare(total([found[i] for i in group])) for part, group in pairs)
        return replace(self, samplers=tuple(samplers))

    @property
    def work(self) -> float:
        return sum(part.work for part in self.samplers)


class Mixed(Sampler):
    """Z_j = sum over k of R[j, k] Y_k, for independent fields Y_k and sills R R'."""

    inner: Sampler
    root: Array
    variable: Array

    @staticmethod
    def of(model: Model, inner: Sampler, variable: Array) -> "Mixed":
        return Mixed(inner, _root_of_sills(model), variable)

    def draw(self, source: Source) -> Array:
        def add(fields: Array, k: Array) -> tuple[Array, None]:
            own = self.inner.draw(source.branch("variables").skip(k << 52))
            return fields + self.root[self.variable, k] * own, None

        zeros = jnp.zeros((source.count, len(self.variable)))
        return lax.scan(add, zeros, jnp.arange(len(self.root)))[0]

    def prepare(self, model: Model) -> "Mixed":
        return Mixed.of(model, self.inner.prepare(wrapped(model)), self.variable)

    @property
    def work(self) -> float:
        return len(self.root) * self.inner.work


@compiled
def _root_of_sills(model: Model) -> Array:
    sills = jnp.asarray(model.coregionalization())
    return semidefinite_root(sills, jnp.diag(sills))
