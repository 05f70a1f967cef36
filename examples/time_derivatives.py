"""The time-derivative models of Ma (2005), and kriging from values and rates together."""

import matplotlib.pyplot as plt
import numpy as np

import stjax as st

quadratic = st.Time(st.PowerVariogram(alpha=st.fixed(2)))
gaussian = st.Space(st.Gaussian()) * st.Time(st.Gaussian(scale=2.0))
mixture = st.ProductSum(st.Exponential(), st.DampedOscillator(scale=1.5, shape=3.0))
MODELS = {
    "Corollary 2: Matern": st.MaternDerivative(nu=2.5),
    "Corollary 3: advected": st.TimeDerivative(st.Advected(gaussian, [0.7])),
    "Corollary 4: Cauchy": st.ComposedDerivative(
        st.Cauchy(), st.Space(st.PowerVariogram()) + quadratic
    ),
    "Example 2: log mixture": st.TimeDerivative(st.AbsolutelyMonotone(mixture, "neglog", 0.6)),
    "Example 3: Gneiting": st.TimeDerivative(st.ReversedGneiting(st.Gaussian())),
}

figure, panels = plt.subplots(2, 3, figsize=(11, 6.4), layout="constrained")
h, u = np.meshgrid(np.linspace(-3, 3, 81), np.linspace(-3, 3, 81))
rng = np.random.default_rng(0)
scattered = st.Points(rng.uniform(0, 4, 200), rng.uniform(0, 4, 200))
print(f"{'model':26}{'least correlation':>18}{'least eigenvalue':>18}")
for panel, (name, model) in zip(panels.flat, MODELS.items(), strict=False):
    values = np.reshape(model.matrix(st.Points(h.ravel(), u.ravel()), st.Points([0], [0])), h.shape)
    least = np.linalg.eigvalsh(model.matrix(scattered))[0] / values.max()
    print(f"{name:26}{values.min() / values.max():18.3f}{least:18.1e}")
    filled = panel.contourf(
        h, u, values / values.max(), np.linspace(-1.05, 1.05, 22), cmap="RdBu_r"
    )
    panel.set(title=name, xlabel="spatial lag", ylabel="time lag")
figure.colorbar(filled, ax=panels, label="correlation", ticks=[-1, 0, 1], shrink=0.6)

# One station, read every two units of time: its values alone, and then with their rates.
pair = st.TimeDerivative(st.Time(st.Matern(nu=st.fixed(2.5), scale=0.7)), joint=True)
time = np.linspace(0, 12, 241)
both = st.Points(np.zeros(2 * len(time)), np.tile(time, 2), np.repeat([0, 1], len(time)))
truth = np.asarray(st.simulate(pair, both, key=3, method="cholesky"))[0]
field, panel = truth[: len(time)], panels[1, 2]
panel.plot(time, field, color="0.6", label="field")
read = np.arange(0, len(time), 40)
print(f"\n{'kriged from':26}{'error':>8}{'expected':>10}")
for name, rows in {"values": read, "values and rates": np.r_[read, read + len(time)]}.items():
    data = st.Data(both.coords[rows], truth[rows], both.time[rows], both.variable[rows])
    result = st.krige(pair, data, st.Points(0 * time, time, np.zeros(len(time), int)), mean=0.0)
    error, expected = np.mean((result.mean - field) ** 2), np.mean(result.variance)
    print(f"{name:26}{error**0.5:8.3f}{expected**0.5:10.3f}")
    panel.plot(time, result.mean, label=name)
panel.plot(time[read], field[read], "k.")
panel.set(title="Kriging with the derivative", xlabel="time")
panel.legend(fontsize=8)
figure.savefig("docs/pictures/time_derivatives.png", dpi=80)
