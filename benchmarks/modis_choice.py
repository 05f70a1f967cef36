"""Choosing the MODIS model from the training cells alone: `python -m benchmarks.modis_choice`.

The training cells' own gaps, mirrored and shifted, hide a part of them in eleven ways. Each
candidate is fitted once, to all training cells, and kriges each hidden part from the rest. The
least mean RMSE wins.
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


def validate(model: st.Model, hidden: np.ndarray) -> dict[str, float]:
    rest = st.read(cells[~hidden], COORDS, FORMULA)
    targets = st.read_targets(cells[hidden], like=rest)
    result = st.krige(model, rest, targets, approximation=st.Vecchia(120))
    return result.scores(cells.temp[hidden].to_numpy())


cells = pd.read_csv(ROOT / "benchmarks" / "data" / "modis_lst_train.csv.gz")
data, seen = st.read(cells, COORDS, FORMULA), np.zeros((500, 300), bool)
seen[cells.col, cells.row] = True
mirrored = seen, seen[::-1], seen[:, ::-1], seen[::-1, ::-1]
patterns = [np.roll(mask, rows, 1) for mask in mirrored for rows in (0, 100, 200)][1:]

# The likelihood is ruled by lags of a cell or two, and the gaps are tens of cells wide. So one
# candidate holds its longer structure where least squares on the variogram put it.
variogram = st.variogram(data, 35, azimuth=[0, 45, 90, 135], cutoff=70)
found = st.fit_variogram(nested(1.0, 30.0), variogram).model.parameters()
sill, longer = (st.fixed(round(float(found[f"Exponential.{x}"]))) for x in ("variance", "scale"))
candidates = {
    "exponential": st.Anisotropic(st.Exponential()) + st.Nugget(),
    "Matern": st.Anisotropic(st.Matern()) + st.Nugget(),
    "nested": nested(sill, longer),
    "Cauchy": st.Anisotropic(st.Cauchy()),
}

errors = {}
for name, model in candidates.items():
    fit = st.fit(model, data)
    scores = pd.DataFrame([validate(fit.model, ~mask[cells.col, cells.row]) for mask in patterns])
    errors[name] = scores.rmse
    print(fit.model, f"log-likelihood {fit.log_likelihood:.0f}", sep="\n")
    print(scores[["rmse", "crps", "coverage"]].mean().round(3).to_dict(), flush=True)
table = pd.DataFrame(errors)
print("RMSE by pattern:", table.round(3), f"The choice: {table.mean().idxmin()}", sep="\n")
