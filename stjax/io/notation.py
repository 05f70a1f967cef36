"""Reading back the notation that `repr(model)` writes."""

import ast
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax
import numpy as np

from stjax.core.algebra import Product, Sum
from stjax.core.errors import InvalidModelError, LimitError, OptionError, StjaxError, suggest
from stjax.core.model import Model
from stjax.core.parameters import bounded, fixed
from stjax.core.parametric import Parametric
from stjax.core.structure import parts, surfaces
from stjax.core.surface import CustomSurface, Surface
from stjax.io.syntax import shown, syntax_tree
from stjax.likelihood.approximations import Pairwise, Vecchia, Whittle
from stjax.models import CATALOG, INGREDIENTS

_LONGEST = 32_000_000  # room for a known variance on each of a million rows
_MOST_NESTED = 12  # an operator may consult its argument several times, so cost can multiply
_BUILT_IN = {k: v for k, v in (CATALOG | INGREDIENTS).items() if v is not CustomSurface}


def parse(text: str, families: Iterable[type] = ()) -> Model:
    """The model that text such as "Matern(nu=fixed(1.5)) + Nugget()" stands for.

    The text is read from its syntax tree and never run. It may hold the catalog's names, `fixed`,
    `bounded`, `+`, `*`, numbers, lists and `#` comments. The limits are 32 million characters,
    2 million numbers, 400 operators and calls, and 12 calls inside one another.

    Args:
        families: Model and surface classes of your own that the text may name as well.
    """
    known: dict[str, Callable[..., Any]] = {**_BUILT_IN, "fixed": fixed, "bounded": bounded}
    for family in families:
        if not (isinstance(family, type) and issubclass(family, Model | Surface)):
            raise OptionError(f"families must list subclasses of Model or Surface, not {family!r}.")
        known[family.__name__] = family
    tree = syntax_tree(text, "model", InvalidModelError, _LONGEST)
    if _nesting(tree) > _MOST_NESTED:
        raise LimitError(
            f"The model {shown(text)} is nested more than {_MOST_NESTED} calls deep. Shorten it."
        )
    model = _value(tree, known)
    if not isinstance(model, Model):
        raise InvalidModelError(
            f'{shown(text)} is not a model. Write one like "Matern() + Nugget()".'
        )
    return model


def written(model: Model) -> tuple[str, set[type]]:
    """The model's notation, once it is known to read back, and the user's classes that it names."""
    classes: set[type] = set()
    for _, part in parts(model):
        classes.add(type(part))
        for name, surface in surfaces(part):
            if isinstance(surface, CustomSurface):
                raise InvalidModelError(
                    f"This model cannot be saved: {type(part).__name__}'s {name} is code, which "
                    "has no notation. Use LinearSurface, BumpSurface or a subclass of st.Surface, "
                    "or keep model.parameters() yourself."
                )
            classes.add(type(surface))
    text, own = repr(model), classes - {*_BUILT_IN.values(), Sum, Product}
    try:
        again = repr(parse(text, own))
    except StjaxError as problem:
        raise InvalidModelError(f"This model cannot be saved as notation. {problem}") from None
    if again != text:
        raise InvalidModelError(
            f"This model cannot be saved as notation: {shown(text)} reads back as {shown(again)}. "
            "Declare every number of your own classes with st.parameter."
        )
    return text, own


def parse_option(text: str, what: str, words: Sequence[str], classes: Sequence[type]) -> Any:
    """An option that is one of some words, or notation such as "Vecchia(neighbors=20)"."""
    known: dict[str, Callable[..., Any]] = {kind.__name__: kind for kind in classes}
    if text.strip() in words:
        return text.strip()
    for name, kind in known.items():
        if text.strip().lower() == name.lower():
            return kind()
    tree = syntax_tree(text, what, OptionError, 1000)
    if isinstance(tree, ast.Call) and (name := _name(tree.func) or "") in known:
        return _call(name, tree, known)
    hint = suggest(text.split("(")[0], [*words, *known])
    raise OptionError(f"The {what} {shown(text)} is not known. {hint}")


def parse_approximation(text: str) -> Any:
    """The word "auto" or "exact", or an approximation such as "Vecchia(neighbors=20)"."""
    value = parse_option(text, "approximation", ("auto", "exact"), (Vecchia, Whittle, Pairwise))
    return None if value == "exact" else value


def _nesting(node: ast.AST) -> int:
    inner = (child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.Constant))
    return isinstance(node, ast.Call) + max(map(_nesting, inner), default=0)


def _value(node: ast.expr, known: dict[str, Callable[..., Any]]) -> Any:
    match node:
        case ast.Constant(value=int() | float() | str() | None as value):
            return value
        case ast.UnaryOp(
            op=ast.USub() | ast.UAdd(), operand=ast.Constant(value=int() | float() as x)
        ):
            return -x if isinstance(node.op, ast.USub) else x
        case ast.List(elts=items):
            return [_value(item, known) for item in items]
        case ast.Tuple(elts=items):
            return tuple(_value(item, known) for item in items)
        case ast.BinOp(op=ast.Add() | ast.Mult()):
            left, right = _value(node.left, known), _value(node.right, known)
            if isinstance(left, Model) or isinstance(right, Model):
                return left + right if isinstance(node.op, ast.Add) else left * right
        case ast.Call() if name := _name(node.func):
            return _call(name, node, known)
        case _ if name := _name(node):
            hint = f"Write {name}()." if name in known else suggest(name, known)
            raise InvalidModelError(f"{shown(name)} by itself is not a model or a number. {hint}")
    raise InvalidModelError(
        f"{shown(ast.unparse(node))} is not model notation, which has only families, fixed, "
        "bounded, numbers, and + and * between models."
    )


def _is_part(value: Any) -> bool:
    return isinstance(value, Parametric)


def _name(node: ast.expr) -> str | None:
    match node:
        case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="st" | "stjax"), attr=name):
            return name
    return None


def _call(name: str, node: ast.Call, known: dict[str, Callable[..., Any]]) -> Any:
    if name not in known:
        raise InvalidModelError(f"There is no model {shown(name)}. {suggest(name, known)}")
    signature = inspect.signature(known[name])
    allowed = [key for key in signature.parameters if not key.startswith("_")]
    keywords = {}
    for keyword in node.keywords:
        key = keyword.arg or "**"
        if key not in allowed:
            hint = suggest({"range": "scale", "sill": "variance"}.get(key, key), allowed)
            raise InvalidModelError(f"{name} has no parameter {shown(key)}. {hint}")
        if key in keywords:
            raise InvalidModelError(f"{name} is given {key} twice. Give it once.")
        keywords[key] = _value(keyword.value, known)
    arguments = [_value(argument, known) for argument in node.args]
    try:
        given = signature.bind(*arguments, **keywords).arguments
    except TypeError as problem:
        raise InvalidModelError(f"{name}: {problem}. It takes {', '.join(allowed)}.") from None
    for key, field in getattr(known[name], "__dataclass_fields__", {}).items():
        setting = given.get(key) if field.metadata.get("static") else None
        if any(map(_is_part, jax.tree.leaves(setting, _is_part))):
            raise InvalidModelError(f"{name}: {key} is a plain setting, so it cannot be a model.")
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused by its domain
            return known[name](*arguments, **keywords)
    except StjaxError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as problem:
        raise InvalidModelError(
            f"{shown(ast.unparse(node))} has an argument of the wrong kind or shape ({problem}). "
            f"It takes {', '.join(allowed)}."
        ) from problem
