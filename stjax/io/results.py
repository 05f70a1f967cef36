"""Results as CSV tables."""

from pathlib import Path

import numpy as np

from stjax.core.points import Points
from stjax.fitting.result import Fit
from stjax.fitting.summary import parameter_rows
from stjax.io.delimited import write_table
from stjax.numerics.arrays import Array


def write_parameters(path: Path, fit: Fit) -> None:
    """One row for each parameter and coefficient. Cells that do not apply are empty."""
    header = ["name", "estimate", "standard_error", "low_95", "high_95"]
    write_table(path, header, parameter_rows(fit))


def write_at_targets(path: Path, targets: Points, results: dict[str, Array]) -> None:
    """The targets' coordinates, time and variable, and then a column for each result."""
    names = targets.names
    columns = list(zip(names.coords or (), targets.coords.T, strict=True))
    if names.time is not None:
        columns.append((names.time, time_labels(targets.time, names.time_unit)))
    if names.variable is not None:
        columns.append((names.variable, np.array(names.variables)[targets.variable]))
    columns += [(name, np.asarray(result)) for name, result in results.items()]
    step = max(1, 1_000_000 // len(columns))
    rows = (
        row
        for start in range(0, len(targets), step)
        for row in zip(
            *(values[start : start + step].tolist() for _, values in columns), strict=True
        )
    )
    write_table(path, [name for name, _ in columns], rows)


def time_labels(time: Array, unit: str | None) -> Array:
    """Times as they came in: numbers, or ISO dates no finer than they need to be."""
    if unit is None:
        return time
    stamps = np.rint(time * 86_400_000).astype("datetime64[ms]")
    coarsest = next(
        u for u in ("D", "s", "ms") if (stamps.astype(f"datetime64[{u}]") == stamps).all()
    )
    return stamps.astype(f"datetime64[{coarsest}]").astype(str)
