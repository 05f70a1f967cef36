"""What radial families offer beside their kernel, against their formulas in mpmath."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special

import stjax as st
from stjax.core.site import cross
from stjax.models import CATALOG
from stjax.models.radial.base import Radial
from tests.models.radial_formulas import FAMILIES, SCALE, VARIANCE

pytestmark = pytest.mark.usefixtures("quick_compilation")


def each(keep=lambda model: True, quick=()):
    names = [name for name, (model, _) in FAMILIES.items() if keep(model)]
    marked = [pytest.param(n, marks=() if n in quick else pytest.mark.slow) for n in names]
    return pytest.mark.parametrize("name", marked)


def covariance(name, lags):
    formula = FAMILIES[name][1]
    return np.array([VARIANCE * float(formula(mp.mpf(h) / SCALE) if h else 1) for h in lags])


def test_every_family_has_a_formula_here():
    radial = {
        kind for kind in CATALOG.values() if kind.__module__.startswith("stjax.models.radial")
    }
    covariances = {kind for kind in radial if issubclass(kind, Radial)}
    assert covariances == {type(model) for model, _ in FAMILIES.values()}


@each(quick=["closed Matern", "Dagum", "LogRatio", "Circular", "Cosine", "Wendland"])
def test_semivariances_do_not_cancel(name):
    model, formula = FAMILIES[name]
    lags = [1e-14, 1e-8, 3e-5, 0.01, 0.1, 0.6, 1.9, 2.1, 7.0]
    sites = st.Points([0.0, *lags])._sites()
    found = jax.jit(lambda: cross(model.semivariance(st.Setting(1, bulk=False)), sites, sites))()
    with mp.workdps(60):
        expected = [0.0] + [float(VARIANCE * (1 - formula(mp.mpf(h) / SCALE))) for h in lags]
    np.testing.assert_allclose(found[0], expected, rtol=1e-10)


@each(lambda model: model.derivatives() > 0, quick=["HoleEffect", "Wendland", "Cubic"])
def test_derivatives_are_right_at_zero_lag_and_next_to_it(name):
    model, formula = FAMILIES[name]
    function = model.profile(st.Setting(1, bulk=False))
    for order in range(1, int(min(model.derivatives(), 2)) + 1):
        function = jax.jacfwd(function)
        places = [0.0, 1e-22, 1e-16, 1e-6, 0.5] if order == 1 else [0.0, 1e-4, 0.5]
        with mp.workdps(200):
            expected = [
                mp.diff(lambda q: formula(mp.sqrt(q) / SCALE), at, order, h=at * 1e-10) * VARIANCE
                for at in (mp.mpf(q or 1e-60) for q in places)
            ]
        found = jax.jit(jax.vmap(function))(np.array(places))
        np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-9)


def test_traits_hold_for_every_value_that_a_fit_can_reach():
    assert st.Matern(nu=3.0).derivatives() == 0
    assert st.Matern(nu=st.bounded(3.0, 2.5, None)).derivatives() == 2
    assert st.Matern(nu=st.fixed(2.0)).derivatives() == 1
    assert st.GeneralizedWendland(kappa=st.fixed(0.5)).derivatives() == 0
    assert st.PoweredExponential(alpha=2.0).derivatives() == 0
    assert st.Erfc(alpha=st.fixed(2.0)).derivatives() == 0
    assert st.DeWijs(alpha=st.fixed(2.0)).derivatives() == np.inf
    assert not st.PoweredExponential(alpha=0.5).traits.completely_monotone
    assert st.PoweredExponential(alpha=st.bounded(0.5, None, 1)).traits.completely_monotone
    assert st.Dagum(beta=st.fixed(1.0)).traits.completely_monotone
    assert (st.Matern(nu=st.fixed(0.5)) + st.Nugget()).traits.completely_monotone
    assert not st.Matern(nu=st.fixed(0.6)).traits.completely_monotone
    assert (st.Askey(scale=3.0) + st.Nugget()).support == 3.0


@pytest.mark.parametrize("name", FAMILIES)
def test_mixtures_have_derivatives_of_alternating_sign(name):
    model, formula = FAMILIES[name]
    checks = [formula] * model.traits.completely_monotone
    checks += [lambda q: formula(mp.sqrt(q))] * model.traits.scale_mixture
    for function in checks:
        with mp.workdps(30):
            values = np.array([function(mp.mpf(k) / 4) for k in range(1, 10)])
            assert all(((-1) ** n * np.diff(values, n) > 0).all() for n in range(8))


@each(quick=["Cauchy", "DampedCosine", "FractionalGaussianNoise"])
def test_waves_average_to_the_covariance(name):
    model, count = FAMILIES[name][0], 1000 if "Wendland" in name or name == "Askey" else 20_000
    dim = min(2, model.traits.max_dim)
    keys = jax.random.split(jax.random.key(0), count)
    weight, frequency = jax.jit(jax.vmap(lambda k: model.wave(k, st.Setting(dim))[:2]))(keys)
    lags = np.array([0.0, 0.05, 0.3, 0.8, 1.5, 2.5, 6.0])
    terms = np.asarray(weight)[:, None] * np.cos(np.outer(np.asarray(frequency)[:, -1], lags))
    error = np.abs(terms.mean(0) - covariance(name, lags))
    assert (error <= 4.5 * terms.std(0) / count**0.5 + 1e-10).all()
    assert np.min(weight) >= 0 and np.std(weight) < 0.5 * VARIANCE
    drawn = jax.eval_shape(model.mixing, keys[0])
    assert (drawn is not None) == model.traits.scale_mixture


@pytest.mark.parametrize(
    "name", ["Gaussian", "Triangular", "Circular", "Spherical", "Pentaspherical", "Cubic"]
)
def test_a_coin_convolves_to_the_covariance(name):
    dim, radius, height = FAMILIES[name][0].coin(st.Setting(2))
    nodes, weights = special.roots_legendre(200)
    for lag in (0.0, 0.5, 1.4):
        # Twice the half of the lens that is nearer to the coin at -lag / 2.
        x = (nodes + 1) / 2 * (radius - lag / 2)
        rim = np.sqrt(radius**2 - (x + lag / 2) ** 2)[:, None]
        y = (nodes + 1) / 2 * rim * (dim > 1)
        products = np.asarray(height((x[:, None] + lag / 2) ** 2 + y**2))
        products = products * np.asarray(height((x[:, None] - lag / 2) ** 2 + y**2))
        if dim > 1:
            sphere = 2 * np.pi ** ((dim - 1) / 2) / special.gamma((dim - 1) / 2)
            products = products * sphere * y ** (dim - 2) * rim
        total = weights @ products @ weights / 2 * (radius - lag / 2)
        assert total == pytest.approx(covariance(name, [lag])[0], rel=1e-6)


WAVE_NUMBERS = np.array([0.0, 1e-9, 1e-3, 0.2, 0.45, 1.0, 3.5, 20.0, 71.0, 400.0, 1e4])


@pytest.mark.parametrize(
    ("model", "dim"),
    [
        (st.Gaussian(2.0, 0.7), 3),
        (st.Spherical(2.0, 3.0), 3),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (st.Matern(2.0, 0.7, 0.3), 2),
                (st.Exponential(2.0, 1e4), 1),
                (st.Cauchy(2.0, 0.7, 0.3), 2),
                (st.Cauchy(2.0, 0.7, 1.0), 2),
                (st.Cauchy(2.0, 0.7, 1.55), 3),
                (st.Cauchy(2.0, 0.7, 40.0), 1),
                (st.Hyperbolic(2.0, 0.7, -2.2, 0.3), 3),
                (st.DampedCosine(2.0, 0.7, 1.8), 3),
                (st.Triangular(2.0, 3.0), 1),
                (st.Circular(2.0, 3.0), 2),
                (st.Pentaspherical(2.0, 3.0), 5),
                (st.Cubic(2.0, 3.0), 3),
            ]
        ),
    ],
    ids=repr,
)
def test_the_numerical_density_meets_each_closed_form(model, dim):
    closed = np.asarray(model.spectral_density(WAVE_NUMBERS, dim))
    found = st.Model.spectral_density(model, WAVE_NUMBERS, dim)
    np.testing.assert_allclose(found, closed, rtol=1e-9, atol=1e-13 * closed[3])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["BesselJ", "HoleEffect", "FractionalGaussianNoise", "Wendland"])
def test_a_density_on_a_line_transforms_back(name):
    model, lag = FAMILIES[name][0], 0.8
    end = {"Wendland": 100.0, "FractionalGaussianNoise": 3000.0}.get(name, 1 / SCALE)
    k = np.linspace(0, end, 801) if name == "Wendland" else end * np.linspace(0, 1, 40_001) ** 3
    terms = 2 * np.asarray(model.spectral_density(k, 1)) * np.cos(k * lag)
    assert integrate.simpson(terms, x=k) == pytest.approx(covariance(name, [lag])[0], abs=1e-4)


@pytest.mark.slow
def test_the_numerical_density_has_gradients():
    def densities(values, transform):
        return transform(st.Cauchy(1.0, *values), jnp.array([0.0, 0.5, 3.0]), 2)

    found, expected = (
        jax.jit(jax.jacrev(densities), static_argnums=1)(
            np.array([0.7, 1.8]), kind.spectral_density
        )
        for kind in (st.Model, st.Cauchy)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_products_and_sums_have_densities():
    product = st.Gaussian(2.0, 0.6) * st.Gaussian(3.0, 0.8) + st.Noise()
    expected = st.Gaussian(6.0, 0.48).spectral_density(WAVE_NUMBERS, 3)
    np.testing.assert_allclose(product.spectral_density(WAVE_NUMBERS, 3), expected, atol=1e-15)


@pytest.mark.parametrize(
    ("model", "dim", "words"),
    [
        (st.Nugget(), 2, "white"),
        (st.Cosine(), 1, "no spectral density"),
        (st.HoleEffect(), 3, "no spectral density"),
        (st.FractionalGaussianNoise(alpha=2.0), 1, "constant"),
        (st.PowerVariogram(), 2, "not an isotropic covariance"),
        (st.Anisotropic(st.Gaussian()), 2, "not an isotropic covariance"),
        (st.Circular(), 3, "at most 2 dimensions"),
        (st.DampedCosine(damping=0.5), 2, "cot"),
        (st.Exponential(scale=500.0) * st.Cosine(), 1, "cannot be found numerically"),
        (st.Gaussian(), 0, "whole number"),
    ],
)
def test_a_density_that_does_not_exist_or_converge_is_refused(model, dim, words):
    with pytest.raises(st.StjaxError, match=words):
        model.spectral_density([1.0], dim)
