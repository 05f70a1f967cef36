"""Stein's generalized covariances, and the engines on them."""

import json

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import stjax as st
from tests import oracles
from tests.reference.builders.intrinsic import stein

GRADIENTS = json.loads((oracles.ROOT / "tests/reference/intrinsic.json").read_text())["gradients"]
slow = pytest.mark.slow


@pytest.mark.parametrize("case", [GRADIENTS[3], *(pytest.param(c, marks=slow) for c in GRADIENTS)])
def test_stored_gradients(case):
    given = case["params"] | {name: jnp.array(lags) for name, lags in case["inputs"].items()}
    names = list(case["derivatives"])

    def values(shifts):
        moved = given | {name: given[name] + shifts[k] for k, name in enumerate(names)}
        return stein(moved, moved["r"], moved["u"])

    found = jax.jit(jax.jacfwd(values))(jnp.zeros(len(names))).T
    for row, expected in zip(found, case["derivatives"].values(), strict=True):
        np.testing.assert_allclose(row, expected, rtol=0, atol=1e-7 * np.abs(expected).max())


def series(r, u, alpha, zeta, dim):
    """Whichever of the paper's two series converges, in many digits. Not at a pole."""
    with mp.workdps(250):
        alpha, zeta, h = mp.mpf(alpha), mp.mpf(zeta), mp.mpf(dim) / 2
        a, b, theta, g = mp.mpf(r) ** 2 / 4, mp.mpf(u) ** 2 / 4, zeta + h / alpha, mp.gamma

        def in_time(m):
            size = g((h + m) / alpha) * g(m / alpha - zeta) / g(h + m)
            return size * a**m * b ** (zeta - m / alpha)

        def in_space(n):
            first = g(alpha * (n - zeta)) * g(theta - n) * mp.rgamma(alpha * (theta - n))
            second = g(-theta - n) * g(h + n * alpha) * mp.rgamma(-n * alpha)
            first *= a ** (alpha * (zeta - n)) * b**n
            return alpha * (first + second * b ** (theta + n) * a ** (-h - n * alpha))

        term = in_time if alpha > 1 else in_space
        total = mp.fsum((-1) ** n / mp.factorial(n) * term(n) for n in range(200))
        return float(mp.pi ** (h + 0.5) / (alpha * g(theta + 0.5)) * total)


@pytest.mark.parametrize(
    ("alpha", "zeta", "dim", "order"),
    [
        (0.0631, 0.61, 2, 1),
        (0.1037, 1.43, 2, 1),
        (15.7, 0.031, 2, 1),
        (0.37, 1e-4, 2, 1),
        (2.9, 0.6896, 2, 1),
        pytest.param(0.0631, 2.57, 3, 2, marks=slow),
        pytest.param(0.5, 4.41, 1, 4, marks=slow),
        pytest.param(7.3, 0.62, 1, 4, marks=slow),
    ],
)
@pytest.mark.slow
def test_extreme_exponents_against_the_series(alpha, zeta, dim, order):
    ratios = np.array([1e-3, 0.1, 0.7, 3.0] if alpha < 1 else [1e-3, 1.0, 30.0, 300.0])
    u = 2 * np.sqrt(ratios if alpha < 1 else 1 / ratios)
    found = st.families.stein_intrinsic(2.0, u, alpha, zeta + 0.5 + dim / 2 / alpha, dim, order)
    expected = np.array([series(2.0, lag, alpha, zeta, dim) for lag in u])
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * np.abs(expected).max())


@slow
def test_margins_and_second_derivatives():
    def margins(zetas):
        model = st.SteinIntrinsic(1.7, 3.0, 0.4, zetas[0], zetas[1], order=1)
        lags = st.Points([[3.0, 4.0], [0.0, 0.0], [1.0, 1.0]], [0.0, 2.0, 0.3])
        return model.matrix(lags, st.Points([[0.0, 0.0]], 0.0))[:, 0]

    zetas = jnp.array([1.4, 0.3])
    expected = -1.7 * jax.scipy.special.gamma(1 - zetas) * jnp.array([5 / 3, 5.0]) ** (2 * zetas)
    slope = jax.grad(lambda zetas: margins(zetas)[2])
    program = jax.jit(lambda zetas: (margins(zetas), slope(zetas), jax.jacfwd(slope)(zetas)))
    values, _, curvature = program(zetas)
    np.testing.assert_allclose(values[:2], expected, rtol=1e-12)
    np.testing.assert_allclose(curvature, oracles.slope(lambda z: program(z)[1], zetas), rtol=1e-6)


