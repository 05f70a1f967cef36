"""Kriging as a scikit-learn estimator."""

from typing import Any

import numpy as np

from stjax.core.errors import OptionError, suggest
from stjax.core.extras import optional
from stjax.core.parameters import fixed
from stjax.core.points import Data, Points
from stjax.fitting.fit import fit
from stjax.io.notation import parse
from stjax.models.radial.matern import Matern
from stjax.models.spacetime.projections import Metric
from stjax.models.white import Noise
from stjax.numerics.arrays import Array

_base = optional("sklearn.base", "KrigingRegressor")
_validation = optional("sklearn.utils.validation", "KrigingRegressor")


class KrigingRegressor(_base.RegressorMixin, _base.BaseEstimator):  # type: ignore[name-defined]
    """`fit` and then `krige`, for pipelines, grid searches and scikit-learn's cross-validation.

    The columns of X are coordinates, apart from those named in `covariates` and `time`.

    Args:
        model: A model, or its notation. By default it is `Matern(nu=fixed(1.5)) + Noise()`, with
            the first term inside `Metric` if there is a time.
        covariates: The columns of the trend, by position or by name.
        time: The column of the time, by position or by name.
        crs: As for `Data`.
        method, approximation, prior: As for `fit`.
        target_transform: The `transform` of `fit`.
        neighbors: As for `krige`.
        noise: Whether deviations, covariances and draws are those of new measurements.

    Attributes:
        fit_: The `Fit`.
        model_: Its model.
    """

    def __init__(
        self,
        model: Any = None,
        *,
        covariates: Any = None,
        time: Any = None,
        crs: Any = None,
        method: str = "reml",
        approximation: Any = "auto",
        prior: Any = None,
        target_transform: Any = None,
        neighbors: int | None = None,
        noise: bool = False,
    ) -> None:
        self.model = model
        self.covariates = covariates
        self.time = time
        self.crs = crs
        self.method = method
        self.approximation = approximation
        self.prior = prior
        self.target_transform = target_transform
        self.neighbors = neighbors
        self.noise = noise

    def fit(self, X: Any, y: Any) -> "KrigingRegressor":
        """Estimate the model's free parameters."""
        X, y = _validation.validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2
        )
        model = parse(self.model) if isinstance(self.model, str) else self.model
        if model is None:
            smooth = Matern(nu=fixed(1.5))
            model = (smooth if self.time is None else Metric(smooth)) + Noise()
        data = Data(values=y.astype(float), **self._columns(X))
        self.fit_ = fit(
            model, data, self.method, None, self.approximation,
            transform=self.target_transform, prior=self.prior,
        )  # fmt: skip
        self.model_ = self.fit_.model
        return self

    def predict(self, X: Any, return_std: bool = False, return_cov: bool = False) -> Any:
        """The kriged means, and on request their standard deviations or covariance matrix."""
        if return_std and return_cov:
            raise OptionError("Ask for return_std or for return_cov, not for both.")
        targets = self._targets(X)
        result = self.fit_.krige(targets, self.neighbors, noise=self.noise, covariance=return_cov)
        mean = np.array(result.mean)
        if return_cov:
            return mean, np.array(result.covariance)
        return (mean, np.sqrt(np.asarray(result.variance))) if return_std else mean

    def sample_y(self, X: Any, n_samples: int = 1, random_state: Any = 0) -> Array:
        """Conditional draws, as an array (points, n_samples)."""
        targets = self._targets(X)
        if self.neighbors is not None:
            raise OptionError("Draws take no neighbors=. Use approximation=st.Vecchia(neighbors).")
        key = int(_validation.check_random_state(random_state).randint(2**31 - 1))
        return np.array(self.fit_.simulate(targets, key, n_samples, noise=self.noise)).T

    def _targets(self, X: Any) -> Points:
        _validation.check_is_fitted(self, "fit_")
        return Points(**self._columns(_validation.validate_data(self, X, dtype=float, reset=False)))

    def _columns(self, X: Array) -> dict[str, Any]:
        trend, time = self._positions("covariates"), self._positions("time")
        rest = np.delete(X, trend + time, 1)
        if len(time) > 1 or not rest.shape[1] or len({*trend, *time}) < len(trend + time):
            raise OptionError(
                f"covariates={self.covariates!r} and time={self.time!r} must name different "
                "columns, at most one for the time, and leave one or more for the coordinates."
            )
        return {
            "coords": rest,
            "time": X[:, time[0]] if time else None,
            "covariates": X[:, trend] if trend else None,
            "crs": self.crs,
        }

    def _positions(self, option: str) -> list[int]:
        given, count = getattr(self, option), self.n_features_in_
        names, found = list(getattr(self, "feature_names_in_", ())), []
        for column in [] if given is None else np.ravel(np.array(given, object)):
            if column in names:
                found.append(names.index(column))
            elif np.issubdtype(type(column), np.integer) and -count <= column < count:
                found.append(int(column) % count)
            else:
                hint = suggest(column, names) if names else f"Give a position below {count}."
                raise OptionError(f"{option} names {column!r}, which is no column of X. {hint}")
        return found
