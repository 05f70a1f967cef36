"""`Simulator`: a simulation that is planned once and drawn from at will."""

import copy
import itertools
import math
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from stjax.core import columns
from stjax.core.errors import EmbeddingError, OptionError, whole
from stjax.core.machine import require_float64, require_memory
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.structure import validate
from stjax.core.targets import as_targets, require_data
from stjax.kriging.krige import predictor_for
from stjax.likelihood.approximations import Vecchia
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import compiled, peek
from stjax.numerics.devices import Team
from stjax.simulation import planning
from stjax.simulation.cholesky import FEASIBLE
from stjax.simulation.conditioning import Finish
from stjax.simulation.markov import Series
from stjax.simulation.methods import Choice, resolve
from stjax.simulation.sampler import Sampler
from stjax.simulation.streams import Source, checked_key, key_words
from stjax.simulation.summaries import DrawSummary, summarize
from stjax.simulation.terms import outline

_BATCH = 2**24  # values drawn at a time


class Simulator(eqx.Module):
    """A simulation with its method chosen and its factors computed. `print` it to see the choice.

    The arguments are those of `simulate`. It is a pytree, and `draw` and `with_model` work under
    `jit`, `vmap` and `grad`. Draw i of a key is the same however the draws are batched.

    Args:
        approximation: How the data of `given` are used: None for exact kriging, or a `Vecchia`.
            "auto" is exact for up to 12,000 data.

    Attributes:
        choices: For each group of the model's terms: `terms`, `method`, `exact`, `detail` and
            `reason`.
        shape: That of one draw.
    """

    model: Model
    shape: tuple[int, ...] = eqx.field(static=True)
    choices: tuple[Choice, ...] = eqx.field(static=True)
    _sampler: Sampler
    _finish: Finish
    _given: Data | None
    _mean: Any
    _neighbors: int | None = eqx.field(static=True)
    _like: Model | None
    """The model whose metric chose the data's neighbors."""
    _back: Callable[[Array], Array] | None = eqx.field(static=True)

    def __init__(
        self,
        model: Model,
        targets: Any,
        given: Data | None = None,
        method: Any = "auto",
        *,
        mean: Any = None,
        noise: bool | None = None,
        approximation: Any = "auto",
        _fitted: planning.Fitted | None = None,
    ) -> None:
        targets, chosen = as_targets(targets), resolve(method)
        if given is None:
            if approximation not in (None, "auto"):
                raise OptionError(
                    "approximation= says how the data of given= are used. For the field itself, "
                    "write method=st.Vecchia()."
                )
            plan = planning.unconditional(model, targets, chosen, mean, noise is None or noise)
        else:
            require_data(given)
            kriger, usual, _ = _fitted or planning.Fitted(
                partial(predictor_for, model, given, mean, None, None),
                Vecchia() if len(given) > FEASIBLE else None,
            )
            used = planning.data_approximation(approximation, chosen, usual)
            plan = planning.conditional(model, targets, given, chosen, used, bool(noise), kriger)
        self.model, self.shape, self.choices = model, targets.shape, plan.choices
        self._sampler, self._finish, self._given = plan.sampler, plan.finish, given
        self._mean = None if given is None or mean is None else columns.numbers("mean", mean)
        self._back = _fitted.back if _fitted else None
        self._neighbors = self._like = None
        if options := plan.approximation:
            self._neighbors, self._like = options.neighbors, options.like or peek(model)

    @property
    def method(self) -> str:
        """The name of the method, or the names of several joined by " + "."""
        names = dict.fromkeys(choice.method for choice in self.choices)
        return " + ".join(name for name in names if name != "nugget") or "nugget"

    @property
    def exact(self) -> bool:
        """Whether the draws are Gaussian, with the stated mean and covariance to rounding."""
        enough = self._neighbors is None or self._neighbors >= len(self._given or ())
        return enough and all(choice.exact for choice in self.choices)

    def draw(self, key: Any, draws: int = 1, start: Any = 0) -> Array:
        """The key's draws number `start` to `start + draws - 1`, as an array (draws, *shape)."""
        require_float64()
        key, draws, count = checked_key(key), whole("draws", draws), math.prod(self.shape)
        require_room(draws, count)
        start = whole("start", start, 0) if is_concrete(start) else start
        if is_concrete(start) and start + draws > 2**33:
            raise OptionError(f"A key has 2^33 draws, and start={start} is past them. Use another.")
        aligned = is_concrete(start) and start % 2 == 0
        pairs = (draws + 2 - aligned) // 2
        inputs = self._sampler, self._finish, key
        team = Team.worth(pairs, self._sampler.work, inputs, start)
        total = team.padded(pairs, 1)
        numbers = team.place(start // 2 + team.own(total), total)
        shape, rows = (draws, *self.shape), None if aligned else np.int64(0) + start % 2
        if team.mesh is None:
            fields = _draw(*inputs, numbers, rows, shape)
        else:
            fields = np.asarray(_draw_across(*inputs, numbers, team, count))
            fields = jax.device_put(fields[start % 2 :][:draws].reshape(shape))
        if is_concrete(fields) and np.isnan(np.asarray(fields)[0]).any():
            raise EmbeddingError(
                f"The plan for {self.method} gives NaN at these parameter values. Make the "
                "Simulator with the longest range and the smoothest shape that will be used."
            )
        return fields if self._back is None else jax.device_put(self._back(fields))

    def batches(self, key: Any, draws: int, size: int | None = None) -> Iterator[Array]:
        """The key's first `draws` draws, `size` at a time: by default about 130 MB."""
        draws, key = whole("draws", draws), checked_key(key)
        size = 2 * max(1, _BATCH // 2 // math.prod(self.shape)) if size is None else size
        starts = range(0, draws, whole("size", size))
        return (self.draw(key, min(size, draws - start), start) for start in starts)

    def summarize(
        self,
        key: Any,
        draws: int,
        quantiles: Any = (),
        thresholds: Any = (),
        transform: Callable[[Array], Array] | None = None,
    ) -> DrawSummary:
        """The mean, variance, quantiles and shares above thresholds of draws that are not kept.

        Past 128 draws the quantiles take a second pass, and are within 1/256 of the draws' range.

        Args:
            transform: Applied to each batch, whose first axis it must keep: `np.exp` undoes a
                logarithm, and `lambda z: (z > 6).mean(1)` gives the share of targets above 6.
        """

        def batches() -> Iterator[Array]:
            for batch in self.batches(key, draws):
                changed = batch if transform is None else transform(batch)
                if np.shape(changed)[:1] != batch.shape[:1]:
                    raise OptionError(
                        f"transform turns shape {batch.shape} into {np.shape(changed)}. It must "
                        "keep the first axis, which numbers the draws."
                    )
                yield changed

        return summarize(batches, whole("draws", draws, 2), quantiles, thresholds)

    def stream(self, key: Any, draws: int = 1) -> Iterator[Array]:
        """Series without end, in constant memory, for an unconditional plan by "markov".

        The first array is `draw(key, draws)`. Each next one continues it, at the targets' times
        moved on by their span and one step.
        """
        first = next(iter(getattr(self._sampler, "samplers", ())), None)
        if not isinstance(first, Series) or len(self.choices) > 1:
            raise OptionError(
                'stream needs method="markov", no given= and no repeated records. For further '
                "independent draws use batches."
            )
        key, shape = checked_key(key), (whole("draws", draws), *self.shape)
        require_room(draws, math.prod(self.shape))

        def blocks() -> Iterator[Array]:
            past = None
            for block in itertools.count():
                fields, past = _advance(first, self._finish, key, past, np.int64(block), shape)
                yield fields

        return blocks()

    def with_model(self, model: Model) -> "Simulator":
        """The same plan for other values of the parameters, which may be traced.

        Sizes and neighbors stay, so the draws of a key vary smoothly with the parameters. Where an
        embedding's size is not exact for them, the draws are NaN under a trace, and else an error.
        """
        validate(model, replace(self._finish.setting, records=None))
        if len({jax.tree.structure(model), jax.tree.structure(self.model)}) > 1:
            raise OptionError(
                f"The plan is for {outline(self.model)}, and {outline(model)} differs from that in "
                "its families, options or held parameters. Make a new Simulator."
            )
        ready: Any = model
        if self._given is not None:
            used = self._neighbors and Vecchia(self._neighbors, like=self._like)
            ready = predictor_for(model, self._given, self._mean, None, None, used)
        changed = copy.copy(self)
        object.__setattr__(changed, "model", model)
        object.__setattr__(changed, "_sampler", self._sampler.prepare(ready))
        object.__setattr__(changed, "_finish", self._finish.prepare(model))
        return changed

    def __repr__(self) -> str:
        head = f"Simulation at {math.prod(self.shape):,} targets"
        if self._given is not None:
            how = "all" if self._neighbors is None else f"{self._neighbors} neighbors among"
            head += f", given {how} {len(self._given):,} data"
        lines = [f"{head}: {'exact' if self.exact else 'approximate'}"]
        for choice in self.choices:
            kind = "exact" if choice.exact else "approximate"
            lines.append(f"  {choice.terms} by {choice.method}, {kind}: {choice.detail}")
            lines += textwrap.wrap(
                choice.reason, 100, initial_indent="    Why: ", subsequent_indent=" " * 9
            )
        return "\n".join(lines)


def require_room(draws: int, count: int) -> None:
    what = f"An array of {draws:,} draws at {count:,} targets"
    require_memory(float(draws) * count, 3, what, "Use st.Simulator's batches or summarize.")


def _fields(sampler: Sampler, finish: Finish, source: Source, count: int) -> Array:
    return source.in_chunks(lambda own: finish.apply(sampler.draw(own), own), _BATCH // 2 // count)


@compiled
def _draw(
    sampler: Sampler, finish: Finish, key: Array, pairs: Array, first: Array, shape: Any
) -> Array:
    """`first` is the first row that is wanted of the pairs' draws, or None for 0."""
    source = Source(key_words(key), pairs, shape[0] if first is None else 2 * len(pairs))
    fields = _fields(sampler, finish, source, math.prod(shape[1:]))
    if first is not None:
        fields = lax.dynamic_slice_in_dim(fields, first, shape[0])
    return fields.reshape(shape)


@compiled
def _draw_across(
    sampler: Sampler, finish: Finish, key: Array, pairs: Array, team: Team, count: int
) -> Array:
    words = key_words(key)
    return team.split(
        lambda own: _fields(sampler, finish, Source(words, own, 2 * len(own)), count), pairs
    )


@compiled
def _advance(
    series: Series, finish: Finish, key: Array, past: Array, block: Array, shape: Any
) -> tuple[Array, Array]:
    source = Source(key_words(key), jnp.arange((shape[0] + 1) // 2), shape[0])
    fields, past = series.advance(source, series.begin(source) if past is None else past, block)
    return finish.apply(fields, source.skip(block * fields.shape[1])).reshape(shape), past
