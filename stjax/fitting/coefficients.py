"""The trend's coefficients, in the columns that the user gave."""

from stjax.core.points import Data
from stjax.likelihood.problem import Evaluation, Problem
from stjax.likelihood.trend import column_names
from stjax.numerics.arrays import Array, namespace


def reported_coefficients(
    data: Data, problem: Problem, evaluation: Evaluation
) -> tuple[tuple[str, ...], Array, Array]:
    """Names, estimates and standard errors.

    The drift of a generalized covariance is left out, since its coefficients have no meaning.
    """
    trend = problem.trend
    names = column_names(data, trend.order) if trend.known is None else []
    first = trend.drift
    unmix = trend.unmix[first:]
    estimates = (unmix @ evaluation.coefficients).reshape(len(unmix), *data.values.shape[1:])
    variances = (unmix @ evaluation.covariance * unmix).sum(1)
    return tuple(names[first:]), estimates, namespace(variances).sqrt(variances)
