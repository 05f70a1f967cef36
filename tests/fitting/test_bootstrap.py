"""The parametric bootstrap."""

import numpy as np
import pytest

import stjax as st
from tests import oracles

COORDS = np.random.default_rng(0).uniform(0, 10, (30, 2))


@pytest.mark.slow
def test_the_bootstrap_of_a_variance_and_a_trend_has_their_known_laws():
    model = st.Exponential(scale=st.fixed(2.0))
    values = 3 + COORDS[:, 0] + oracles.draw(2 * model.matrix(COORDS), 1)
    fit = st.fit(model, st.Data(COORDS, values, covariates=COORDS[:, 0]))
    result = fit.bootstrap(0, 390)
    ratios = result.estimates["Exponential.variance"] / fit.model.variance  # chi-squared / 28
    assert result.converged.all() and ratios.shape == (390,)
    assert ratios.mean() == pytest.approx(1, abs=0.05)
    assert ratios.std() == pytest.approx((2 / 28) ** 0.5, rel=0.15)
    for name, b, error in zip(
        fit.coefficient_names, fit.coefficients, fit.coefficient_errors, strict=True
    ):
        assert result.standard_errors[name] == pytest.approx(error, rel=0.15)
        np.testing.assert_allclose(
            result.intervals()[name], b + 1.96 * error * np.array([-1, 1]), atol=0.5 * error
        )
    assert "390 of 390" in str(result)
    with pytest.raises(st.OptionError, match="at least 2"):
        fit.bootstrap(0, 1)


@pytest.mark.slow
def test_an_azimuth_near_north_with_replicates_and_vecchia():
    truth = st.Anisotropic(st.Exponential(1.0, 4.0), 1.0, 0.3)
    data = st.Data(COORDS, oracles.draw(truth.matrix(COORDS), 0, 20))
    fit = st.fit(truth, data, approximation=st.Vecchia(10))
    result = fit.bootstrap(0, 30)
    name = "Anisotropic.azimuth"
    assert result.standard_errors[name] == pytest.approx(fit.standard_errors[name], rel=0.5)
    assert result.estimates["Intercept"].shape == (30, 20) and "Intercept[19]" in str(result)
