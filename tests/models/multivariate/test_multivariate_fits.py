"""Parameters of several variables come back from default starts, in any units."""

import numpy as np
import pytest

import stjax as st
from tests.models.recovery import assert_close, fit_back

PLACES = np.random.default_rng(0).uniform(0, 1000, (70, 2))
COLUMNS = {"coords": np.r_[PLACES[:50], PLACES[20:]], "variable": np.repeat([0, 1], 50)}
UNITS = np.array([1e3, 1e-2])
SILLS = np.array([[1.0, 0.7], [0.7, 1.0]]) * np.outer(UNITS, UNITS)
LMC = st.Coregionalized(st.Exponential(scale=200), SILLS)

STUDIES = {
    "bivariate": (
        st.BivariateMatern(UNITS**2, [150, 80], [0.6, 1.5], 100, 1.4, -0.4),
        st.BivariateMatern(),
    ),
    "parsimonious": (st.ParsimoniousMatern(SILLS, 120, [0.5, 1.5]), st.ParsimoniousMatern()),
    "independent": (
        st.Independent([st.Exponential(scale=300), st.Exponential(scale=60)], UNITS**2),
        st.Independent([st.Exponential(), st.Exponential()]),
    ),
    "shifted": (
        st.Delayed(LMC, [[60, -40]]),
        st.Delayed(st.Coregionalized(st.Exponential()), [[0, 0]]),
    ),
    "cross variogram": (
        st.Coregionalized(
            st.CrossVariogramExponential(
                st.Coregionalized(st.PowerVariogram(st.fixed(1), st.fixed(300)), [1.0, 2.0])
            ),
            SILLS,
        ),
        st.Coregionalized(
            st.CrossVariogramExponential(
                st.Coregionalized(st.PowerVariogram(st.fixed(1), st.fixed(300), 1.5), [1.0, 1.0])
            ),
            st.fixed(SILLS),
        ),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_recovery(name):
    truth, start = STUDIES[name]
    assert_close(fit_back(truth, start, COLUMNS), truth)


@pytest.mark.slow
def test_recovery_under_vecchia():
    truth, start = STUDIES["shifted"]
    assert_close(fit_back(truth, start, COLUMNS, approximation=st.Vecchia(20)), truth)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "start"),
    [
        (
            st.FactorModel(
                st.Independent([st.Exponential(scale=300), st.Nugget()]),
                UNITS[:, None] * [[1.0, 0.5], [-0.8, 0.4]],
            ),
            st.FactorModel(st.Independent([st.Exponential(), st.Nugget()]), np.eye(2)),
        ),
        (
            st.MultivariateGneiting(
                st.Exponential(scale=200), st.Gaussian(scale=150), [[[0.9, 0.0]], [[0.0, -0.8]]]
            ),
            st.MultivariateGneiting(st.Exponential(), st.Gaussian()),
        ),
    ],
    ids=["factors", "Gneiting"],
)
def test_recovery_up_to_signs(truth, start):
    fit, where = fit_back(truth, start, COLUMNS), st.Points(**COLUMNS)
    expected = np.asarray(truth.matrix(where))
    spread = np.sqrt(np.diag(expected))
    assert np.abs((fit.model.matrix(where) - expected) / np.outer(spread, spread)).max() < 0.15
    assert all(np.isfinite(error).all() for error in fit.standard_errors.values()), fit
