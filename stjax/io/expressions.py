"""Arithmetic on a table's columns, such as `log(zinc)` or `x / 1000`."""

import ast
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from stjax.core.errors import DataError, suggest
from stjax.io.syntax import shown, syntax_tree
from stjax.io.table import Table
from stjax.numerics.arrays import Array

LONGEST = 4000

# Names with dots, and Python's own words such as `yield`, are columns too.
_COLUMN = re.compile(r"`[^`]*`|(?<![\w.])[^\W\d][\w.]*+(?!\s*\()")
_NAMES = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "tan", "tanh")
FUNCTIONS: dict[str, Callable[[Array], Array]] = {name: getattr(np, name) for name in _NAMES}
FUNCTIONS["I"] = np.positive

_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def mentioned(text: str) -> list[str]:
    """Whatever in the text could be the name of a column."""
    return [
        text,
        text.partition("~")[0],
        *re.findall(r"`([^`]*)`", text),
        *re.findall(r"[^\W\d][\w.]*", text),
    ]


def variables_in(text: str) -> list[str]:
    """The columns that an expression uses."""
    return [name.strip("`") for name in _COLUMN.findall(text)]


def evaluate(text: str, table: Table) -> Array:
    """A column by its name, or an expression in columns. Backticks quote a name with spaces."""
    if table.has(text):
        return table.numbers(text)
    quoted: dict[str, str] = {}

    def alias(match: re.Match[str]) -> str:
        quoted[name := f"_column_{len(quoted)}"] = match[0].strip("`")
        return name

    plain = _COLUMN.sub(alias, text).replace("^", "**")
    try:
        tree = syntax_tree(plain, "expression", DataError, 10 * LONGEST)
    except DataError:
        raise DataError(
            f"{shown(text)} is neither a column of {table.source} nor an expression. "
            f"{suggest(text, table.names)}"
        ) from None

    def value(node: ast.expr) -> Array:
        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                return np.full(len(table), float(number))
            case ast.Name(id=name) if name in quoted:
                if quoted[name] == "pi" and not table.has("pi"):
                    return np.full(len(table), np.pi)
                return table.numbers(quoted[name])
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(node.operand))
            case ast.BinOp(op=op, left=a, right=b) | ast.Compare(ops=[op], left=a, comparators=[b]):
                if type(op) in _OPERATORS:
                    left, right = value(a), value(b)
                    result = _OPERATORS[type(op)](left, right)
                    return np.where(np.isnan(left) | np.isnan(right), np.nan, result)
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                if name not in FUNCTIONS:
                    raise DataError(f"There is no function {name!r}. {suggest(name, FUNCTIONS)}")
                return FUNCTIONS[name](value(argument))
        raise DataError(
            f"{shown(text)} may hold only columns, numbers, arithmetic, comparisons and the "
            f"functions {', '.join(FUNCTIONS)}. Compute anything else beforehand."
        )

    with np.errstate(all="ignore"):
        return value(tree)
