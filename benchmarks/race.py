"""Timing two programs side by side."""

import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np


class Result(NamedTuple):
    """One row of the report."""

    work: str
    peer: str
    ours: float
    theirs: float
    first: float
    """Our first call, which compiles."""
    target: float | None
    remark: str = ""

    def row(self) -> str:
        ratio = self.theirs / self.ours
        verdict = "" if self.target is None else f"{self.target:.3g}x, "
        verdict += "" if self.target is None else "met" if ratio >= self.target else "**missed**"
        cells = [self.work, self.peer, f"{self.ours:.3g}", f"{self.theirs:.3g}", f"{ratio:.3g}x"]
        return f"| {' | '.join([*cells, verdict, f'{self.first:.3g}', self.remark])} |"


HEADER = (
    "| Work | Peer | stjax (s) | Peer (s) | Ratio | Target | First call (s) | Remark |\n"
    + "| --- " * 8
    + "|"
)


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    time.sleep(0.2)  # lets the other side's BLAS threads stop spinning
    start = time.perf_counter()
    result = jax.block_until_ready(function())
    return time.perf_counter() - start, result


def race(
    work: str,
    peer: str,
    ours: Callable[[], Any],
    theirs: Callable[[], Any],
    agree: Callable[[Any, Any], str],
    target: float | None,
    rounds: int = 7,
) -> Result:
    """Medians of alternating warm calls. `agree` raises unless both gave the same answer."""
    first, our_answer = timed(ours)
    remark = agree(our_answer, timed(theirs)[1])
    times = [(timed(ours)[0], timed(theirs)[0]) for _ in range(rounds)]
    mine, other = map(statistics.median, zip(*times, strict=True))
    return Result(work, peer, mine, other, first, target, remark)


def gap(ours: Any, theirs: Any, most: float) -> str:
    """The largest difference, relative to the largest value."""
    pairs = zip(jax.tree.leaves(ours), jax.tree.leaves(theirs), strict=True)
    worst = max(np.abs(np.asarray(a) - b).max() / np.abs(b).max() for a, b in pairs)
    if not worst <= most:
        raise AssertionError(f"The answers differ by {worst:.1e}, more than {most:.0e}.")
    return f"answers within {worst:.0e}"
