"""The result of kriging: a predictive distribution at each target."""

import math
from statistics import NormalDist
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from stjax.core import columns
from stjax.core.errors import DataError, OptionError, rows_named
from stjax.kriging.transforms import Transform
from stjax.numerics.arrays import Array, is_concrete, namespace

_CRPS_NODES = np.linspace(-6, 8, 449)


class Prediction(eqx.Module):
    """Kriged values, in the shape of the targets. Errors are normal on the model's scale.

    Attributes:
        mean: The predictions, with a last axis for replicates if the data have them.
        variance: The variance of each prediction's error. Under a transform it has that axis too.
        covariance: On request, the (m, m) covariance of the errors, in the order of `ravel`.
        latent: Under a `transform`, the prediction on the model's scale. All else is on the
            original scale.
        crs: That of the data.
    """

    mean: Array
    variance: Array
    covariance: Array = None
    latent: "Prediction | None" = None
    transform: Transform | None = eqx.field(static=True, default=None)
    crs: str | None = eqx.field(static=True, default=None)

    def quantile(self, probability: Any) -> Array:
        """The value that the truth stays below with this probability. A list adds a first axis."""
        probability = columns.numbers("probability", probability)
        if is_concrete(probability) and not np.all((probability > 0) & (probability < 1)):
            raise OptionError(f"probability={probability} must lie between 0 and 1, such as 0.95.")
        return self._at(self._leading(_special(probability).ndtri(probability)))

    def exceedance(self, threshold: Any) -> Array:
        """The probability that the truth is above the threshold. A list adds a first axis."""
        threshold = columns.numbers("threshold", threshold)
        if is_concrete(threshold) and np.isnan(threshold).any():
            raise OptionError(f"threshold={threshold} must be a number, or a list of them.")
        xp, level = namespace(self, threshold), threshold
        if self.transform:
            level = self.transform.forward(threshold)
            level = xp.where(threshold >= self.transform.inverse(np.inf), np.inf, level)
        z = self._standardized(self._leading(level))
        return _special(z).ndtr(-z)

    def scores(self, observed: Any, level: float = 0.95) -> dict[str, Array]:
        """Mean scores against the true values. Predict with `noise=True` if they are measured.

        With the error e = observed - mean, and z the error on the model's scale in its deviations:

            rmse, mae, mean_error   of e
            mean_squared_z          1 if the variances are right
            crps                    the integral of (F(y) - [observed <= y])^2
            log_score               -log f(observed); normal scores have none
            interval_score          the width of the central interval of this `level`, plus
                                    2 / (1 - level) times the distance by which it misses
            coverage                the share of values in that interval

        Reference: Gneiting and Raftery (2007).
        """
        xp, shape = namespace(self, observed), np.shape(self.mean)
        observed = columns.numbers("observed", observed)
        if observed.shape not in (shape, (*shape, 1)):
            raise DataError(f"observed has shape {observed.shape}, and the prediction {shape}.")
        observed = observed.reshape(shape)
        if is_concrete(observed) and (bad := ~np.isfinite(observed)).any():
            raise DataError(f"observed is not finite at {rows_named(np.nonzero(bad)[0])}.")
        reach = quantile(level)
        low, high = self._at(-reach), self._at(reach)
        error = observed - xp.asarray(self.mean)
        z = self._standardized(self.transform.forward(observed) if self.transform else observed)
        miss = xp.maximum(low - observed, 0) + xp.maximum(observed - high, 0)
        slope = self.transform._log_slope(observed) if self.transform else 0.0
        found = {
            "rmse": xp.sqrt(xp.mean(error**2)),
            "mae": xp.abs(error),
            "mean_error": error,
            "mean_squared_z": z**2,
            "crps": self._crps(observed, z),
            "log_score": None,
            "interval_score": high - low + 2 / (1 - level) * miss,
            "coverage": 1.0 * (miss == 0),
        }
        if slope is not None:
            with np.errstate(divide="ignore", invalid="ignore"):
                found["log_score"] = (z**2 + xp.log(2 * math.pi * self._normal[1] ** 2)) / 2 - slope
        means = {name: xp.mean(score) for name, score in found.items() if score is not None}
        return {name: float(x) if xp is np else x for name, x in means.items()}

    def _on_original_scale(self, transform: Transform | None) -> "Prediction":
        if transform is None:
            return self
        mean, deviation = self._normal
        mean, variance = jax.device_put(transform._moments(mean, deviation**2))
        return Prediction(mean, variance, None, self, transform, self.crs)

    @property
    def _normal(self) -> tuple[Array, Array]:
        """The mean and the deviation on the model's scale, in one shape."""
        xp, source = namespace(self), self.latent or self
        mean, variance = xp.asarray(source.mean), xp.asarray(source.variance)
        variance = variance[..., None] if variance.ndim < mean.ndim else variance
        return mean, xp.broadcast_to(xp.sqrt(variance), mean.shape)

    def _leading(self, levels: Array) -> Array:
        return levels.reshape(*levels.shape, *[1] * np.ndim(self.mean))

    def _at(self, z: Array) -> Array:
        mean, deviation = self._normal
        latent = mean + deviation * z
        return self.transform.inverse(latent) if self.transform else latent

    def _standardized(self, latent: Array) -> Array:
        """Where the variance is 0, minus infinity below the mean and otherwise infinity."""
        mean, deviation = self._normal
        xp, certain = namespace(mean, latent), deviation == 0
        z = (latent - mean) / xp.where(certain, 1.0, deviation)
        return xp.where(certain, xp.where(z < 0, -np.inf, np.inf), z)

    def _crps(self, observed: Array, z: Array) -> Array:
        xp, (mean, deviation) = namespace(self, z), self._normal
        if self.transform is None:
            density = xp.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
            spread = deviation * (2 * density - 1 / math.sqrt(math.pi))
            return (observed - mean) * (2 * _special(z).ndtr(z) - 1) + spread
        # Twice the mean pinball loss over all quantiles.
        weights, total = np.exp(-(_CRPS_NODES**2) / 2), 0.0
        levels = _special().ndtr(_CRPS_NODES)
        for node, level, weight in zip(_CRPS_NODES, levels, weights / weights.sum(), strict=True):
            gap = self._at(node) - observed
            total += 2 * weight * gap * xp.where(gap > 0, max(1 - level, 1e-300), -level)
        return total


def quantile(level: float) -> float:
    """The half width, in standard errors, of a normal interval of this coverage."""
    if not (isinstance(level, float) and 0 < level < 1):
        raise OptionError(f"level={level!r} must lie between 0 and 1, such as 0.95.")
    return NormalDist().inv_cdf((1 + level) / 2)


def rounded_to_zero(variance: Array, size: Array) -> Array:
    """A variance with its rounding error below 0 removed. One that is clearly negative is NaN."""
    return jnp.where(variance < -1e-7 * size, jnp.nan, jnp.where(variance < 0, 0.0, variance))


def _special(*arrays: Array) -> Any:
    if is_concrete(arrays):
        from scipy import special
    else:
        from jax.scipy import special  # type: ignore[no-redef]
    return special