def test_dimples():
    def model(alpha, zeta):
        return st.SteinIntrinsic(zeta_s=alpha * zeta, zeta_t=zeta)

    assert model(2.0, 0.2).has_dimple(1)  # theta = 0.45, and floor(alpha (1 - theta)) = 1
    assert not model(2.0, 0.41).has_dimple(1)  # past 2 / (4 + d)
    assert not model(1.0, 0.1).has_dimple(1)
    with pytest.raises(st.InvalidModelError, match="below 1"):
        st.SteinIntrinsic(zeta_s=1.5, order=1).has_dimple(2)


def test_domains():
    with pytest.raises(st.InvalidModelError, match="higher order"):
        st.PowerLaw(zeta=1.0)
    with pytest.raises(st.InvalidModelError, match="ratio of 16"):
        st.SteinIntrinsic(zeta_s=0.9, zeta_t=0.01)
    with pytest.raises(st.InvalidModelError, match="whole number"):
        st.SteinIntrinsic(order=1.5)


def test_the_thin_plate_spline():
    rng = np.random.default_rng(0)
    coords, values, targets = (
        rng.uniform(size=(30, 2)),
        rng.normal(size=30),
        rng.uniform(size=(9, 2)),
    )
    found = st.krige(st.PowerLaw(zeta=1.0, order=1), st.Data(coords, values), targets)
    expected = RBFInterpolator(coords, values, kernel="thin_plate_spline")(targets)
    np.testing.assert_allclose(found.mean, expected, atol=1e-9)


@pytest.mark.parametrize("order", [0, pytest.param(1, marks=slow), pytest.param(2, marks=slow)])
def test_a_polynomial_in_the_data_changes_nothing(order):
    rng = np.random.default_rng(order)
    points, values = rng.uniform(size=(45, 3)), rng.normal(size=45)
    shifted = values + (2 + points @ [1.0, -3.0, 0.5]) ** order
    model = st.SteinIntrinsic(zeta_s=0.3 + order, zeta_t=0.6, order=order) + st.Noise(0.01)
    targets, found = st.Points(points[40:, :2], points[40:, 2]), []
    for z in (values, shifted):
        data = st.Data(points[:40, :2], z[:40], points[:40, 2])
        kriged = st.krige(model, data, targets)
        found.append([st.log_likelihood(model, data), *(z[40:] - kriged.mean), *kriged.variance])
    np.testing.assert_allclose(*found, rtol=1e-8)


@slow
@pytest.mark.parametrize(
    ("zetas", "order", "approximation"),
    [((0.7, 0.3), 0, None), ((1.2, 0.5), 1, st.Vecchia()), ((0.4, 0.8), 0, st.Vecchia())],
)
def test_both_exponents_are_recovered(zetas, order, approximation):
    rng, count = np.random.default_rng(1), 500 if approximation is None else 1200
    points = st.Points(rng.uniform(0, 3e4, (count, 2)), rng.uniform(0, 100, count))
    truth = st.SteinIntrinsic(50.0, 1e4, 20.0, *zetas, order)
    fits = [
        st.fit(
            st.SteinIntrinsic(order=order),
            st.Data(points.coords, st.simulate(truth, points, key)[0], points.time),
            approximation=approximation,
            starts=1,
        )
        for key in range(4)
    ]
    assert all(fit.converged for fit in fits)
    for name, zeta in zip(("zeta_s", "zeta_t"), zetas, strict=True):
        error = np.mean([fit.standard_errors[f"SteinIntrinsic.{name}"] for fit in fits]) / 2
        assert abs(np.mean([getattr(fit.model, name) for fit in fits]) - zeta) < 3 * error < 0.18


@pytest.mark.slow
def test_a_fit_crosses_a_whole_exponent_in_any_units():
    coords = np.random.default_rng(2).uniform(size=(120, 2))
    values = np.asarray(st.simulate(st.PowerLaw(zeta=1.3, order=1), coords, 0)[0])
    one, other = (
        st.fit(st.PowerLaw(order=1), st.Data(unit * coords, unit * values)) for unit in (1.0, 1e5)
    )
    assert one.model.zeta == pytest.approx(1.3, abs=3 * one.standard_errors["PowerLaw.zeta"])
    assert other.model.zeta == pytest.approx(one.model.zeta, rel=1e-4)
    assert "typical distance" in one.notes[0]


def test_points_on_a_line_cannot_determine_a_linear_drift():
    data = st.Data(np.outer(np.arange(9.0), [1.0, 2.0]), np.sin(np.arange(9)))
    with pytest.raises(st.DataError, match="cannot determine the drift"):
        st.log_likelihood(st.PowerLaw(order=1), data)
