"""Formulas such as "log(zinc) ~ sqrt(dist) + C(soil)".

formulaic expands the terms. It would also run them as Python, so we evaluate them ourselves.
"""

import itertools
import math
import re
from typing import NamedTuple, TypeAlias

import numpy as np

from stjax.core.errors import DataError, LimitError, listed
from stjax.io.expressions import LONGEST, evaluate
from stjax.io.syntax import shown
from stjax.io.table import Table
from stjax.numerics.arrays import Array

Levels: TypeAlias = dict[str, tuple[str, ...]]

MOST_COLUMNS = 1000

_PLAIN = re.compile(r"[A-Za-z]\w*(\([A-Za-z]\w*\))?", re.ASCII)
_UNQUOTED = r"(?=(?:[^`]*`[^`]*`)*[^`]*$)"


class Formula(NamedTuple):
    """A response, and the trend's terms beside the constant, each a product of factors."""

    response: str
    terms: list[tuple[str, ...]]

    @staticmethod
    def of(text: str) -> "Formula":
        if not isinstance(text, str):
            raise DataError(f'formula={text!r} must be text, such as "log(zinc) ~ sqrt(dist)".')
        if len(text) > LONGEST:
            raise LimitError(
                f"The formula is past the limit of {LONGEST:,} characters. Shorten it."
            )
        response, *rest = re.split(f"~{_UNQUOTED}", text)
        if len(rest) > 1 or not response.strip() or (rest and not rest[0].strip()):
            raise DataError(
                f'The formula {shown(text)} must read "response ~ terms" or "response ~ 1".'
            )
        constant = not rest or rest[0].strip() == "1"
        return Formula(response.strip(), [] if constant else _expand(rest[0]))

    def responses(self, table: Table) -> list[str]:
        """One for each variable. They are set apart by commas."""
        if table.has(self.response):
            return [self.response]
        found = [part.strip() for part in re.split(f",{_UNQUOTED}", self.response)]
        if len(set(found)) < len(found) or not all(found):
            raise DataError(f'{shown(self.response)} must list different responses, like "Cd, Ni".')
        return found

    def covariates(self, table: Table, known: Levels | None) -> tuple[dict[str, Array], Levels]:
        """The trend's columns by name, and the classes found. Targets use the data's classes."""
        levels: Levels = {}
        factors: dict[str, list[tuple[str, Array]]] = {}
        for factor in dict.fromkeys(itertools.chain(*self.terms)):
            wrapped = re.fullmatch(r"C\((.*)\)", factor)
            name = (wrapped[1] if wrapped else factor).strip(" `")
            if known is None:
                categorical = bool(wrapped) or (table.has(name) and table.is_text(name))
            else:
                categorical = factor in known
            if categorical:
                levels[factor], factors[factor] = _indicators(factor, name, table, known)
            else:
                factors[factor] = [(factor, evaluate(factor, table))]

        present = {frozenset(term) for term in [(), *self.terms]}
        columns: dict[str, Array] = {}
        for term in self.terms:
            # A factor's first class is left out where the term without the factor stands for it.
            parts = [factors[f][f in levels and frozenset(term) - {f} in present :] for f in term]
            _require_few(len(columns) + math.prod(map(len, parts)))
            for choice in itertools.product(*parts):
                names, values = zip(*choice, strict=True)
                columns[":".join(names)] = math.prod(values)
        return columns, levels


def by_variable(
    covariates: dict[str, Array], variable: Array, names: tuple[str, ...]
) -> dict[str, Array]:
    """The trend's columns once for each variable, and 0 in the rows of the others."""
    _require_few(len(covariates) * len(names))
    return {
        f"{term}[{name}]": column * (variable == index)
        for index, name in enumerate(names)
        for term, column in covariates.items()
    }


def _indicators(
    factor: str, name: str, table: Table, known: Levels | None
) -> tuple[tuple[str, ...], list[tuple[str, Array]]]:
    labels = table.labels(name)
    found = sorted(set(labels.tolist()) - {""}, key=lambda x: (x.isdigit() and len(x), x))
    levels = tuple(found) if known is None else known[factor]
    _require_few(len(levels))
    if len(levels) < 2:
        raise DataError(f"Column {name!r} has fewer than two classes. Leave it out of the trend.")
    if new := [label for label in found if label not in levels]:
        raise DataError(
            f"Column {name!r} has the class {new[0]!r} at "
            f"{table.where(np.flatnonzero(labels == new[0]))}, but the data have only "
            f"{listed(levels)}. Remove those targets, or merge classes."
        )
    blank = np.where(labels == "", np.nan, 0.0)
    return levels, [(f"{factor}[{level}]", blank + (labels == level)) for level in levels]


def _expand(text: str) -> list[tuple[str, ...]]:
    summands = [part.strip() for part in text.split("+")]
    if all(map(_PLAIN.fullmatch, summands)):  # nothing to expand, so pandas need not be loaded
        return [(summand,) for summand in dict.fromkeys(summands)]
    from formulaic import Formula as Parsed
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos.tokenize import tokenize

    try:
        _require_tame([(token.kind.value, token.token) for token in tokenize(text)])  # type: ignore[union-attr]
        terms = [[(f.expr, f.eval_method.value) for f in term.factors] for term in Parsed(text)]  # type: ignore[attr-defined,union-attr]
    except (
        FormulaicError,
        SyntaxError,
        RecursionError,
        MemoryError,
        LookupError,
        AttributeError,
    ) as problem:
        reason = str(problem).split("\n")[0].rstrip(".")
        raise DataError(f"The trend {shown(text.strip())} cannot be read: {reason}.") from None
    constant = [("1", "literal")]
    if constant not in terms:
        raise DataError(
            "The trend always has a constant, so leave out 0 and -1. For a zero mean use mean=0."
        )
    terms.remove(constant)
    if any(kind == "literal" for term in terms for _, kind in term):
        raise DataError(f"The trend {shown(text.strip())} has a bare number. Write I(2 * x).")
    return [
        tuple(f"`{f}`" if kind == "lookup" and not f.isidentifier() else f for f, kind in term)
        for term in terms
    ]


def _require_tame(tokens: list[tuple[str, str]]) -> None:
    """Refuse operators that mislead, and products that would expand to too many terms."""
    stack = [[0, 1]]  # for each open bracket: terms so far, and those of the product in hand
    for kind, token in tokens:
        if kind == "operator" and (set(token) - set("+-*:") or "**" in token):
            raise DataError(
                f"A trend joins terms with +, * and :, not with {token}. "
                "For arithmetic write I(x**2) or I(x / 2)."
            )
        if kind == "operator":
            if "+" in token or "-" in token:
                stack[-1] = [sum(stack[-1]) - 1, 1]
        elif kind == "context" and token in "([":
            stack.append([0, 1])
        elif kind == "context" and len(stack) > 1:
            inner = sum(stack.pop())
            stack[-1][1] *= inner
        else:
            stack[-1][1] *= 2
        _require_few(sum(stack[-1]))


def _require_few(count: int) -> None:
    if count > MOST_COLUMNS:
        raise LimitError(
            f"The trend would have more than {MOST_COLUMNS:,} columns. Use fewer terms or classes."
        )
