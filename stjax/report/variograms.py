"""Pictures of empirical variograms, with a model's curves."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from stjax.core.geography import is_geographic
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.numerics.arrays import Array
from stjax.report.canvas import Canvas, add_colorbar, short
from stjax.variography.empirical import variogram as empirical
from stjax.variography.result import Variogram
from stjax.variography.surveys import VariogramCloud, VariogramMap

SAMPLE = 10_000
"""The most observations without a time that a quick look takes."""

_MOST_PANELS = 21
_MOST_POINTS = 200_000


def quick_variogram(data: Data) -> Variogram:
    """The default variogram, of a seeded sample where the data are many."""
    together = len(data) if data.time is None else len(data) // len(np.unique(data.time))
    if together > SAMPLE:
        place = np.unique(data.coords, axis=0, return_inverse=True)[1]
        rows = (np.random.default_rng(0).uniform(size=place.max() + 1) < SAMPLE / together)[place]
        columns = data.coords, data.values, data.time, data.variable, data.covariates
        data = Data(*(None if c is None else c[rows] for c in columns), names=data.names)
    return empirical(data)


def _distance(data: Data) -> str:
    return "distance (km)" if is_geographic(data.crs) else "distance"


def _time_lag(data: Data) -> str:
    return f"time lag ({data.names.time_unit})" if data.names.time_unit else "time lag"


def draw_variogram(canvas: Canvas, variogram: Variogram, model: Model | None, title: str) -> Figure:
    """A panel for each pair of variables. With time lags, one for each direction, and surfaces."""
    timed, data = variogram.time_lag is not None, variogram.data
    curves = [None] * len(variogram) if model is None else variogram.curves(model, 60).split()
    groups: dict[str, list[tuple[dict[str, Any], Variogram, Any]]] = {}
    for (keys, part), curve in zip(variogram.split(), curves, strict=False):
        pair = [short(keys.pop(name), 25) for name in ("first", "second") if name in keys]
        words = [" and ".join(dict.fromkeys(pair))] if pair else []
        if timed:
            words += [f"{name} {keys.pop(name):g}" for name in ("azimuth", "dip") if name in keys]
        groups.setdefault(", ".join(words), []).append((keys, part, curve and curve[1]))
    shown = list(groups.items())[:_MOST_PANELS]
    surfaces = (1 + (model is not None)) * (timed and len(shown) <= 4 and len(shown[0][1]) > 1)
    count = len(shown) * (1 + surfaces)
    size = (5.2, 3.4) if count == 1 else (3.2, 2.5)
    columns = 1 + surfaces if surfaces else None
    figure, grid = canvas.panels(title, count, columns, size, 0.7 if surfaces else 0.25)
    for place, (label, members) in enumerate(shown):
        axes, *beside = grid[place * (1 + surfaces) :][: 1 + surfaces]
        _curves(axes, members, variogram, legend=place == 0)
        axes.set(title=label, xlabel=_distance(data), ylabel="semivariance")
        if beside:
            _surfaces(beside, members, variogram)
    return figure


def _curves(axes: Any, members: list[Any], whole: Variogram, legend: bool) -> None:
    timed, handles, labels = whole.time_lag is not None, [], []
    for place, (keys, part, curve) in enumerate(members):
        shade = 0.88 * place / max(len(members) - 1, 1)
        color = matplotlib.colormaps["viridis"](shade) if timed else f"C{place % 10}"
        size = (6 + 34 * np.sqrt(part.count / whole.count.max())) * (0.6 if timed else 1)
        handles.append(axes.scatter(part.lag, part.gamma, size, color=color, lw=0, clip_on=False))
        labels.append(", ".join(f"{k.replace('_', ' ')} {v:g}" for k, v in keys.items()))
        if curve is not None:
            axes.plot(curve.lag, curve.gamma, color=color if len(members) > 1 else "#222", lw=1.2)
    low, high = axes.get_ylim()
    axes.set(
        xlim=(0, 1.02 * whole.edges[-1]), ylim=(0 if axes.dataLim.y0 >= 0 else low, max(high, 0))
    )
    if legend and 1 < len(members) <= 14:
        axes.legend(handles, labels, loc="lower right", ncols=1 + (len(members) > 4), fontsize=7,
                    handletextpad=0.1, columnspacing=0.5, frameon=True)  # fmt: skip


def _surfaces(grid: list[Any], members: list[Any], whole: Variogram) -> None:
    """The semivariance over distance and time lag: of the data, and of any model."""
    times, edges = np.array([keys["time_lag"] for keys, _, _ in members]), whole.edges
    if (whole.lag == 0).any():  # pairs at one place get a strip of their own
        edges = np.r_[-edges[-1] / 30, edges]
    cells = np.full((len(times), len(edges) - 1), np.nan)
    for row, (_, part, _) in enumerate(members):
        cells[row, np.clip(np.searchsorted(edges, part.lag) - 1, 0, len(edges) - 2)] = part.gamma
    style = {"vmin": min(np.nanmin(cells), 0), "vmax": np.nanmax(cells)}
    for axes, name in zip(grid, ("data", "model"), strict=False):
        if name == "model":
            cells = np.array([curve.gamma for _, _, curve in members])
            edges = _edges(members[0][2].lag)
        painted = axes.pcolormesh(edges, _edges(times), cells, **style)
        axes.set(title=name, xlabel=_distance(whole.data), ylabel=_time_lag(whole.data))
        add_colorbar(axes, painted)


def _edges(centers: Array) -> Array:
    if len(centers) == 1:
        return centers[0] + np.array([-0.5, 0.5])
    middles = (centers[1:] + centers[:-1]) / 2
    return np.r_[2 * centers[0] - middles[0], middles, 2 * centers[-1] - middles[-1]]


def draw_cloud(canvas: Canvas, cloud: VariogramCloud, title: str) -> Figure:
    figure, (axes,) = canvas.panels(title, 1, size=(5.2, 3.4), right=0.85)
    if len(cloud.lag) > _MOST_POINTS:
        painted = axes.hexbin(cloud.lag, cloud.gamma, gridsize=70, bins="log", linewidths=0.1)
        add_colorbar(axes, painted, "pairs")
    else:
        axes.plot(cloud.lag, cloud.gamma, ".", ms=2.5, mew=0, alpha=0.6, rasterized=True)
    axes.set(xlabel=_distance(cloud.data), ylabel="half the squared difference")
    return figure


def draw_variogram_map(canvas: Canvas, found: VariogramMap, title: str) -> Figure:
    figure, (axes,) = canvas.panels(title, 1, size=(4.0, 4.0), right=0.95)
    ends = _edges(found.lags)[[0, -1]]
    painted = axes.imshow(found.gamma.T, origin="lower", extent=(*ends, *ends))
    x, y = ("east (km)", "north (km)") if is_geographic(found.data.crs) else ("in x", "in y")
    axes.set(xlabel=f"lag {x}", ylabel=f"lag {y}")
    add_colorbar(axes, painted, "semivariance")
    return figure
