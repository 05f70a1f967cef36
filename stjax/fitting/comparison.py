"""`compare`: fits of one data set side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stjax.core.errors import OptionError
from stjax.core.structure import children, parts
from stjax.core.tabular import Tabular
from stjax.fitting.result import Fit
from stjax.kriging.transforms import NormalScore
from stjax.likelihood.approximations import Pairwise, Whittle
from stjax.likelihood.trend import make_trend
from stjax.numerics.arrays import Array

_SCORES = ("rmse", "mae", "crps", "log_score", "interval_score", "coverage")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """A row for each fit, the best first: by AIC, or without likelihoods by CRPS.

    Attributes:
        rows: Under each fit's name, its figures.
        fits: The fits, in the same order.
    """

    rows: dict[str, dict[str, Any]]
    fits: dict[str, Fit]

    @property
    def best(self) -> Fit:
        """The first fit."""
        return next(iter(self.fits.values()))

    def columns(self) -> dict[str, Any]:
        """The table: `pandas.DataFrame(comparison.columns())`."""
        rows = list(self.rows.values())
        return {"fit": list(self.rows)} | {name: [row[name] for row in rows] for name in rows[0]}

    def _title(self) -> str:
        return f"{len(self.rows)} fits of {len(self.best.data):,} observations, the best first"

    def _notes(self) -> tuple[str, ...]:
        failed = (name for name, fit in self.fits.items() if not fit.converged)
        return tuple(f"{name} has not converged." for name in failed)


def compare(
    fits: Any, *, likelihood: bool = True, cross_validate: bool | None = None, **options: Any
) -> Comparison:
    """A table of fits of the same data, by likelihood, by cross-validation, or by both.

    Likelihoods are refused unless they are densities of the same thing: they need one method and
    one approximation and no prior, and under REML one trend. Reference: Verbeke and Molenberghs
    (2000), section 6.2.

    Args:
        fits: A dict from names to fits, or a list of fits.
        likelihood: Whether to list the log-likelihood, AIC and BIC.
        cross_validate: Whether to list scores. By default it is done if there are `options`, or
            no likelihoods. With several variables each has its own.
        options: Those of `Fit.cross_validate`, such as `folds`.
    """
    fits = _named(fits)
    scored = bool(options) or not likelihood if cross_validate is None else cross_validate
    if not scored and (options or not likelihood):
        raise OptionError(
            "cross_validate=False goes with likelihoods, and with no further options."
        )
    (first_name, first), *others = fits.items()
    for name, fit in others:
        if not _same_data(first, fit, ordered=scored):
            raise OptionError(
                f"{first_name} and {name} were fitted to different data, so they do not compare. "
                "Use the same rows in the same order, and give any transform to fit as transform=."
            )
        if likelihood and (reason := _obstacle(first, fit)):
            raise OptionError(
                f"The likelihoods of {first_name} and {name} do not compare: {reason}, or compare "
                "predictions with likelihood=False."
            )
    rows: dict[str, dict[str, Any]] = {name: {} for name in fits}
    ranks, least = {}, min(fit.aic for fit in fits.values())
    for name, fit in fits.items():
        if likelihood:
            rows[name] = {
                "parameters": fit.degrees_of_freedom,
                "log_likelihood": fit.log_likelihood,
            }
            rows[name] |= {"aic": fit.aic, "delta_aic": fit.aic - least, "bic": fit.bic}
            ranks[name] = fit.aic
        if scored:
            by_variable = fit.cross_validate(**options).scores_by_variable
            for variable, scores in by_variable.items():
                suffix = f"[{variable}]" * (fit.data.variables > 1)
                rows[name] |= {score + suffix: scores.get(score, np.nan) for score in _SCORES}
            ranks.setdefault(name, sum(np.log(s["crps"]) for s in by_variable.values()))
    order = sorted(fits, key=ranks.__getitem__)
    return Comparison({name: rows[name] for name in order}, {name: fits[name] for name in order})


def _named(fits: Any) -> dict[str, Fit]:
    given = list(fits.values()) if isinstance(fits, Mapping) else fits
    if not (isinstance(given, list | tuple) and given and all(isinstance(f, Fit) for f in given)):
        raise OptionError("compare takes a list or a dict of results of st.fit.")
    if isinstance(fits, Mapping):
        return {str(name): fit for name, fit in fits.items()}
    families = (
        [type(part).__name__ for _, part in parts(fit.model) if not any(children(part))]
        for fit in given
    )
    return {
        f"{k}: {', '.join(names)}": fit
        for k, (names, fit) in enumerate(zip(families, given, strict=True))
    }


def _records(fit: Fit) -> Array:
    sites = fit.data._sites()
    return np.column_stack([*sites.all_axes, sites.variable, fit.observed])


def _same_data(a: Fit, b: Fit, ordered: bool) -> bool:
    ours, theirs = (r if ordered else r[np.lexsort(r.T)] for r in map(_records, (a, b)))
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-12, atol=0)


def _obstacle(a: Fit, b: Fit) -> str | None:
    if a.log_prior is not None or b.log_prior is not None:
        return "under a prior a fit is not at the likelihood's maximum. Fit without it"
    if a.method != b.method:
        return "one is ML and the other REML. Fit both by one method"
    if a.approximation != b.approximation:
        kinds = " and ".join(str(fit.approximation or "exact") for fit in (a, b))
        return f"they are {kinds}. Fit both with one approximation"
    composite = isinstance(a.approximation, Whittle | Pairwise)
    scored = any(isinstance(fit.transform, NormalScore) for fit in (a, b))
    if a.transform != b.transform and (composite or scored):
        return "they are no densities of the original values. Fit both with one transform"
    if isinstance(a.approximation, Pairwise) and a.model.traits.order != b.model.traits.order:
        return "one is of pairs and the other of their differences. Use another approximation"
    if a.method == "reml" and not _same_trend(a, b):
        return (
            "REML values compare only under one trend, in the same units and with the same drift. "
            'Fit both with method="ml"'
        )
    return None


def _same_trend(a: Fit, b: Fit) -> bool:
    trends = [make_trend(fit.data, fit.model.traits.order, fit.mean) for fit in (a, b)]
    ours, theirs = (
        trend.basis(fit.data._sites())[np.lexsort(_records(fit).T)]
        for trend, fit in zip(trends, (a, b), strict=True)
    )
    return bool(
        ours.shape == theirs.shape
        and np.linalg.norm(ours - theirs @ (theirs.T @ ours)) < 1e-7
        and abs(trends[0].log_determinant - trends[1].log_determinant) < 1e-6
    )
