"""Figure 3 of Schlather (2010): one exact draw of the cyclone, seen on two planes."""

import matplotlib.pyplot as plt
import numpy as np

import stjax as st

model = st.Cyclone(st.Matern(nu=1.0), spin=-2 * np.pi, stretch=[[2, 1, 0], [0, 1, 0], [0, 0, 0]])
side, times = np.linspace(-3, 3, 65), np.linspace(0, 1, 49)
(x, y), (along, t) = np.meshgrid(side, side), np.meshgrid(side, times)
planes = np.c_[x.ravel(), y.ravel(), 0 * x.ravel()], np.c_[along.ravel(), 0 * t.ravel(), t.ravel()]
nodes, place = np.unique(np.vstack(planes), axis=0, return_inverse=True)  # they share a line
points = st.Points(nodes[:, :2], time=nodes[:, 2])
field = np.asarray(st.simulate(model, points, key=1, method="cholesky"))[0, place]
print(f"{len(nodes):,} nodes, with the mean {field.mean():.2f} and the variance {field.var():.2f}")

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
colors = {"cmap": "RdBu_r", "vmin": -3.5, "vmax": 3.5}
axes[0].pcolormesh(side, side, field[: x.size].reshape(x.shape), **colors)
axes[0].set(title="At time 0", xlabel="x", ylabel="y", aspect=1)
mesh = axes[1].pcolormesh(side, times, field[x.size :].reshape(t.shape), **colors)
axes[1].set(title="Along y = 0, during one turn", xlabel="x", ylabel="time")
figure.colorbar(mesh)
figure.savefig("docs/pictures/cyclone.png", dpi=80)
