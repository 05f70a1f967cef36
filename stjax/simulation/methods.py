"""The methods by name, and how one is applied to the terms of a model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from stjax.core.errors import OptionError, choose
from stjax.core.model import Model
from stjax.core.structure import parts
from stjax.likelihood.approximations import Vecchia
from stjax.simulation import (
    bands,
    cholesky,
    circulant,
    coins,
    cutoff,
    markov,
    nugget,
    separable,
    spectral,
    vecchia,
)
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle, Planned, Sampler
from stjax.simulation.superposition import Mixed, Superposition
from stjax.simulation.terms import is_coregionalized, outline, terms, total, wrapped


class Method(NamedTuple):
    """A way to simulate an unconditional field."""

    name: str
    options: Any
    check: Callable[[Model, Places], None]
    """Raises `Obstacle` if the method cannot serve, before anything costly is done."""
    plan: Callable[[Any, Model, Places], Planned]
    joint: bool = False
    """Whether it takes a whole sum, and several variables, at once."""


class Choice(NamedTuple):
    """How some terms of a model are simulated, and why."""

    terms: str
    method: str
    exact: bool
    detail: str
    reason: str


class Part(NamedTuple):
    """Some terms of a model, by their numbers, with their sampler."""

    group: tuple[int, ...]
    sampler: Sampler
    choice: Choice


def _anything(model: Model, places: Places) -> None:
    pass


def _by_cholesky(options: None, model: Model, places: Places) -> Planned:
    return cholesky.plan(model, places.setting, places.sites, None)


def _by_vecchia(options: Vecchia, model: Model, places: Places) -> Planned:
    return vecchia.plan(options, model, replace(places.setting, records=None), places.sites, None)


METHODS = {
    method.name: method
    for method in [
        Method("cholesky", None, _anything, _by_cholesky, joint=True),
        Method("separable", None, separable.check, separable.plan),
        Method("circulant", circulant.Circulant(), circulant.check, circulant.plan, joint=True),
        Method("cutoff", circulant.Circulant(), cutoff.check, cutoff.plan),
        Method("intrinsic", circulant.Circulant(), cutoff.check_intrinsic, cutoff.plan),
        Method("spectral", spectral.Spectral(), spectral.check, spectral.plan),
        Method("turning_bands", bands.Bands(), bands.check, bands.plan),
        Method("turning_layers", bands.Layers(), bands.check_layers, bands.plan),
        Method("coins", coins.Coins(), coins.check, coins.plan),
        Method("markov", markov.Markov(), markov.check, markov.plan, joint=True),
        Method("vecchia", Vecchia(), _anything, _by_vecchia, joint=True),
    ]
}
OPTIONS = tuple(dict.fromkeys(type(m.options) for m in METHODS.values() if m.options is not None))
"""The classes that may be given as a `method`."""

NUGGET = Method("nugget", None, _anything, lambda _, model, places: nugget.plan(model, places))


def resolve(method: Any) -> Method | None:
    """What a `method` argument means. None is "auto"."""
    if type(method) in OPTIONS:
        found = next(m for m in METHODS.values() if type(m.options) is type(method))
        return found._replace(options=method)
    choose("method", method, ("auto", *METHODS))
    return METHODS.get(method)


class Layout:
    """A model's terms at some places, to be covered by parts."""

    def __init__(self, model: Model, places: Places) -> None:
        self.places, self.terms = places, terms(model, places.setting)
        white = [nugget.is_nugget(*self._inside(term)) for term in self.terms]
        self.nuggets = [i for i, own in enumerate(white) if own]
        self.others = [i for i, own in enumerate(white) if not own]

    def with_nuggets(self, group: Sequence[int]) -> list[int]:
        """A group with the nuggets that can join it. They make its matrices better conditioned."""
        return sorted([*group, *([] if self.places.repeats else self.nuggets)])

    def check(self, method: Method, group: Sequence[int]) -> None:
        model, places = self._job(method, group)
        if places.repeats and method is not NUGGET and any(p.white for _, p in parts(model)):
            raise Obstacle("records are repeated, and a Nugget is not a term of its own")
        method.check(model, places)

    def part(self, method: Method, group: Sequence[int], reason: str) -> Part:
        self.check(method, group)
        model, places = self._job(method, group)
        sampler, exact, detail = method.plan(method.options, model, places)
        if places is not self.places:
            sampler = Mixed.of(self.terms[group[0]], sampler, self.places.sites.variable)
        choice = Choice(self.name(group), method.name, exact, detail, reason)
        return Part(tuple(group), sampler, choice)

    def name(self, group: Sequence[int]) -> str:
        return outline(total([self.terms[i] for i in group]))

    def field(self, found: list[Part]) -> tuple[Sampler, list[Choice]]:
        """The sum of these parts, and of the nuggets that they leave."""
        taken = {i for part in found for i in part.group}
        found = found + [self.part(NUGGET, [i], "") for i in self.nuggets if i not in taken]
        samplers, groups = tuple(p.sampler for p in found), tuple(p.group for p in found)
        setting = replace(self.places.setting, records=None)
        return Superposition(samplers, groups, setting, self.places.count), [
            part.choice for part in found
        ]

    def _inside(self, term: Model) -> tuple[Model, Any]:
        setting = self.places.setting
        if is_coregionalized(term, setting):
            return wrapped(term), term.inner_setting(setting)
        return term, setting

    def _job(self, method: Method, group: Sequence[int]) -> tuple[Model, Places]:
        model = total([self.terms[i] for i in group])
        inner, setting = self._inside(model)
        if method.joint or inner is model:
            return model, self.places
        return inner, self.places.in_setting(setting)


def as_asked(method: Method, layout: Layout) -> list[Part]:
    """One method for every term. The covariances beside a variogram are embedded as they are."""
    groups = [[i] for i in layout.others]
    if method.joint and (whole := layout.with_nuggets(layout.others)):
        groups = [whole]
    intrinsic = method.name == "intrinsic" and any(t.traits.order == 0 for t in layout.terms)
    found = []
    for group in groups:
        plain = intrinsic and layout.terms[group[0]].traits.order is None
        try:
            found.append(layout.part(METHODS["circulant"] if plain else method, group, "as asked"))
        except Obstacle as obstacle:
            raise OptionError(
                f'method="{method.name}" cannot serve {layout.name(group)}: {obstacle}. '
                f'Use method="{_able(layout)}", or "auto".'
            ) from None
    return found


def _able(layout: Layout) -> str:
    """A method that serves all the terms."""
    if layout.places.count <= cholesky.FEASIBLE:
        return "cholesky"
    for name in ("intrinsic", "separable", "spectral"):
        try:
            for i in layout.others:
                layout.check(METHODS[name], [i])
        except Obstacle:
            continue
        return name
    return "vecchia"
