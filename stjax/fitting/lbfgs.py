"""optax's L-BFGS as a machine that asks for one evaluation at a time.

The objective stays outside, so it is compiled once, and the same step serves a loop on the host
and `lax.while_loop`. optax's own line search would compile the objective into itself again.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from stjax.numerics.arrays import Array

LONGEST_STEP = 2.0
"""No parameter moves further in one step, which keeps it off the flat ends of its domain."""

_GAIN = 1e-7
_PRECONDITION = optax.scale_by_lbfgs(memory_size=10)


class Search(NamedTuple):
    """The state of a maximization."""

    theta: Array
    value: Array
    gradient: Array
    direction: Array
    length: Array
    shortened: Array
    memory: Any
    trial: Array
    """Where the objective is wanted next."""
    steps: Array
    """Evaluations so far."""
    converged: Array
    done: Array


def begin(theta: Array) -> Search:
    zero, no = np.zeros(theta.shape), np.False_
    shapes = jax.eval_shape(_PRECONDITION.init, zero)
    memory = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
    lowest, one = np.float64(-np.inf), np.float64(1)
    return Search(theta, lowest, zero, zero, one, no, memory, theta, np.int64(0), no, no)


def advance(search: Search, value: Array, gradient: Array) -> Search:
    """The next state, given the objective at `search.trial`. NaN there means a step too far."""
    first = search.steps == 0
    slope, reach = search.gradient @ search.direction, jnp.abs(search.direction).max()
    finite = jnp.isfinite(value) & jnp.isfinite(gradient).all()
    rose = finite & (value >= search.value + 1e-4 * search.length * slope)
    flattened = gradient @ search.direction <= 0.9 * slope
    can_extend = ~search.shortened & (search.length * reach < 0.99 * LONGEST_STEP)
    accept = rose & (first | flattened | ~can_extend)

    # A step along which the slope grew tells nothing about a maximum: forget the curvature.
    curved = gradient @ search.direction < slope
    memory = jax.tree.map(lambda x: jnp.where(curved, x, jnp.zeros_like(x)), search.memory)
    downhill, memory = _PRECONDITION.update(-gradient, memory, search.trial)
    direction = -downhill
    length = jnp.minimum(1.0, LONGEST_STEP / jnp.abs(direction).max())
    steepest = jnp.abs(gradient).max()
    converged = (steepest < _GAIN) | (curved & (gradient @ direction < _GAIN) & (steepest < 1e-3))
    moved = Search(
        search.trial, value, gradient, direction, length, np.False_, memory,
        search.trial + length * direction, search.steps + 1, converged, converged,
    )  # fmt: skip

    parabola = slope * search.length / (2 * (search.value + slope * search.length - value))
    shorter = search.length * jnp.where(finite, jnp.clip(parabola, 0.1, 0.5), 0.25)
    length = jnp.where(rose, jnp.minimum(4 * search.length, LONGEST_STEP / reach), shorter)
    stalled = first | ~(length * slope > 1e-3 * _GAIN)
    retry = search._replace(
        length=length,
        shortened=search.shortened | ~rose,
        trial=search.theta + length * search.direction,
        steps=search.steps + 1,
        converged=~first & stalled & (jnp.abs(search.gradient).max() < 1e-2),
        done=stalled,
    )
    return jax.tree.map(lambda a, b: jnp.where(accept, a, b), moved, retry)
