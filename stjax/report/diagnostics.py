"""Pictures of a cross-validation."""

from statistics import NormalDist

import numpy as np
from matplotlib.figure import Figure

from stjax.kriging.validation import CrossValidation
from stjax.report.canvas import Canvas, short
from stjax.report.maps import MOST_PANELS, Panel, paint

_QUANTILES = 400
_DOTS = {"marker": ".", "ls": "", "color": "#3b6ea5", "mew": 0, "rasterized": True}
_GUIDE = {"color": "#222", "lw": 0.8}


def draw_validation(canvas: Canvas, result: CrossValidation, title: str) -> Figure:
    """For each variable: observed against predicted, normal quantiles of z, and z on the map."""
    data = result.data
    observed, mean, z = (
        np.reshape(column, (len(data), -1)) for column in (result.observed, result.mean, result.z)
    )
    variable = np.zeros(len(data), int) if data.variable is None else data.variable
    answered = np.isfinite(z).all(1)
    present = np.unique(variable[answered])[:MOST_PANELS]
    figure, grid = canvas.panels(title, 3 * max(len(present), 1), 3, (2.7, 2.7), 0.65)
    _, first, place = np.unique(data.coords, axis=0, return_index=True, return_inverse=True)
    for k, index in enumerate(present):
        rows, (scatter, normal, where) = answered & (variable == index), grid[3 * k : 3 * k + 3]
        name = f" {short(data.names.variables[index])}" if data.names.variables else ""
        x, y = mean[rows].ravel(), observed[rows].ravel()
        many = len(x) > 2000
        scatter.plot(x, y, ms=2 if many else 7, alpha=0.3 if many else 0.7, **_DOTS)
        ends = [min(x.min(), y.min()), max(x.max(), y.max())]
        scatter.plot(ends, ends, **_GUIDE)
        scatter.set(xlabel=f"predicted{name}", ylabel=f"observed{name}")

        ordered = np.sort(z[rows].ravel())
        spread = np.linspace(-1, 1, _QUANTILES) * NormalDist().inv_cdf(1 - 0.5 / len(ordered))
        ranks = np.unique([int(NormalDist().cdf(value) * len(ordered)) for value in spread])
        expected = [NormalDist().inv_cdf((rank + 0.5) / len(ordered)) for rank in ranks]
        normal.plot(expected, ordered[ranks], ms=7, alpha=0.7, **_DOTS)
        normal.plot(spread[[0, -1]], spread[[0, -1]], **_GUIDE)
        normal.set(xlabel="normal quantile", ylabel="standardized error")

        counts = np.bincount(place[rows], minlength=len(first))
        sums, seen = np.bincount(place[rows], z[rows].mean(1), len(first)), counts > 0
        label = "mean " * bool(counts.max() * z.shape[1] > 1) + "standardized error"
        panel = Panel(label, first[seen], sums[seen] / counts[seen], colors="RdBu_r")
        paint([where], data, [panel], None)
    return figure
