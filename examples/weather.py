"""Forecast errors of pressure and temperature in the Pacific Northwest, as Matern fields.

The set-up is that of Gneiting, Kleiber and Schlather (2010): zero means, a nugget for each
variable, and straight-line distances in km between points of an ellipsoid.
"""

import matplotlib.pyplot as plt
import numpy as np

import stjax as st

lon, lat, pressure, temperature = np.loadtxt(
    "examples/data/pnw_weather.csv", delimiter=",", skiprows=1, unpack=True
)
east, north = np.radians(lon), np.radians(lat)
directions = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
places = directions * [6378.1, 6378.1, 6356.8]
names = ["pressure", "temperature"]
data = st.Data(
    np.r_[places, places], np.r_[pressure, temperature], variable=np.repeat(names, len(places))
)

models = {
    "independent": st.Independent([st.Matern(), st.Matern()]),
    "parsimonious": st.ParsimoniousMatern(),
    "full": st.BivariateMatern(),
}
nuggets = st.Coregionalized(st.Nugget(), [1.0, 1.0])
fits = {name: st.fit(model + nuggets, data, "ml", mean=0) for name, model in models.items()}
print(fits["parsimonious"], "\n")
for name, fit in fits.items():
    print(f"{name:13} log-likelihood {fit.log_likelihood:.3f}, AIC {fit.aic:.1f}")

distances = np.linalg.norm(places[:, None] - places, axis=2)
classes = np.where(distances > 0, np.ceil(distances / 40), 0)
lags = np.linspace(0, 600, 201)[1:]
panels = [
    (0, 0, "Pressure, Pa²"),
    (0, 1, "Pressure and temperature, Pa °C"),
    (1, 1, "Temperature, °C²"),
]
figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
for axis, (j, k, title) in zip(axes, panels, strict=True):
    products = np.outer([pressure, temperature][j], [pressure, temperature][k])
    means = [[x[classes == c].mean() for c in range(16)] for x in (distances, products)]
    axis.plot(*means, "ko", markersize=4, label="mean of products")
    line = st.Points(np.outer(lags, [1, 0, 0]), variable=j)
    for name, fit in fits.items():
        axis.plot(lags, fit.model.matrix(line, st.Points([[0, 0, 0]], variable=k)), label=name)
    axis.set(title=title, xlabel="distance, km")
axes[0].set_ylabel("covariance")
axes[2].legend()
figure.savefig("docs/pictures/weather.png", dpi=80)
