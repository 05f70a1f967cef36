"""Vecchia fits, local kriging, a million points, and the MODIS case."""

import json
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

import stjax as st
from benchmarks.gstat import race_gstat
from benchmarks.processes import ROOT, measure, run_study
from benchmarks.race import Result


def field(count: int, nu: float) -> st.Data:
    """An exact Matern field with a nugget, at random nodes of a fine grid on the unit square."""
    rng, grid = np.random.default_rng(count), st.Grid((2048, 2048), 1 / 2048)
    nodes = rng.choice(len(grid), count, replace=False)
    smooth = np.ravel(st.simulate(st.Matern(1.0, 0.03, nu), grid, 0))[nodes]
    return st.Data(grid.points().coords[nodes], 2 + smooth + 0.1**0.5 * rng.normal(size=count))


def local() -> Iterator[Result]:
    data, targets = field(20_000, 1.3), np.random.default_rng(1).uniform(size=(40_000, 2))
    for name, model, vgm, target in (
        ("exponential", st.Exponential(1.0, 0.03), 'vgm(1, "Exp", 0.03, 0.1)', 2),
        ("Matern", st.Matern(1.0, 0.03, 1.3), 'vgm(1, "Mat", 0.03, 0.1, kappa = 1.3)', 8),
    ):

        def ours(model: st.Model = model) -> Any:
            result = st.krige(model + st.Nugget(0.1), data, targets, neighbors=30)
            return np.c_[result.mean, result.variance]

        call = f"krige(z ~ 1, ~x + y, data, targets, {vgm}, nmax = 30, debug.level = 0)"
        work = f"Local kriging, 30 of 20,000 data, 40,000 targets, {name}"
        yield race_gstat(work, ours, call, "k[3:4]", data, targets, target)


def vecchia() -> Iterator[Result]:
    """Each of our fits has a process of its own, so that it compiles everything."""
    import gpboost

    for count, nu, free, target in ((20_000, 1.2, True, 15), (100_000, 1.5, False, 5)):
        data = field(count, nu)
        with tempfile.TemporaryDirectory() as folder:
            np.savez(f"{folder}/data.npz", coords=data.coords, values=data.values)
            script = f"""
data, start = st.Data(**np.load({f"{folder}/data.npz"!r})), time.perf_counter()
fit = st.fit(st.Matern(nu={1.5 if free else "st.fixed(1.5)"}) + st.Nugget(), data, "ml")
assert fit.converged
print(time.perf_counter() - start, fit.log_likelihood, *fit.model.parameters().values())"""
            runs = [measure(script)]
            start = time.perf_counter()
            peer = gpboost.GPModel(
                gp_coords=data.coords,
                cov_function="matern_estimate_shape" if free else "matern",
                cov_fct_shape=1.5,
                gp_approx="vecchia",
                num_neighbors=30,
            )
            peer.fit(y=data.values, X=np.ones((count, 1)))
            theirs = time.perf_counter() - start
            runs += [measure(script), measure(script)]
        nugget, variance, length, *shape = np.ravel(peer.get_cov_pars())
        order = shape[0] if free else nu
        models = [
            st.Matern(*runs[0][2:5]) + st.Nugget(runs[0][5]),
            st.Matern(variance, length / np.sqrt(2 * order), order) + st.Nugget(nugget),
        ]
        judged = [st.log_likelihood(m, data, "ml", approximation=st.Vecchia(60)) for m in models]
        remark = (
            f"our maximum {runs[0][1] + peer.get_current_neg_log_likelihood():+.1f} on theirs; "
            f"our estimates {judged[0] - judged[1]:+.2f} on theirs under 60 neighbors"
        )
        ours = statistics.median(run[0] for run in runs)
        work = f"Vecchia fit with compilation, n = {count:,}, nu {'free' if free else '= 3/2'}"
        yield Result(work, "GPBoost", ours, theirs, ours, target, remark)


def million() -> Iterator[str]:
    found = []
    for count in (100_000, 1_000_000):
        data = field(count, 1.5)
        with tempfile.TemporaryDirectory() as folder:
            np.savez(f"{folder}/data.npz", coords=data.coords, values=data.values)
            found.append(
                measure(f"""
data, start = st.Data(**np.load({f"{folder}/data.npz"!r})), time.perf_counter()
fit = st.fit(st.Matern(nu=st.fixed(1.5)) + st.Nugget(), data)
result = fit.krige(np.random.default_rng(1).uniform(size=({count}, 2)))
assert fit.converged and np.isfinite(result.variance).all()
print(time.perf_counter() - start, memory("VmHWM"))""")
            )
    (small, _), (large, peak) = found
    yield (
        f"Fitting 1,000,000 points and kriging as many: {large:.0f} s, {large / small:.1f} times "
        f"the time of 100,000 (target 12), in {peak / 1e9:.1f} GB (target 4)."
    )


def scores(observed: Any, mean: Any, variance: Any) -> str:
    spread = np.sqrt(variance)
    z = (observed - mean) / spread
    crps = spread * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    return (
        f"RMSE {np.sqrt(np.mean((observed - mean) ** 2)):.3f}, CRPS {crps.mean():.3f}, "
        f"coverage {np.mean(np.abs(z) <= norm.ppf(0.975)):.3f}"
    )


def modis() -> Iterator[str]:
    test = ROOT / "benchmarks" / "data" / "modis_lst_test.csv.gz"
    if not test.exists():
        yield f"MODIS was not run: there is no {test.relative_to(ROOT)}."
        return
    for config, label in (("modis", "validated"), ("modis_plain", "plain")):
        with tempfile.TemporaryDirectory() as folder:
            seconds = run_study(f"benchmarks/{config}.toml", folder)
            table = pd.read_csv(f"{folder}/map.csv")
            assert json.loads(Path(folder, "fit.json").read_text())["converged"]
        found = scores(pd.read_csv(test).temp, table["mean"], table["variance"])
        yield (
            f"MODIS, the {label} model: {found}, in {seconds:.0f} s from process start "
            "(targets 1.45, 0.80, 0.93 to 0.97, 120 s)."
        )
