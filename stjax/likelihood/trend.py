"""The mean of the field: known, or a linear trend that includes the drift a model's order needs."""

import itertools
import math
from typing import Any

import equinox as eqx
import numpy as np

from stjax.core import columns
from stjax.core.errors import DataError, OptionError
from stjax.core.points import Data
from stjax.core.site import Site
from stjax.numerics.arrays import Array, is_concrete, namespace
from stjax.numerics.compiling import peek


class Trend(eqx.Module):
    """A design matrix X = Q R, whose orthonormal Q is all that the engines see.

    The columns are, for each variable, a constant and any
    monomials of the drift, then the covariates. With a known mean there are none.
    """

    known: Array
    """The known mean of each variable, or None."""
    center: Array
    spread: Array
    unmix: Array
    """R^-1: it turns design rows into rows of Q, and coefficients of Q into those of X."""
    order: int | None = eqx.field(static=True)
    variables: int = eqx.field(static=True)

    def design(self, sites: Site) -> Array:
        xp, count = namespace(self, sites), len(sites.record)
        if self.known is not None:
            return np.zeros((count, 0))
        axes = [
            (x - c) / s for x, c, s in zip(sites.all_axes, self.center, self.spread, strict=True)
        ]
        drift = [
            math.prod(factors, start=xp.ones(count))
            for degree in range((self.order or 0) + 1)
            for factors in itertools.combinations_with_replacement(axes, degree)
        ]
        own = [term * (sites.variable == v) for v in range(self.variables) for term in drift]
        return xp.concatenate([xp.stack(own, 1), sites.covariates], 1)

    def basis(self, sites: Site) -> Array:
        """The rows of Q that belong to any sites."""
        return self.design(sites) @ self.unmix

    @property
    def drift(self) -> int:
        """How many of the first columns belong to a generalized covariance's drift."""
        if self.order is None:
            return 0
        return self.variables * math.comb(len(self.center) + self.order, self.order)

    def drift_basis(self, sites: Site) -> Array:
        """Those columns of Q, which depend on the sites' places alone."""
        if self.order is None:
            return np.zeros((len(sites.record), 0))
        unmix = peek(self.unmix)
        if unmix is None:
            raise OptionError(
                "Neighbors for a generalized covariance cannot be found while the covariates are "
                "being traced. Build the data outside jit."
            )
        return self.design(sites)[:, : self.drift] @ np.asarray(unmix)[: self.drift, : self.drift]

    def offset(self, sites: Site) -> Array:
        """The known mean at the sites, as a column."""
        if self.known is None:
            return np.zeros((len(sites.record), 1))
        return namespace(self.known, sites.variable).asarray(self.known)[sites.variable][:, None]

    @property
    def log_determinant(self) -> Array:
        """log det X'X."""
        xp = namespace(self.unmix)
        return -2 * xp.log(xp.abs(xp.diag(self.unmix))).sum()


def make_trend(data: Data, order: int | None, mean: Any) -> Trend:
    """The trend of these data under a model of this order, checked to be estimable."""
    sites = data._sites()
    xp = namespace(sites)
    known = None if mean is None else known_mean(mean, data.variables, order)
    if known is not None and sites.covariates.shape[1]:
        raise OptionError(
            "mean= says that the mean is known, but the data have covariates, whose trend would be "
            "estimated. Leave out one or the other."
        )
    trend = Trend(known, *_frame(sites), np.zeros((0, 0)), order, data.variables)
    if known is not None:
        return trend
    design = trend.design(sites)
    if len(data) < design.shape[1]:
        raise DataError(
            f"{len(data)} observations cannot determine a trend of {design.shape[1]} terms. "
            "Add data or shorten the trend."
        )
    mix = xp.linalg.qr(design, mode="r")
    lost = xp.abs(xp.diag(mix)) <= 1e-12 * xp.sqrt((design**2).sum(0))
    if is_concrete(lost) and lost.any():
        if order and lost.argmax() < trend.drift:
            raise DataError(
                f"The data cannot determine the drift of a model of order {order}: some polynomial "
                f"of degree {order} is zero at all their points, as when they lie on a line or at "
                "too few times. Use a lower order, or add points."
            )
        name = column_names(data, order)[int(lost.argmax())]
        raise DataError(
            f"The data cannot determine the trend: its term {name} is zero, or a combination of "
            "the terms before it. Remove the term, or add points that tell them apart."
        )
    unmix = xp.linalg.inv(mix) * xp.where(lost.any(), np.nan, 1.0)
    return Trend(None, trend.center, trend.spread, unmix, order, data.variables)


def drift_at(sites: Site, order: int | None, variables: int) -> Array:
    """Orthonormal columns that span the polynomials which a model of this order cannot see."""
    if order is None:
        return None
    sites = sites._replace(covariates=np.zeros((len(sites.record), 0)))
    xp = namespace(sites)
    trend = Trend(None, *_frame(sites), np.zeros((0, 0)), order, variables)
    vectors, sizes, _ = xp.linalg.svd(trend.design(sites), full_matrices=False)
    return vectors * (sizes > 1e-12 * sizes[0])


def known_mean(mean: Any, variables: int, order: int | None) -> Array:
    """The `mean` option as one number for each variable."""
    if order is not None:
        raise OptionError(
            "A variogram or generalized covariance says nothing about the mean. Leave out mean=."
        )
    value = columns.numbers("mean", mean)
    if value.shape not in ((), (variables,)) or (
        is_concrete(value) and not np.isfinite(value).all()
    ):
        raise OptionError(f"mean={mean!r} must be a finite number, or one for each variable.")
    return value * np.ones(variables)


def column_names(data: Data, order: int | None) -> list[str]:
    """A name for each column of the design matrix."""
    degree, names = order or 0, data.names
    monomials = math.comb(data.dim + (data.time is not None) + degree, degree)
    drift = ["Intercept"] + [f"drift {k}" for k in range(1, monomials)]
    if data.variables > 1:
        drift = [f"{term}[{v}]" for v in names.variables or range(data.variables) for term in drift]
    count = 0 if data.covariates is None else data.covariates.shape[1]
    return drift + list(names.covariates or (f"covariate {k}" for k in range(count)))


def _frame(sites: Site) -> tuple[Array, Array]:
    """The center and the spread of each axis, in which monomials are well conditioned."""
    xp = namespace(sites)
    axes = xp.stack(sites.all_axes)
    width = xp.ptp(axes, axis=1)
    return axes.mean(1), xp.where(width > 0, width, 1.0)
