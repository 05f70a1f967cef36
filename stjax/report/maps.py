"""PNG maps of values at targets."""

import math
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from stjax.core.lattice import find_lattice
from stjax.core.points import Points
from stjax.io.files import replacing
from stjax.io.results import time_labels
from stjax.numerics.arrays import Array

MOST_PANELS = 6


def write_map(
    path: Path,
    targets: Points,
    layers: dict[str, Array],
    title: str,
    data: Points | None = None,
    colors: str = "viridis",
) -> None:
    """Draw each layer of values in a panel, on one color scale, with the data's places as dots."""
    with matplotlib.rc_context({"text.parse_math": False}):  # users' names stay text
        figure = draw_map(targets, layers, title, data, colors)
        with replacing(path) as draft:
            figure.savefig(draft, format="png", dpi=120)


def draw_map(
    targets: Points, layers: dict[str, Array], title: str, data: Points | None, colors: str
) -> Figure:
    """Targets with a time, a third axis or several variables are shown in slices."""
    slices = _slices(targets, max(1, MOST_PANELS // len(layers)))
    panels = [
        (", ".join(filter(None, (name, label))), targets.coords[rows, :2], np.asarray(values)[rows])
        for name, values in layers.items()
        for label, rows in slices
    ]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    lines = math.ceil(len(panels) / columns)
    width, height = (
        np.ptp(targets.coords[:, :2], axis=0) if targets.coords.shape[1] > 1 else (3.0, 2.0)
    )
    shape = float(np.clip(width / height, 0.5, 2.0)) if height else 2.0
    side = (5.0 if len(panels) == 1 else 3.4) / math.sqrt(shape)
    figure = Figure((columns * side * shape + 2.0, lines * side + 1.0), layout="compressed")
    grid = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
    every = np.concatenate([values for _, _, values in panels])
    every = every[np.isfinite(every)] if np.isfinite(every).any() else np.zeros(1)
    style: dict[str, Any] = {"cmap": colors, "vmin": every.min(), "vmax": every.max()}
    names = targets.names.coords or ("x", "y")

    painted = None
    for axes, (label, coords, values) in zip(grid, panels, strict=False):
        if targets.dim == 1:
            order = np.argsort(coords[:, 0])
            axes.plot(coords[order, 0], values[order], marker="." if len(values) < 50 else "")
        else:
            painted = _paint(axes, coords, values, style)
            axes.set(aspect="equal", ylabel=names[1])
            if data is not None and len(data) <= 20_000:
                places = np.unique(data.coords[:, :2], axis=0).T
                axes.autoscale_view()
                axes.autoscale(False)
                size = 9 if places.shape[1] < 1000 else 1
                axes.scatter(*places, size, "black", edgecolors="white", linewidths=0.3)
        axes.set(title=label, xlabel=names[0])
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
        axes.locator_params(nbins=4)
        axes.label_outer()
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    if painted is not None:
        figure.colorbar(painted, ax=grid.tolist(), shrink=0.8)
    figure.suptitle(title)
    return figure


def _paint(axes: Any, coords: Array, values: Array, style: dict[str, Any]) -> Any:
    lattice = find_lattice(Points(coords))
    if lattice is None or min(lattice.shape) < 2 or math.prod(lattice.shape) > 20 * len(values):
        return axes.scatter(*coords.T, np.clip(20_000 / len(values), 1, 60), values, **style)
    image = np.full(lattice.shape, np.nan)
    image.flat[lattice.index] = values
    ends = zip(lattice.axes, lattice.steps, strict=True)
    extent = [end for axis, step in ends for end in (axis[0] - step / 2, axis[-1] + step / 2)]
    return axes.imshow(image.T, origin="lower", extent=extent, **style)


def _slices(targets: Points, most: int) -> list[tuple[str, Array]]:
    """Evenly chosen groups of targets that share everything but their first two coordinates."""
    names = targets.names
    keys = list(zip((names.coords or ())[2:], targets.coords.T[2:], strict=False))
    if targets.time is not None:
        keys.append((names.time or "time", time_labels(targets.time, names.time_unit)))
    if names.variables is not None:
        keys.append((names.variable or "variable", np.array(names.variables)[targets.variable]))
    if not keys:
        return [("", slice(None))]
    codes = np.stack([np.unique(column, return_inverse=True)[1] for _, column in keys], 1)
    group = np.unique(codes, axis=0, return_inverse=True)[1]
    count = group.max() + 1
    if count > max(most, len(group) / 4):
        return [(f"every {' and '.join(name for name, _ in keys)}", slice(None))]
    found = []
    for chosen in np.unique(np.linspace(0, count - 1, most).round()):
        rows = np.flatnonzero(group == chosen)
        found.append((", ".join(f"{name} {column[rows[0]]}" for name, column in keys), rows))
    return found
