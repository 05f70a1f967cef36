"""Weighted least-squares fits of variograms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import stjax as st
from tests.oracles import DATA

MODEL = st.Exponential() + st.Nugget()


@pytest.mark.parametrize("weights", ["count", "cressie", "equal", np.arange(15)], ids=str)
def test_the_minimum_is_scipys(meuse, weights):
    variogram = st.variogram(meuse)
    name = weights if isinstance(weights, str) else None

    def squares(logs):
        sill, scale, nugget = np.exp(logs)
        curve = nugget - sill * np.expm1(-variogram.lag / scale)
        w = {"count": variogram.count, "cressie": variogram.count / curve**2, "equal": 1}
        return np.sum(w.get(name, weights) * (variogram.gamma - curve) ** 2)

    fit = st.fit_variogram(MODEL, variogram, weights)
    best = optimize.minimize(squares, np.log([0.2, 300, 0.05]), method="Nelder-Mead", tol=1e-12)
    assert fit.sum_of_squares == pytest.approx(best.fun, rel=1e-7)
    assert fit.sum_of_squares == pytest.approx(squares(np.log([*fit.model.parameters().values()])))


def test_units_do_not_matter(meuse):
    moved = st.Data(meuse.coords * 1e-5 + 50, meuse.values * 1e4, covariates=meuse.covariates)
    ours, theirs = (st.fit_variogram(MODEL, st.variogram(d)).model for d in (meuse, moved))
    expected = np.array([*ours.parameters().values()]) * [1e8, 1e-5, 1e8]
    np.testing.assert_allclose([*theirs.parameters().values()], expected, rtol=1e-5)


def test_a_variogram_without_a_sill_is_noted(meuse):
    variogram = st.variogram(meuse)
    fit = st.fit_variogram(MODEL, replace(variogram, gamma=1 + variogram.lag))
    assert "does not pin down Exponential.variance and Exponential.scale" in repr(fit)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "start", "options"),
    [
        (
            st.Anisotropic(st.Matern(2, 0.2, 0.8), 125, 0.4) + st.Noise(0.3),
            st.Anisotropic(st.Matern()) + st.Noise(),
            {"azimuth": [0, 60, 120]},
        ),
        (st.PowerVariogram(3, 2, 1.4), st.PowerVariogram(), {}),
        (
            st.Space(st.Exponential(2, 0.3)) * st.Time(st.Gaussian(1, 2.5)) + st.Nugget(0.2),
            st.Space(st.Exponential()) * st.Time(st.Gaussian()) + st.Nugget(),
            {"time_lags": [0, 1, 2, 3]},
        ),
    ],
    ids=["anisotropic", "power", "space-time"],
)
def test_a_models_own_variogram_gives_it_back(truth, start, options):
    rng = np.random.default_rng(0)
    time = rng.integers(5, size=200) if "time_lags" in options else None
    data = st.Data(rng.uniform(size=(200, 2)), rng.normal(size=200), time)
    variogram = st.variogram(data, **options)
    fit = st.fit_variogram(start, replace(variogram, gamma=np.asarray(variogram.expected(truth))))
    assert fit.converged
    assert "pin down" not in repr(fit)
    np.testing.assert_allclose(*(variogram.curves(m).gamma for m in (fit.model, truth)), rtol=1e-6)


@pytest.mark.slow
def test_a_coregionalization_is_valid_and_free_of_units():
    jura, fits = pd.read_csv(DATA / "jura_prediction.csv"), []
    model = st.Coregionalized(st.Nugget(), np.eye(3))
    for scale in (0.2, 1.3):
        model += st.Coregionalized(st.Spherical(scale=st.fixed(scale)), np.eye(3))
    for units in ([1, 1, 1], [1000, 1, 0.01]):
        values = (jura[["Cd", "Ni", "Zn"]].values * units).T.ravel()
        data = st.Data(np.tile(jura[["x", "y"]], (3, 1)), values, variable=np.repeat(range(3), 259))
        fits.append(st.fit_variogram(model, st.variogram(data)))
    assert all(fit.converged for fit in fits)
    for ours, theirs in zip(*(fit.model.terms for fit in fits), strict=True):
        assert np.linalg.eigvalsh(ours.sills)[0] > -1e-9
        np.testing.assert_allclose(theirs.sills, ours.sills * np.outer(units, units), rtol=1e-3)
    misfit = fits[0].variogram.expected(fits[0].model) / fits[0].variogram.gamma - 1
    assert np.median(np.abs(misfit)) < 0.12


def test_bad_input(meuse):
    with pytest.raises(st.OptionError, match="takes the result of"):
        st.fit_variogram(MODEL, meuse)
    with pytest.raises(st.OptionError, match="each of the 15 rows"):
        st.fit_variogram(MODEL, st.variogram(meuse), [1, 2])
    with pytest.raises(st.DataError, match="cannot determine 3 parameters"):
        st.fit_variogram(MODEL, st.variogram(meuse, 2))
