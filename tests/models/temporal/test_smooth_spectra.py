"""Spectra of the twice differentiable correlations, against their closed forms."""

import jax
import numpy as np
import pytest
from scipy.special import gamma

import stjax as st

R = np.array([0.0, 0.1, 0.5, 1.0, 2.5])


@pytest.mark.parametrize(
    ("model", "dim", "correlation"),
    [
        (st.Ricker(2.0, 0.7), 1, (1 - 2 * R**2) * np.exp(-(R**2))),
        (st.TwoExponential(2.0, 0.7, 4.0), 2, (4 * np.exp(-R) - np.exp(-4 * R)) / 3),
        (st.DampedOscillator(2.0, 0.7, 3.0), 1, (np.cos(3 * R) + np.sin(3 * R) / 3) * np.exp(-R)),
        (st.LogQuotient(2.0, 0.7, 5.0), 2, np.log((5 + R**2) / (1 + R**2)) / np.log(5)),
    ],
)
def test_waves_average_to_the_covariance(model, dim, correlation):
    keys = jax.random.split(jax.random.key(0), 40_000)
    weight, frequency = jax.jit(jax.vmap(lambda key: model.wave(key, st.Setting(dim))[:2]))(keys)
    terms = np.asarray(weight)[:, None] * np.cos(np.outer(frequency[:, -1], 0.7 * R))
    assert (np.abs(terms.mean(0) - 2 * correlation) <= 4 * terms.std(0) / 200 + 1e-10).all()


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_two_exponentials_have_a_density_in_every_dimension(dim):
    k, m = np.array([0.0, 0.3, 2.0, 9.0]), (dim + 1) / 2
    expected = 4 * gamma(m) / np.pi**m * ((1 + k**2) ** -m - (16 + k**2) ** -m) / 3
    np.testing.assert_allclose(st.TwoExponential(shape=4.0).spectral_density(k, dim), expected)
