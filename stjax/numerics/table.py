"""Piecewise polynomials that stand in for a costly function of a squared distance q.

The bits of the float q name its piece and its place in the piece, so a look-up takes no root,
logarithm or exponential. Each derivative has a table of its own, which makes derivatives as
accurate as values and spares reverse mode a scatter into the table.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.polynomial import chebyshev

from stjax.numerics.arrays import Array
from stjax.numerics.compiling import compiled
from stjax.numerics.elementary import horner
from stjax.numerics.primitive import with_rule

_SPLIT = 4  # 2**_SPLIT pieces an octave
_TERMS = 8  # coefficients a piece
_NODES = 20  # function values an octave
_NEAR, _FAR = -60, 12  # the octaves at which `near_zero` ends and, by default, `elsewhere` ends
_BIAS = 1023

WORTHWHILE = 2 * (_FAR - _NEAR) * _NODES
"""The number of values past which a table costs less than direct evaluation."""


class Profile(NamedTuple):
    """A function f(q, *parameters) of q >= 0 and of scalars. It may be costly only `elsewhere`."""

    near_zero: Callable[..., Array]
    """The function for q < 2**-60, zero included."""
    elsewhere: Callable[..., Array]
    far_away: Callable[..., Array] | None = None
    """The function for q >= 2**far, unless it is negligible there."""
    far: int = _FAR

    def __call__(self, q: Array, *parameters: Array) -> Array:
        """Evaluate without a table."""
        near = q < 2.0**_NEAR
        far = (self.far_away is not None) & (q >= 2.0**self.far)
        values = jnp.where(
            near,
            self.near_zero(jnp.where(near, q, 0.0), *parameters),
            self.elsewhere(jnp.where(near | far, 1.0, q), *parameters),
        )
        if self.far_away is None:
            return values
        return jnp.where(far, self.far_away(jnp.where(far, q, 2.0**self.far), *parameters), values)


def evaluator(
    profile: Profile, table: bool, *parameters: Array, constants: int = 0
) -> Callable[[Array], Array]:
    """`profile` as a function of q alone, by `tabulate` if a `table` is wanted."""
    if table:
        return tabulate(profile, *parameters, constants=constants)
    return lambda q: profile(q, *parameters)


def repays(values: Array, *parameters: Array) -> bool:
    """Whether a table can serve these values, and is worth building for them."""
    return values.size > WORTHWHILE and all(np.ndim(x) == 0 for x in parameters)


def tabulate(
    profile: Profile, *parameters: Array, values: Array = None, constants: int = 0
) -> Callable[[Array], Array]:
    """`profile` as a function of q alone, differentiable to any order in q and the parameters.

    The absolute error is near 1e-15 of the function's size in the same octave. Call this outside
    loops: it builds the tables of the first derivatives and, unless it is given as `values`, the
    one from `value_table`. The last `constants` parameters must have no tangent.
    """
    moving = range(1 + len(parameters) - constants)
    values = _build(profile, *parameters) if values is None else values
    tables = (values, *(_build(_derivative(profile, k), *parameters) for k in moving))
    return lambda q: _look_up(profile, tables, (q, *parameters))


def tabulate_among(
    profile: Profile, *choices: Array, values: Array = None, constants: int = 0
) -> Callable[..., Array]:
    """`tabulate` for a few sets of parameters, given as vectors, at the cost of one look-up.

    The result takes the index of a set, q, and that set's parameters. Derivatives follow these.
    """
    moving, choices = range(1 + len(choices) - constants), lax.stop_gradient(choices)
    values = _build(profile, *choices) if values is None else values
    tables = (values, *(_build(_derivative(profile, k), *choices) for k in moving))
    return lambda index, *args: _look_up(profile, tables, args, (index, *choices))


@compiled
def value_table(profile: Profile, *parameters: Array) -> Array:
    """The table of values as a program of its own, which is then compiled only once."""
    return _build(profile, *parameters)


@cache
def _derivative(profile: Profile, argument: int) -> Profile:
    def slope(function: Callable[..., Array], *args: Array) -> Array:
        def along(x: Array) -> Array:
            return function(*args[:argument], x, *args[argument + 1 :])

        return jax.jvp(along, (args[argument],), (jnp.ones_like(args[argument]),))[1]

    near_zero, elsewhere, far_away, far = profile
    far_away = far_away and partial(slope, far_away)
    return Profile(partial(slope, near_zero), partial(slope, elsewhere), far_away, far)


@cache
def _refinement() -> tuple[Array, Array]:
    """Chebyshev nodes on [1, 2], and the map from (values there, a constant) to coefficients."""
    nodes, inner = chebyshev.chebpts1(_NODES), chebyshev.chebpts1(_TERMS)
    places = (2 * np.arange(2**_SPLIT)[:, None] + inner + 1) / 2**_SPLIT - 1
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    values = chebyshev.chebvander(places, _NODES - 1) @ to_series
    coefficients = np.linalg.solve(np.vander(inner, increasing=True), values)
    constant_term = np.arange(_TERMS << _SPLIT) % _TERMS == 0
    return (nodes + 3) / 2, np.vstack([coefficients.reshape(-1, _NODES).T, constant_term])


@partial(jax.jit, static_argnums=0)
def _build(profile: Profile, *parameters: Array) -> Array:
    """Coefficients for each float64 exponent: the first row serves q = 0, the last the far tail."""
    parameters = lax.stop_gradient(parameters)
    if parameters and jnp.ndim(parameters[0]):  # one table after another
        return lax.map(lambda row: _build(profile, *row), parameters).reshape(-1, _TERMS)
    nodes, to_pieces = _refinement()

    def octaves(start: int, stop: int) -> Array:
        bits = jnp.arange(start, stop, dtype=jnp.int64) << 52
        return lax.bitcast_convert_type(bits, jnp.float64)[:, None] * nodes

    far = _BIAS + profile.far
    tail = [profile.far_away(octaves(far, 2 * _BIAS + 1), *parameters)] if profile.far_away else []
    values = jnp.concatenate(
        [
            profile.near_zero(octaves(0, _BIAS + _NEAR), *parameters),
            profile.elsewhere(octaves(_BIAS + _NEAR, far), *parameters),
            *tail,
            jnp.zeros((1, _NODES)),
        ]
    )
    level = values[:, _NODES // 2, None]  # taken apart, so that a constant is reproduced exactly
    return (jnp.hstack([values - level, level]) @ to_pieces).reshape(-1, _TERMS)


def _look_up(
    profile: Profile,
    tables: tuple[Array, ...],
    args: tuple[Array, ...],
    among: tuple[Array, ...] = (),
) -> Array:
    """The profile at `args`, from its own table and any tables of its slopes.

    For tables of several sets of parameters, `among` is the index of one, and then all the sets.
    """
    count, first = len(args), len(args) + len(among)

    def tangent(operands: Sequence[Array], changes: Sequence[Array]) -> Array:
        args, among = tuple(operands[:count]), tuple(operands[count:first])
        slopes, total = operands[first + 1 :], jnp.zeros_like(args[0])
        for argument, change in enumerate(changes[:count]):
            if change is not None:
                slope = _derivative(profile, argument)
                table = slopes[argument] if slopes else _build(slope, *(among or args)[1:])
                total += _look_up(slope, (table,), args, among) * change
        return total

    def read(*operands: Array) -> Array:
        return _read(operands[first], operands[0], *operands[count:first])

    return with_rule(read, tangent, *args, *among, *tables)


def _read(table: Array, q: Array, index: Array = None, *choices: Array) -> Array:
    bits = lax.bitcast_convert_type(q, jnp.int64) & (2**63 - 1)
    size = len(table) // len(choices[0]) if choices else len(table)
    piece = jnp.minimum((bits >> (52 - _SPLIT)).astype(jnp.int32), size - 2**_SPLIT)
    piece = piece + index * size if choices else piece
    mantissa = ((bits << _SPLIT) & (2**52 - 1)) | (_BIAS << 52)
    x = 2 * lax.bitcast_convert_type(mantissa, jnp.float64) - 3
    # A gather for each coefficient: XLA would write a gathered row to memory before using it.
    safely = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
    coefficients = [table[:, k].at[piece].get(**safely) for k in range(_TERMS)]
    # The division passes NaN on. XLA will also not repeat it for each use of the result, which it
    # would do with the polynomial, after writing every gathered coefficient to memory.
    return horner(coefficients, x) / jnp.where(q >= 0, 1.0, jnp.nan)
