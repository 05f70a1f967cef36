"""A seeded simulation study: do the approximations recover parameters, with honest intervals?"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import stjax as st

TRUTH = st.Exponential(2.0, 2.5) + st.Nugget(0.5)
MEAN = 3.0


def study(approximation: Any, side: int, data_sets: int) -> dict[str, tuple[float, float]]:
    """For each parameter, the median of estimate over truth, and the share of intervals that cover.

    The data are exact fields on a square grid, with a fifth of the cells missing.
    """
    grid = st.Grid((side, side))
    kept = np.random.default_rng(0).uniform(size=len(grid)) < 0.8
    fields = np.asarray(st.simulate(TRUTH, grid, 2024, data_sets, mean=MEAN))
    truth = TRUTH.parameters() | {"Intercept": MEAN}
    ratios, covered = [], []
    for values in fields.reshape(data_sets, -1)[:, kept]:
        data = st.Data(grid.points().coords[kept], values)
        fit = st.fit(st.Exponential() + st.Nugget(), data, approximation=approximation, starts=1)
        estimates, intervals = (
            [*fit.model.parameters().values(), *fit.coefficients],
            fit.intervals(),
        )
        ratios.append(np.divide(estimates, list(truth.values())))
        covered.append([intervals[name][0] <= x <= intervals[name][1] for name, x in truth.items()])
    results = zip(np.median(ratios, 0), np.mean(covered, 0), strict=True)
    return dict(zip(truth, results, strict=True))


def coverage() -> Iterator[str]:
    for approximation in (st.Vecchia(), st.Whittle(), st.Pairwise()):
        found = study(approximation, 50, 200)
        cells = [f"{name} {ratio:.2f} and {share:.1%}" for name, (ratio, share) in found.items()]
        name = type(approximation).__name__
        yield f"{name}, 200 data sets, median ratio to the truth and coverage: {', '.join(cells)}."
