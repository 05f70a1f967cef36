"""A fit as text, and as HTML for a notebook."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from stjax.core.algebra import Sum
from stjax.core.errors import listed
from stjax.core.matrices import Definite
from stjax.core.model import Model
from stjax.core.site import Setting, diagonal
from stjax.core.structure import labels, parts, slots
from stjax.core.tabular import as_html
from stjax.fitting.power import POWER
from stjax.likelihood.approximations import Pairwise, Vecchia, Whittle
from stjax.models.radial.base import Radial
from stjax.models.white import Noise, Nugget
from stjax.numerics.arrays import Array, take
from stjax.numerics.compiling import compiled

if TYPE_CHECKING:
    from stjax.fitting.result import Fit

_LONGEST = 12  # entries of an array that get a line each


def parameter_rows(fit: "Fit", longest: int | None = None) -> list[tuple[Any, ...]]:
    """(name, estimate, standard error, low, high) for parameters, then coefficients.

    The last three are None for a parameter that was not estimated. A symmetric matrix gives its
    lower triangle.
    """
    intervals = fit.intervals()
    values = fit.model.parameters()
    if POWER in fit.standard_errors:
        values[POWER] = fit.transform.power  # type: ignore[union-attr]
    values |= dict(zip(fit.coefficient_names, fit.coefficients, strict=True))
    errors = fit.standard_errors | dict(
        zip(fit.coefficient_names, fit.coefficient_errors, strict=True)
    )
    names, found = labels(fit.model), slots(fit.model, fit.data._setting())
    symmetric = {names[slot.path] for slot in found if isinstance(slot.domain, Definite)}
    rows: list[tuple[Any, ...]] = []
    for name, value in values.items():
        spread = (
            np.broadcast_arrays(value, errors[name], *intervals[name])[1:]
            if name in errors
            else None
        )
        if longest is not None and np.size(value) > longest:
            rows.append(
                (
                    f"{name} (mean of {np.size(value)})",
                    np.mean(value),
                    *[np.nan if spread else None] * 3,
                )
            )
            continue
        for index in np.ndindex(np.shape(value)):
            if name in symmetric and index[-2] < index[-1]:
                continue
            rest = [float(column[index]) for column in spread] if spread else [None] * 3
            rows.append(
                (name + (str(list(index)) if index else ""), float(np.asarray(value)[index]), *rest)
            )
    return rows


def summarize(fit: "Fit") -> str:
    above, table, below = _sections(fit)
    width = max(len(row[0]) for row in table)
    rows = [f"{a:{width}}  {b:>11}  {c:>11}  {d}".rstrip() for a, b, c, d in table]
    below = [textwrap.fill(line, 96, subsequent_indent="  ") for line in below]
    return "\n".join([*above, "", *rows, "", *below])


def summarize_as_html(fit: "Fit") -> str:
    return as_html(*_sections(fit))


def _sections(fit: "Fit") -> tuple[list[str], list[list[str]], list[str]]:
    """The lines above the table of estimates, its cells, and the lines below."""
    data, sphere = fit.data, fit.data._setting().sphere
    space = "on the sphere" if sphere else f"in {data.dim}-D"
    facts = [f"{len(data):,} observations {space}" + " and time" * (data.time is not None)]
    if data.replicates > 1:
        facts.append(f"{data.replicates} replicates")
    if data.dropped:
        facts.append(f"{len(data.dropped)} rows dropped")
    lines = [f"{fit.method.upper()} fit, {_engine(fit.approximation)}: {', '.join(facts)}"]
    if data.names.formula:
        lines.append(f"Formula: {data.names.formula}")
    if data.names.crs:
        unit = ", longitude and latitude; distances and scales are in km" if sphere else ""
        lines.append(f"Coordinates: {textwrap.shorten(data.names.crs, 60)}{unit}")
    if data.time is not None:
        lines.append(f"Time unit: {data.names.time_unit or 'that of the time column'}")
    if fit.mean is not None:
        lines.append(f"Known mean: {fit.mean}")

    if fit.transform is not None:
        lines.append(f"Transform: {fit.transform!r}; the estimates are on its scale")
    if fit.log_prior is not None:
        named = f" of {listed(list(fit.prior))}" if isinstance(fit.prior, Mapping) else ""
        lines.append(f"Prior{named}: log density {fit.log_prior:.4f} at the estimates")

    table = [["", "estimate", "std. error", "95% interval"]]
    for name, value, error, low, high in parameter_rows(fit, _LONGEST):
        rest = ["fixed" if error is None else "-", ""]
        if error is not None and np.isfinite(error):
            rest = [f"{error:.4g}", f"{low:.4g} to {high:.4g}"]
        table.append([name, f"{value:.5g}", *rest])

    below = _sills(fit)
    below.append(f"Log-likelihood {fit.log_likelihood:.4f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}")
    if fit.converged:
        below.append(f"Converged after {fit.evaluations} evaluations.")
    return lines, table, [*below, *fit.notes]


def _engine(approximation: Any) -> str:
    match approximation:
        case Vecchia(neighbors=neighbors):
            return f"Vecchia likelihood with {neighbors} neighbors"
        case Whittle(taper=taper):
            return f"Whittle likelihood with taper {taper:g} and sandwich errors"
        case Pairwise(distance=distance, time=time):
            cut_offs = f"distance {distance:.4g}" + (
                "" if time is None else f" and time {time:.4g}"
            )
            return f"pairwise likelihood within {cut_offs}, with sandwich errors"
    return "exact likelihood"


def _sills(fit: "Fit") -> list[str]:
    model, traits = fit.model, fit.model.traits
    by_row = any(isinstance(part, Noise) and np.ndim(part.variance) for _, part in parts(model))
    if not traits.stationary or traits.order is not None or fit.data.variables > 1 or by_row:
        return []
    terms = model.terms if isinstance(model, Sum) else (model,)
    sites = take(fit.data._sites(), slice(1))
    sills = [
        float(term.variance if isinstance(term, Radial | Nugget | Noise) else _sill(term, sites))
        for term in terms
    ]
    partial = sum(s for s, t in zip(sills, terms, strict=True) if not isinstance(t, Nugget | Noise))
    line = f"Partial sill {partial:.4g}, total sill {sum(sills):.4g}"
    ranges = [f"{float(t.practical_range):.4g}" for t in terms if isinstance(t, Radial)]
    return [line + (f", practical range {' and '.join(ranges)}" if ranges else "")]


@compiled
def _sill(model: Model, sites: Any) -> Array:
    setting = Setting(len(sites.axes), sites.time is not None, bulk=False)
    return diagonal(model.kernel(setting), sites).sum()
