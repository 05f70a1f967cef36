"""Nonstationary models against the matrix forms of Schlather (2010), in high precision."""

import mpmath as mp
import numpy as np
import pytest

import stjax as st

RNG = np.random.default_rng(0)
POINTS, SLOPES = RNG.uniform(-1, 1, (4, 3)), RNG.normal(size=(5, 3))
TILT = np.array([0.4, -0.8, 0.3])


def matern(square, nu):
    r = mp.sqrt(square)
    return 2 ** (1 - nu) * r**nu * mp.besselk(nu, r) / mp.gamma(nu) if r else 1


def assert_matches(model, covariance, where=POINTS):
    with mp.workdps(60):
        rows = [mp.matrix(x.tolist()) for x in POINTS]
        expected = [[float(covariance(x, y)) for y in rows] for x in rows]
    np.testing.assert_allclose(model.matrix(where), expected, rtol=1e-9, atol=1e-13)


def dot(x, y):
    return (mp.matrix(x).T * mp.matrix(y))[0]


def inverse_ranges(x):
    """2 / Sigma for the surfaces of `LOCAL`."""
    a, b, *shears = mp.matrix(SLOPES) * x
    lower = mp.matrix([[1, 0, 0], [shears[0], 1, 0], [*shears[1:], 1]])
    volume = mp.diag([mp.exp(a), mp.exp(b), mp.exp(-a - b)]) * mp.exp(2 * dot(TILT, x))
    return 2 * (lower * volume * lower.T) ** -1


LOCAL = {"log_scale": st.LinearSurface(TILT), "anisotropy": st.LinearSurface(SLOPES)}


def weight_and_square(first, second, h, k=None, m=0, c=0, curvature=0):
    """Equation 13 as it is printed."""
    joint = first + second + (0 if k is None else 4 * k * k.T)
    left, right = first + 2 * (m + c) * curvature, second + 2 * (m - c) * curvature
    weight = (mp.det(first) * mp.det(second)) ** 0.25 / mp.sqrt(mp.det(joint / 2))
    return weight, c**2 - m**2 + dot(h, left * joint**-1 * right * h)


@pytest.mark.parametrize("size", [0.05, 1e7])
def test_a_varying_tail(size):
    slopes = np.array([1.0, 0.5, -1.0]) / max(size, 1) ** 0.5

    def covariance(x, y):
        weight, square = weight_and_square(inverse_ranges(x), inverse_ranges(y), x - y)
        a, b = (size * mp.exp(dot(slopes, z)) for z in (x, y))
        ratio = mp.gamma((a + b) / 2) / mp.sqrt(mp.gamma(a) * mp.gamma(b))
        return 2 * weight * ratio * (1 + square / size) ** (-(a + b) / 2)

    model = st.NonstationaryCauchy(2.0, size**0.5, size, st.LinearSurface(slopes), **LOCAL)
    assert_matches(model, covariance)


def test_the_single_process_model():
    curvature, drift = 5 * (SLOPES[:3] + SLOPES[:3].T), SLOPES[3]

    def covariance(x, y):
        h, bend = x - y, mp.matrix(curvature)
        more = bend * h, dot(h, bend * h), dot(SLOPES[4] - drift, h), bend
        weight, square = weight_and_square(inverse_ranges(x), inverse_ranges(y), h, *more)
        return weight * mp.exp(-mp.sqrt(square) / 3)

    phase = st.LinearSurface(SLOPES[4])
    model = st.SingleProcess(st.Exponential(scale=3), curvature, drift, phase, **LOCAL)
    assert_matches(model, covariance)


@pytest.mark.parametrize("size", [1.0, 1e4])
def test_the_cyclone(size):
    def seen(x):
        cos, sin = mp.cos(3 * x[2]), mp.sin(3 * x[2])
        back, x = mp.matrix([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]), mp.diag([1, 1, 2]) * x
        v = back * mp.matrix(size * SLOPES[:3]).T * x
        return back * x, mp.eye(3) + v * v.T

    def covariance(x, y):
        (here, first), (there, second) = seen(x), seen(y)
        weight, square = weight_and_square(first, second, here - there)
        return weight * matern(square, 1.5)

    model = st.Cyclone(st.Matern(nu=st.fixed(1.5)), 3.0, size * SLOPES[:3], 2.0)
    assert_matches(model, covariance, st.Points(POINTS[:, :2], POINTS[:, 2]))


def test_constant_surfaces_give_the_stationary_model():
    flat = st.LinearSurface([0, 0, 0], np.log(2))
    expected = st.Exponential(3.0, 2.0).matrix(POINTS)
    for anisotropy in (None, st.LinearSurface()):
        model = st.Paciorek(st.Exponential(3.0), log_scale=flat, anisotropy=anisotropy)
        np.testing.assert_allclose(model.matrix(POINTS), expected)


def test_the_isotropic_shortcut_is_the_general_formula():
    short, general = (
        st.Paciorek(st.Gaussian(), log_scale=st.LinearSurface(TILT), anisotropy=anisotropy)
        for anisotropy in (None, lambda x: np.eye(3))
    )
    np.testing.assert_allclose(short.matrix(POINTS), general.matrix(POINTS), rtol=1e-13)


def test_a_matrix_that_is_not_definite_is_reported():
    model = st.Paciorek(st.Gaussian(), anisotropy=lambda x: np.diag([1.0, -1.0, 1.0]))
    with pytest.raises(st.InvalidModelError, match="NaN"):
        st.log_likelihood(model, st.Data(POINTS, np.arange(4.0)))


@pytest.mark.parametrize("family", [st.Paciorek, st.SingleProcess, st.Cyclone])
def test_only_normal_scale_mixtures_are_taken(family):
    with pytest.raises(st.InvalidModelError, match="normal scale mixture"):
        family(st.Spherical())
