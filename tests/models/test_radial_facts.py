"""Limits, special cases and sharp bounds of the radial families, after Schlather (2012)."""

import math

import jax
import numpy as np
import pytest
from scipy import special
from scipy.spatial.distance import pdist, squareform

import stjax as st
from stjax import families as f

pytestmark = pytest.mark.usefixtures("quick_compilation")

R = np.array([0.0, 1e-6, 0.05, 0.3, 0.7, 0.99, 1.0, 2.5, 9.0, 60.0])

SAME = {
    "J of order -1/2 is the cosine": (lambda r: f.bessel_j(r, -0.5), np.cos),
    "J of order 0": (lambda r: f.bessel_j(r, 0.0), special.j0),
    "J of order 1/2 is the hole effect": (lambda r: f.bessel_j(r, 0.5), f.hole_effect),
    "J becomes Gaussian": (lambda r: f.bessel_j(2e8 * r, 1e16), f.gaussian),
    "Matern becomes Gaussian": (lambda r: f.matern(2e8 * r, 1e16), f.gaussian),
    "I becomes Gaussian": (lambda r: f.bessel_i(r, 1e16), f.gaussian),
    "I of order 1/2": (lambda r: f.bessel_i(r, 0.5), lambda r: f.exp_ratio(2**0.5 * r, 2.0)),
    "IK of order 1/2": (lambda r: f.bessel_ik(r, 0.5), lambda r: f.exp_ratio(2 * r, 1.0)),
    "hyperbolic becomes Matern": (lambda r: f.hyperbolic(r, 1.3, 1e-9), lambda r: f.matern(r, 1.3)),
    "hyperbolic becomes Cauchy": (
        lambda r: f.hyperbolic(1e-12 * r, -1.3, 1e-12),
        lambda r: f.cauchy(r, 1.3),
    ),
    "2F1 holds the inverse root": (
        lambda r: f.hypergeometric(r, 2.0, 0.7, 1.2, 2.4),
        lambda r: f.inverse_root(r, 1.4),
    ),
    "2F1 holds the logarithm": (
        lambda r: f.hypergeometric(r, 1.2, 1.0, 1.0, 2.0),
        lambda r: f.log_ratio(r, 1.2),
    ),
    "Dagum meets Cauchy": (
        lambda r: f.dagum(r, 1.0, 1.2),
        lambda r: f.generalized_cauchy(r, 1.2, 1.2),
    ),
    "Dagum's variogram": (
        lambda r: f.dagum_variogram(r, 0.4, 1.2),
        lambda r: 1 - f.dagum(r, 0.4, 1.2),
    ),
    "de Wijs gives Cauchy": (
        lambda r: np.exp(-2 * f.de_wijs(r, 0.8)),
        lambda r: f.generalized_cauchy(r, 0.8, 1.6),
    ),
    "de Wijs is a limit of powers": (
        lambda r: f.generalized_power_variogram(r, 0.8, 1e-14) / 1e-14,
        lambda r: f.de_wijs(r, 0.8),
    ),
    "Brownian increments": (lambda r: f.fractional_gaussian_noise(r, 1.0), f.triangular),
    "Wendland of order 0": (
        lambda r: f.generalized_wendland(r, 0.0, 2.5),
        lambda r: f.askey(r, 2.5),
    ),
    "Wendland of order 3": (
        lambda r: f.generalized_wendland(r, 3.0, 5.5),
        lambda r: f.wendland(r, 5.5, 3),
    ),
    "Wendland becomes Matern": (
        lambda r: f.generalized_wendland(r / 1e15, 0.8, 1e15),
        lambda r: f.matern(r, 1.3),
    ),
}


@pytest.mark.parametrize("fact", SAME)
@pytest.mark.slow
def test_special_cases_and_limits(fact):
    first, second = SAME[fact]
    np.testing.assert_allclose(first(R), second(R), rtol=1e-11, atol=1e-12)


def least_density(correlation, dim, end):
    """The least spectral density on a grid over its greatest, by plain quadrature."""
    nodes, weights = special.roots_legendre(600)
    r, k = (nodes + 1) / 2 * end, np.linspace(1e-3, 30 if end == 1 else 3, 150)[:, None]
    waves = special.jv(dim / 2 - 1, k * r) * (k * r) ** (1 - dim / 2) * r ** (dim - 1)
    density = waves @ (weights * np.asarray(jax.jit(correlation)(r)))
    return density.min() / density.max()


