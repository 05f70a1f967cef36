"""Maps of data and of values at targets."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from stjax.core import geography
from stjax.core.points import Data, Names, Points
from stjax.io.layers import Layers, as_dates, flat_layers, levels
from stjax.io.layout import drawn_coords, find_raster
from stjax.numerics.arrays import Array
from stjax.report.canvas import Canvas, add_colorbar, short

MOST_PANELS = 6
_BAR = 0.85  # inches for a color bar


class Panel(NamedTuple):
    """Values at some of the targets. Panels with the same `scale` share their colors."""

    label: str
    rows: Array
    values: Array
    scale: Any = None
    colors: str = "viridis"


def response_of(data: Points) -> str:
    """What the values are called."""
    return short((data.names.formula or "value").partition("~")[0], 60)


def draw_layers(
    canvas: Canvas, targets: Points, layers: Layers, title: str, data: Points | None = None
) -> Figure:
    """A panel for each layer, or for the first of a stack, in slices of time and variable."""
    if targets.coords.shape[1] == 1 and targets.time is not None:  # time is the second axis
        names = targets.names.coords or ("x",), targets.names.time or "time"
        timed = np.c_[targets.coords, targets.time]
        plane = Names(coords=(*names[0], names[1]), variables=targets.names.variables)
        targets = Points(timed, None, targets.variable, names=plane)
        return _draw(canvas, targets, layers, title, None, False)
    return _draw(canvas, targets, layers, title, data, True)


def _draw(
    canvas: Canvas, targets: Points, layers: Layers, title: str, data: Points | None, true: bool
) -> Figure:
    several = bool(levels(targets))
    flat = [
        (name, label, values)
        for name, stack in layers.items()
        for label, values in flat_layers(
            {name: stack[: 3 - several] if stack.ndim > 1 else stack}
        ).items()
    ][: 2 * MOST_PANELS]
    slices = _slices(targets, max(1, MOST_PANELS // len(flat)))
    panels = [
        Panel(
            ", ".join(filter(None, (label.replace("_", " "), where))),
            rows,
            values[rows],
            (name, variable),
            "magma" if name in ("standard deviation", "variance") else "viridis",
        )
        for name, label, values in flat
        for where, variable, rows in slices
    ]
    columns = len(slices) if len(flat) > 1 and 1 < len(slices) <= 4 else None
    figure, grid = canvas.panels(
        title, len(panels), columns, panel_size(targets, len(panels), true), _BAR
    )
    paint(grid, targets, panels, data, true)
    return figure


def draw_data(canvas: Canvas, data: Data, title: str) -> Figure:
    """For each variable a map and a histogram. With a time, places' means and the series."""
    values, name = np.reshape(data.values, (len(data), -1)), response_of(data)
    variable = np.zeros(len(data), int) if data.variable is None else data.variable
    present, timed = np.unique(variable)[:MOST_PANELS], data.time is not None
    size = panel_size(data, 2, True)
    size = max(size[0], 2.6), size[1]
    columns = 2 + timed if len(present) == 1 else len(present)
    figure, grid = canvas.panels(title, (2 + timed) * len(present), columns, size, _BAR)
    _, first, place = np.unique(data.coords, axis=0, return_index=True, return_inverse=True)
    for k, index in enumerate(present):
        rows, own = variable == index, grid[k :: len(present)]
        label = short(data.names.variables[index]) if data.names.variables else name
        counts = np.bincount(place[rows], minlength=len(first))
        sums = np.bincount(place[rows], values[rows].mean(1), len(first))
        means = sums[counts > 0] / counts[counts > 0]
        heading = f"mean {label}" if counts.max() * values.shape[1] > 1 else label
        paint(own[:1], data, [Panel(heading, first[counts > 0], means)], None, True)
        heights, edges = np.histogram(values[rows], min(40, 5 + math.isqrt(rows.sum())))
        own[1].stairs(heights, edges, fill=True, color="#3b6ea5")
        own[1].set(xlabel=label, ylabel="count")
        if timed:
            _series(own[2], data, rows, values[rows].mean(1), label)
    return figure


def _series(axes: Any, data: Data, rows: Array, values: Array, label: str) -> None:
    times, index = np.unique(data.time[rows], return_inverse=True)
    means = np.bincount(index, values) / np.bincount(index)
    style = {"lw": 0.6} if len(times) > 50 else {"marker": "."}
    axes.plot(as_dates(times, data.names.time_unit), means, color="#3b6ea5", **style)
    axes.set(xlabel=short(data.names.time or "time"), ylabel=f"mean {label}")
    if data.names.time_unit:
        axes.xaxis.set_major_locator(ticks := AutoDateLocator(minticks=2, maxticks=6))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))


