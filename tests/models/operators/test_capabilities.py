"""What operators work out for their results: waves, semivariances, supports and derivatives."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import stjax as st
from stjax.core.site import at_lag

LAGS = np.array([[0.0, 0.0, 0.0], [0.5, 0.25, 0.7], [-0.5, 0.25, 0.7], [0.9, -0.4, 0.0], [0, 0, 1]])
SMOOTH = st.Matern(nu=st.fixed(2.5))
WAVY = {
    "wrappers": st.Anisotropic(st.Space(st.Gaussian(2.0)) * st.Time(st.Gaussian(1, 2)), 30, 0.4)
    + st.Metric(st.Gaussian(), 0.6),
    "Gneiting": st.Gneiting(st.Gaussian(1.5, 0.7), 0.8, 0.7, 0.6, 1.1),
    "Cox-Isham": st.CoxIsham(st.Exponential(), [1.0, 0.4], [[1, 0.5], [0.5, 0.8]], 1.4),
    "matrices": st.Advected(
        st.GeneralizedGneiting(
            M=[[0.5, -0.2], [-0.2, 1.5]],
            B=[[[1.0, 0.6], [0.6, 0.5]]],
            variograms=[st.Time(st.DeWijs())],
        ),
        [0.5, 0.2],
    ),
    "moving average": st.MovingAverage(st.Cauchy(), [[2, 0.3], [0.3, 1]], [0.8, -0.3], 0.7, 0.4),
    "closed forms": st.IacoCesare(1.0, 0.8, 1.3, 1.5, 0.7, 0.6)
    + st.LaplaceCosine(1.0, 0.7, 0.6, 1.2)
    + st.SteinMatern(st.Matern(1.0, 0.6, st.fixed(1.5)), 0.9, 1.3),
    "front": st.Lagrangian(st.Exponential(), [0.8, 0.3])
    * st.Advected(st.MatrixAnisotropic(st.Gaussian(), [[1, 0.2], [0, 1], [0.5, -1]]), [0.3, 0.1]),
    "increments": st.Increment(st.Metric(st.Gaussian()), [0.4, 0.1], 0.3),
    "turning bands": st.TurningBands(st.Gaussian(), 4, 2) + st.TurningBands(st.Gaussian(), 1, 3),
}


def at_lags(model, kernel):
    timed = bool(model.traits.time)
    value = at_lag(kernel(st.Setting(2, timed, bulk=False)))
    return jax.jit(jax.vmap(lambda lag: value(lag[:2], lag[2] if timed else None)))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (i > 0)) for i, name in enumerate(WAVY)]
)
def test_waves_average_to_the_covariance(name):
    model, count = WAVY[name], 40_000
    setting = st.Setting(2, bool(model.traits.time))

    def term(key):
        wave, u = model.wave(key, setting), LAGS[:, 2] * setting.time
        phases = LAGS[:, :2] @ wave.frequency + u * wave.pulsation
        return wave.weight * jnp.cos(phases) * jnp.exp(-jax.vmap(wave.dephasing_at)(u))

    terms = np.asarray(jax.jit(jax.vmap(term))(jax.random.split(jax.random.key(0), count)))
    error = np.abs(terms.mean(0) - at_lags(model, model.kernel)(LAGS))
    assert np.all(error <= 4 * terms.std(0) / math.sqrt(count) + 1e-10)


@pytest.mark.parametrize("name", ["wrappers", "Gneiting"])
def test_the_semivariance_is_the_drop_and_keeps_its_digits(name):
    model = WAVY[name]
    covariance, half = at_lags(model, model.kernel)(LAGS), at_lags(model, model.semivariance)
    np.testing.assert_allclose(half(LAGS), covariance[0] - covariance, atol=1e-14)
    spatial = LAGS * [1, 1, 0]
    np.testing.assert_allclose(half(1e-12 * spatial) * 1e12, half(1e-6 * spatial), rtol=1e-9)


def test_supports():
    ball = st.Spherical(scale=2.0)
    assert st.Space(ball).support == st.Metric(ball, 3.0).support == 2
    assert st.Anisotropic(ball, 30, 0.5, vertical_ratio=1.5).support == 3
    assert st.MatrixAnisotropic(ball, np.diag([4.0, 0.5])).support == 4
    assert st.MatrixAnisotropic(ball, [[1.0, 1.0]]).support is None
    assert st.Increment(ball, [3.0, 4.0]).support == 7
    assert st.PowerSeries(ball).support == st.Montee(ball).support == 2
    assert st.TurningBands(ball).support == 2 and st.TurningBands(ball, 2, 1).support is None
    assert st.MaProductPower(ball).support is None
    assert st.Time(ball).support is None and st.Anisotropic(st.Gaussian()).support is None


def test_derivatives():
    def both(model):
        return model.derivatives(), model.derivatives(time=True)

    assert both(st.Space(SMOOTH) * st.Time(st.Exponential())) == (2, 0)
    assert both(st.Anisotropic(st.Metric(SMOOTH))) == (2, 2)
    assert both(st.Gneiting(SMOOTH, alpha=1.0)) == (2, 0)  # a fit may lower alpha
    assert both(st.Gneiting(SMOOTH, alpha=st.fixed(1.0))) == (2, math.inf)
    assert both(st.Advected(st.Space(SMOOTH) * st.Time(st.Exponential()))) == (2, 0)
    assert both(st.Advected(st.Space(st.Exponential()) * st.Time(SMOOTH))) == (0, 0)
    assert st.Descente(SMOOTH).derivatives() == 1 and st.Montee(SMOOTH, 2).derivatives() == 3
    assert st.PowerSeries(SMOOTH, -1.0, st.fixed(0.9)).derivatives() == 2
    assert st.PowerSeries(SMOOTH, 0.5, st.fixed(1.0)).derivatives() == 0


BELL, TWO = st.Metric(st.Gaussian(), 0.7), st.fixed(2.0)
DIFFERENTIABLE = {
    "series": st.PowerSeries(BELL, -1.5, st.fixed(0.7)) + st.MaProductPower(BELL),
    "monotone": st.AbsolutelyMonotone(BELL, "neglog") + st.AbsolutelyMonotone(BELL, "cot", 2.0),
    "composed": st.Composed(st.Cauchy(), st.Metric(st.DeWijs(alpha=TWO)) + st.Metric(SMOOTH)),
    "profiles": st.Metric(
        st.Descente(st.Composed(st.Cauchy(), st.Gaussian())) + st.Montee(st.Exponential(), 2)
    ),
    "winds": st.CoxIsham(SMOOTH, beta=TWO) + st.MovingAverage(SMOOTH) + st.Advected(SMOOTH),
    "powers": st.PowerDifference(alpha=TWO, time_alpha=TWO, c=st.fixed(1.0))
    + st.SteinMatern(SMOOTH, time_alpha=TWO)
    + st.Gneiting(SMOOTH, alpha=st.fixed(1.0)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DIFFERENTIABLE)
def test_a_differentiable_result_has_its_curvature_at_zero_lag(name):
    model, direction, step = DIFFERENTIABLE[name], np.array([[0.6, -0.3, 0.8]]), 1e-4
    assert min(model.derivatives(), model.derivatives(time=True)) >= 1
    kernel = at_lags(model, model.kernel)

    def along(s):
        return kernel(s * direction)[0]

    expected = 2 * float(along(step) - along(0.0)) / step**2
    assert float(jax.jacfwd(jax.jacfwd(along))(0.0)) == pytest.approx(expected, rel=2e-4)
