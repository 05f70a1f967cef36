"""Data simulated from each group of radial families give their parameters back."""

import numpy as np
import pytest

import stjax as st

# The truth, and the model as a user would write it: with its defaults, in the wrong units.
STUDIES = {
    "powers": (st.GeneralizedCauchy(4.0, 60.0, 1.3, 2.0), st.GeneralizedCauchy(beta=st.fixed(2.0))),
    "ratios": (st.LogRatio(4.0, 30.0, 1.5), st.LogRatio()),
    "Bessel": (st.BesselIK(4.0, 15.0, 0.7), st.BesselIK()),
    "oscillating": (st.BesselJ(4.0, 30.0, 1.0) + st.Nugget(0.5), st.BesselJ() + st.Nugget()),
    "hole effect": (st.HoleEffect(4.0, 30.0) + st.Nugget(0.5), st.HoleEffect() + st.Nugget()),
    "compact": (st.Cubic(4.0, 200.0) + st.Nugget(0.2), st.Cubic() + st.Nugget()),
    "Wendland": (
        st.GeneralizedWendland(4.0, 300.0, 0.6, 4.0),
        st.GeneralizedWendland(mu=st.fixed(4.0)),
    ),
    "variograms": (st.DeWijs(4.0, 50.0, 1.4), st.DeWijs()),
    "power variogram": (st.PowerVariogram(4.0, 100.0, 1.4), st.PowerVariogram(scale=st.fixed(100))),
}


@pytest.mark.parametrize(
    "group", [pytest.param(g, marks=() if g == "variograms" else pytest.mark.slow) for g in STUDIES]
)
def test_a_fit_from_default_starts_finds_the_truth(group):
    truth, start = STUDIES[group]
    coords = np.random.default_rng(0).uniform(0, 1000, (300, 2))
    draws = 20 if group == "Bessel" else 1  # under its long tail one field says little of the scale
    data = st.Data(coords, st.simulate(truth, coords, key=1, draws=draws).T)
    fit = st.fit(start, data)
    assert fit.converged
    assert 0 <= fit.log_likelihood - st.log_likelihood(truth, data) < 8
    for name, error in fit.standard_errors.items():
        value = truth.parameters()[name]
        assert abs(fit.model.parameters()[name] - value) < 3.5 * error, name
        assert error < 0.7 * value, name
