"""Users' text as a syntax tree of bounded size. Nothing here or in its callers runs that text."""

import ast
import re
import warnings

from stjax.core.errors import LimitError, StjaxError

MOST_OPERATORS = 400
DEEPEST = 100

_OPERATOR = re.compile(r"[(*/%&|^<>@~{]|(?<![eE])\+|[\w)\]](?<![\d.][eE])\s*-")


def shown(text: str) -> str:
    """Text in quotes, cut short if long."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def syntax_tree(text: str, what: str, error: type[StjaxError], longest: int) -> ast.expr:
    """Parse one expression. `what` names it in an `error`."""
    if not isinstance(text, str):
        raise error(f"The {what} must be text, not {text!r}.")
    if len(text) > longest or len(_OPERATOR.findall(text)) > MOST_OPERATORS:
        raise LimitError(
            f"The {what} {shown(text)} is past the limit of {longest:,} characters and "
            f"{MOST_OPERATORS} operators. Shorten it."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(" ".join(text.strip().splitlines()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as problem:
        reason = getattr(problem, "msg", "it is not an expression")
        raise error(f"The {what} {shown(text)} cannot be read: {reason}.") from None
    level: list[ast.AST] = [tree]
    for _ in range(DEEPEST):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise LimitError(
            f"The {what} {shown(text)} is nested more than {DEEPEST} deep. Shorten it."
        )
    return tree
