"""Results that are tables, shown as text and in notebooks."""

import abc
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

_SHOWN = 60


class Tabular(abc.ABC):
    """A result that prints as a title over its columns."""

    @abc.abstractmethod
    def columns(self) -> dict[str, Any]:
        """The table, as columns of equal length."""

    @abc.abstractmethod
    def _title(self) -> str: ...

    def _shown(self) -> dict[str, Any]:
        return self.columns()

    def _notes(self) -> tuple[str, ...]:
        return ()

    def _cells(self) -> list[list[str]]:
        columns = self._shown()
        cells = ([name, *map(_cell, column[:_SHOWN])] for name, column in columns.items())
        rows = [list(row) for row in zip(*cells, strict=True)]
        cut = len(next(iter(columns.values()))) > _SHOWN
        return rows + [["..."] * len(columns)] * cut

    def __repr__(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in rows)
        return "\n".join([self._title(), *lines, *self._notes()])

    def _repr_html_(self) -> str:
        return as_html([self._title()], self._cells(), self._notes())


def as_html(above: Iterable[str], rows: Sequence[Sequence[str]], below: Iterable[str] = ()) -> str:
    """Lines around a table whose first row is its header. All text stays text, for MathJax too."""

    def tagged(tag: str, texts: Iterable[str]) -> str:
        style = "" if tag == "div" else ' style="padding: 0.15em 0.6em; text-align: right"'
        return "".join(f"<{tag}{style}>{escape(text)}</{tag}>" for text in texts)

    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows[1:])
    table = f"<table><thead><tr>{tagged('th', rows[0])}</tr></thead><tbody>{body}</tbody></table>"
    inside = tagged("div", above) + table + tagged("div", below)
    return f'<div class="tex2jax_ignore mathjax_ignore">{inside}</div>'


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "-" if np.isnan(value) else f"{value:.6g}"
    return str(value)
