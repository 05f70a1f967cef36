"""What models of several variables share: picking a pair's entry, and wrapping one variable."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import jax.numpy as jnp

from stjax.core.model import Model
from stjax.core.site import Kernel, Setting, Site
from stjax.numerics.arrays import Array

_FEW = 4  # up to this many variables, comparisons beat a gather, above all in reverse mode


def select(index: Array, choices: Sequence[Array]) -> Array:
    """`choices[index]` for a traced index."""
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


def is_single(model: Model) -> bool:
    """Whether a model describes one variable, or like `Nugget` any one."""
    return (model.traits.variables or 1) == 1


def for_one(setting: Setting) -> Setting:
    """The setting of a field that all the variables draw on."""
    return replace(setting, variables=1)


def as_one(kernel: Kernel) -> Callable[[Site, Site], Array]:
    """The kernel of one field, at sites of any variables.

    Records repeated at a point share a nugget with another variable through their mean alone.
    """

    def merged(a: Site, b: Site) -> Array:
        own, zero = a.variable == b.variable, jnp.zeros((), jnp.int32)
        return kernel(
            a._replace(variable=zero, share=jnp.where(own, a.share, a.share * b.share)),
            b._replace(variable=zero, share=jnp.where(own, b.share, 1.0)),
        )

    return merged
