"""Simulation: exact fields on large grids, scattered points, and conditional fields."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.fft import fft2

import stjax as st
from benchmarks.processes import ROOT, measure
from benchmarks.race import Result, race, timed

_DRAWS = 16
_SCALES = (10.0, 50.0, 100.0)

_RANDOM_FIELDS = """
suppressMessages(library(RandomFields))
RFoptions(spConform = FALSE, cores = parallel::detectCores(), printlevel = 0, pch = "")
x <- seq_len({side})
seconds <- system.time(z <- RFsimulate(RPcirculant(RMexp(scale = {scale})), x, x, n = {draws}))
"""
_GSTAT = """
suppressMessages(library(gstat))
data <- read.csv("{folder}/meuse.csv"); grid <- read.csv("{folder}/meuse_grid.csv")
model <- vgm(0.15, "Exp", 190, 0.05)
seconds <- system.time(z <- krige(
  log(zinc) ~ sqrt(dist), ~x + y, data, grid, model, nmax = 30, nsim = 100, debug.level = 0))
z <- as.matrix(z[-(1:2)])
"""


def field(side: int = 1024) -> Iterator[Result]:
    """Our time includes the search for the embedding."""
    import gaussianfft

    gaussianfft.seed(0)
    grid = st.Grid((side, side))
    for scale in _SCALES:
        model = st.Exponential(scale=scale)
        variogram = gaussianfft.variogram("exponential", 3 * scale)

        def ours(model: st.Model = model) -> Any:
            return st.simulate(model, grid, 0, _DRAWS)

        def theirs(variogram: Any = variogram) -> Any:
            return [gaussianfft.simulate(variogram, side, 1.0, side, 1.0) for _ in range(_DRAWS)]

        def agree(*answers: Any, model: Any = model) -> str:
            for answer in answers:
                fields = np.reshape(answer, (_DRAWS, side, side))
                semivariance = np.mean((fields[:, 3:] - fields[:, :-3]) ** 2) / 2
                np.testing.assert_allclose(semivariance, 1 - np.exp(-3 / model.scale), rtol=0.02)
            return f"semivariances within 2%; {st.Simulator(model, grid).choices[0].detail}"

        work = f"{_DRAWS} fields of {side} x {side}, exponential, scale {scale:g} cells"
        yield race(work, "gaussianfft", ours, theirs, agree, 2, 3)
        script = _RANDOM_FIELDS.format(side=side, scale=scale, draws=_DRAWS)
        yield _race_r(work, "RandomFields", ours, script, agree, 6)


def field_floor(side: int = 1024) -> Iterator[Result]:
    """One complex transform of the torus gives two fields. The floor draws no normals."""
    model, grid = st.Exponential(scale=_SCALES[1]), st.Grid((side, side))
    detail = st.Simulator(model, grid).choices[0].detail
    torus = np.random.default_rng(0).normal(size=[int(n) for n in re.findall(r"\d+", detail)]) + 0j

    def floor() -> None:
        for _ in range(_DRAWS // 2):
            fft2(torus, workers=-1)

    yield race(
        f"{_DRAWS} fields of {side} x {side}, exponential, scale {model.scale:g} cells",
        "SciPy's FFTs alone",
        lambda: st.simulate(model, grid, 0, _DRAWS),
        floor,
        lambda *_: f"the floor; {detail}",
        None,
    )


def scattered_field(count: int = 100_000, waves: int = 1000) -> Iterator[Result]:
    import gstools

    half = np.random.default_rng(0).uniform(0, 300, (count // 2, 2))
    points = np.vstack([half, half + np.array([3.0, 4.0])])
    peer = gstools.SRF(gstools.Exponential(dim=2, len_scale=5.0), mode_no=waves, seed=0)

    def ours() -> Any:
        return st.simulate(st.Exponential(scale=5.0), points, 0, method=st.Spectral(waves))

    def agree(*answers: Any) -> str:
        found = [np.mean(np.diff(np.reshape(z, (2, -1)), axis=0) ** 2) / 2 for z in answers]
        np.testing.assert_allclose(found, 1 - np.exp(-1), rtol=0.2)
        return "semivariances {:.2f} and {:.2f}, for 0.63".format(*found)

    work = f"A field at {count:,} scattered points, {waves:,} waves"
    yield race(work, "GSTools", ours, lambda: peer(points.T), agree, 3, 3)


def conditional_fields() -> Iterator[Result]:
    """Ours are exact and include the plan. gstat's are sequential, from 30 neighbors."""
    folder = ROOT / "examples" / "data"
    data = st.read(folder / "meuse.csv", ["x", "y"], "log(zinc) ~ sqrt(dist)")
    targets = st.read_targets(folder / "meuse_grid.csv", data)
    model = st.Exponential(0.15, 190.0) + st.Nugget(0.05)
    kriged = st.krige(model, data, targets)

    def agree(*answers: Any) -> str:
        scores = [(np.reshape(z, (100, -1)) - kriged.mean) / kriged.variance**0.5 for z in answers]
        spreads = [float(np.sqrt(np.mean(own**2))) for own in scores]
        np.testing.assert_allclose(spreads, 1, rtol=0.05)
        return "spreads {:.3f} and {:.3f} of kriging's".format(*spreads)

    def ours() -> Any:
        return st.simulate(model, targets, 0, 100, data)

    work = "100 conditional fields on the Meuse grid"
    yield _race_r(work, "gstat", ours, _GSTAT.format(folder=folder), agree, 3, 5)


def cube(side: int = 256) -> Iterator[str]:
    for scale in (5.0, 12.0):
        seconds, semivariance, peak = measure(f"""
start = time.perf_counter()
plan = st.Simulator(st.Exponential(scale={scale}), st.Grid(({side},) * 3))
z = np.asarray(plan.draw(0))[0]
assert plan.exact
print(time.perf_counter() - start, np.mean((z[1:] - z[:-1]) ** 2) / 2, memory("VmHWM"))""")
        np.testing.assert_allclose(semivariance, 1 - np.exp(-1 / scale), rtol=0.02)
        yield (
            f"An exact field of {side}^3, exponential, scale {scale:g} cells: {seconds:.0f} s, "
            f"{peak / 1e9:.2f} GB in all (target 8)."
        )


def _race_r(
    work: str,
    peer: str,
    ours: Callable[[], Any],
    script: str,
    agree: Callable[[Any, Any], str],
    target: float,
    rounds: int = 3,
) -> Result:
    """The script sets `seconds` and the fields `z`, so that R's start-up does not count."""
    if not shutil.which("Rscript"):
        sys.exit(
            f"The race against {peer} needs R. On Debian: apt-get install r-cran-{peer.lower()}"
        )
    command = ["Rscript", "-e", script + 'writeBin(as.vector(z), "z"); cat(seconds[3])']
    first, answer = timed(ours)
    with tempfile.TemporaryDirectory() as folder:
        times = [
            (timed(ours)[0], float(subprocess.check_output(command, cwd=folder).split()[-1]))
            for _ in range(rounds)
        ]
        remark = agree(answer, np.fromfile(Path(folder) / "z"))
    return Result(work, peer, *map(median, zip(*times, strict=True)), first, target, remark)
