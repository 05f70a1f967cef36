"""Errors of a temperature forecast from the Pacific to the Rockies: stationary, or not?"""

import matplotlib.pyplot as plt
import numpy as np

import stjax as st

east_and_north = ["(lon + 123) * 111.2 * cos(lat * 0.0174533)", "(lat - 47) * 111.2"]  # km
data = st.read("examples/data/pnw_weather.csv", east_and_north, "temperature ~ 1")
plane, rough = st.LinearSurface(), st.Exponential()
models = {
    "stationary": rough + st.Nugget(),
    "varying deviation": st.Heteroscedastic(rough + st.Nugget(), plane),
    "varying range": st.Paciorek(rough, log_scale=plane) + st.Nugget(),
    "both": st.Heteroscedastic(st.Paciorek(rough, log_scale=plane) + st.Nugget(), plane),
}
fits = {name: st.fit(model, data) for name, model in models.items()}
best = min(list(fits)[1:], key=lambda name: fits[name].aic)
print(fits[best], "\n")

west = data.coords[:, 0] < 0
print("Leaving one out, with mean squared standardized errors west and east of 123 W:")
print(f"{'':18}{'REML':>8}{'AIC':>8}{'RMSE':>8}{'CRPS':>8}{'west':>6}{'east':>6}")
for name, fit in fits.items():
    check = fit.cross_validate()
    squares = np.asarray((data.values - check.mean) ** 2 / check.variance)
    print(
        f"{name:18}{fit.log_likelihood:8.2f}{fit.aic:8.1f}{check.scores['rmse']:8.3f}"
        f"{check.scores['crps']:8.3f}{squares[west].mean():6.2f}{squares[~west].mean():6.2f}"
    )

x, y = np.meshgrid(*np.linspace(data.coords.min(0), data.coords.max(0), 110).T)
targets = np.c_[x.ravel(), y.ravel()]
spreads = {name: np.sqrt(fits[name].krige(targets).variance) for name in ("stationary", best)}
top = max(map(np.max, spreads.values()))
figure, axes = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained", sharey=True)
for axis, (name, spread) in zip(axes, spreads.items(), strict=True):
    cells = axis.pcolormesh(x, y, spread.reshape(x.shape), vmin=0, vmax=top)
    axis.plot(*data.coords.T, "w.", markersize=2)
    axis.set(title=name.capitalize(), xlabel="km east of 123° W", aspect=1)
axes[0].set_ylabel("km north of 47° N")
figure.colorbar(cells, label="kriging standard deviation, °C")
figure.savefig("docs/pictures/nonstationary.png", dpi=80)
