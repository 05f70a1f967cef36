"""The values whose differences a variogram averages, and the estimators that average them."""

import warnings
from itertools import combinations
from typing import NamedTuple

import numpy as np

from stjax.core.errors import DataError, OptionError, StjaxWarning, choose
from stjax.core.geography import east_and_north
from stjax.core.points import Data, same_point
from stjax.core.targets import require_data
from stjax.likelihood.trend import make_trend
from stjax.numerics.arrays import Array, is_concrete, to_host
from stjax.variography.pairs import Pairs

ESTIMATORS = ("matheron", "cressie")


class Sample(NamedTuple):
    """The points at which two variables, or one, are known."""

    variables: tuple[int, int]
    rows: Array
    coords: Array
    time: Array
    values: Array
    """(replicates, points)."""
    others: Array
    """The second variable's values, or None."""
    sphere: bool

    def lags(self, pairs: Pairs) -> list[Array]:
        """Along each axis, or on the sphere toward east and north as seen from halfway."""
        lags = [pairs.difference(axis) for axis in self.coords.T]
        if not self.sphere:
            return lags
        middle = [axis[pairs.first] + axis[pairs.second] for axis in self.coords.T]
        return [(unit * lags).sum(0) for unit in east_and_north(middle)]

    def terms(self, pairs: Pairs, estimator: str) -> Array:
        """What the estimator averages, summed over the replicates."""
        total = None
        for replicate, values in enumerate(self.values):
            term = pairs.difference(values)
            if estimator == "cressie":
                term = np.sqrt(np.abs(term, out=term), out=term)
            else:
                term *= term if self.others is None else pairs.difference(self.others[replicate])
            total = term if total is None else np.add(total, term, out=total)
        return total


def semivariance(estimator: str, total: Array, count: Array) -> Array:
    """From the sum of `count` terms."""
    if estimator == "cressie":
        return (total / count) ** 4 / (0.457 + 0.494 / count) / 2
    return total / count / 2


def checked(data: Data, estimator: str) -> Data:
    require_data(data)
    choose("estimator", estimator, ESTIMATORS)
    if not is_concrete(data):
        raise OptionError("An empirical variogram cannot be traced. Compute it outside jit.")
    if len(data) < 2:
        raise DataError("A variogram needs two observations at least.")
    if estimator == "cressie" and data.variables > 1:
        raise OptionError(
            'estimator="cressie" has no cross variogram. Take one variable, or use "matheron".'
        )
    return to_host(data)


def samples(data: Data, cross: bool = True) -> list[Sample]:
    """One sample for each variable and pair of variables, of least-squares residuals."""
    sites, values = data._sites(), data.values.reshape(len(data), -1)
    if sites.covariates.shape[1]:
        basis = make_trend(data, None, None).basis(sites)
        values = values - basis @ (basis.T @ values)
    coords, sphere = np.stack(sites.axes, 1), bool(data._setting().sphere)

    def sample(pair: tuple[int, int], rows: Array, own: Array, others: Array = None) -> Sample:
        time = None if sites.time is None else sites.time[rows]
        others = None if others is None else others.T.copy()
        return Sample(pair, rows, coords[rows], time, own.T.copy(), others, sphere)

    members = [np.flatnonzero(sites.variable == v) for v in range(data.variables)]
    found = [sample((v, v), rows, values[rows]) for v, rows in enumerate(members) if len(rows)]
    if data.variables == 1 or not cross:
        return found
    point = same_point(sites._replace(variable=0 * sites.variable))
    means = np.zeros((data.variables, point.max() + 1, values.shape[1]))
    np.add.at(means, (sites.variable, point), values * sites.share[:, None])
    labels = data.names.variables or range(data.variables)
    for i, j in combinations(range(data.variables), 2):
        shared, at, _ = np.intersect1d(point[members[i]], point[members[j]], return_indices=True)
        if len(shared) > 1:
            found.append(sample((i, j), members[i][at], means[i, shared], means[j, shared]))
        else:
            warnings.warn(
                f"The variables {labels[i]} and {labels[j]} share fewer than two points, so they "
                "have no cross variogram. st.fit needs none.",
                StjaxWarning,
                stacklevel=3,
            )
    return sorted(found, key=lambda sample: sample.variables)
