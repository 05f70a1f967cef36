"""Finding out, after the fact, why a covariance matrix could not be factored."""

from dataclasses import replace

import numpy as np

from stjax.core.errors import InvalidModelError, SingularError, StjaxError, listed, rows_named
from stjax.core.model import Model
from stjax.core.points import Data, same_point
from stjax.core.site import Setting, Site, cross
from stjax.likelihood.problem import Problem
from stjax.numerics.arrays import Array, take
from stjax.numerics.compiling import compiled
from stjax.numerics.linalg import ROUNDING

_SAMPLE = 2000


@compiled
def _matrix(model: Model, setting: Setting, sites: Site) -> Array:
    return cross(model.kernel(setting), sites, sites)


def explain(model: Model, data: Data, problem: Problem) -> StjaxError:
    """The error that names the cause of a failed factorization."""
    group = same_point(problem.sites)
    repeated = np.bincount(group)[group] > 1
    # Repeated points first and next to each other, then the rest in the order of their axes.
    rows = np.lexsort((group, ~repeated))[:_SAMPLE]
    setting = replace(problem.setting, bulk=True)
    matrix = np.asarray(_matrix(model, setting, take(problem.sites, rows)))
    original = np.delete(np.arange(len(data) + len(data.dropped)), list(data.dropped))[rows]

    if not np.isfinite(matrix).all():
        pair = sorted(set(original[np.argwhere(~np.isfinite(matrix))[0]].tolist()))
        return InvalidModelError(
            f"{_brief(model)} is NaN or infinite at {rows_named(pair)}, counted from 0. "
            "Check its formula and parameters at that lag."
        )
    variances = np.diag(matrix)
    gaps = variances + variances[:, None] - 2 * matrix
    twins = (np.abs(gaps) <= 1e-13 * np.abs(matrix).max()) & (group[rows] == group[rows, None])
    if matrix.any() and (clashes := np.flatnonzero(twins.sum(1) > 1)).size:
        first = sorted(original[twins[clashes[0]]].tolist())
        others = clashes.size - len(first)
        return SingularError(
            f"The covariance matrix is singular: rows {listed(first)}, counted from 0, are at the "
            f"same point{f', and {others} more rows repeat others' if others else ''}. Add Noise() "
            "or Nugget() to the model so that their values may differ, or average them."
        )
    return indefinite(model, matrix, problem.basis[rows]) or SingularError(
        f"The covariance matrix of {_brief(model)} is singular to rounding: the model lets some "
        "observations be predicted exactly from the others, as a smooth or long-range model does "
        "for close points. Add Nugget() or Noise(), or use a rougher family or a shorter scale."
    )


def indefinite(model: Model, matrix: Array, basis: Array = None) -> InvalidModelError | None:
    """The error for a matrix with a negative eigenvalue, if it has one."""
    if model.traits.order is not None and basis is not None:
        frame = np.linalg.qr(basis)[0]
        matrix = matrix - frame @ (frame.T @ matrix)
        matrix = matrix - (matrix @ frame) @ frame.T
    values = np.linalg.eigvalsh(matrix)
    if values[0] >= -ROUNDING * abs(values[-1]):
        return None
    return InvalidModelError(
        f"{_brief(model)} is not a valid covariance at these points: its matrix has the eigenvalue "
        f"{values[0]:.3g}. Check the family's formula, its domain and its largest dimension."
    )


def _brief(model: Model) -> str:
    text = repr(model)
    return text if len(text) < 200 else text[:197] + "..."
