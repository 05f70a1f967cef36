"""Table 1 and figure 1 of Gregori, Porcu, Mateu and Sasvari (2008).

The table's closed forms stand beside the extremes of the two spectral densities on a fine grid.
"""

import matplotlib.pyplot as plt
import numpy as np

import stjax as st


def family(scale, nu=None):
    return st.Gaussian(scale=scale) if nu is None else st.Matern(scale=scale, nu=nu)


def name(scale, nu=None):
    return f"Gaussian {scale:g}" if nu is None else f"Matern {scale:g}, nu {nu:g}"


PAIRS = [
    ((2.0,), (1.0,)),
    ((1.0,), (2.0,)),
    ((3.0,), (1.0, 0.5)),
    ((1.0,), (1.0, 1.5)),
    ((1.0, 0.5), (1.0, 1.5)),
    ((3.0, 0.5), (1.0, 1.5)),
    ((2.0, 1.5), (1.0, 1.5)),
    ((1.0, 1.5), (2.0, 1.5)),
    ((0.4, 2.5), (1.0, 1.0)),
    ((2.0, 2.5), (1.0, 1.0)),
]
k = np.r_[0, np.geomspace(1e-3, 1e5, 20_000)]
print("In the plane: m <= f1 / f2 <= M, and the weights that w C1 + (1 - w) C2 may have")
heads = ("m", "on a grid", "M", "on a grid", "least w", "most w")
print(f"{'first':22}{'second':20}", *(f"{head:>10}" for head in heads))
for pair in PAIRS:
    terms = [family(*term) for term in pair]
    f1, f2 = (np.asarray(term.spectral_density(k, 2)) for term in terms)
    ratio = f1[f2 > 1e-250] / f2[f2 > 1e-250]
    m, M = st.families.spectral_ratio(*terms, dim=2)
    weights = st.TwoTerm(*terms).domain("weight", 2)
    row = m, ratio.min(), M, ratio.max(), weights.low, weights.high
    print(f"{name(*pair[0]):22}{name(*pair[1]):20}", *(f"{x:10.4g}" for x in row))

PANELS = {
    "Two Gaussians": (family(2**0.5), family(1.0), [-1.0, -0.75, -0.5], 4.0),
    "Gaussian and exponential": (family(1.0), st.Exponential(scale=0.1), [-0.04], 2.5),
}
figure, panels = plt.subplots(2, 2, figsize=(9, 6), layout="constrained")
print("\nOn a line")
for (top, bottom), (title, (first, second, drawn, reach)) in zip(
    panels.T, PANELS.items(), strict=True
):
    least = st.TwoTerm(first, second).domain("weight", 1).low
    print(f"{title}: the least weight is {least:.5f}")
    lags, k = np.linspace(0, reach, 400), np.linspace(0, 8, 400)
    for weight in [*drawn, least]:
        model = st.TwoTerm(first, second, weight)
        style = {"color": "k", "linestyle": "--"} if weight == least else {}
        label = f"weight {weight:.3g}" + (", the bound" if style else "")
        top.plot(lags, model.matrix(lags, [0.0])[:, 0], label=label, **style)
        bottom.plot(k, model.spectral_density(k, 1), **style)
    top.axhline(0, color="0.7", linewidth=0.8)
    top.set(title=title, xlabel="distance", ylabel="correlation")
    top.legend()
    bottom.set(xlabel="frequency", ylabel="spectral density", ylim=(0, None))
figure.savefig("docs/pictures/negative_bounds.png", dpi=90)
