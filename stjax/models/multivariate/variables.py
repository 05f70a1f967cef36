"""What models of several variables share: picking a pair's entry, and wrapping one variable."""

from collections.abc import Sequence
from dataclasses import replace

import jax.numpy as jnp
import numpy as np

from stjax.core.errors import InvalidModelError
from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, Site
from stjax.numerics.arrays import Array

_FEW = 4  # up to this many variables, comparisons beat a gather, above all in reverse mode


def select(index: Array, choices: Sequence[Array]) -> Array:
    """`choices[index]` for an index that may be traced."""
    if isinstance(index, int | np.integer):
        return choices[int(index)]
    if len(choices) > _FEW:
        return jnp.asarray(choices)[index]
    chosen = choices[0]
    for place in range(1, len(choices)):
        chosen = jnp.where(index == place, choices[place], chosen)
    return chosen


def entries(matrix: Array) -> Kernel:
    """The function that gives the entry for the variables of two sites."""
    if len(matrix) > _FEW:
        return lambda a, b: jnp.asarray(matrix)[a.variable, b.variable]
    rows = [list(row) for row in matrix]
    return lambda a, b: select(a.variable, [select(b.variable, row) for row in rows])


def variable_count(model: Model) -> int:
    """How many variables a model describes. One that serves any number, like `Nugget`, has one."""
    return model.traits.variables or 1


def for_variables(setting: Setting, count: int = 1) -> Setting:
    """The setting of the fields that all the variables draw on."""
    return replace(setting, variables=count)


def between(kernel: Kernel, first: int = 0, second: int = 0) -> Kernel:
    """The covariance of two of a kernel's fields, at sites of any variables.

    Records repeated at a point share a nugget with another variable through their mean alone.
    """

    def merged(a: Site, b: Site) -> Array:
        own = a.variable == b.variable
        return kernel(
            a._replace(variable=np.int32(first), share=jnp.where(own, a.share, a.share * b.share)),
            b._replace(variable=np.int32(second), share=jnp.where(own, b.share, 1.0)),
        )

    return merged


def require_shape(model: Model, name: str, shape: tuple[int, ...], meaning: str) -> None:
    """Refuse a parameter of another shape."""
    if (found := np.shape(getattr(model, name))) != shape or 0 in shape:
        raise InvalidModelError(
            f"{type(model).__name__}: {name} has shape {found}, not {shape}. Give {meaning}."
        )