@pytest.mark.parametrize(
    "model",
    [st.Triangular(), st.Circular(), st.Spherical(), st.Pentaspherical(), st.Cubic()],
    ids=repr,
)
def test_the_largest_dimension_of_a_compact_family_is_sharp(model):
    dim = model.traits.max_dim
    assert least_density(model.correlation, dim, 1) > -1e-12
    assert least_density(model.correlation, dim + 1, 1) < -1e-6
    with pytest.raises(st.InvalidModelError, match=f"at most {dim} dimensions"):
        st.unconstrain(model, dim + 1)


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_bounds_that_depend_on_the_dimension_are_sharp(dim):
    damping = st.DampedCosine().domain("damping", dim).low
    assert damping == pytest.approx(1 / math.tan(math.pi / (2 * dim)), rel=1e-15)
    assert least_density(lambda r: f.damped_cosine(r, damping), dim, 45) > -1e-10
    assert least_density(lambda r: f.damped_cosine(r, 0.97 * damping), dim, 45) < -1e-3
    mu = st.Askey().domain("mu", dim).low
    assert least_density(lambda r: f.askey(r, mu), dim, 1) > 0
    assert least_density(lambda r: f.askey(r, mu - 0.4), dim, 1) < -1e-6
    assert st.Wendland(k=2).domain("mu", dim).low == pytest.approx(mu + 2, rel=1e-14)
    assert st.BesselJ().domain("nu", dim).low == dim / 2 - 1


@pytest.mark.parametrize(
    "model", [st.Askey(mu=1.2), st.BesselJ(nu=-0.2), st.Wendland(mu=3.2, k=2)], ids=repr
)
def test_a_model_for_a_line_is_refused_in_the_plane(model):
    st.unconstrain(model, 1)
    with pytest.raises(st.InvalidModelError, match="d = 2"):
        model.matrix(np.zeros((1, 2)))


def test_a_held_parameter_narrows_the_one_that_it_bounds():
    for model in (st.GeneralizedWendland(mu=st.fixed(3.1)), st.Hypergeometric(c=st.fixed(2.0))):
        theta, rebuild = st.unconstrain(model, 2)
        st.unconstrain(st.parse(repr(rebuild(np.full(len(theta), 1e4)))), 2)
    assert st.GeneralizedWendland(mu=st.fixed(3.0)).domain("kappa", 3).high == pytest.approx(1.0)
    with pytest.raises(st.InvalidModelError, match="exceed b"):
        st.Hypergeometric(b=2.0, c=2.0)
    with pytest.raises(st.InvalidModelError, match="GeneralizedWendland"):
        st.Wendland(k=1.5)


def test_the_deepest_hole_in_two_and_three_dimensions():
    r = np.linspace(3, 5, 2001)
    assert np.min(f.bessel_j(r, 0.0)) == pytest.approx(-0.40276, abs=1e-5)
    assert np.min(f.hole_effect(r)) == pytest.approx(-0.21723, abs=1e-5)


def test_the_ratios_need_their_roots():
    lags = squareform(pdist(np.linspace(0, 12, 60)[:, None]))
    squares = lags**2 + 1e-30
    for family, printed in [(f.arctan_ratio, np.arctan), (f.asinh_ratio, np.arcsinh)]:
        assert np.linalg.eigvalsh(printed(squares) / squares)[0] < -0.1
        assert np.linalg.eigvalsh(jax.jit(family)(lags, 2.0))[0] > -1e-13


def test_no_variogram_grows_faster_than_a_square():
    weights, lags = np.array([1.0, -2.0, 1.0]), squareform([1.0, 2.0, 1.0])
    assert -weights @ f.power_variogram(lags, 2.0) @ weights == pytest.approx(0.0, abs=1e-14)
    assert -weights @ f.power_variogram(lags, 2.1) @ weights < -0.5
    with pytest.raises(st.InvalidModelError, match="faster than"):
        st.PowerVariogram(alpha=2.1)


def test_a_cycle_stays_valid_and_exact_over_many_periods():
    times = 1.7e9 + np.random.default_rng(0).uniform(0, 1e3, 20)
    matrix = st.Cosine(scale=3.0).matrix(times)
    np.testing.assert_allclose(matrix, np.cos((times[:, None] - times) / 3), atol=1e-12)
    assert np.linalg.eigvalsh(st.Cosine(scale=1e-12).matrix(times))[0] > -1e-13