def _stretch(targets: Points) -> float:
    """How much longer a unit of y is than one of x."""
    if not geography.is_geographic(targets.crs):
        return 1.0
    latitudes = targets.coords[:, 1]
    return 1 / math.cos(math.radians(min(abs(latitudes.min() + latitudes.max()) / 2, 80)))


def panel_size(targets: Points, count: int, true: bool) -> tuple[float, float]:
    """In inches. With `true` it has the shape of the region."""
    side, shape = 4.2 if count == 1 else 3.0, 1.4
    if true and targets.coords.shape[1] > 1:
        width, height = np.ptp(drawn_coords(targets)[:, :2], axis=0)
        shape = float(np.clip(width / height / _stretch(targets), 0.5, 2.0)) if height else 2.0
    return side * math.sqrt(shape), side / math.sqrt(shape)


def paint(
    grid: list[Any], targets: Points, panels: list[Panel], data: Points | None, true: bool = True
) -> None:
    """Draw each panel on its axes, with the places of the data as dots."""
    coords, raster = drawn_coords(targets), find_raster(targets)
    names = targets.names.coords or geography.axis_names(targets.crs)
    for axes, panel in zip(grid, panels, strict=True):
        axes.set(title=short(panel.label, 60), xlabel=short(names[0]))
        x = coords[panel.rows, 0]
        if coords.shape[1] == 1:
            order = np.argsort(x)
            axes.plot(x[order], panel.values[order], marker="." if len(x) < 50 else "")
            continue
        alike = np.concatenate([other.values for other in panels if other.scale == panel.scale])
        alike = alike[np.isfinite(alike)] if np.isfinite(alike).any() else np.zeros(1)
        low, high = alike.min(), alike.max()
        if panel.colors == "RdBu_r":  # whose white is 0
            low, high = -np.abs(alike).max(), np.abs(alike).max()
        style: dict[str, Any] = {"cmap": panel.colors, "vmin": low, "vmax": high}
        dense = raster is not None and min(raster.shape) > 1
        if raster and dense and (targets.names.raster or math.prod(raster.shape) < 8 * len(x)):
            image = np.full(raster.shape, np.nan)
            image[tuple(cells[panel.rows] for cells in raster.cells)] = panel.values
            where = {"origin": "lower", "extent": raster.extent, "interpolation": "nearest"}
            painted = axes.imshow(image.T, aspect="auto", **where, **style)
        else:
            size, y = np.clip(8000 / len(x), 1, 60), coords[panel.rows, 1]
            edge = {"edgecolors": "#444", "linewidths": 0.3 * (len(x) < 2000)}
            painted = axes.scatter(x, y, size, panel.values, **edge, **style)
        add_colorbar(axes, painted)
        axes.set_ylabel(short(names[1]))
        if true:
            flat = not np.ptp(coords[:, :2], axis=0).all()
            axes.set_aspect(_stretch(targets), "datalim" if flat else "box")
        if data is not None:
            _mark(axes, data)


def _mark(axes: Any, data: Points) -> None:
    x, y = np.unique(data.coords[:, :2], axis=0).T
    if len(x) <= 20_000:
        axes.autoscale_view()
        axes.autoscale(False)
        if geography.is_geographic(data.crs):
            x = x - 360 * np.round((x - np.mean(axes.get_xlim())) / 360)
        size, rim = (9, 0.3) if len(x) < 1000 else (2500 / len(x), 0)  # many would hide the map
        axes.scatter(x, y, size, "black", edgecolors="white", linewidths=rim)


def _slices(targets: Points, most: int) -> list[tuple[str, int, Array]]:
    """Evenly chosen groups of targets that share all but x and y: label, variable and rows."""
    found = levels(targets)
    if not found:
        return [("", 0, np.arange(len(targets)))]
    group = np.unique(np.stack([level.index for level in found], 1), axis=0, return_inverse=True)[1]
    if group.max() + 1 > max(most, len(group) / 4):  # scattered in time or depth
        every = " and ".join(level.name for level in found[targets.variable is not None :])
        found = found[: targets.variable is not None]
        group = found[0].index if found else 0 * group
    else:
        every = ""
    slices = []
    most = max(most, min(targets.variables, MOST_PANELS))
    for chosen in np.unique(np.linspace(0, group.max(), most).round()):
        rows = np.flatnonzero(group == chosen)
        words = [level.label(level.index[rows[0]]) for level in found] + [f"every {every}"] * bool(
            every
        )
        slices.append(
            (", ".join(words), 0 if targets.variable is None else targets.variable[rows[0]], rows)
        )
    return slices
