"""A field by each method of simulation, and what the approximate ones look like when starved."""

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import stjax as st

grid, series = st.Grid((120, 120)), st.Grid(120, time=np.arange(120))
plane = st.Grid((120, 1), time=np.arange(120))
rough, round_ = st.Anisotropic(st.Exponential(scale=15), 60, 0.5), st.Spherical(scale=25)
in_time = st.Space(st.Exponential(scale=15)) * st.Time(st.Exponential(scale=25))
panels = [
    ("circulant", rough, grid, "circulant"),
    ("cutoff, scale 1000", st.Exponential(scale=1000), grid, "cutoff"),
    ("intrinsic, Brownian", st.PowerVariogram(), grid, "intrinsic"),
    ("markov, time up", st.Advected(in_time, velocity=[0.7]), series, "markov"),
    ("spectral", rough, grid, "spectral"),
    ("turning_bands", rough, grid, "turning_bands"),
    ("coins", round_, grid, "coins"),
    ("turning_layers, time up", in_time, plane, "turning_layers"),
    ("Spectral(20)", rough, grid, st.Spectral(20)),
    ("Bands(4)", rough, grid, st.Bands(4)),
    ("Coins(2)", round_, grid, st.Coins(2)),
    ("Vecchia(1)", rough, grid, st.Vecchia(1)),
]

figure, axes = plt.subplots(3, 4, figsize=(9, 7.2), layout="constrained")
for panel, (title, model, targets, method) in zip(axes.flat, panels, strict=True):
    plan = st.Simulator(model, targets, method=method)
    print(str(plan).splitlines()[1].strip())
    panel.imshow(np.reshape(plan.draw(1), (120, 120)).T, origin="lower", cmap="viridis")
    panel.set(title=title, xticks=[], yticks=[])
figure.set_dpi(75)
figure.canvas.draw()
picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(
    "docs/pictures/simulation_methods.png"
)  # a small file
