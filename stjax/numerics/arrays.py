"""Telling concrete arrays from traced ones, so that host code can stay on NumPy."""

from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

Array: TypeAlias = Any
"""A NumPy array, a JAX array, a tracer or a number. Most code here serves all four."""


def is_concrete(*trees: Any) -> bool:
    """Whether no leaf is being traced by `jit`, `grad` or `vmap`."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def namespace(*trees: Any) -> Any:
    """NumPy if every leaf is concrete, else `jax.numpy`."""
    return np if is_concrete(*trees) else jnp


def to_host(tree: Any) -> Any:
    """The tree with NumPy values in place of its concrete JAX arrays."""

    def convert(leaf: Any) -> Any:
        return np.asarray(leaf)[()] if isinstance(leaf, jax.Array) and is_concrete(leaf) else leaf

    return jax.tree.map(convert, tree)


def take(rows: Any, index: Array) -> Any:
    """Index the first axis of every leaf."""
    xp = namespace(rows, index)
    return jax.tree.map(lambda leaf: xp.asarray(leaf)[index], rows)


def pad_rows(rows: Any, count: int) -> Any:
    """Lengthen the first axis of every leaf to `count` by repeating the last row."""

    def pad(leaf: Array) -> Array:
        if len(leaf) == count:
            return leaf
        widths = [(0, count - len(leaf))] + [(0, 0)] * (leaf.ndim - 1)
        xp = namespace(leaf)
        return xp.pad(xp.asarray(leaf), widths, mode="edge")

    return jax.tree.map(pad, rows)
