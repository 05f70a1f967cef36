"""Races against gstlearn, on the jobs that it shares with stjax."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import stjax as st
from benchmarks.exact import scattered
from benchmarks.race import Result, gap, race


def gstlearn() -> Iterator[Result]:
    import gstlearn as gl

    def table(coords: Any, values: Any = None) -> Any:
        db = gl.Db.create()
        db["x"], db["y"] = coords.T
        db.setLocators(["x", "y"], gl.ELoc.X)
        if values is not None:
            db["z"] = values
            db.setLocator("z", gl.ELoc.Z)
        return db

    model = st.Exponential(1.0, 0.1) + st.Nugget(0.1)
    peer = gl.Model.createFromParam(gl.ECov.EXPONENTIAL, 0.1, 1.0, flagRange=False)
    peer.addCovFromParam(gl.ECov.NUGGET, sill=0.1)
    peer.setDriftIRF(0)
    for count, wanted, neighbors in ((1000, 10_000, None), (20_000, 40_000, 30)):
        data, targets = scattered(count), np.random.default_rng(1).uniform(size=(wanted, 2))

        def ours(data: Any = data, targets: Any = targets, neighbors: Any = neighbors) -> Any:
            result = st.krige(model, data, targets, neighbors=neighbors)
            return result.mean, result.variance

        def theirs(data: Any = data, targets: Any = targets, neighbors: Any = neighbors) -> Any:
            near, out = gl.NeighUnique.create(), table(targets)
            if neighbors:
                near = gl.NeighMoving.create(nmaxi=neighbors)
                near.setBallSearch(True)
            gl.kriging(table(data.coords, data.values), out, peer, near)
            return out["*estim"], out["*stdev"] ** 2

        work = f"Kriging {count:,} data to {wanted:,} targets"
        work += f", {neighbors} neighbors" * bool(neighbors)
        yield race(work, "gstlearn", ours, theirs, lambda a, b: gap(a, b, 1e-8), None, rounds=3)

    data, edges = scattered(20_000), np.r_[0, 0.015 + 0.03 * np.arange(15)]

    def variogram() -> Any:
        found = gl.Vario.create(gl.VarioParam.createOmniDirection(15, 0.03))
        found.compute(table(data.coords, data.values))
        return np.array(found.getGgVec(0, 0, 0))

    yield race(
        "Empirical variogram, 20,000 points",
        "gstlearn",
        lambda: st.variogram(data, edges).gamma,
        variogram,
        lambda a, b: gap(a, b, 1e-8),
        None,
        rounds=3,
    )
