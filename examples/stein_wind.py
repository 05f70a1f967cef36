"""Stein's intrinsic model beside Gneiting's, on the first 120 days of the Irish wind data.

Both have an unknown constant as their only drift, so their exact REML values compare.
"""

import matplotlib.pyplot as plt
import numpy as np
import wind_data

import stjax as st

wind = wind_data.load()
data, count = wind.training(120), len(wind.coords)
models = {
    "Stein": st.SteinIntrinsic() + st.Nugget(),
    "Gneiting": st.Gneiting(st.PoweredExponential(), tau=st.fixed(1.0)) + st.Nugget(),
}
fits = {name: st.fit(model, data, starts=1) for name, model in models.items()}
for name, fit in fits.items():
    error = np.mean([scores["rmse"] for scores in wind.forecast(fit.model, mean=None)])
    print(f"{name}: RMSE of one-day forecasts in the test years {error:.4f}\n{fit}\n")
print(st.compare(fits))
print("Stein's fit has a dimple:", fits["Stein"].model.terms[0].has_dimple(2))


def semivariance(model, distance, days):
    origin = st.Points([[0.0, 0.0]], 0.0)
    lags = st.Points(np.c_[distance, 0 * distance], days)
    return model.matrix(origin)[0, 0] - np.asarray(model.matrix(lags, origin))[:, 0]


table = np.asarray(data.values).reshape(-1, count)
apart = np.linalg.norm(wind.coords[:, None] - wind.coords, axis=2)
pairs, days = np.triu_indices(count, 1), np.arange(1, 11)
figure, (space, time) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
halves = ((table[:, :, None] - table[:, None]) ** 2).mean(0) / 2
space.plot(apart[pairs], halves[pairs], ".", color="0.5", label="data")
time.plot(days, [((table[u:] - table[:-u]) ** 2).mean() / 2 for u in days], ".", color="0.5")
shares = np.linspace(0.001, 1, 200)
for name, fit in fits.items():
    space.plot(450 * shares, semivariance(fit.model, 450 * shares, 0 * shares), label=name)
    time.plot(10 * shares, semivariance(fit.model, 0 * shares, 10 * shares))
space.set(xlabel="km, on the same day", ylabel="semivariance", ylim=0)
time.set(xlabel="days, at the same station", ylim=0)
space.legend()
figure.savefig("docs/pictures/stein_wind.png", dpi=90)
