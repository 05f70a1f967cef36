"""`stjax check`: a model, or a formula in the lags, put to the search for invalidity."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import stjax as st
from stjax.io.delimited import write_table
from stjax.io.expressions import evaluate, mentioned
from stjax.io.table import Reading, Table
from stjax.numerics.arrays import Array


def suspect(text: str) -> st.Model | Callable[..., Any]:
    """A formula if the text is no model and mentions the distance r or the time lag u."""
    names = set(mentioned(text))
    if not names & {"r", "u"}:
        return st.parse(text)

    def of_both(r: Array, u: Array) -> Array:
        lags = [np.atleast_1d(np.asarray(lag, float)) for lag in (r, u)]
        return evaluate(
            text, Table("the formula", ["r", "u"], lags, reading=Reading(missing_codes=()))
        )

    return of_both if "u" in names else lambda r: of_both(r, r)


def write_witness(path: Path, witness: st.Witness) -> None:
    """The points and their weights, as a table."""
    if witness.points is None or witness.weights is None:
        raise st.OptionError(f"Nothing was written: a witness by {witness.method} has no weights.")
    points = witness.points
    columns = {f"x{k + 1}": axis for k, axis in enumerate(points.coords.T)}
    columns |= {"time": points.time, "variable": points.variable, "weight": witness.weights}
    kept = {name: column.tolist() for name, column in columns.items() if column is not None}
    write_table(path, list(kept), zip(*kept.values(), strict=True))
