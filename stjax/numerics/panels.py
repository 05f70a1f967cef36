"""Piecewise polynomials that depend on a few scalars, differentiable to any order in everything.

Each derivative in a scalar has a table of its own, which spares reverse mode a scatter into the
table.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jax import lax

from stjax.numerics.arrays import Array
from stjax.numerics.elementary import horner
from stjax.numerics.primitive import with_rule

Builder: TypeAlias = Callable[[Array], Array]
"""From a vector of scalars to coefficients: a row for each power, a column for each panel."""


def panels(build: Builder, scalars: Array) -> Callable[[Array, Array], Array]:
    """The function of a panel's number and of a place in it. Call this outside loops."""
    tables = _with_slopes(build, lax.stop_gradient(scalars))
    return lambda panel, x: _look_up(build, 0, panel, x, tuple(scalars), tables)


@partial(jax.jit, static_argnums=0)
def _with_slopes(build: Builder, scalars: Array) -> tuple[Array, ...]:
    slopes, values = jax.jacfwd(lambda scalars: (build(scalars),) * 2, has_aux=True)(scalars)
    return values, *(slopes[..., k] for k in range(len(scalars)))


@cache
def _slope(build: Builder, k: int) -> Builder:
    return lambda scalars: _with_slopes(build, scalars)[1 + k]


def _look_up(
    build: Builder, order: int, panel: Array, x: Array, scalars: Sequence[Array], tables: Array
) -> Array:
    """The derivative of this order in x, from the builder's table and any of its slopes."""
    count = len(scalars)

    def value(panel: Array, x: Array, *rest: Array) -> Array:
        safely = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
        terms = [row.at[panel].get(**safely) for row in rest[count]]
        for _ in range(order):
            terms = [k * term for k, term in enumerate(terms)][1:] or [0 * terms[0]]
        # The division keeps XLA from repeating the look-up for each use of its result.
        return horner(terms, x) / jnp.where(x == x, 1.0, jnp.nan)

    def tangent(operands: Sequence[Array], changes: Sequence[Array]) -> Array:
        (panel, x, *scalars), tables = operands[: 2 + count], operands[2 + count :]
        total = jnp.zeros_like(x)
        if changes[1] is not None:
            total += _look_up(build, order + 1, panel, x, scalars, tables) * changes[1]
        for k, change in enumerate(changes[2 : 2 + count]):
            if change is not None:
                if len(tables) == 1:
                    tables = _with_slopes(build, lax.stop_gradient(jnp.stack(scalars)))
                total += (
                    _look_up(_slope(build, k), order, panel, x, scalars, [tables[1 + k]]) * change
                )
        return total

    return with_rule(value, tangent, panel, x, *scalars, *tables)
