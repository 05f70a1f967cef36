"""Run the benchmarks named on the command line, or all, and print a report in Markdown."""

import os
import platform
import sys
from importlib.metadata import version

import threadpoolctl

from benchmarks import coverage, exact, fields, large, processes
from benchmarks.race import HEADER

RACES = [exact.matern, exact.likelihood, exact.kriging, fields.field, large.local, large.vecchia]
MEASURES = [processes.memory, processes.study, large.million, large.modis, coverage.coverage]
PACKAGES = ["jax", "scipy", "tinygp", "pykrige", "gaussianfft", "gpboost"]


def main(names: list[str]) -> None:
    known = [benchmark.__name__ for benchmark in RACES + MEASURES]
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(known)}.")
    kernels = {info.get("architecture") for info in threadpoolctl.threadpool_info()} - {None}
    print(f"{os.cpu_count()} cores, {platform.machine()}, OpenBLAS kernel {', '.join(kernels)};")
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES) + ".\n")
    print(HEADER)
    for race in RACES:
        for result in race() if not names or race.__name__ in names else ():
            print(result.row(), flush=True)
    print()
    for measure in MEASURES:
        for line in measure() if not names or measure.__name__ in names else ():
            print(f"- {line}", flush=True)


main(sys.argv[1:])
