"""A negative weight in the Irish wind data, beside the fit held to non-negative weights.

The data are the changes in the wind from one day to the next. A rise tends to be undone within
days, so they are negatively correlated, which no positive sum of Gaussian and Matern models is.
"""

import matplotlib.pyplot as plt
import numpy as np
import wind_data

import stjax as st

DAYS = 10  # the years are cut into stretches this long, which count as replicates

wind = wind_data.load()
count = len(wind.coords)
changes = np.diff(wind.values / wind.spread, axis=0)
training, test = np.split(changes, [wind_data.TRAINING_DAYS])


def stretches(values):
    whole = values[: len(values) // DAYS * DAYS].reshape(-1, DAYS * count).T
    return st.Data(np.tile(wind.coords, (DAYS, 1)), whole, np.repeat(np.arange(DAYS), count))


def model(weight):
    time = st.TwoTerm(st.Gaussian(), st.Exponential(), weight)
    return st.Space(st.Exponential() + st.Nugget()) * st.Time(time)


starts = {"free": model(0.5), "held to [0, 1]": model(st.bounded(0.5, 0, 1))}
fits = {name: st.fit(start, stretches(training), "ml", 0.0) for name, start in starts.items()}
for name, fit in fits.items():
    print(f"\nWeight {name}\n{fit}")

figure, panel = plt.subplots(figsize=(6.5, 4), layout="constrained")
days, lags = np.arange(7), np.linspace(0, 6, 300)
observed = [np.mean(training[k:] * training[: len(training) - k]) for k in days]
panel.axhline(0, color="0.7", linewidth=0.8)
print(f"\n{'weight':16}{'estimate':>9}{'bound':>8}{'log-likelihood':>16}{'in test years':>15}")
for name, fit in fits.items():
    time = fit.model.terms[1].model
    unseen = st.log_likelihood(fit.model, stretches(test), "ml", 0.0)
    least = time.domain("weight", 1).low
    print(f"{name:16}{time.weight:9.3f}{least:8.3f}{fit.log_likelihood:16.1f}{unseen:15.1f}")
    panel.plot(lags, time.matrix(lags, [0.0])[:, 0], label=f"weight {name}: {time.weight:.2f}")
panel.plot(days, observed / observed[0], "ko", label="1961 to 1970")
panel.set(xlabel="days", ylabel="correlation of daily changes")
panel.legend()
figure.savefig("docs/pictures/negative_weight.png", dpi=90)
