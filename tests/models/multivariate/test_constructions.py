"""Factors, delays, closure rules and what they refuse."""

import numpy as np
import pytest

import stjax as st

PLACES = np.random.default_rng(0).uniform(size=(6, 2))
BOTH = st.Points(np.tile(PLACES, (2, 1)), variable=np.repeat([0, 1], 6))
SILLS = np.array([[2.0, -1.2], [-1.2, 1.5]])
LMC = st.Coregionalized(st.Exponential(), SILLS)
VARIOGRAM = st.Coregionalized(st.PowerVariogram(), SILLS)


@pytest.mark.parametrize("inner", [st.Gaussian(), st.PowerVariogram()], ids=repr)
def test_loadings_transform_the_sills(inner):
    loadings = np.array([[1.0, 2.0], [0.5, -1.0]])
    found = st.FactorModel(st.Coregionalized(inner, SILLS), loadings)
    expected = np.kron(loadings @ SILLS @ loadings.T, inner.matrix(PLACES))
    np.testing.assert_allclose(found.matrix(BOTH), expected, atol=1e-14)
    assert found.traits.order == inner.traits.order


@pytest.mark.parametrize("stationary", [True, False])
def test_a_delayed_variable_repeats_the_first_further_on_and_later(stationary):
    field = st.Metric(st.Exponential())
    field = field if stationary else st.Heteroscedastic(field, st.LinearSurface([1.0, 0.5]))
    model = st.Delayed(st.Coregionalized(field, np.ones((2, 2))), [[0.25, -0.5]], [2.0])
    first = st.Points(PLACES, PLACES[:, 0], variable=0)
    second = st.Points(np.add(PLACES, [0.25, -0.5]), PLACES[:, 0] + 2, variable=1)
    np.testing.assert_allclose(model.matrix(second, first), field.matrix(first), rtol=1e-12)


def test_entrywise_products_and_maps_of_cross_covariances():
    other = st.Coregionalized(st.Gaussian(), [[1.0, 0.5], [0.5, 1.0]])
    matrix = np.asarray(other.matrix(BOTH))
    np.testing.assert_allclose((LMC * other).matrix(BOTH), LMC.matrix(BOTH) * matrix)
    expected = np.kron(SILLS, np.ones((6, 6))) * matrix
    np.testing.assert_allclose(st.Coregionalized(other, SILLS).matrix(BOTH), expected)
    mapped = st.AbsolutelyMonotone(other, "sinh", 2.0).matrix(BOTH)
    np.testing.assert_allclose(mapped, np.sinh(2 * matrix) / np.sinh(2))


def test_gneiting_with_a_coupling_of_two_variables():
    contractions = np.array([[[0.8, 0.1], [0, 0.5]], [[-0.3, 0.4], [0.6, 0.2]]])
    coupling = st.Delayed(LMC, [[0.3, 0.1]])
    found = st.MultivariateGneiting(st.Gaussian(), coupling, contractions).matrix(BOTH)
    coupled = np.asarray(coupling.matrix(BOTH)).reshape(2, 6, 2, 6) / np.trace(SILLS)
    products = np.einsum("jma,mxny,knb->jxkyab", contractions, coupled, contractions)
    ranges, h = np.eye(2) - (products + products.mT) / 2, PLACES[:, None] - PLACES
    squares = np.einsum("xya,jxkyab,xyb->jxky", h, np.linalg.inv(ranges), h)
    expected = np.exp(-squares) / np.sqrt(np.linalg.det(ranges))
    np.testing.assert_allclose(found, expected.reshape(12, 12), rtol=1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: st.Independent([st.Matern()]), "two or more"),
        (lambda: st.Independent([st.Matern(), LMC]), "for each of two"),
        (lambda: st.FactorModel(LMC, [[1], [2]]), "a column for each"),
        (lambda: st.Delayed(st.Matern(), [[0, 0]]), "several variables"),
        (lambda: st.Delayed(LMC, [[0, 0], [1, 1]]), "after the first"),
        (lambda: st.Delayed(LMC, [[0, 0, 0]]).matrix(BOTH), "each coordinate"),
        (lambda: st.Delayed(LMC, delays=[1]).matrix(BOTH), "no time"),
        (lambda: st.MultivariateGneiting(st.Spherical(), st.Gaussian()), "scale mixture"),
        (lambda: st.MultivariateGneiting(st.Matern(), st.Gaussian(), [[[0.8, 0.7]]]), "1.063"),
        (lambda: st.CrossVariogramExponential(st.Delayed(VARIOGRAM, [[1, 0]])), "sum of terms"),
        (lambda: st.ParsimoniousMatern(np.eye(3), nu=[1, 2]), "for each variable"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(st.InvalidModelError, match=message):
        make()
