"""Irish wind: separable, symmetric and asymmetric models, with given and with fitted parameters.

The given parameters are those recalled from Gneiting, Genton and Guttorp (2007), who used least
squares on correlations. The others maximize Vecchia's likelihood of the 40,150 training values.
"""

import matplotlib.pyplot as plt
import numpy as np
import wind_data

import stjax as st

GIVEN = {"nugget": 0.0415, "c": 0.00128, "a": 0.972, "alpha": 0.834, "v": 234.0}


def gneiting(**held):
    return st.Gneiting(st.Exponential() + st.Nugget(), **held)


wind = wind_data.load()
data = wind.training()
given = {
    "separable": wind_data.mixture(**GIVEN, beta=0.0, lam=0.0),
    "Gneiting": wind_data.mixture(**GIVEN, beta=0.681, lam=0.0),
    "with a front": wind_data.mixture(**GIVEN, beta=0.681, lam=0.0573),
}
# One choice of neighbors for all, so that the likelihoods differ by their models alone.
neighbors = st.Vecchia(39, like=given["separable"])
starts = {
    "separable": gneiting(beta=st.fixed(0.0)),
    "Gneiting": gneiting(),
    "with a front": gneiting() + st.Lagrangian(st.Triangular(scale=st.fixed(2.0))),
    "advected": st.Advected(st.Gneiting(st.Exponential()))
    + st.Space(st.Nugget()) * st.Time(st.Cauchy()),
}


def report(name, source, model, log_likelihood):
    scores = wind.forecast(model)
    means = (np.mean([own[key] for own in scores]) for key in ("rmse", "mae", "crps", "coverage"))
    print(f"{name:13}{source:8}{log_likelihood:15.1f}", *(f"{x:8.4f}" for x in means), flush=True)


print(f"{'model':21}{'log-likelihood':>15}{'RMSE':>9}{'MAE':>9}{'CRPS':>9}{'in 95%':>9}")
for name, model in given.items():
    report(name, "given", model, st.log_likelihood(model, data, "ml", 0.0, neighbors))
fits = {}
for name, model in starts.items():
    fits[name] = fit = st.fit(model, data, "ml", 0.0, neighbors)
    report(name, "fitted", fit.model, fit.log_likelihood)
for name, fit in fits.items():
    print(f"\n{name}\n{fit}")

count = len(wind.coords)
standard = np.asarray(data.values).reshape(-1, count)
today, tomorrow = (st.Points(wind.coords, np.full(count, day)) for day in (0.0, 1.0))
east = (wind.coords[:, None, 0] - wind.coords[:, 0]).ravel()
observed = (standard[1:].T @ standard[:-1] / len(standard)).ravel()
figure, panels = plt.subplots(1, 4, figsize=(12, 3.4), sharey=True, layout="constrained")
for panel, (name, fit) in zip(panels, fits.items(), strict=True):
    fitted = np.ravel(fit.model.matrix(tomorrow, today) / fit.model.matrix(today)[0, 0])
    panel.plot(east, observed, ".", color="0.6", label="training years")
    panel.plot(east, fitted, ".", color="C3", markersize=4, label="fitted model")
    panel.set(title=name, xlabel="km east of yesterday's station")
panels[0].set_ylabel("correlation after one day")
panels[0].legend(loc="upper left")
figure.savefig("docs/pictures/irish_wind.png", dpi=90)
