"""The Irish wind data, prepared after Gneiting, Genton and Guttorp (2007), and one-day forecasts.

Other scripts import this: `wind = load()`, then `wind.training()` and `wind.forecast(model)`.
"""

from dataclasses import dataclass
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import stjax as st

DATA = Path(__file__).parent / "data"
STATIONS = ["VAL", "BEL", "CLA", "SHA", "RPT", "BIR", "MUL", "MAL", "KIL", "CLO", "DUB"]
TRAINING_DAYS = 3650  # 1961 to 1970; the test years are 1971 to 1978
MEMORY = 3  # the days that a forecast sees


@dataclass(frozen=True)
class Wind:
    """Roots of daily mean speeds in m/s, less the season and each station's training mean."""

    coords: np.ndarray
    """Kilometers east and north, a row for each station."""
    values: np.ndarray
    """A row for each day, and a column for each station."""

    @property
    def spread(self) -> np.ndarray:
        """Each station's standard deviation in training. Models describe values / spread."""
        return self.values[:TRAINING_DAYS].std(0, ddof=1)

    def _series(self, values: np.ndarray) -> st.Data:
        days, stations = values.shape
        time = np.repeat(np.arange(float(days)), stations)
        return st.Data(np.tile(self.coords, (days, 1)), values.ravel(), time)

    def training(self, days: int = TRAINING_DAYS) -> st.Data:
        """The first days, standardized. Their mean is 0."""
        return self._series(self.values[:days] / self.spread)

    def forecast(self, model: st.Model, mean: float | None = 0.0) -> list[dict[str, float]]:
        """Each station's scores in the test years, for kriging from the three days before.

        Kriging is linear and the same on every day, so its Jacobian gives all the forecasts.
        """
        targets = st.Points(self.coords, np.full(len(self.coords), float(MEMORY)))

        def tomorrow(past):
            prediction = st.krige(model, self._series(past), targets, mean, noise=True)
            return prediction.mean, prediction.variance

        past = np.zeros((MEMORY, len(self.coords)))
        weights, variance = map(np.asarray, jax.jit(jax.jacfwd(tomorrow, has_aux=True))(past))
        test = self.values[TRAINING_DAYS:]
        windows = np.lib.stride_tricks.sliding_window_view(test[:-1] / self.spread, MEMORY, axis=0)
        means = np.einsum("iks,dsk->id", weights, windows)
        return [
            st.Prediction(spread * own, np.full(len(own), spread**2 * error)).scores(observed)
            for own, error, spread, observed in zip(
                means, variance, self.spread, test[MEMORY:].T, strict=True
            )
        ]


def load(season: str = "harmonics") -> Wind:
    """The data without Rosslare and 29 February. The season is "harmonics" or "daily_means"."""
    table = pd.read_csv(DATA / "irish_wind.csv")
    knots = table[~table.date.str.endswith("02-29")][STATIONS].to_numpy()
    roots = np.sqrt(knots * 1852 / 3600).reshape(-1, 365, len(STATIONS))
    years = TRAINING_DAYS // 365
    daily = roots[:years].mean((0, 2))
    angles = np.outer(np.arange(1, 366), [1, 2, 3]) * 2 * np.pi / 365
    waves = np.column_stack([np.ones(365), np.cos(angles), np.sin(angles)])
    cycle = {"harmonics": waves @ np.linalg.lstsq(waves, daily)[0], "daily_means": daily}[season]
    values = (roots - cycle[:, None]).reshape(-1, len(STATIONS))

    places = pd.read_csv(DATA / "irish_wind_stations.csv", index_col="code").loc[STATIONS]
    lon, lat = np.radians(places[["lon", "lat"]].to_numpy().T)
    coords = 6371 * np.column_stack([np.cos(lat.mean()) * (lon - lon.mean()), lat - lat.mean()])
    return Wind(coords, values - values[:TRAINING_DAYS].mean(0))


def mixture(nugget, c, a, alpha, beta, lam, v) -> st.Model:
    """The model of the 2007 study in its own symbols: Gneiting's, plus a front going east at v."""
    space = st.Exponential((1 - lam) * (1 - nugget), 1 / c) + st.Nugget((1 - lam) * nugget)
    symmetric = st.Gneiting(space, a ** (-0.5 / alpha), alpha, beta, tau=1.0)
    return symmetric + st.Lagrangian(st.Triangular(lam, 2.0), [v, 0.0])
