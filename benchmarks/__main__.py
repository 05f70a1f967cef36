"""Run the benchmarks named on the command line, or all, and write docs/benchmarks.md.

Each line of that page ends with the name of its benchmark, so a run replaces only its own lines.
"""

import os
import platform
import sys
from importlib.metadata import version

import threadpoolctl

from benchmarks import (
    coverage,
    exact,
    fields,
    growth,
    large,
    processes,
    robustness,
    stein,
    toolbox,
    variograms,
)
from benchmarks.race import HEADER

RACES = [
    exact.matern,
    exact.likelihood,
    exact.kriging,
    large.local,
    large.vecchia,
    variograms.variogram,
    fields.field,
    fields.field_floor,
    fields.scattered_field,
    fields.conditional_fields,
    toolbox.gstlearn,
]
MEASURES = {
    "Time and memory": [
        processes.study,
        processes.memory,
        fields.cube,
        large.million,
        variograms.pairs,
        stein.stein,
    ],
    "Ten times the size": [growth.growth],
    "Accuracy": [large.modis, coverage.coverage, robustness.robustness],
}
PACKAGES = ["jax", "scipy", "tinygp", "pykrige", "gaussianfft", "gpboost", "gstools", "gstlearn"]
PAGE = processes.ROOT / "docs" / "benchmarks.md"


def write(lines: dict[str, list[str]]) -> None:
    kernels = {info.get("architecture") for info in threadpoolctl.threadpool_info()} - {None}
    blocks = [
        "# Benchmarks",
        "`make benchmark` writes this page. [Performance](performance.md) gives the method, and "
        "the reasons for each target that is missed.",
        f"{os.cpu_count()} cores, {platform.machine()}, OpenBLAS kernel {', '.join(kernels)}; "
        + ", ".join(f"{name} {version(name)}" for name in PACKAGES)
        + ".",
        "## Races",
        "\n".join([HEADER, *(line for race in RACES for line in lines[race.__name__])]),
    ]
    for title, measures in MEASURES.items():
        blocks += [f"## {title}", "\n".join(line for m in measures for line in lines[m.__name__])]
    PAGE.write_text("\n\n".join(blocks) + "\n")


def main(names: list[str]) -> None:
    known = {b.__name__: b for group in (RACES, *MEASURES.values()) for b in group}
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(known)}.")
    old = PAGE.read_text().splitlines() if PAGE.exists() else []
    lines = {name: [line for line in old if f"<!-- {name} -->" in line] for name in known}
    for name in names or known:
        lines[name] = []
        for result in known[name]():
            tag = f"<!-- {name} -->"
            line = f"- {result} {tag}" if isinstance(result, str) else f"{result.row()[:-1]}{tag} |"
            print(line, flush=True)
            lines[name].append(line)
        write(lines)


main(sys.argv[1:])
