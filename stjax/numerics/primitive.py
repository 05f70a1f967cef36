"""A derivative rule that JAX cannot lose.

`jax.custom_jvp` is dropped from the body of a loop that is differentiated twice, which leaves the
function's own code to be differentiated. For a table look-up that would silently give 0.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from stjax.numerics.arrays import Array


def with_rule(
    function: Callable[..., Array],
    rule: Callable[[Sequence[Array], Sequence[Array]], Array],
    *args: Array,
) -> Array:
    """`function(*args)`, whose tangent is `rule(args, tangents)`. A zero tangent is None."""
    return _CALL.bind(*args, function=function, rule=rule)


def _evaluate(*args: Array, function: Callable[..., Array], rule: Any) -> Array:
    return function(*args)


def _shape(*avals: Any, function: Callable[..., Array], rule: Any) -> Any:
    result = jax.eval_shape(function, *(jax.ShapeDtypeStruct(a.shape, a.dtype) for a in avals))
    return jax.core.ShapedArray(result.shape, result.dtype)


def _jvp(args: Any, tangents: Any, function: Any, rule: Any) -> tuple[Array, Array]:
    changes = tuple(None if isinstance(tangent, ad.Zero) else tangent for tangent in tangents)
    return with_rule(function, rule, *args), rule(tuple(args), changes)


def _batch(args: Any, axes: Any, function: Any, rule: Any) -> tuple[Array, int]:
    axes = tuple(axes)
    return with_rule(jax.vmap(function, axes), jax.vmap(rule, (axes, axes)), *args), 0


_CALL = Primitive("with_rule")
_CALL.def_impl(_evaluate)
_CALL.def_abstract_eval(_shape)
ad.primitive_jvps[_CALL] = _jvp
batching.primitive_batchers[_CALL] = _batch
mlir.register_lowering(_CALL, mlir.lower_fun(_evaluate, multiple_results=False))
