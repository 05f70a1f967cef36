"""What operators refuse, the traits of their results, and the parameters that they hold."""

import math

import numpy as np
import pytest

import stjax as st
from tests.own_families import Pair, Polyharmonic, Tent, Tilted

BELL, LINEAR = st.Gaussian(), st.PowerVariogram()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: st.Composed(st.Spherical(), LINEAR), "normal scale mixture"),
        (lambda: st.Composed(st.AsVariogram(st.Spherical()), LINEAR), "every dimension"),
        (lambda: st.Composed(BELL, Polyharmonic()), "a covariance or a variogram"),
        (lambda: st.Composed(BELL, LINEAR + st.Noise()), "Add Noise outside"),
        (lambda: st.AsVariogram(Pair()), "one variable"),
        (lambda: st.PowerSeries(LINEAR), "needs a covariance"),
        (lambda: st.PowerSeries(BELL, q=1.5), "Set skip"),
        (lambda: st.PowerSeries(BELL, q=2.5, skip=2), r"\(1, 2\)"),
        (lambda: st.PowerSeries(BELL, q=-1, c=1), "must converge"),
        (lambda: st.PowerSeries(BELL, q=-1, c=st.fixed(1)), "Lower c"),
        (lambda: st.AbsolutelyMonotone(BELL, "tan", 1.6), r"\(0, 1.5708\)"),
        (lambda: st.Descente(st.Exponential()), "differentiable"),
        (lambda: st.Descente(st.Matern(nu=2.5)), "fixed or bounded"),
        (lambda: st.Montee(BELL + st.Nugget()), "Add Nugget or Noise outside"),
        (lambda: st.Montee(st.Anisotropic(BELL)), "isotropic"),
        (lambda: st.Montee(BELL, 3), "1 or 2"),
        (lambda: st.TurningBands(BELL, 5, 1), "nest it"),
        (lambda: st.Increment(LINEAR), "no step"),
        (lambda: st.Increment(LINEAR, time_step=1), "Leave time_step out"),
        (lambda: st.Increment(Tilted(), [1, 0]), "stationary"),
        (lambda: st.SchoenbergLevy(LINEAR, st.bounded([0, 0], -1, 1)), "never fitted"),
        (lambda: st.SchoenbergLevy(Polyharmonic()), "a covariance or a variogram"),
        (lambda: st.RootProduct(BELL), "completely monotone"),
        (lambda: st.RootProduct(st.Matern(nu=0.5)), "fixed or bounded"),
        (lambda: st.SteinMatern(BELL), "a Matern"),
        (lambda: st.CoxIsham(st.Spherical()), "normal scale mixture"),
        (lambda: st.CoxIsham(dispersion=[[1, 2], [2, 1]]), "semidefinite"),
        (lambda: st.MovingAverage(st.Spherical()), "normal scale mixture"),
        (lambda: st.Lagrangian(BELL, [0, 0]), "no direction"),
        (lambda: st.GeneralizedGneiting(variograms=[LINEAR]), "one model for each"),
        (lambda: st.GeneralizedGneiting(B=[-np.eye(2)], variograms=[LINEAR]), "semidefinite"),
        (lambda: st.GeneralizedGneiting(loading=st.LinearSurface()), "0 everywhere"),
        (lambda: st.GneitingDifference(b=-0.51), r"\[-0.5, inf\)"),
        (lambda: st.GneitingDifference(b=st.fixed(-0.2)), "hold B2 and B_gap"),
        (lambda: st.GneitingDifference(M1=[[1.0]]), "M_gap has shape"),
    ],
)
def test_what_cannot_be_built(build, message):
    with pytest.raises(st.InvalidModelError, match=message):
        build()


