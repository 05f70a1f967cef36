"""What Stein's generalized covariance costs, by itself and in a fit."""

import statistics
import tempfile
from collections.abc import Iterator

import numpy as np

import stjax as st
from benchmarks.processes import measure
from benchmarks.race import timed

_FIT = """
data, start = st.Data(**np.load({file!r})), time.perf_counter()
fit = st.fit(st.{model} + st.Nugget(), data)
assert fit.converged
print(time.perf_counter() - start, fit.evaluations)"""


def stein() -> Iterator[str]:
    rng = np.random.default_rng(0)
    points = st.Points(rng.uniform(size=(20_000, 2)), rng.uniform(size=20_000))
    few = st.Points(points.coords[:2000], points.time[:2000])
    costs = []
    for order in range(3):
        model = st.SteinIntrinsic(zeta_s=0.7 + 0.6 * order, zeta_t=0.4, order=order)
        times = [timed(lambda model=model: model.matrix(few))[0] for _ in range(6)]
        costs.append(f"{statistics.median(times[1:]) / 2000**2 * 1e9:.0f}")
    yield f"Stein's covariance of order 0, 1 and 2: {', '.join(costs)} ns a value (target 100)."

    truth = st.SteinIntrinsic(1.0, 0.2, 0.3, 0.7, 0.4) + st.Nugget(0.05)
    values = np.asarray(st.simulate(truth, points, 0, method=st.Vecchia(60))[0])
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            file := f"{folder}/data.npz", coords=points.coords, time=points.time, values=values
        )
        ours, matern = (
            measure(_FIT.format(file=file, model=model))
            for model in ("SteinIntrinsic()", "Metric(st.Matern())")
        )
    yield (
        f"A Vecchia fit of Stein's model to 20,000 points, with compilation: {ours[0]:.1f} s, "
        f"{ours[0] / matern[0]:.1f} times that of a Matern in space and time (target 5)."
    )
