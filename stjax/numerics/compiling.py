"""`jit` for the engines. Compilation is most of a small job, so it is tuned here in one place."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache, wraps
from typing import Any, TypeVar, cast

import equinox as eqx
import jax

from stjax.numerics.arrays import is_concrete

Function = TypeVar("Function", bound=Callable[..., Any])

_CPU_OPTIONS: dict[str, Any] = {
    # XLA's older loop emitters compile our programs in half the time, and run them as fast.
    "xla_cpu_use_fusion_emitters": False,
    # YNNPACK is for matrix products alone. Its reductions write their operands to memory first.
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
}


@cache
def _options() -> dict[str, Any]:
    """Those of the options above that this XLA knows."""
    if jax.default_backend() != "cpu":
        return {}
    probe, known = jax.jit(lambda x: x).lower(0.0), {}
    for name, value in _CPU_OPTIONS.items():
        with suppress(jax.errors.JaxRuntimeError):
            probe.compile({name: value})
            known[name] = value
    return known


def is_staging() -> bool:
    """Whether operations on constants are being recorded for someone's `jit` or loop."""
    return not is_concrete(jax.device_put(0.0))


def on_host() -> AbstractContextManager[None]:
    """A context in which concrete input gives concrete results, even inside someone's `jit`."""
    return jax.ensure_compile_time_eval() if is_staging() else nullcontext()


def compiled(function: Function) -> Function:
    """`jit` that treats arrays as traced and every other leaf of the arguments as static."""
    nested = eqx.filter_jit(function)

    @cache
    def outermost() -> Callable[..., Any]:
        return eqx.filter_jit(function, compiler_options=_options())  # type: ignore[call-overload]

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        # JAX takes compiler options on the outermost program only.
        alone = is_concrete(args, kwargs) and not is_staging()
        return (outermost() if alone else nested)(*args, **kwargs)

    return cast(Function, call)


def peek(tree: Any) -> Any:
    """The tree's concrete values, which `grad` alone does not hide. None if they are hidden."""
    if is_concrete(tree):
        return tree
    values = jax.tree.map(lambda x: x if is_concrete(x) else jax.lax.stop_gradient(x), tree)
    return values if is_concrete(values) else None
