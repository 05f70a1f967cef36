"""The linear model of coregionalization."""

import numpy as np
import pytest

import stjax as st
from tests.own_families import Polyharmonic

SILLS = np.array([[2.0, -1.2], [-1.2, 1.5]])


def sites(count, seed=0):
    """Two variables, which share a third of their sites."""
    places = np.random.default_rng(seed).uniform(size=(3 * count // 2, 2))
    return np.r_[places[:count], places[-count:]], np.repeat([0, 1], count)


@pytest.mark.parametrize(
    "inner", [st.Exponential(2.0, 0.3) + st.Nugget(0.5), Polyharmonic(degree=0)], ids=repr
)
def test_matrix_is_the_kronecker_product(inner):
    places = np.random.default_rng(0).uniform(size=(5, 2))
    where = st.Points(np.tile(places, (2, 1)), variable=np.repeat([0, 1], 5))
    found = st.Coregionalized(inner, SILLS).matrix(where)
    np.testing.assert_allclose(found, np.kron(SILLS, inner.matrix(places)), atol=1e-14)


def test_a_shared_nugget_is_valid_with_repeated_records():
    data = st.Data(np.zeros((7, 2)), np.arange(7.0), variable=[0, 0, 1, 1, 2, 2, 3])
    matrix = np.asarray(st.Coregionalized(st.Nugget(), np.ones((4, 4))).matrix(data))
    np.testing.assert_array_equal(matrix[0], [1, 0, 0.25, 0.25, 0.25, 0.25, 0.5])
    np.testing.assert_array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > 0


def test_noise_has_a_variance_for_each_variable():
    model = st.Coregionalized(st.Noise(), np.diag([2.0, 3.0]))
    assert repr(model) == "Coregionalized(Noise(variance=1.0), sills=[2.0, 3.0])"
    where = st.Points(np.zeros((2, 2)), variable=[0, 1])
    np.testing.assert_array_equal(model.matrix(where), np.diag([2.0, 3.0]))


@pytest.mark.parametrize(
    ("inner", "sills", "message"),
    [
        (st.Noise(), SILLS, "use Nugget"),
        (st.Gaussian(), [[1, 2], [2, 1]], "eigenvalue -1"),
        (st.Gaussian(), 1.0, "square matrix"),
        (st.Gaussian(), [1, -1], "must lie in"),
        (st.Coregionalized(st.Gaussian()), np.eye(3), "describes 2"),
    ],
)
def test_refusals(inner, sills, message):
    with pytest.raises(st.InvalidModelError, match=message):
        st.Coregionalized(inner, sills)


def test_fit_recovers_the_sills_in_any_units():
    coords, variable = sites(60)
    truth = st.Coregionalized(st.Exponential(scale=0.2), SILLS)
    truth += st.Coregionalized(st.Noise(), [0.2, 0.1])
    matrix = np.asarray(truth.matrix(st.Points(coords, variable=variable)))
    values = np.linalg.cholesky(matrix) @ np.random.default_rng(1).normal(size=(120, 20))
    start = st.Coregionalized(st.Exponential()) + st.Coregionalized(st.Noise())
    units = np.array([1e-4, 1e5])
    plain, scaled = (
        st.fit(start, st.Data(coords * length, values * size[variable, None], variable=variable))
        for length, size in [(1.0, np.ones(2)), (1e4, units)]
    )
    assert plain.converged and scaled.converged
    found, other = plain.model.parameters(), scaled.model.parameters()
    assert "Exponential.variance" not in plain.standard_errors
    for name, error in plain.standard_errors.items():
        assert np.all(np.abs(found[name] - truth.parameters()[name]) < 3.5 * error), name
    name = "Coregionalized_1.sills"
    np.testing.assert_allclose(other[name] / np.outer(units, units), found[name], rtol=2e-3)
