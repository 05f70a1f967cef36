"""The common part of operators that walk between dimensions, and their quadrature."""

import math
from collections.abc import Callable
from functools import cache
from typing import ClassVar, TypeAlias

import numpy as np

from stjax.core.algebra import Sum
from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, squared_distance
from stjax.core.structure import parts
from stjax.models.operators.arguments import require
from stjax.numerics.arrays import Array

Function: TypeAlias = Callable[[Array], Array]

FINE, _FINEST = 48, 512  # nodes a unit, the second for a profile that may oscillate far out


@cache
def logit_rule(density: int, low: float, high: float) -> tuple[Array, Array]:
    """The nodes y = log(x / (1 - x)) of the tanh-sinh rule, and its weights for dy."""
    steps = np.arange(round(low * density), round(high * density) + 1) / density
    return math.pi * np.sinh(steps), math.pi * np.cosh(steps) / density


def unit_rule(density: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1)."""
    logits, weights = logit_rule(density, -3.1, 3.1)
    return 1 / (1 + np.exp(-logits)), weights / (2 + 2 * np.cosh(logits))


def density_for(model: Model) -> int:
    calm = model.traits.scale_mixture or model.traits.bernstein or model.support is not None
    return FINE if calm else _FINEST


def summands(model: Model) -> tuple[Model, ...]:
    """The terms of a sum, each of which is integrated up to its own support."""
    if isinstance(model, Walk) and model._additive:
        return tuple(model._with(model=term) for term in summands(model.model))
    if isinstance(model, Sum):
        return tuple(piece for term in model.terms for piece in summands(term))
    return (model,)


class Walk(Model):
    """An operator on the profile of a continuous isotropic model."""

    model: Model

    linear = True
    _additive: ClassVar[bool] = False
    """Whether it takes a sum to the sum of its results."""

    def complete(self) -> None:
        way_out = "Put Anisotropic, Space and the like outside"
        require(self, self.model, self.model.traits.isotropic, "an isotropic model", way_out)
        white = any(part.white or part.measurement_error for _, part in parts(self.model))
        require(self, self.model, not white, "a continuous model", "Add Nugget or Noise outside")

    def kernel(self, setting: Setting) -> Kernel:
        profile = self.profile(setting)
        return lambda a, b: profile(squared_distance(a, b))

    @property
    def support(self) -> Array | None:
        return self.model.support
