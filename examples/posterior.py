"""The posterior of a covariance model for the Meuse zinc data, sampled by NumPyro's NUTS.

Needs `pip install numpyro`. The restricted likelihood has the trend integrated out under a flat
prior, so only the three covariance parameters are sampled.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np
import numpyro
from numpyro.diagnostics import effective_sample_size
from numpyro.distributions import Gamma, LogNormal
from numpyro.infer import MCMC, NUTS, init_to_value

import stjax as st

data = st.read("examples/data/meuse.csv", ["x", "y"], "log(zinc) ~ sqrt(dist)")
grid = st.read_targets("examples/data/meuse_grid.csv", like=data)
PRIORS = {
    "Exponential.variance": LogNormal(np.log(0.2), 1.0),
    "Exponential.scale": LogNormal(np.log(300.0), 1.0),
    "Nugget.variance": Gamma(2.0, 15.0),
}


def build(sill, scale, nugget):
    return st.Exponential(sill, scale) + st.Nugget(nugget)


def posterior():
    model = build(*(numpyro.sample(name, prior) for name, prior in PRIORS.items()))
    numpyro.factor("likelihood", st.log_likelihood(model, data))


fit = st.fit(st.Exponential() + st.Nugget(), data)
sampler = NUTS(
    posterior, dense_mass=True, init_strategy=init_to_value(values=fit.model.parameters())
)
chain = MCMC(sampler, num_warmup=300, num_samples=1000, progress_bar=False)
chain.run(jax.random.key(0))
draws = {name: np.asarray(chain.get_samples()[name]) for name in PRIORS}
profile = fit.intervals(method="profile")

print(f"{chain.get_extra_fields()['diverging'].sum()} divergent transitions")
for name, values in draws.items():
    low, median, high = np.quantile(values, [0.025, 0.5, 0.975])
    least, most = profile[name]
    print(
        f"{name}: median {median:.3g}, 95% from {low:.3g} to {high:.3g}, "
        f"{effective_sample_size(values[None]):.0f} effective draws; REML "
        f"{fit.model.parameters()[name]:.3g}, profile {least:.3g} to {most:.3g}"
    )

# The predictive distribution is a mixture of the kriging distributions over the draws.
maps = [st.krige(build(*row), data, grid) for row in np.transpose([*draws.values()])[::10]]
variance = np.mean([m.variance for m in maps], 0) + np.var([m.mean for m in maps], 0)
widening = np.sqrt(variance / fit.krige(grid).variance)
print(
    f"Deviations over the plug-in ones: median {np.median(widening):.3f}, most {widening.max():.3f}"
)

figure, axes = plt.subplots(1, 4, figsize=(12, 3.5), layout="constrained")
for axis, (name, values) in zip(axes, draws.items(), strict=False):
    edges = np.linspace(0, np.quantile(values, 0.995), 36)
    fine = np.linspace(edges[1] / 20, edges[-1], 200)
    axis.axvspan(*profile[name], color="0.9", label="profile interval")
    axis.hist(values, edges, density=True, color="C0", alpha=0.8, label="posterior")
    axis.plot(fine, np.exp(PRIORS[name].log_prob(fine)), color="C1", label="prior")
    axis.axvline(fit.model.parameters()[name], color="black", label="REML")
    axis.set(xlabel=name, yticks=[], xlim=(0, edges[-1]))
    axis.locator_params("x", nbins=4)
axes[0].set_ylabel("density")
figure.legend(
    *axes[0].get_legend_handles_labels(), loc="outside upper left", ncols=4, frameon=False
)
cells = axes[3].scatter(*grid.coords.T, c=widening, s=4, marker="s")
axes[3].set(aspect="equal", xticks=[], yticks=[])
figure.colorbar(cells, label="deviation, posterior over plug-in")
figure.savefig("docs/pictures/posterior.png", dpi=100)
