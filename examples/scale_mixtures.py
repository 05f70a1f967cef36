"""Figures 1 and 2 of Schlather (2010): the Cox-Isham model and the moving average, simulated.

Each row shows one exact draw on two planes, t = 0 and y = 0, and the correlation on the second.
"""

import matplotlib.pyplot as plt
import numpy as np

import stjax as st

WHITTLE = st.Matern(nu=1.0)
MODELS = {
    "Cox-Isham": st.CoxIsham(WHITTLE, velocity=[1, 1], dispersion=[[1, 0.5], [0.5, 1]]),
    "Moving average": st.MovingAverage(WHITTLE, bend=np.diag([0.5, 1.0]) ** 2, shift=[2, 0]),
}
SIZE, REACH = 61, 6.0

axis = np.linspace(-REACH, REACH, SIZE)
x, other = (grid.ravel() for grid in np.meshgrid(axis, axis))
planes = np.vstack([np.column_stack([x, other, 0 * x]), np.column_stack([x, 0 * x, other])])
nodes, places = np.unique(planes, axis=0, return_inverse=True)  # the planes share a line
section, origin = st.Points(planes[len(x) :, :2], other), st.Points([[0.0, 0.0]], [0.0])

figure, rows = plt.subplots(2, 3, figsize=(10, 6), layout="constrained")
style = {"origin": "lower", "extent": (-REACH, REACH) * 2, "interpolation": "nearest"}
for key, ((name, model), panels) in enumerate(zip(MODELS.items(), rows, strict=True)):
    draw = st.simulate(model, st.Points(nodes[:, :2], nodes[:, 2]), key, method="cholesky")[0]
    fields = np.asarray(draw)[places].reshape(2, SIZE, SIZE)
    correlation = np.reshape(model.matrix(section, origin), (SIZE, SIZE))
    for panel, field, title in zip(panels[:2], fields, ("t = 0", "y = 0"), strict=True):
        image = panel.imshow(field, cmap="RdBu_r", vmin=-3, vmax=3, **style)
        panel.set_title(f"{name}, {title}")
    figure.colorbar(image, ax=panels[1], shrink=0.8)
    figure.colorbar(panels[2].imshow(correlation, vmin=0, vmax=1, **style), shrink=0.8)
    panels[2].set_title("Correlation with the origin, y = 0")
    for panel, label in zip(panels, "ytt", strict=True):
        panel.set(xlabel="x", ylabel=label)

    later = np.searchsorted(axis, 0.99)
    print(f"{name}: the draw has variance {draw.var():.2f} on {len(nodes):,} nodes.")
    print(f"  At t = 1 the correlation peaks at x = {axis[correlation[later].argmax()]:.1f}.")
figure.savefig("docs/pictures/scale_mixtures.png", dpi=80)
