"""Time averages, against quadrature."""

import jax
import mpmath as mp
import numpy as np
import pytest

import stjax as st
from stjax.models.temporal.windows import exponential_means, gaussian_means

SHAPES = {
    exponential_means: lambda v: mp.exp(-abs(v)),
    gaussian_means: lambda v: mp.exp(-v * v),
}


def by_quadrature(shape, v, w):
    """The means over one window and over two, in pieces that end at every kink and bend."""
    v, w = mp.mpf(v), mp.mpf(w)

    def cuts(end):
        return sorted({-end, 0, end, *(v + k for k in (-40, -6, 0, 6, 40) if abs(v + k) < end)})

    once = mp.quad(lambda t: shape(v - t), cuts(w / 2), method="gauss-legendre") / w
    twice = mp.quad(lambda t: (w - abs(t)) * shape(v - t), cuts(w), method="gauss-legendre")
    return float(once), float(twice / w**2)


@pytest.mark.parametrize("means", SHAPES)
def test_closed_forms(means):
    windows = [1e-9, 0.049, 0.0999, 0.1001, 0.999, 1.001, 30.0, 1e7]
    pairs = [(v, w) for w in windows for v in (0.0, 0.3 * w, w / 2, w, w + 1.7)]
    with mp.workdps(20):
        expected = np.array([by_quadrature(SHAPES[means], *pair) for pair in pairs])
    found = np.transpose(jax.jit(means)(*np.transpose(pairs)))
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize("means", SHAPES)
def test_gradients_hold_where_the_lag_equals_the_window(means):
    """Regular data always have this lag, at which the formula changes."""
    function = jax.jit(jax.value_and_grad(lambda w: sum(means(0.8, w))))
    for w in (0.8, 1.6):
        difference = float(function(w + 1e-6)[0] - function(w - 1e-6)[0]) / 2e-6
        assert function(w)[1] == pytest.approx(difference, rel=1e-5)


def points(count=7):
    rng = np.random.default_rng(0)
    return st.Points(rng.uniform(0, 2, (count, 2)), rng.uniform(0, 2, count), np.arange(count) % 2)


@pytest.mark.slow
def test_samples_tend_to_the_integral():
    model = st.ReversedGneiting(st.Exponential(0.5) + st.Gaussian()) + st.Space(st.Spherical())
    exact, sampled = (st.TimeAverage(model, 1.3, count, joint=True) for count in (None, 400))
    assert exact.samples is None
    np.testing.assert_allclose(sampled.matrix(points()), exact.matrix(points()), atol=3e-6)


@pytest.mark.parametrize("stationary", [True, False])
def test_samples_are_the_mean_of_so_many_instants(stationary):
    model = st.Metric(st.Exponential())
    model = model if stationary else st.SchoenbergLevy(model)
    where = points()
    shifts = np.outer(where.variable, [-0.4, 0.0, 0.4]).ravel()
    instants = st.Points(np.repeat(where.coords, 3, 0), np.repeat(where.time, 3) + shifts)
    expected = np.asarray(model.matrix(instants)).reshape(7, 3, 7, 3).mean((1, 3))
    found = st.TimeAverage(model, 1.2, samples=3, joint=True).matrix(where)
    np.testing.assert_allclose(found, expected, atol=1e-13)


@pytest.mark.slow
def test_kriging_the_field_honors_its_averages():
    model = st.TimeAverage(st.Time(st.Exponential(scale=2.0)), joint=True)
    daily = np.array([1.0, -2.0, 0.5])
    data = st.Data(np.zeros(3), daily, time=np.arange(3.0), variable=np.ones(3, int))
    hours = (np.arange(300) + 0.5) / 100 - 0.5
    field = st.krige(model, data, st.Points(0 * hours, hours, np.zeros(300, int)), mean=0.0)
    np.testing.assert_allclose(np.reshape(field.mean, (3, 100)).mean(1), daily, atol=1e-3)


def test_the_average_is_one_derivative_smoother():
    """Its rate of change is the difference of the field across the window."""
    model, u = st.TimeDerivative(st.TimeAverage(st.Time(st.Exponential()), 0.5)), np.arange(4) / 4
    expected = 4 * (2 * np.exp(-u) - np.exp(-u - 0.5) - np.exp(-np.abs(u - 0.5)))
    np.testing.assert_allclose(model.matrix(st.Points(0 * u, u))[0], expected, atol=1e-12)


def test_what_is_held_and_what_is_refused():
    rough = st.Metric(st.Exponential())
    assert repr(st.TimeAverage(rough, 2.0)).endswith("window=fixed(2.0), samples=16, joint=False)")
    assert not st.TimeAverage(rough, st.bounded(2.0, 1, 3)).is_fixed("window")
    assert st.TimeAverage(st.Time(st.Gaussian()) + st.Space(st.Nugget())).samples is None
    for model in (rough + st.Nugget(), st.Time(st.Nugget()), st.Metric(st.Nugget())):
        with pytest.raises(st.InvalidModelError, match="continuous in time"):
            st.TimeAverage(model)
    with pytest.raises(st.OptionError, match="whole number"):
        st.TimeAverage(rough, samples=0)
    with pytest.raises(st.LimitError, match="at most 1000"):
        st.TimeAverage(rough, samples=1001)
