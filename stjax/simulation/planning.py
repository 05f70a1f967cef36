"""From a request to a sampler: checking it, choosing the method, and conditioning."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from stjax.core.errors import DataError, OptionError
from stjax.core.grid import Grid
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.points import Data, Points
from stjax.core.site import Site
from stjax.core.structure import validate
from stjax.core.targets import as_points
from stjax.kriging.krige import target_sites
from stjax.likelihood.approximations import Vecchia
from stjax.likelihood.trend import drift_at, known_mean
from stjax.numerics.arrays import Array, is_concrete, namespace
from stjax.numerics.compiling import on_host, peek
from stjax.numerics.table import WORTHWHILE
from stjax.simulation import automatic, cholesky, vecchia
from stjax.simulation.conditioning import Finish, Kriged
from stjax.simulation.methods import METHODS, Choice, Layout, Method, as_asked
from stjax.simulation.places import Places
from stjax.simulation.sampler import Sampler
from stjax.simulation.terms import has_noise, outline

Kriger = Callable[[Vecchia | None], Any]
"""From an approximation to a predictor. It is called once the cheap checks have passed."""


class Fitted(NamedTuple):
    """What a fit brings to a simulation."""

    kriger: Kriger
    usual: Vecchia | None
    """What approximation="auto" stands for."""
    back: Callable[[Array], Array] | None = None
    """From the model's scale to that of the observations."""


class Plan(NamedTuple):
    sampler: Sampler
    finish: Finish
    choices: tuple[Choice, ...]
    approximation: Vecchia | None
    """How the data are used."""


def unconditional(
    model: Model, targets: Points | Grid, method: Method | None, mean: Any, noise: bool
) -> Plan:
    require_memory(len(targets), 4, f"A field at {len(targets):,} targets", "Use fewer.")
    setting = replace(targets._setting(), bulk=len(targets) ** 2 > WORTHWHILE)
    validate(model, setting if noise else replace(setting, records=None))
    order = model.traits.order
    known = None if mean is None else known_mean(mean, setting.variables, order)

    @cache
    def sites() -> Site:
        records = as_points(targets)._sites()
        return records if noise else records.of_field()

    places = Places(setting, targets, sites)
    sampler, choices, whole = _field(model, places, method, lambda _: None)
    drift = None
    if order == 0 and setting.variables == 1:
        drift = np.full((len(targets), 1), len(targets) ** -0.5)
    elif order is not None:
        drift = drift_at(sites(), order, setting.variables)
    if known is not None and len(known) > 1:
        known = namespace(known, sites()).asarray(known)[sites().variable]
    measured = sites() if noise and has_noise(model) and not whole else None
    return Plan(sampler, Finish(measured, drift, known, setting).prepare(model), choices, None)


def conditional(
    model: Model,
    targets: Points | Grid,
    given: Data,
    method: Method | None,
    approximation: Vecchia | None,
    noise: bool,
    kriger: Kriger,
) -> Plan:
    sites = target_sites(model, given, targets, noise)
    if given.replicates > 1:
        raise DataError(f"The data have {given.replicates} replicates. Condition on one at a time.")
    setting = replace(given._setting(), bulk=(len(targets) + len(given)) ** 2 > WORTHWHILE)
    validate(model, setting)
    places = Places(setting, targets, lambda: sites, given._sites())
    reason = "as asked"
    if method is None and approximation is not None:
        method, reason = METHODS["vecchia"]._replace(options=approximation), "there are many data"
    sampler, choices, whole = _field(model, places, method, kriger, reason)
    if whole:
        return Plan(sampler, Finish(None, None, None, setting), choices, whole.options)
    sampler = Kriged.of(sampler, sites.of_field(), kriger(approximation))
    measured = sites if noise and has_noise(model) else None
    return Plan(
        sampler, Finish(measured, None, None, setting).prepare(model), choices, approximation
    )


def data_approximation(approximation: Any, method: Method | None, usual: Any) -> Vecchia | None:
    """How the data are to be used, given what "auto" stands for."""
    own = method is not None and method.name in ("cholesky", "vecchia")
    if isinstance(approximation, str) and approximation == "auto":
        return method.options if method and own else usual
    if not isinstance(approximation, Vecchia | None):
        raise OptionError(
            f'approximation={approximation!r} is not known. Use None for exact, "auto" or '
            "st.Vecchia()."
        )
    if method and own and approximation != method.options:
        raise OptionError(
            f'method="{method.name}" uses the data in its own way. Leave out approximation=.'
        )
    return approximation


def _field(
    model: Model, places: Places, method: Method | None, kriger: Kriger, reason: str = "as asked"
) -> tuple[Sampler, tuple[Choice, ...], Method | None]:
    """A sampler of the field at the places, or of the whole job, and then also the method."""
    if method is None and len(places.targets) <= automatic.FEW:
        method, reason = METHODS["cholesky"], "there are few targets"
    if method is None or method.name not in ("cholesky", "vecchia"):
        seen = (peek(model) if places.concrete else None) or model
        with on_host() if is_concrete(seen) and places.concrete else nullcontext():
            layout = Layout(seen, places)
            found = automatic.choose(layout) if method is None else as_asked(method, layout)
            if isinstance(found, list):
                sampler, choices = layout.field(found)
        if isinstance(found, list):
            return sampler if seen is model else sampler.prepare(model), tuple(choices), None
        method, reason = METHODS[found[0]], found[1]

    job = model, places.setting, places.target_sites()
    if method.name == "cholesky":
        cholesky.require_room(len(places.targets))
        planned = cholesky.plan(*job, kriger(None))
    else:
        planned = vecchia.plan(method.options, *job, kriger(method.options))
    return planned.sampler, (Choice(outline(model), method.name, *planned[1:], reason),), method
