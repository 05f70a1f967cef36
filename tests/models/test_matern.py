"""The Matern function against mpmath, by table and without."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from scipy import special

import stjax as st
from tests.own_families import RationalQuadratic

R = np.r_[1e-100, 1e-30, np.logspace(-11, 2.4, 18)]
ORDERS = [1e-4, 0.02, 0.5, 0.999, 1.0, 1.3, 2.0, 3.7, 10.0, 60.3, 700.0]


def exact(r, nu):
    return 2 ** (1 - nu) / mp.gamma(nu) * r**nu * mp.besselk(nu, r)


@jax.jit
def with_derivatives(r, nu):
    def by_order(nu):
        return jax.jvp(lambda nu: st.families.matern(r, nu), (nu,), (1.0,))

    (value, slope), (_, curvature) = jax.jvp(by_order, (nu,), (1.0,))
    return value, slope, curvature, r * jax.grad(lambda r: st.families.matern(r, nu).sum())(r)


@pytest.mark.parametrize("nu", ORDERS)
def test_value_and_derivatives(nu):
    rows = []
    with mp.workdps(50):
        order, step = mp.mpf(nu), mp.mpf("1e-14")
        for r in map(mp.mpf, R):
            down, value, up = (exact(r, order + k * step) for k in (-1, 0, 1))
            by_r = -value * r * mp.besselk(order - 1, r) / mp.besselk(order, r)
            rows.append([value, (up - down) / (2 * step), (up - 2 * value + down) / step**2, by_r])
    for size in (len(R), 5000):  # the second is long enough to use the table
        found = np.array(with_derivatives(np.resize(R, size), nu))[:, : len(R)]
        for got, expected in zip(found, np.array(rows, float).T, strict=True):
            assert np.abs(got - expected).max() < 1e-12 * max(1, np.abs(expected).max())


@pytest.mark.parametrize("size", [3, 200, 20_000])
def test_every_size_agrees_with_scipy_alone_and_in_a_users_jit(size):
    r, nu = np.random.default_rng(0).uniform(1e-3, 30, size), 1.3
    expected = 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r)
    for function in (st.families.matern, jax.jit(st.families.matern)):
        np.testing.assert_allclose(function(r, nu), expected, rtol=0, atol=1e-13)


def test_orders_broadcast_and_tend_to_the_gaussian():
    nu = np.array([1e9, 1e20, 1e40])
    np.testing.assert_allclose(st.families.matern(2 * np.sqrt(nu), nu), np.exp(-1), atol=1e-9)
    assert st.families.matern(0.0, nu).tolist() == [1, 1, 1]


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, 11.5])
def test_fixed_half_integers_use_closed_forms(nu):
    model, r = st.Matern(2.0, 0.7, st.fixed(nu)), np.array([1e-8, 0.1, 1.0, 9.0, 1e30])
    expected = [2 * float(exact(mp.mpf(x) / mp.mpf(0.7), nu)) for x in r]
    np.testing.assert_allclose(model.matrix(r, [0.0])[:, 0], expected, rtol=1e-13)
    assert "lgamma" not in str(jax.make_jaxpr(lambda model: model.matrix(r))(model))
    assert jnp.log(model.nu) == pytest.approx(np.log(nu))


def test_there_is_no_callback():
    assert "callback" not in str(jax.make_jaxpr(with_derivatives)(np.ones(5000), 1.3))


@pytest.mark.parametrize(
    ("model", "curvature", "others"),
    [
        (st.Matern(scale=3**-0.5, nu=st.fixed(1.5)), -3, 1),
        (st.Matern(scale=3**-0.5, nu=1.5), -3, 1),
        (st.Matern(scale=3**-0.5, nu=1.5), -3, 4000),
        (st.Anisotropic(st.Gaussian(), 30.0, 1.0), -2, 1),
        (st.PoweredExponential(alpha=2), -2, 1),
        (RationalQuadratic(beta=2.5), -5, 1),
    ],
)
def test_derivatives_in_the_lag_at_zero(model, curvature, others):
    def covariance(lag):
        return model.matrix(lag[None], np.zeros((others, 2)))[0, 0]

    both = jax.jit(lambda lag: (jax.grad(covariance)(lag), jax.hessian(covariance)(lag)))
    gradient, hessian = both(np.zeros(2))
    np.testing.assert_array_equal(gradient, 0)
    np.testing.assert_allclose(hessian, curvature * np.eye(2), atol=1e-12)
