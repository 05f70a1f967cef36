"""Zinc in the Meuse flood plain: fit, krige, and the area above a threshold by simulation."""

from pathlib import Path

import numpy as np

import stjax as st

DATA = Path(__file__).parent / "data"

data = st.read(DATA / "meuse.csv", coords=["x", "y"], formula="log(zinc) ~ sqrt(dist)")
fit = st.fit(st.Exponential() + st.Nugget(), data)
print(fit)

targets = st.read_targets(DATA / "meuse_grid.csv", like=data)
limit = np.log(500)
surface, fields = fit.krige(targets), np.asarray(fit.simulate(targets, key=0, draws=100))
kriged, simulated = np.mean(np.asarray(surface.mean) > limit), np.mean(fields > limit, axis=1)
low, middle, high = np.quantile(simulated, [0.05, 0.5, 0.95])
print(f"\nArea above 500 mg/kg on the kriged map, which is too smooth: {kriged:.1%}")
print(f"In conditional simulations: {middle:.1%}, with a 90% interval of {low:.1%} to {high:.1%}")

maps = {"kriged log(zinc)": surface.mean, "standard deviation": surface.variance**0.5}
st.plot(maps | {"one conditional draw": fields[0]}, targets, path="docs/pictures/meuse.png")
