"""Time derivatives, against high-precision derivatives of their parents."""

import jax
import mpmath as mp
import numpy as np
import pytest

import stjax as st
from tests import oracles

R = np.array([0.0, 0.0, 0.0, 0.0, 1e-9, 0.4, 0.0, 1.1, 3.0])
U = np.array([0.0, 1e-9, 1e-4, 0.02, 0.0, -0.3, 0.9, 2.0, -6.0])


def at_lags(model):
    return model.matrix(st.Points(R, U), st.Points([0.0], [0.0]))[:, 0]


def differences(parent, order):
    """The slope in the time lag or minus the curvature, with a step that needs 150 digits."""
    with mp.workdps(150):
        step, found = mp.mpf(10) ** -50, []
        for r, u in zip(R, U, strict=True):
            low, mid, high = (parent(mp.mpf(r), mp.mpf(u) + k * step) for k in (-1, 0, 1))
            found.append(((high - low) / 2 if order == 1 else 2 * mid - low - high) / step**order)
        return np.array(found, float)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12 * np.abs(expected).max())


CORRELATIONS = {
    st.TwoExponential: (
        lambda v, b: (b * mp.exp(-v) - mp.exp(-b * v)) / (b - 1),
        [1 + 1e-10, 1.3, 8.9, 1e7],
    ),
    st.DampedOscillator: (
        lambda v, b: (mp.cos(b * v) + mp.sin(b * v) / b) * mp.exp(-v),
        [1e-10, 0.26, 7.9, 300.0],
    ),
    st.LogQuotient: (
        lambda v, b: mp.log((b + v * v) / (1 + v * v)) / mp.log(b),
        [1 + 1e-10, 1.0101, 1.2, 1e9],
    ),
}


@pytest.mark.parametrize("family", CORRELATIONS)
def test_smooth_correlations_and_their_derivatives(family):
    formula, shapes = CORRELATIONS[family]
    variable = np.repeat([0, 1], len(U))
    lags, origin = st.Points(0 * variable, np.tile(U, 2), variable), [[0, 0], [0, 0], [0, 1]]
    for shape in shapes:

        def parent(r, u, shape=shape):
            return formula(abs(u), mp.mpf(shape))

        model = st.TimeDerivative(st.Time(family(shape=shape)), joint=True)
        matrix = np.asarray(model.matrix(lags, st.Points(*origin))).reshape(2, -1, 2)
        with mp.workdps(50):
            assert_close(matrix[0, :, 0], np.array([parent(0, mp.mpf(u)) for u in U], float))
        assert_close(matrix[1, :, 0], differences(parent, 1))
        assert_close(matrix[0, :, 1], -differences(parent, 1))
        assert_close(matrix[1, :, 1], differences(parent, 2))


@pytest.mark.parametrize("nu", [1.001, 1.3, 2.0, 3.0, 3.0001, 47.3])
def test_the_matern_derivative(nu):
    def matern(order, x):
        return 2 ** (1 - order) / mp.gamma(order) * x**order * mp.besselk(order, x)

    with mp.workdps(30):
        order, expected = mp.mpf(nu) - 1, [1.0]
        for r, u in zip(R[1:] / 1.3, U[1:] / 0.7, strict=True):
            x = mp.hypot(r, u)
            ratio = mp.besselk(order - 1, x) / mp.besselk(order, x)
            expected.append(float(matern(order, x) * (1 - u * u / x * ratio)))
    assert_close(at_lags(st.MaternDerivative(1.0, 1.3, 0.7, nu)), expected)
    assert_close(st.families.matern_derivative(R / 1.3, U / 0.7, nu), expected)


@pytest.mark.slow
@pytest.mark.parametrize("nu", [1.2, 3.3])
def test_the_operator_agrees_with_the_closed_form(nu):
    parent = st.Metric(st.Matern(1.0, 1.3, st.bounded(nu, 1.1, None)), 1.3 / 0.7)
    closed = st.MaternDerivative(1 / (2 * (nu - 1) * 0.7**2), 1.3, 0.7, nu)
    assert_close(at_lags(st.TimeDerivative(parent)), at_lags(closed))


def test_a_variogram_gives_a_covariance():
    model = st.TimeDerivative(st.Metric(st.DeWijs(alpha=st.fixed(2)), 0.5))
    assert model.traits.order is None
    assert_close(at_lags(model), differences(lambda r, u: -mp.log1p(r * r + u * u / 4), 2))


