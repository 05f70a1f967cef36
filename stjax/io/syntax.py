"""Users' text as a syntax tree of bounded size. Nothing here or in its callers runs that text."""

import ast
import re
import warnings

from stjax.core.errors import LimitError, StjaxError

MOST_OPERATORS = 400
DEEPEST = 100
MOST_NUMBERS = 2_000_000
MOST_TEXT = 100_000  # characters that are no part of a list of numbers

_OPERATOR = re.compile(r"[(*/%&|^<>@~{]|(?<![eE])\+|[\w)\]](?<![\d.][eE])\s*-")
_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|#.*""")
_NUMERIC = str.maketrans("", "", "0123456789.,+-eE[] \t\r\n")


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
    if max(map(text.count, ",.[")) > MOST_NUMBERS or len(text.translate(_NUMERIC)) > MOST_TEXT:
        raise LimitError(
            f"The {what} {shown(text)} is past the limit of {MOST_NUMBERS:,} numbers and "
            f"{MOST_TEXT:,} other characters. Shorten it."
        )
    # Comments go first: once the lines are joined, one would hide all that follows it.
    lines = [_COMMENT.sub(r"\1", line) if "#" in line else line for line in text.splitlines()]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(" ".join(lines).strip(), mode="eval").body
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
