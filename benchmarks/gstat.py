"""Racing gstat, which times itself inside R."""

import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any

import pandas as pd

import stjax as st
from benchmarks.race import Result, gap, timed

_SCRIPT = """
suppressMessages(library(gstat))
data <- read.csv("data.csv"); targets <- read.csv("targets.csv")
seconds <- system.time(k <- {call})
write.csv({answer}, "answer.csv", row.names = FALSE); cat(seconds[3])
"""


def race_gstat(
    work: str,
    ours: Callable[[], Any],
    call: str,
    answer: str,
    data: st.Data,
    targets: Any,
    target: float,
) -> Result:
    """`call` is R code in `data` and `targets`, and `answer` makes a table of its result `k`."""
    if not shutil.which("Rscript"):
        sys.exit("The race against gstat needs R. On Debian: apt-get install r-cran-gstat")
    command = ["Rscript", "-e", _SCRIPT.format(call=call, answer=answer)]
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame(data.coords, columns=["x", "y"]).assign(z=data.values)
        table.to_csv(f"{folder}/data.csv")
        pd.DataFrame(targets, columns=["x", "y"]).to_csv(f"{folder}/targets.csv")
        first, found = timed(ours)
        times = [
            (timed(ours)[0], float(subprocess.check_output(command, cwd=folder))) for _ in range(5)
        ]
        remark = gap(found, pd.read_csv(f"{folder}/answer.csv").to_numpy(), 1e-8)
    mine, other = map(statistics.median, zip(*times, strict=True))
    return Result(work, "gstat", mine, other, first, target, remark)
