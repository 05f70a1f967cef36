"""A model's free parameters as one flat vector of unconstrained reals."""

from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError, OptionError, whole
from stjax.core.model import Model
from stjax.core.site import Setting
from stjax.core.structure import Path, Slot, labels, map_parameters, slots, validate
from stjax.numerics.arrays import Array, is_concrete, namespace


class Chart(eqx.Module):
    """The map from real vectors to valid models that share a structure and its fixed values."""

    model: Model
    setting: Setting = eqx.field(static=True)
    held: frozenset[Path] = eqx.field(static=True, default=frozenset())
    """Parameters to leave alone beside those that the user fixed."""

    def free(self, model: Model | None = None) -> list[Slot]:
        """The parameters that the vector stands for, in its order."""
        return [slot for slot in slots(model or self.model, self.setting) if self._moves(slot)]

    def vector(self, model: Model | None = None) -> Array:
        """The vector that stands for a model."""
        pieces = [slot.domain.unconstrain(slot.value) for slot in self.free(model)]
        xp = namespace(pieces)
        return xp.concatenate([xp.zeros(0), *map(xp.ravel, pieces)])

    def __call__(self, theta: Array) -> Model:
        """The model at a vector. In a tuple of scalars, one can be differentiated by itself."""
        start = 0

        def visit(slot: Slot) -> Array:
            nonlocal start
            if not self._moves(slot):
                return slot.value
            shape = np.shape(slot.domain.unconstrain(slot.value)) if np.ndim(slot.value) else ()
            piece = theta[start : start + int(np.prod(shape))]
            piece = (jnp.stack(piece) if isinstance(piece, tuple) else piece).reshape(shape)
            start += piece.size
            return slot.domain.constrain(piece)[()]

        return map_parameters(self.model, self.setting, visit)

    def _moves(self, slot: Slot) -> bool:
        return not slot.fixed and slot.path not in self.held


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
        if np.any((np.abs(theta) > 100) & ~np.isclose(back, slot.value, rtol=1e-9, atol=0)):
            raise InvalidModelError(
                f"{labels(chart.model)[slot.path]}={slot.value} is too extreme to be varied: the "
                "limits are about 1e-50 and 1e50. Change the units, or hold it with st.fixed."
            )
