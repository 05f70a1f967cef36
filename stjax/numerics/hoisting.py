"""Moving a loop's invariant work out of it, which XLA does not do on a CPU."""

from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import Literal


def hoisted(body: Callable[[Any], Any], example: Any) -> Callable[[Any], Any]:
    """`body`, after running once, here, every operation that does not depend on its argument.

    This lets a loop's body build a model's kernel, and differentiate it, at no cost per step.
    """
    closed, shapes = jax.make_jaxpr(body, return_shape=True)(example)
    program = closed.jaxpr
    varying, early, late = set(program.invars), [], []
    for equation in program.eqns:
        if varying.intersection(_variables(equation.invars)):
            varying.update(equation.outvars)
            late.append(equation)
        else:
            early.append(equation)
    read = [variable for equation in late for variable in equation.invars] + list(program.outvars)
    carried = list(dict.fromkeys(v for v in _variables(read) if v not in varying))
    unnamed = program.debug_info._replace(arg_names=None, result_paths=None)
    before = program.replace(invars=[], outvars=carried, eqns=early, debug_info=unnamed)
    after = program.replace(invars=[*carried, *program.invars], eqns=late, debug_info=unnamed)
    values = jax.core.eval_jaxpr(before, closed.consts)
    structure: Any = jax.tree.structure(shapes)
    return lambda argument: structure.unflatten(
        jax.core.eval_jaxpr(after.replace(constvars=[]), [], *values, *jax.tree.leaves(argument))
    )


def _variables(atoms: Any) -> list[Any]:
    return [atom for atom in atoms if not isinstance(atom, Literal)]
