"""method="auto": an exact method if one is within reach, and otherwise the soundest other."""

import math
from collections.abc import Sequence
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import EmbeddingError, LimitError, SingularError
from stjax.core.lattice import covariance_at
from stjax.core.model import Model
from stjax.core.site import Setting
from stjax.numerics.arrays import Array, is_concrete
from stjax.numerics.compiling import compiled
from stjax.simulation.cholesky import FEASIBLE
from stjax.simulation.circulant import Circulant
from stjax.simulation.markov import Markov
from stjax.simulation.methods import METHODS, Layout, Method, Part
from stjax.simulation.places import Places
from stjax.simulation.sampler import Obstacle

FEW = 1024
"""Up to here Cholesky is as quick as the FFT, and needs no plan under `jit`."""

_MOST_SEQUENTIAL = 2_000_000  # places past which waves are preferred even for a rough model
_MOST_BETWEEN = 2**32  # nodes of a torus, times the data that need an FFT of it each
_MARKOV_ROWS = 3000


class Attempts:
    """Tries methods on a layout's terms, and remembers why they failed."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.failures: dict[int, list[str]] = {i: [] for i in layout.others}

    def first(self, methods: Sequence[Method], group: Sequence[int], reason: str) -> Part | None:
        notes = self.failures[next(i for i in group if i in self.failures)]
        for method in methods:
            try:
                return self.layout.part(method, group, "; ".join([reason, *dict.fromkeys(notes)]))
            except Obstacle as obstacle:
                notes.append(f"not {method.name}, as {obstacle}")
            except (EmbeddingError, LimitError):
                notes.append(f"not {method.name}, as none of a sensible size is exact")
            except SingularError:
                notes.append(f"not {method.name}, as its matrices are singular")
        return None

    def why(self, reason: str) -> str:
        notes = [note for own in self.failures.values() for note in own]
        return "; ".join([reason, *dict.fromkeys(notes)])


def choose(layout: Layout) -> list[Part] | tuple[str, str]:
    """Parts for all the terms, or else the name of a method for the whole job, and the reason."""
    places, attempts = layout.places, Attempts(layout)
    found = _exact(attempts)
    rest = [i for i in layout.others if not any(i in part.group for part in found)]
    if not rest:
        return found
    if len(places.targets) <= FEASIBLE:
        return "cholesky", attempts.why("the matrix is of a size that can be factored")

    reason = "no exact method is within reach"
    if memory := _memory(places):
        series = METHODS["markov"]._replace(options=Markov(memory))
        taken = {i for part in found for i in part.group}
        group = [i for i in layout.with_nuggets(rest) if i not in taken]
        if part := attempts.first([series], group, f"{reason}, and there are few stations"):
            return [*found, part]
    for i in rest:
        # Neighbors get a rough field's short lags right, and waves a smooth one's.
        names = ["vecchia", "spectral"] if places.data is None else []
        if places.count > _MOST_SEQUENTIAL or _is_smooth(layout.terms[i], places):
            names = ["spectral", *names[:1]]
        if not places.concrete:
            names = ["spectral"]
        if not (part := attempts.first([METHODS[name] for name in names], [i], reason)):
            return "vecchia", attempts.why(reason)
        found.append(part)
    return found


def _exact(attempts: Attempts) -> list[Part]:
    """Exact methods for as many terms as have one. Embeddings start small."""
    layout, places = attempts.layout, attempts.layout.places
    small, large = _budgets(places)
    reason = "the targets lie on a lattice"

    def embedding(name: str, most: int) -> list[Method]:
        method = METHODS[name]._replace(options=Circulant(max_nodes=max(most, 1)))
        return [method if most or not places.lattice else method._replace(check=_too_sparse)]

    plain = [i for i in layout.others if _is_covariance(layout.terms[i])]
    together = layout.with_nuggets(plain)
    part = attempts.first(embedding("circulant", small), together, reason) if plain else None
    found = [part] if part else []
    for i in (i for i in layout.others if not (part and i in plain)):
        methods = embedding("circulant", small) if len(plain) > 1 or i not in plain else []
        term = layout.terms[i]
        if places.lattice and term.traits.stationary and not _is_smooth(term, places):
            variogram = term.traits.order is not None
            methods += embedding("intrinsic" if variogram else "cutoff", large)
        own = attempts.first(methods, [i], reason)
        if not own and places.setting.time:
            own = attempts.first([METHODS["separable"]], [i], "the model is separable")
        if not own and i in plain and large > small:
            own = attempts.first(
                embedding("circulant", large), together if plain == [i] else [i], reason
            )
        if own:
            found.append(own)
        elif len(places.targets) <= FEASIBLE:
            break
    return found


def _budgets(places: Places) -> tuple[int, int]:
    """The nodes of a torus to try before the other exact methods, and after. 0 rules it out."""
    if places.lattice is None:
        return 0, 0
    count, nodes = len(places.targets), math.prod(places.lattice.shape)
    data, double = places.count - count, nodes * 2 ** sum(n > 1 for n in places.lattice.shape)
    if count <= FEASIBLE:  # stop growing about where Cholesky would have been quicker
        most = min(max(2**18, count**3 // (100 * (100 + data))), 2**24)
    else:
        most = min(max(2**24, 16 * double), max(2**26, 2 * count), _MOST_BETWEEN // (1 + data))
    return (0, 0) if nodes > most else (min(most, max(2**18, 4 * double)), most)


def _too_sparse(model: Model, places: Places) -> None:
    raise Obstacle("the lattice has too many nodes for these targets and data")


def _is_covariance(model: Model) -> bool:
    return model.traits.stationary and model.traits.order is None


def _memory(places: Places) -> int:
    """A memory long enough to trust, if the stations are few enough for one."""
    if not (places.setting.time and places.concrete):
        return 0
    stations, times = len(places.table.stations.record), len(places.table.times)
    memory = min(50, _MARKOV_ROWS // stations - 1, times - 1)
    return memory if memory >= 10 else 0


def _is_smooth(model: Model, places: Places) -> bool:
    """Whether the variogram is a parabola at the spacing of the places, along every axis."""
    if not _is_covariance(model):
        return False
    if not (is_concrete(model) and places.concrete):
        return model.derivatives() >= 1
    if places.lattice:
        spacing = places.lattice.steps
    else:
        extents = np.ptp(places.centered, axis=1)
        spacing = extents / places.count ** (1 / max(1, int(np.count_nonzero(extents))))
    sill, near, far = np.asarray(_at_lags(model, replace(places.setting, bulk=False), spacing))
    return bool(np.all(sill - far >= 3.5 * (sill - near) - 1e-14 * sill))


@compiled
def _at_lags(model: Model, setting: Setting, spacing: Array) -> Array:
    kernel, lags = model.kernel(setting), np.array([0, 0.5, 1])[:, None, None] * jnp.diag(spacing)
    return jax.vmap(jax.vmap(lambda lag: covariance_at(kernel, setting, tuple(lag))))(lags)
