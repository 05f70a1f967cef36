"""Giving a scalar function a cheaper gradient than automatic differentiation would find."""

from collections.abc import Callable
from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp

from stjax.numerics.arrays import Array

Surrogate: TypeAlias = Callable[..., Array]


def with_surrogate(function: Callable[..., tuple[Array, Any, Surrogate]]) -> Callable[..., Any]:
    """Differentiate `function` through the surrogate that it returns.

    `function(*args)` returns `(value, extra, surrogate)`, where `surrogate(*args)` has the gradient
    of `value` if what it closes over is held constant. The result returns `(value, extra)`, and
    `extra` gets no derivative. Higher derivatives follow both the closure and the arguments, so
    they are exact too.
    """

    @eqx.filter_custom_jvp
    def wrapped(args: tuple[Any, ...]) -> Any:
        return function(*args)[:2]

    @wrapped.def_jvp
    def _(primals: Any, tangents: Any) -> Any:
        (args,), (changes,) = primals, tangents
        value, extra, surrogate = function(*args)
        structure: Any
        leaves, structure = jax.tree.flatten(args)
        changes = structure.flatten_up_to(changes)
        moving = [place for place, change in enumerate(changes) if change is not None]

        def along(moved: list[Array]) -> Array:
            new = dict(zip(moving, moved, strict=True))
            return surrogate(*structure.unflatten(new.get(i, x) for i, x in enumerate(leaves)))

        slopes = jax.grad(along)([leaves[place] for place in moving])
        parts = (jnp.sum(s * changes[place]) for s, place in zip(slopes, moving, strict=True))
        return (value, extra), (sum(parts, jnp.zeros(())), jax.tree.map(jnp.zeros_like, extra))

    return lambda *args: wrapped(args)
