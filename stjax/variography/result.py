"""An empirical variogram as a table of bins."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stjax.core.errors import whole
from stjax.core.model import Model
from stjax.core.points import Data
from stjax.core.tabular import Tabular
from stjax.numerics.arrays import Array
from stjax.variography.expected import probes_for, semivariances

_KEYS = ("first", "second", "azimuth", "dip", "time_lag")
_ROWS = (*_KEYS, "lag", "gamma", "count", "_elapsed")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Variogram(Tabular):
    """One row for each bin that holds a pair. A column that does not apply is None.

    Attributes:
        lag: The mean distance of the bin's pairs.
        gamma: The semivariance.
        count: The number of pairs, times the number of replicates.
        azimuth, dip: The direction, in degrees.
        time_lag: The time lag, as it was asked for.
        first, second: The indices of the two variables, with first <= second.
        edges: The edges of the bins.
    """

    lag: Array
    gamma: Array
    count: Array
    azimuth: Array
    dip: Array
    time_lag: Array
    first: Array
    second: Array
    edges: Array
    estimator: str
    data: Data
    _elapsed: Array
    """The mean time lag."""

    def __len__(self) -> int:
        return len(self.lag)

    def columns(self) -> dict[str, Array]:
        """The table, with variables by name: `pandas.DataFrame(variogram.columns())`."""
        found = {name: getattr(self, name) for name in _ROWS[:-1]}
        if self.first is not None and (names := self.data.names.variables):
            found |= {name: np.array(names)[found[name]] for name in ("first", "second")}
        return {name: column for name, column in found.items() if column is not None}

    def split(self) -> list[tuple[dict[str, Any], "Variogram"]]:
        """Each curve by itself, after what tells it from the others, such as {"azimuth": 45.0}."""
        keys = {name: column.tolist() for name, column in self.columns().items() if name in _KEYS}
        curves: dict[tuple[Any, ...], list[int]] = {}
        for row in range(len(self)):
            curves.setdefault(tuple(column[row] for column in keys.values()), []).append(row)
        return [(dict(zip(keys, k, strict=True)), self._take(rows)) for k, rows in curves.items()]

    def expected(self, model: Model) -> Array:
        """The model's semivariance at each row's mean lag, with any `Noise`.

        Where the model depends on a direction that the row leaves open, or on the place, it is
        averaged over directions and over places of the data.
        """
        return semivariances(model, probes_for(model, self))

    def curves(self, model: Model, points: int = 100) -> "Variogram":
        """The model along each curve, at this many lags up to the last edge, for a plot."""
        heads = np.cumsum([0] + [len(part) for _, part in self.split()])[:-1]
        dense = self._take(np.repeat(heads, whole("points", points, 2)))
        lags = np.tile(self.edges[-1] * np.linspace(1e-4, 1, points), len(heads))
        dense = replace(dense, lag=lags, count=0 * dense.count)
        return replace(dense, gamma=np.asarray(dense.expected(model)))

    def _take(self, rows: Any) -> "Variogram":
        present = (name for name in _ROWS if getattr(self, name) is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in present})

    def _title(self) -> str:
        subject = "least-squares residuals" if self.data.covariates is not None else "values"
        return f"{self.estimator.title()} variogram of {len(self.data):,} {subject}"
