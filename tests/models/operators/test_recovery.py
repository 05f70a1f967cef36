"""Fits from default starts, in meters and hours, find the parameters that drew the data."""

import numpy as np
import pytest
from scipy import stats

import stjax as st

KM = 1000.0
EXPONENTIAL, FIELD = st.Exponential(), st.Exponential(40.0, 30 * KM)
BELL = st.Gaussian(40.0, 30 * KM)
WIND = [6 * KM, -3 * KM]
RANGES = np.array([[1.0, 0.5], [0.5, 1.0]]) * (30 * KM) ** 2
GAPS = [st.fixed(matrix) for matrix in (3 * RANGES, 0.25 * np.eye(2), np.zeros((2, 2)))]
HOURS = st.Time(st.PowerVariogram(st.fixed(1.0), st.fixed(1.0), st.fixed(1.0)))


def powers(space, time, alpha=1.0):
    return st.Space(st.PowerVariogram(st.fixed(1.0), space, alpha)) + st.Time(
        st.PowerVariogram(st.fixed(1.0), time)
    )


# The truth, the start, and the parameters that the data determine well.
STUDIES = {
    "Advected": (
        st.Advected(st.Metric(FIELD, 2 * KM), WIND),
        st.Advected(st.Metric(EXPONENTIAL)),
        ["Advected.velocity", "Metric.speed", "Exponential.scale"],
    ),
    "Composed": (
        st.Composed(st.Gaussian(40.0), powers(30 * KM, 5.0, 1.5)),
        st.Composed(st.Gaussian(), powers(1.0, 1.0)),
        ["PowerVariogram_1.scale", "PowerVariogram_1.alpha", "PowerVariogram_2.scale"],
    ),
    "MatrixAnisotropic": (
        st.MatrixAnisotropic(st.Exponential(40.0), np.array([[1, 2], [0, 1]]) / (40 * KM)),
        st.MatrixAnisotropic(EXPONENTIAL),
        ["MatrixAnisotropic.A", "Exponential.variance"],
    ),
    "PowerSeries": (
        st.PowerSeries(BELL, 0.4, st.fixed(1.0)),
        st.PowerSeries(st.Gaussian(), 0.9, st.fixed(1.0)),
        ["PowerSeries.q", "Gaussian.scale"],
    ),
    "AbsolutelyMonotone": (
        st.AbsolutelyMonotone(st.Cauchy(40.0, 30 * KM, st.fixed(1.0)), "neglog", 0.95),
        st.AbsolutelyMonotone(st.Cauchy(gamma=st.fixed(1.0)), "neglog"),
        ["AbsolutelyMonotone.c", "Cauchy.scale"],
    ),
    "TurningBands": (
        st.TurningBands(FIELD, 4, 2),
        st.TurningBands(EXPONENTIAL, 4, 2),
        ["Exponential.scale", "Exponential.variance"],
    ),
    "Increment": (
        st.Increment(st.PowerVariogram(40.0, 30 * KM, 1.4), [20 * KM, 0]),
        st.Increment(st.PowerVariogram(), [20 * KM, 0]),
        ["PowerVariogram.alpha"],
    ),
    "IacoCesare": (
        st.IacoCesare(40.0, 30 * KM, 5.0, 1.6, 0.8, st.fixed(1.0)),
        st.IacoCesare(delta=st.fixed(1.0)),
        ["IacoCesare.scale", "IacoCesare.time_scale", "IacoCesare.alpha", "IacoCesare.time_alpha"],
    ),
    "GeneralizedGneiting": (
        st.GeneralizedGneiting(
            st.Exponential(40.0), RANGES, [np.diag([1.0, 0.2]) * (20 * KM) ** 2], [HOURS]
        ),
        st.GeneralizedGneiting(B=[np.eye(2)], variograms=[HOURS]),
        ["GeneralizedGneiting.M", "GeneralizedGneiting.B"],
    ),
    "GneitingDifference": (
        st.GneitingDifference(st.Gaussian(40.0), RANGES, *GAPS, -0.8) + st.Nugget(0.1),
        st.GneitingDifference(st.Gaussian(), np.eye(2), *GAPS) + st.Nugget(),
        ["GneitingDifference.b"],
    ),
    "Montee": (
        st.Montee(st.Exponential(40.0, 10 * KM)),
        st.Montee(EXPONENTIAL),
        ["Exponential.scale"],
    ),
    "RootProduct": (
        st.RootProduct(st.Exponential(40.0), 30 * KM, 5.0, 1.6),
        st.RootProduct(),
        ["RootProduct.scale", "RootProduct.time_scale", "RootProduct.alpha"],
    ),
    "SteinMatern": (
        st.SteinMatern(st.Matern(40.0, 30 * KM, st.fixed(1.5)), 8.0, 1.3),
        st.SteinMatern(st.Matern(nu=st.fixed(1.5))),
        ["Matern.scale", "SteinMatern.time_scale", "SteinMatern.time_alpha"],
    ),
    "JonesZhang": (
        st.JonesZhang(40.0, 30 * KM, 12.0),
        st.JonesZhang(),
        ["JonesZhang.scale", "JonesZhang.time_scale"],
    ),
    "CoxIsham": (
        st.CoxIsham(FIELD, WIND, [[0.06, 0.03], [0.03, 0.06]], st.fixed(2.0)),
        st.CoxIsham(beta=st.fixed(2.0)),
        ["CoxIsham.velocity", "CoxIsham.dispersion", "Exponential.scale"],
    ),
    "MovingAverage": (
        st.MovingAverage(FIELD, np.diag([1.0, 4.0]) / (40 * KM) ** 2, [1.0, 0.0], 6 * KM),
        st.MovingAverage(),
        ["MovingAverage.shift", "MovingAverage.speed", "MovingAverage.bend"],
    ),
}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "Advected")) for n in STUDIES]
)
def test_parameters_come_back(name):
    truth, start, names = STUDIES[name]
    rng = np.random.default_rng(0)
    coords = rng.uniform(0, 100 * KM, (120, 2)) + np.array([5e5, 54e5])
    time = rng.uniform(0, 12, len(coords)) if truth.traits.time else None
    draws = st.simulate(truth, st.Points(coords, time), 1, draws=60)
    data = st.Data(coords, draws.T, time)
    fit = st.fit(start, data, "ml", mean=0.0)
    gain = fit.log_likelihood - st.log_likelihood(truth, data, "ml", mean=0.0)
    assert fit.converged and 0 <= 2 * gain < stats.chi2.isf(1e-3, len(st.unconstrain(truth, 2)[0]))
    for key in names:
        expected = truth.parameters()[key]
        error = np.abs(fit.model.parameters()[key] - expected)
        assert np.all(
            error <= np.minimum(4 * fit.standard_errors[key], 0.3 * np.abs(expected).max())
        ), key
