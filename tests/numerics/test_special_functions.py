"""Bessel and hypergeometric functions against mpmath, with and without their tables."""

from functools import cache
from itertools import product

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest

import stjax as st
from stjax.numerics.bessel import log_scaled_bessel_k
from stjax.numerics.gamma import log_rising
from stjax.numerics.table import WORTHWHILE
from tests.models import radial_formulas

pytestmark = pytest.mark.usefixtures("quick_compilation")

LAGS = np.array([1e-12, 2e-9, 1e-5, 0.01, 0.5, 0.93, 2.3, 6.9, 7.0, 31.0, 47.9, 53.0, 130.0, 1e4])
ORDERS = {
    "bessel_j": list(product([-0.5, 0.0, 2.7, 20.0, 45.0, 199.0, 250.0])),
    "bessel_i": list(product([-0.499, 0.0, 1.0, 45.0, 300.0])),
    "bessel_ik": list(product([1e-3, 0.5, 1.01, 9.3, 47.5, 50.2])),
    "hyperbolic": list(product([-40.5, -0.2, 1e-3, 0.7, 120.5], [1e-14, 1.1, 1e5])),
    "hypergeometric": [
        (2.0, a, b, b + excess)
        for a, b, excess in product([1e-3, 0.3, 60.3], [1e-5, 0.3, 90.7], [1e-3, 0.6, 500.0])
    ],
    "generalized_wendland": [
        (kappa, kappa + excess)
        for kappa, excess in product([0.0, 0.3, 0.6, 1.5, 15.9, 16.0, 70.2], [1.0, 30.0])
    ],
}


@cache
def truth(name, shapes):
    """The values at `LAGS`, and their slopes in the logarithm of each shape parameter."""
    formula = getattr(radial_formulas, name)

    def values(moved=None, step=0.0):
        exact = [mp.mpf(x) * mp.exp(step * (i == moved)) for i, x in enumerate(shapes)]
        return np.array([formula(mp.mpf(r), *exact) for r in LAGS])

    with mp.workdps(45):
        level = values()
        slopes = [(values(i, 1e-18) - level) / 1e-18 for i in range(len(shapes))]
    return level.astype(float), np.array(slopes, float).T


@pytest.mark.parametrize(
    ("name", "table"),
    [
        pytest.param(
            name, table, marks=() if (name, table) == ("bessel_j", 0) else pytest.mark.slow
        )
        for name, table in product(ORDERS, [False, True])
    ],
)
def test_values_and_slopes_in_the_orders(name, table):
    lags = np.resize(LAGS, WORTHWHILE + 1) if table else LAGS

    def function(shapes):
        return getattr(st.families, name)(lags, *shapes)[: len(LAGS)]

    both = jax.jit(lambda shapes: (function(shapes), jax.jacrev(function)(shapes) * shapes))
    for shapes in ORDERS[name]:
        (values, slopes), expected = both(np.array(shapes)), truth(name, shapes)
        phase = 2e-16 * LAGS * (name == "bessel_j")  # what rounding the argument costs
        assert (np.abs(values - expected[0]) < 1e-13 + phase).all(), shapes
        np.testing.assert_allclose(slopes, expected[1], rtol=1e-8, atol=1e-10, err_msg=str(shapes))


@pytest.mark.slow
@pytest.mark.parametrize(
    "family",
    [st.BesselJ, st.BesselI, st.BesselIK, st.Hyperbolic, st.Hypergeometric, st.GeneralizedWendland],
)
def test_tables_serve_any_real_vector(family):
    theta, rebuild = st.unconstrain(family(), 2)
    spreads = np.repeat([1.0, 5.0, 30.0, 1e4], 10)[:, None]
    squares = np.r_[0.0, np.geomspace(1e-20, 1e20, 41)]

    def compare(theta, bulk):
        def values(theta):
            return rebuild(theta.at[0].set(0.0)).profile(st.Setting(2, bulk=bulk))(squares)

        found, pull = jax.vjp(values, theta)
        return found, pull(jnp.ones(len(squares)))[0]

    both = jax.jit(lambda theta: (compare(theta, True), compare(theta, False)))
    for vector in spreads * np.random.default_rng(0).normal(size=(len(spreads), len(theta))):
        (table, gradient), (direct, other) = both(vector)
        assert np.isfinite([gradient, other]).all(), vector
        assert table[0] == pytest.approx(1.0, abs=1e-13), vector
        np.testing.assert_allclose(table, direct, rtol=0, atol=2e-13, err_msg=str(vector))


def test_bessel_k_on_a_logarithmic_scale():
    nu, x = np.meshgrid([-3.2, 0.0, 1e-4, 0.3, 0.9, 150.5], [1e-40, 1e-8, 0.7, 63.0, 65.0, 1e9])
    exact = np.vectorize(lambda nu, x: float(mp.log(mp.besselk(nu, x) * mp.exp(x))))
    found = jax.jit(log_scaled_bessel_k)(nu, x)
    np.testing.assert_allclose(found, exact(nu, x), rtol=1e-13, atol=1e-14)


def test_ratios_of_gamma_functions_do_not_cancel():
    starts = np.array([1e-30, 0.3, 9.5, 1e4, 1e15])
    with mp.workdps(60):
        exact = [float(mp.log(mp.rf(a, 1.5))) for a in starts]
    np.testing.assert_allclose(jax.jit(log_rising)(starts, 1.5), exact, rtol=1e-13)
