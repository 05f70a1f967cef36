"""Choosing the MODIS model from the training cells alone: `python -m benchmarks.modis_choice`.

The training cells' own gaps, mirrored from north to south, hide about 30% of them for validation.
"""

import numpy as np
import pandas as pd

import stjax as st
from benchmarks.large import scores
from benchmarks.processes import ROOT

CANDIDATES = [
    "Exponential() + Nugget()",
    "Anisotropic(Exponential()) + Nugget()",
    "Anisotropic(Matern()) + Nugget()",
    "Anisotropic(Matern(nu=fixed(2.5))) + Anisotropic(Exponential())",
]

cells = pd.read_csv(ROOT / "benchmarks" / "data" / "modis_lst_train.csv.gz")
seen = np.zeros((500, 300), bool)
seen[cells.col, cells.row] = True
hidden = ~seen[cells.col, 299 - cells.row]
data = st.read(cells[~hidden], ["col", "299 - row"], "temp ~ col + row")
targets = st.read_targets(cells[hidden], like=data)
for text in CANDIDATES:
    fit = st.fit(st.parse(text), data)
    for neighbors in (30, 60):
        result = fit.krige(targets, approximation=st.Vecchia(neighbors))
        found = scores(
            cells.temp[hidden].to_numpy(), np.asarray(result.mean), np.asarray(result.variance)
        )
        print(f"{text}, {neighbors} neighbors: {found}", flush=True)