@pytest.mark.parametrize(
    ("model", "dim", "message"),
    [
        (st.Montee(st.Spherical(), 2), 2, "at most 3 dimensions, but is used in 4"),
        (st.Montee(st.Cauchy(gamma=0.5)), 2, "converges absolutely"),
        (st.TurningBands(BELL), 2, "at most 1 dimensions"),
        (st.TurningBands(Tent()), 1, "at most 1 dimensions, but is used in 3"),
        (st.MatrixAnisotropic(Tent(), [[1, 1], [2, 2]]), 2, "at most 1 dimensions"),
        (st.MatrixAnisotropic(BELL), 3, "a column for each"),
        (st.Advected(BELL), 3, "velocity has shape"),
        (st.JonesZhang(), 4, "at most 3"),
        (st.GneitingDifference(split=True), 2, "every two"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_refused_in_a_dimension(model, dim, message):
    with pytest.raises(st.InvalidModelError, match=message):
        st.unconstrain(model, dim)


def test_a_fixed_matrix_needs_the_model_only_in_its_rank():
    model = st.MatrixAnisotropic(Tent(), st.fixed([[0.3, 0.3], [0.4, 0.4]]))
    found = model.matrix([[0.5, 0.25], [1.0, -1.0]], [[0.0, 0.0]])
    np.testing.assert_allclose(found[:, 0], [1 - 0.375, 1])


def test_traits_of_results():
    assert st.Composed(st.Cauchy(), LINEAR).traits.scale_mixture
    assert not st.Composed(BELL, st.Spherical()).traits.scale_mixture
    assert st.Composed(BELL, st.Spherical()).traits.max_dim == 3
    assert st.Composed(st.DeWijs() + BELL, LINEAR).traits.bernstein
    assert st.Composed(st.DeWijs(), st.Time(LINEAR)).traits.order == 0
    assert st.PowerSeries(st.Exponential()).traits.completely_monotone
    assert st.Descente(BELL).traits.scale_mixture and st.Montee(BELL).traits.scale_mixture
    assert not st.Montee(st.Exponential()).traits.completely_monotone
    assert st.Montee(st.Spherical()).traits.max_dim == 2
    assert st.TurningBands(BELL, 1, 2).traits.max_dim == math.inf
    assert not st.TurningBands(BELL).traits.scale_mixture
    assert not st.SchoenbergLevy(LINEAR).traits.stationary
    assert st.Increment(st.Metric(LINEAR), time_step=1).traits.reflective


def test_a_parameter_that_an_operator_makes_redundant_is_held():
    assert st.Composed(BELL, LINEAR).model.is_fixed("scale") and not BELL.is_fixed("scale")
    assert st.MatrixAnisotropic(BELL).model.is_fixed("scale")
    assert not st.MatrixAnisotropic(BELL, st.fixed(np.eye(2))).model.is_fixed("scale")
    first, second = st.MatrixAnisotropic(BELL + st.Exponential()).model.terms
    assert first.is_fixed("scale") and not second.is_fixed("scale")
    time, space = st.MatrixAnisotropic(st.Time(BELL) * st.Space(BELL)).model.terms
    assert space.model.is_fixed("scale") and not time.model.is_fixed("scale")
    assert st.Increment(LINEAR, [1.0]).is_fixed("step")


def test_the_bound_of_a_difference_is_sharp():
    line = np.linspace(0, 7, 15)
    where = np.stack(np.meshgrid(line, 2 * line), -1).reshape(-1, 2)
    model = st.GneitingDifference(BELL, [[1]], [[0]], [[0.25]], [[0.75]], -0.5, split=True)
    assert model.domain("b", 2).low == pytest.approx(-0.5)
    assert np.linalg.eigvalsh(model.matrix(where))[0] > 0
    first = st.GneitingDifference(BELL, [[1]], [[0]], [[0.25]], [[0.75]], 0.0, split=True)
    beyond = 1.2 * model.matrix(where) - 0.2 * first.matrix(where)  # b = -0.6
    assert np.linalg.eigvalsh(beyond)[0] < -0.01
