"""Does the default fit find the maximum? A study over seeded data sets."""

from collections.abc import Iterator

import numpy as np

import stjax as st

FAMILIES = [st.Exponential, st.Matern, st.Gaussian, st.Spherical, st.PoweredExponential]
POINTS = 120


def data_set(seed: int) -> tuple[st.Model, st.Data]:
    """A truth and its data: the family, range, nugget, smoothness, clustering and units vary."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    coords = rng.uniform(size=(POINTS, 2))
    if rng.uniform() < 0.5:
        coords = coords[rng.integers(12, size=POINTS)] + rng.normal(0, 0.03, (POINTS, 2))
    length, size = 10 ** rng.uniform(-3, 6), 10 ** rng.uniform(-8, 8)
    share = rng.choice([0.001, 0.05, 0.3, 0.7])
    shape = {
        st.Matern: {"nu": np.exp(rng.uniform(np.log(0.3), np.log(3)))},
        st.PoweredExponential: {"alpha": rng.uniform(0.5, 2)},
    }.get(family, {})
    scale = length * np.exp(rng.uniform(np.log(0.03), np.log(0.7)))
    truth = family(size * (1 - share), scale, **shape) + st.Nugget(size * share)
    coords = length * (coords + rng.choice([0, 500]))
    values = np.linalg.cholesky(truth.matrix(coords)) @ rng.normal(size=POINTS)
    return truth, st.Data(coords, values + 3 * size**0.5)


def shortfall(seed: int) -> tuple[float, bool]:
    """How far the default fit ends below the best of 20 starts and the truth, and its claim."""
    truth, data = data_set(seed)
    default = st.fit(type(truth.terms[0])() + st.Nugget(), data)
    best = st.fit(truth, data, starts=20)
    if not np.isfinite([default.log_likelihood, *default.model.parameters().values()]).all():
        raise AssertionError(f"Data set {seed} gave a fit that is not finite.")
    if default.converged:  # a false claim would show in a climb from where it ended
        gain = st.fit(default.model, data, starts=0).log_likelihood - default.log_likelihood
        if gain > 0.01:
            raise AssertionError(f"Data set {seed} claimed convergence {gain:.3g} below a summit.")
    return best.log_likelihood - default.log_likelihood, default.converged


def robustness() -> Iterator[str]:
    gaps, converged = np.transpose([shortfall(seed) for seed in range(200)])
    yield (
        f"The default fit ends within 0.01 of the best of 20 starts on {np.sum(gaps <= 0.01)} of "
        f"200 data sets (target 196). It says that it has converged on {converged.sum():.0f}, each "
        "time at a maximum, and is always finite."
    )
