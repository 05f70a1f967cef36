"""Sequential simulation."""

import jax
import numpy as np
import pytest

import stjax as st
from tests import oracles
from tests.kriging.test_local import DATA, MODEL, PLACES
from tests.own_families import Drifting, Polyharmonic

TARGETS = st.Points(PLACES[:6], covariates=PLACES[:6, 0] ** 2)  # one at a datum, two the same


def test_unconditional_moments():
    model, points = Drifting() + st.Noise(0.2), st.Points(PLACES[:6], [0, 1, 1, 2, 0.5, 3])
    draws = st.simulate(model, points, 0, 20_000, method="vecchia", mean=2.0)
    oracles.assert_moments(draws, 2.0, model.matrix(points))


def test_few_neighbors_are_exact_for_a_markov_process():
    x = np.random.default_rng(0).permutation(12) * 0.3
    draws = st.simulate(st.Exponential(), x, 0, 20_000, method=st.Vecchia(5))
    oracles.assert_moments(draws, 0.0, st.Exponential().matrix(x))


@pytest.mark.parametrize("model", [MODEL, Polyharmonic() + st.Noise(0.1)])
def test_conditional_moments_match_kriging(model):
    result = st.krige(model, DATA, TARGETS, covariance=True)
    draws = st.simulate(model, TARGETS, 0, 20_000, DATA, st.Vecchia(40))
    oracles.assert_moments(draws, result.mean, result.covariance)
    np.testing.assert_allclose(draws[:, 1], draws[:, 2], atol=1e-9)


def test_a_variogram_gives_its_increments():
    x = np.array([0.0, 1.0, 3.0, 3.5])
    draws = st.simulate(Polyharmonic(degree=0), x, 0, 20_000, method="vecchia")
    oracles.assert_moments(np.diff(draws), 0.0, np.diag(2 * np.diff(x)))


@pytest.mark.slow
def test_draws_honor_the_data_and_are_differentiable():
    def field(scale):
        return st.simulate(st.Exponential(scale=scale), TARGETS, 3, 2, DATA, st.Vecchia(7))

    np.testing.assert_allclose(field(0.3)[:, 0], DATA.values[3], atol=1e-9)
    found = jax.jit(jax.grad(lambda scale: field(scale).sum()))(0.3)
    assert found == pytest.approx(oracles.slope(field, 0.3).sum(), rel=1e-5)
