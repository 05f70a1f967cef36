"""The empirical variogram: against gstat, and of many points in little memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import stjax as st
from benchmarks.exact import scattered
from benchmarks.gstat import race_gstat
from benchmarks.processes import measure
from benchmarks.race import Result


def variogram(count: int = 20_000) -> Iterator[Result]:
    data = scattered(count)

    def ours() -> Any:
        found = st.variogram(data)
        return np.c_[found.count / found.count.sum(), found.lag, found.gamma]

    call, answer = "variogram(z ~ 1, ~x + y, data)", "cbind(k$np / sum(k$np), k$dist, k$gamma)"
    yield race_gstat(f"Empirical variogram, {count:,} points", ours, call, answer, data, None, 5)


def pairs(count: int = 200_000) -> Iterator[str]:
    seconds, total, peak = measure(f"""
data, start = scattered({count}), time.perf_counter()
total = st.variogram(data).count.sum()
print(time.perf_counter() - start, total, memory("VmHWM"))""")
    yield (
        f"Empirical variogram, {count:,} points, {total:.2g} pairs within the cutoff: "
        f"{seconds:.1f} s with compilation, {peak / 1e9:.2f} GB in all."
    )
