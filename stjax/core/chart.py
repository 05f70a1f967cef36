"""A model's free parameters as one flat vector of unconstrained reals."""

import math
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError, OptionError, whole
from stjax.core.model import Model
from stjax.core.polar import from_plane, to_plane
from stjax.core.site import Setting
from stjax.core.structure import (
    Path,
    Slot,
    has_open_surface,
    labels,
    map_parameters,
    parts,
    slots,
    validate,
)
from stjax.numerics.arrays import Array, is_concrete, namespace


class Chart(eqx.Module):
    """The map from real vectors to valid models that share a structure and its fixed values."""

    model: Model
    setting: Setting = eqx.field(static=True)
    held: frozenset[Path] = eqx.field(static=True, default=frozenset())
    """Parameters to leave alone beside those that the user fixed."""
    size_of: Callable[[Slot], Array] | None = None
    """A typical size for a parameter that has a unit, which one of either sign is measured in."""
    polar: bool = eqx.field(static=True, default=True)
    """Whether an axis and its ratio are varied together, as `stjax.core.polar` describes."""

    def free(self, model: Model | None = None) -> list[Slot]:
        """The parameters that the vector stands for, in its order."""
        found = slots(model or self.model, self.setting)
        return [self._sized(slot) for slot in found if self._moves(slot)]

    def vector(self, model: Model | None = None) -> Array:
        """The vector that stands for a model."""
        pieces = [slot.domain.unconstrain(slot.value) for slot in self.free(model)]
        xp = namespace(pieces)
        return self.joined(xp.concatenate([xp.zeros(0), *map(xp.ravel, pieces)]))

    def joined(self, separate: Array) -> Array:
        """The vector, from one whose entries are each parameter's own unconstrained value."""
        return self._mix(to_plane, separate)

    def _mix(self, change: Callable[[Array, Array], tuple[Array, Array]], theta: Array) -> Array:
        pairs = [
            [(*path, name) for name in names]
            for path, part in parts(self.model)
            if (names := part._axis_and_ratio())
        ]
        if not (pairs and self.polar):
            return theta
        places, entries, start = {}, list(theta), 0
        for slot in self.free():
            places[slot.path], start = start, start + math.prod(_shape(slot))
        for i, j in ([places[path] for path in pair] for pair in pairs):
            entries[i], entries[j] = change(entries[i], entries[j])
        return tuple(entries) if isinstance(theta, tuple) else namespace(entries).stack(entries)

    def __call__(self, theta: Array) -> Model:
        """The model at a vector. In a tuple of scalars, one can be differentiated by itself."""
        start, theta = 0, self._mix(from_plane, theta)

        def visit(slot: Slot) -> Array:
            nonlocal start
            if not self._moves(slot):
                return slot.value
            slot = self._sized(slot)
            shape = _shape(slot)
            piece = theta[start : start + math.prod(shape)]
            piece = (jnp.stack(piece) if isinstance(piece, tuple) else piece).reshape(shape)
            start += piece.size
            return slot.domain.constrain(piece)[()]

        return map_parameters(self.model, self.setting, visit)

    def _sized(self, slot: Slot) -> Slot:
        size = self.size_of(slot) if slot.unit and self.size_of else None
        return slot if size is None else slot._replace(domain=slot.domain.sized(size))

    def _moves(self, slot: Slot) -> bool:
        return not slot.fixed and slot.path not in self.held


def _shape(slot: Slot) -> tuple[int, ...]:
    return np.shape(slot.domain.unconstrain(slot.value)) if np.ndim(slot.value) else ()


def unconstrain(model: Model, dim: int) -> tuple[Array, Callable[[Array], Model]]:
    """A model's free parameters as a flat vector, and the way back.

    Args:
        model: The model. Parameters marked `fixed` stay out of the vector.
        dim: The number of spatial coordinates, on which some bounds depend.

    Returns:
        `(theta, rebuild)`. `rebuild` is a pure function that turns any real vector of that length
        into a valid model. `rebuild(theta)` is `model`, except that a value on a closed end of
        its domain is moved inside by one part in 1e9.
    """
    timed = isinstance(model, Model) and bool(model.traits.time)
    setting = Setting(whole("dim", dim), timed)
    validate(model, setting)
    if has_open_surface(model):
        raise OptionError(
            "A surface of this model has no parameters until it meets data. Give their values, as "
            "in LinearSurface([0, 0]), or use LinearSurface().over(data)."
        )
    chart = Chart(model, setting)
    theta = chart.vector()
    require_reach(chart)

    def rebuild(vector: Array) -> Model:
        vector = namespace(vector).asarray(vector, np.float64)
        if vector.shape != theta.shape:
            raise OptionError(
                f"This model takes a vector of shape {theta.shape}, not {vector.shape}."
            )
        return chart(vector)

    return jnp.asarray(theta), rebuild


def require_reach(chart: Chart) -> None:
    """Refuse a value so extreme that no real number maps to it."""
    for slot in chart.free():
        back = slot.domain.constrain(theta := slot.domain.unconstrain(slot.value))
        if not is_concrete(back) or getattr(slot.domain, "has_high", False):
            continue
        extreme = np.any(np.abs(theta) > 100)
        if extreme and not np.allclose(back, slot.value, rtol=1e-6, atol=1e-9 * np.abs(back).max()):
            raise InvalidModelError(
                f"{labels(chart.model)[slot.path]}={slot.value} is too extreme to be varied: the "
                "limits are about 1e-50 and 1e50. Change the units, or hold it with st.fixed."
            )