@pytest.mark.parametrize("kappa", [1e-6, 1.0, 40.0])
def test_the_composed_derivative(kappa):
    space, time = st.PowerVariogram(alpha=0.3), st.PowerVariogram(alpha=st.fixed(2))
    model = st.ComposedDerivative(st.Cauchy(gamma=kappa), st.Space(space) + st.Time(time))

    def parent(r, u):
        x = 1 + r ** mp.mpf(0.3) + u * u
        return -mp.log(x) if kappa == 1 else x ** (1 - mp.mpf(kappa)) / (mp.mpf(kappa) - 1)

    assert_close(at_lags(model), differences(parent, 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("temporal", "formula"),
    [
        (st.TwoExponential(shape=3.0), lambda v: (3 * mp.exp(-v) - mp.exp(-3 * v)) / 2),
        (st.Matern(nu=st.fixed(1.5)), lambda v: (1 + v) * mp.exp(-v)),
    ],
    ids=["TwoExponential", "Matern"],
)
def test_the_log_mixture_next_to_its_pole(temporal, formula):
    c, inner = 1 - 2.0**-36, st.ProductSum(st.Exponential(), temporal)

    def parent(r, u):
        s, t = mp.exp(-r), formula(abs(u))
        return mp.log(1 - c * (s / 4 + t / 4 + s * t / 2)) / mp.log(1 - mp.mpf(c))

    model = st.TimeDerivative(st.AbsolutelyMonotone(inner, "neglog", c))
    np.testing.assert_allclose(at_lags(model), differences(parent, 2), rtol=1e-9)


def test_a_second_derivative():
    twice = st.TimeDerivative(st.TimeDerivative(st.Time(st.Gaussian())))
    assert_close(at_lags(twice), (12 - 48 * U**2 + 16 * U**4) * np.exp(-(U**2)))


def test_rates_improve_the_kriging_of_the_field():
    """With a value and a slope at one time, a Gaussian process has this prediction."""
    model = st.TimeDerivative(st.Time(st.Gaussian()), joint=True)
    data = st.Data([0.0, 0.0], [1.0, 3.0], time=[0.0, 0.0], variable=[0, 1])
    t = np.array([-0.5, 0.1, 0.8])
    result = st.krige(model, data, st.Points(0 * t, t, [0, 0, 0]), mean=0.0)
    np.testing.assert_allclose(result.mean, (1 + 3 * t) * np.exp(-t * t))
    np.testing.assert_allclose(result.variance, 1 - (1 + 2 * t * t) * np.exp(-2 * t * t))


def test_parameters_are_recovered_from_default_starts():
    def model(*arguments, scale=1.0):
        parent = st.ReversedGneiting(st.Gaussian(*arguments), scale, st.fixed(1.0))
        return st.TimeDerivative(parent)

    rng, truth = np.random.default_rng(0), model(5e4, 30.0, scale=2e3)
    where = st.Points(rng.uniform(0, 1e4, (250, 2)), rng.uniform(0, 400, 250))
    data = st.Data(where.coords, oracles.draw(np.asarray(truth.matrix(where)), 1), where.time)
    fit = st.fit(model(), data)
    assert fit.converged
    for name, error in fit.standard_errors.items():
        value = truth.parameters()[name]
        assert abs(fit.model.parameters()[name] - value) < 3 * error < 1.5 * value


@pytest.mark.slow
def test_the_derivative_has_gradients_at_zero_lag():
    def variance(scale):
        model = st.TimeDerivative(st.Time(st.DampedOscillator(scale=scale, shape=2.0)))
        return model.matrix(st.Points([0.0], time=[0.0]))[0, 0]

    assert jax.jit(jax.grad(variance))(2.0) == pytest.approx(-2 * 5 / 2.0**3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("TimeDerivative(Time(Exponential()))", "twice differentiable"),
        ("TimeDerivative(Metric(Matern(nu=2.5)))", "bounded"),
        ("TimeDerivative(Metric(Matern(nu=fixed(1.0))))", "twice differentiable"),
        ("TimeDerivative(Time(PowerVariogram(alpha=fixed(1.9))))", "twice differentiable"),
        ("TimeDerivative(Time(Gaussian()) + Nugget())", "Nugget outside"),
        ("TimeDerivative(Time(Gaussian()) + Noise())", "Noise outside"),
        ("TimeDerivative(TimeDerivative(Time(TwoExponential())))", "twice differentiable"),
        ("TimeDerivative(Gaussian())", "space and time"),
        ("TimeDerivative(Time(Gaussian()), joint=1)", "True or False"),
        ("ComposedDerivative(Exponential(), Time(Gaussian()))", "smooth at 0"),
        ("ComposedDerivative(Cauchy(), Time(PowerVariogram()))", "twice differentiable"),
        ("ReversedGneiting(Spherical())", "scale mixture"),
        ("MaternDerivative(nu=1)", "no derivative"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(st.InvalidModelError, match=message):
        st.parse(text)
