"""Figures of equal panels, placed by arithmetic: a layout engine would draw each figure twice."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

_STYLE: Any = {
    "text.parse_math": False,  # users' names stay text
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 8),
    "legend.frameon": False,
    "legend.fontsize": 8,
}
_LEFT, _BELOW, _ABOVE, _HEAD = 0.95, 0.58, 0.32, 0.36  # inches


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it shows as a box
        yield


class Canvas(NamedTuple):
    """Makes a figure: one of pyplot's, which can be shown, or a plain one."""

    new: Callable[..., Any] = Figure

    def panels(
        self,
        title: str,
        count: int,
        columns: int | None = None,
        size: tuple[float, float] = (3.6, 2.7),
        right: float = 0.25,
    ) -> tuple[Figure, list[Any]]:
        """Axes of this size in inches, row by row, each with this much room to its right."""
        columns = columns or (2 if count == 4 else min(count, 3))
        across, down = _LEFT + size[0] + right, _BELOW + size[1] + _ABOVE
        width = max(columns * across, 4.5)
        lines = textwrap.wrap(title, int(width * 10), max_lines=3)
        head = _HEAD + 0.2 * (len(lines) - 1)
        height = math.ceil(count / columns) * down + head
        figure = self.new(figsize=(width, height), layout="none")
        figure.suptitle("\n".join(lines), y=1 - 0.12 / height, fontsize=12)
        found = []
        for place in range(count):
            row, column = divmod(place, columns)
            x = (width - columns * across) / 2 + column * across + _LEFT
            y = height - head - (row + 1) * down + _BELOW
            axes = figure.add_axes((x / width, y / height, size[0] / width, size[1] / height))
            for axis, bins in [(axes.xaxis, size[0] * 1.5), (axes.yaxis, size[1] * 2)]:
                axis.set_major_locator(MaxNLocator(max(3, round(bins)), steps=[1, 2, 5, 10]))
            found.append(axes)
        return figure, found


def add_colorbar(axes: Any, painted: Any, label: str = "") -> None:
    """A color bar in the room to the right of a panel."""
    figure, box = axes.figure, axes.get_position(original=True)
    inch = 1 / figure.get_figwidth()
    bar = figure.add_axes((box.x1 + 0.1 * inch, box.y0, 0.13 * inch, box.height))
    figure.colorbar(painted, cax=bar, label=label, ticks=MaxNLocator(7, steps=[1, 2, 5, 10]))


def short(text: str, most: int = 40) -> str:
    """A user's name, on one line that fits beside an axis."""
    text = " ".join(str(text).split())
    return text if len(text) <= most else text[: most - 3] + "..."


def as_png(figure: Figure) -> bytes:
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    return content.getvalue()
