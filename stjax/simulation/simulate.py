"""`simulate`: checking the request and choosing a method."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import jax

from stjax.core.errors import DataError, EmbeddingError, LimitError, choose, whole
from stjax.core.grid import Grid
from stjax.core.lattice import find_lattice
from stjax.core.machine import require_memory
from stjax.core.model import Model
from stjax.core.points import Data, Points
from stjax.core.site import Site
from stjax.core.structure import set_up, validate
from stjax.core.targets import as_points, as_targets
from stjax.kriging.krige import predictor_for, target_sites
from stjax.likelihood.approximations import Vecchia
from stjax.likelihood.trend import drift_basis, known_mean
from stjax.numerics.arrays import Array, namespace
from stjax.numerics.table import WORTHWHILE
from stjax.simulation import cholesky, torus, vecchia
from stjax.simulation.circulant import Circulant, Embedding, embed, obstacle, require_lattice
from stjax.simulation.conditioning import conditioned, has_noise, measured
from stjax.simulation.streams import TARGET_NOISE, checked_key

METHODS = ("auto", "cholesky", "circulant", "vecchia")

_FEW = 1024  # up to here Cholesky is as quick as the FFT, and needs no plan under `jit`
_FEASIBLE = 12_000  # up to here it is the way out of a large or failed embedding


def simulate(
    model: Model,
    targets: Any,
    key: Any,
    draws: int = 1,
    given: Data | None = None,
    method: Any = "auto",
    *,
    mean: Any = None,
    noise: bool | None = None,
) -> Array:
    """Draws of the Gaussian field, as an array (draws, *targets' shape).

    Without `given` their covariance is `model.matrix(targets)`. With it, their mean and covariance
    are those of `krige`. The same key gives the same draws, whatever their number, and they are
    differentiable in the model's parameters. Reference: Schlather (2012), section 2.9.

    Args:
        targets: `Points`, a `Grid`, or an (m, d) array.
        key: A JAX key or an integer.
        given: Data to condition on.
        method: "cholesky", "circulant" or a `Circulant`, which are exact, or "vecchia" or a
            `Vecchia`, for many scattered targets or data. "auto" takes circulant embedding for more
            than 1,024 targets on a lattice if the model is stationary, and otherwise Cholesky. It
            never approximates.
        mean: The known mean. By default it is 0, or with `given` it is estimated as in `krige`.
        noise: Whether to add `Noise`, so that the draws are measurements. By default unconditional
            draws have it and conditional ones do not.
    """
    if given is not None:
        return simulate_with(
            partial(predictor_for, model, given, mean, None, None),
            model,
            targets,
            key,
            draws,
            given,
            method,
            bool(noise),
        )
    targets, key = as_targets(targets), checked_key(key)
    _check_request(targets, draws, method)
    noise = noise is None or noise
    setting = replace(targets._setting(), bulk=len(targets) ** 2 > WORTHWHILE)
    validate(model, setting if noise else replace(setting, records=None))
    model = set_up(model, setting)
    known = None if mean is None else known_mean(mean, setting.variables, model.traits.order)

    def sites() -> Site:
        records = as_points(targets)._sites()
        return records if noise else records.of_field()

    if options := _sequential(method):
        drift = drift_basis(as_points(targets), model.traits.order)
        fields = vecchia.unconditional(model, setting, sites(), drift, options, key, draws)
    elif embedding := _embedding(method, model, targets, None):
        fields = torus.draw(*embedding[:3], embedding.nodes, key, draws)[0]
        if noise and has_noise(model):
            fields = measured(model, setting, sites(), fields, key, TARGET_NOISE)
    else:
        drift = drift_basis(as_points(targets), model.traits.order)
        fields = cholesky.unconditional(model, setting, sites(), drift, key, draws)
    if known is not None:
        offset = (
            known[0]
            if len(known) == 1
            else namespace(known, sites()).asarray(known)[sites().variable]
        )
        fields = fields + offset
    return jax.device_put(fields.reshape(draws, *targets.shape))


def simulate_with(
    predictor: Callable[[Vecchia | None], Any],
    model: Model,
    targets: Any,
    key: Any,
    draws: int,
    given: Data,
    method: Any,
    noise: bool,
) -> Array:
    """Conditional `simulate`, with a predictor that is asked for once the checks have passed."""
    targets, key = as_targets(targets), checked_key(key)
    _check_request(targets, draws, method)
    sites = target_sites(model, given, targets, noise)
    if given.replicates > 1:
        raise DataError(f"The data have {given.replicates} replicates. Condition on one at a time.")
    ready = predictor(options := _sequential(method))
    if options:
        fields = vecchia.conditional(ready, sites, options, key, draws)
    elif embedding := _embedding(method, model, targets, given):
        fields = conditioned(ready, embedding, sites.of_field(), key, draws)
        if noise and has_noise(model):
            fields = measured(model, ready.problem.setting, sites, fields, key, TARGET_NOISE)
    else:
        fields = cholesky.conditional(ready, sites, key, draws)
    return jax.device_put(fields.reshape(draws, *targets.shape))


def _check_request(targets: Points | Grid, draws: int, method: Any) -> None:
    if not isinstance(method, Circulant | Vecchia):
        choose("method", method, METHODS)
    count = math.prod(targets.shape)
    what = f"An array of {whole('draws', draws):,} draws at {count:,} targets"
    require_memory(float(draws) * count, 3, what, "Make fewer at a time, with different keys.")


def _sequential(method: Any) -> Vecchia | None:
    return method if isinstance(method, Vecchia) else Vecchia() if method == "vecchia" else None


def _embedding(
    method: Any, model: Model, targets: Points | Grid, given: Data | None
) -> Embedding | None:
    """The embedding to draw from, or None for Cholesky."""
    count = len(targets)
    if method == "circulant" or isinstance(method, Circulant):
        chosen = method if isinstance(method, Circulant) else Circulant()
        return embed(chosen, model, require_lattice(model, targets, given), targets, given)
    suits = method == "auto" and count > _FEW and not obstacle(model, targets, given)
    if suits and (lattice := find_lattice(targets)):
        if count > _FEASIBLE:
            return embed(Circulant(), model, lattice, targets, given)
        # One FFT a datum: stop growing about where Cholesky would have been quicker.
        budget = max(2**18, count**3 // (100 * (100 + (len(given) if given else 0))))
        if math.prod(lattice.shape) <= budget:
            with suppress(EmbeddingError, LimitError):
                return embed(
                    Circulant(max_nodes=min(budget, 2**24)), model, lattice, targets, given
                )
    cholesky.require_room(count)
    return None
