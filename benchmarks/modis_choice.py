"""Choosing the MODIS model from the training cells alone: `python -m benchmarks.modis_choice`.

The training cells' own gaps, mirrored and shifted, hide a part of them in four ways for validation.
The likelihood is ruled by lags of a cell or two, and the gaps are tens of cells wide. So some
candidates hold their longer structure where least squares on the variogram put it.
"""

import numpy as np
import pandas as pd

import stjax as st
from benchmarks.processes import ROOT

COORDS, FORMULA = ["col", "299 - row"], "temp ~ col + row"


def nested(variance: float, scale: float) -> st.Model:
    """A smooth structure of a few cells, and a rough one of a longer range."""
    short = st.Matern(scale=st.bounded(1.0, 0.1, 5.0), nu=st.fixed(1.5))
    return st.Anisotropic(short + st.Exponential(variance, scale))


cells = pd.read_csv(ROOT / "benchmarks" / "data" / "modis_lst_train.csv.gz")
data, seen = st.read(cells, COORDS, FORMULA), np.zeros((500, 300), bool)
seen[cells.col, cells.row] = True
patterns = seen[:, ::-1], seen[::-1, ::-1], np.roll(seen, 110, 1), np.roll(seen[::-1], 60, 1)

variogram = st.variogram(data, 35, azimuth=[0, 45, 90, 135], cutoff=70)
by_least_squares = st.fit_variogram(nested(1.0, 30.0), variogram).model
print("Least squares:", by_least_squares, flush=True)
found = by_least_squares.parameters()
sill, longer = (st.fixed(round(float(found[f"Exponential.{x}"]))) for x in ("variance", "scale"))
candidates = [
    nested(sill, longer),
    nested(1.0, longer),
    nested(sill, 30.0),
    nested(1.0, 30.0),
    st.Anisotropic(st.Exponential()),
]

for model in candidates:
    fit, scores = st.fit(model, data), []
    for pattern in patterns:
        hidden = ~pattern[cells.col, cells.row]
        rest = st.read(cells[~hidden], COORDS, FORMULA)
        targets = st.read_targets(cells[hidden], like=rest)
        result = st.krige(fit.model, rest, targets, approximation=st.Vecchia(240))
        scores.append(result.scores(cells.temp[hidden].to_numpy()))
    print(fit.model, f"log-likelihood {fit.log_likelihood:.0f}", sep="\n")
    print(pd.DataFrame(scores)[["rmse", "crps", "coverage"]].mean().round(3).to_dict(), flush=True)
