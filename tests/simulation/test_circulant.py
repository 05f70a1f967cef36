"""Circulant embedding is a linear map of white noise, so its covariance is tested exactly."""

import jax
import numpy as np
import pytest

import stjax as st
from stjax.simulation import torus
from tests import oracles
from tests.own_families import Drifting
from tests.simulation.implied import assert_implies, moments, without_drift

OBLIQUE = st.Anisotropic(st.Exponential(2.0, 1.5), azimuth=35, ratio=0.4)
GRID = st.Grid((5, 4), (0.7, 1.1), (10.0, -3.0))
OFF_GRID = [[10.3, -2.2], [12.0, 0.1], [8.1, 1.7], [10.0, -3.0], [10.0, -3.0]]


def plan(model, targets, given=None, method="circulant", **options):
    return st.Simulator(model, targets, given, method, **options)


def size_of(plan):
    return plan._sampler.samplers[0].torus.size


def both_variables(grid, kept=slice(None)):
    nodes = grid.points()
    time = None if nodes.time is None else np.tile(nodes.time, 2)[kept]
    variable = np.repeat([0, 1], len(grid))[kept]
    return st.Points(np.tile(nodes.coords, (2, 1))[kept], time, variable)


class Lagging(st.Model):
    """Two variables, of which the second is partly a shifted copy of the first."""

    smooth: float = st.parameter(0.3, st.nonnegative)
    traits = st.Traits(variables=2, stationary=True)

    def covariance(self, a, b):
        h = a.coords - b.coords - (a.variable - b.variable) * np.array([0.6, -0.3])
        shared = (1 + a.variable) * (1 + b.variable) * jax.numpy.exp(-(h @ h))
        return shared + self.smooth * a.variable * b.variable * jax.numpy.exp(-abs(h).sum())


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (st.Spherical(1, 3) + st.Nugget(0.2), st.Grid(7, 0.6)),
        (OBLIQUE, st.Grid((5, 4), (0.7, 1.1))),
        (st.Gaussian(1, 0.5), st.Grid(17, 1 / 16)),
        (Drifting(), st.Grid((4, 1), (0.8, 1.1), time=[2.0, 2.5, 3.0])),
        (st.Metric(st.Exponential(1, 0.4), 0.7), st.Grid((3, 2, 2), (1, 0.8, 0.9), time=[0, 1])),
    ],
)
def test_implied_covariance(model, grid):
    assert_implies(plan(model, grid), model.matrix(grid), atol=1e-11)


@pytest.mark.parametrize("rest", [0.3, 0.0], ids=["definite", "singular"])
def test_implied_covariance_of_two_variables_with_a_delay(rest):
    points = both_variables(GRID)
    assert_implies(plan(Lagging(rest), points), Lagging(rest).matrix(points))


@pytest.mark.slow
def test_two_variables_given_data_on_and_off_a_masked_grid():
    model, points = Lagging() + st.Nugget(0.2), both_variables(GRID, slice(0, None, 3))
    data = st.Data(OFF_GRID, np.arange(5.0), variable=[0, 1, 1, 0, 1])
    kriged = st.krige(model, data, points, covariance=True)
    assert_implies(plan(model, points, data), kriged.covariance, kriged.mean)


@pytest.mark.parametrize("model", [OBLIQUE + st.Noise(0.1), OBLIQUE + st.Nugget(0.3)])
def test_implied_covariance_with_data_off_the_grid_and_outside_it(model):
    data = st.Data(OFF_GRID, np.arange(5.0))  # two records share a node
    kriged = st.krige(model, data, GRID, covariance=True)
    assert_implies(plan(model, GRID, data), kriged.covariance, kriged.mean)


@pytest.mark.slow
def test_the_paths_for_large_tori(monkeypatch):
    """Slabs in place of the whole torus, and data in several blocks."""
    monkeypatch.setattr(torus, "_CACHED", 50)
    monkeypatch.setattr(torus, "_BLOCK", 2**9)
    points = both_variables(st.Grid((6, 3), (0.8, 1.2), (10.0, -3.0)))  # new shapes compile anew
    data = st.Data(OFF_GRID[:4], np.arange(4.0), variable=[0, 1, 1, 0])
    found, kriged = (
        plan(Lagging(), points, data),
        st.krige(Lagging(), data, points, covariance=True),
    )
    assert_implies(found, kriged.covariance, kriged.mean, slabs=32)


def test_a_short_range_gets_an_exact_embedding_below_double():
    found = plan(model := st.Anisotropic(st.Spherical(1, 9), 30, 0.5), st.Grid((200, 150)))
    assert size_of(found) == (210, 160)
    row = np.fft.fftn(np.asarray(found._sampler.samplers[0].spectrum.root[0, 0]) ** 2).real
    lags = st.Grid((399, 299), origin=(-199, -149))
    expected = model.matrix(lags, [[0, 0]]).reshape(lags.shape)
    np.testing.assert_allclose(
        row[np.ix_(np.arange(-199, 200), np.arange(-149, 150))], expected, atol=1e-12
    )


def test_the_embedding_grows_or_says_that_it_is_not_exact():
    model, grid = st.Exponential(), st.Grid((32, 32), 1 / 31)
    assert all(256 < size <= 512 for size in size_of(plan(model, grid)))
    with pytest.raises(st.EmbeddingError, match="not exact"):
        st.simulate(model, grid, 0, method=st.Circulant(max_nodes=256**2))


def test_clipping_is_opt_in_and_reports_its_true_error():
    model, grid = st.Gaussian(1, 0.5), st.Grid(17, 1 / 16)
    with pytest.warns(st.StjaxWarning, match="off by up to") as caught:
        covariance = moments(found := plan(model, grid, method=st.Circulant(35, approximate=True)))[
            1
        ]
    error = np.abs(covariance[:17, :17] - model.matrix(grid)).max()
    assert f"{error:.2e}" in str(caught[0].message)
    assert not found.exact and f"{error:.2e}" in str(found)


def test_a_size_that_would_confuse_lags_is_refused():
    with pytest.raises(st.OptionError, match="too small"):
        st.simulate(OBLIQUE, st.Grid((5, 4)), 0, method=st.Circulant((8, 6)))


@pytest.mark.slow
def test_traced_models_use_a_plan_and_give_nan_where_it_is_not_exact():
    grid = st.Grid((12, 10), 0.1)
    ready = plan(st.Exponential(scale=0.6), grid)

    def field(scale):
        return ready.with_model(st.Exponential(scale=scale)).draw(3)

    traced = jax.jit(jax.vmap(field))(np.array([0.5, 30.0]))
    np.testing.assert_allclose(traced[0], field(0.5), atol=1e-10)
    assert np.isnan(traced[1]).all()
    with pytest.raises(st.EmbeddingError, match="longest range"):
        field(30.0)
    expected = oracles.slope(field, 0.5)[..., 0]
    np.testing.assert_allclose(jax.jit(jax.jacfwd(field))(0.5), expected, atol=1e-6)


def test_scattered_targets_are_refused():
    with pytest.raises(st.OptionError, match="regular lattice"):
        st.simulate(OBLIQUE, [[0, 0], [1, 1], [np.pi, 2]], 0, method="circulant")


def test_cut_off_serves_a_range_far_beyond_the_grid():
    model = st.Anisotropic(st.Exponential(2.0, 300.0), 35, 0.6)
    with pytest.raises(st.EmbeddingError):
        plan(model, GRID, method=st.Circulant(max_nodes=2**12))
    found = plan(model, GRID, method="cutoff")
    assert found.exact
    assert_implies(found, model.matrix(GRID))
    other = st.Anisotropic(st.Exponential(1.0, 50.0), 30, 0.65)
    assert_implies(found.with_model(other), other.matrix(GRID))


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (st.Anisotropic(st.PowerVariogram(alpha=1.8), 35, 0.6), GRID),
        pytest.param(
            st.PowerVariogram(alpha=0.6) + st.Spherical(1, 2) + st.Nugget(0.1),
            st.Grid(9, 0.4),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            st.Space(st.PowerVariogram()) + st.Metric(st.PowerVariogram(), 0.5),
            st.Grid((3, 2), (1, 0.8), time=[0, 1]),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_intrinsic_embedding_has_the_variogram(model, grid):
    assert_implies(plan(model, grid, method="intrinsic"), without_drift(model.matrix(grid)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "model"),
    [
        ("cutoff", st.Exponential(1.0, 20.0)),
        ("intrinsic", st.Anisotropic(st.PowerVariogram(), 35, 0.7)),
    ],
)
def test_changed_embeddings_given_data_off_the_grid(method, model):
    data = st.Data(OFF_GRID[:4], np.arange(4.0))
    kriged = st.krige(model, data, GRID, covariance=True)
    assert_implies(plan(model, GRID, data, method), kriged.covariance, kriged.mean, atol=1e-9)


def test_cut_off_says_that_it_cannot_serve_a_smooth_model():
    with pytest.raises(st.EmbeddingError, match="rough"):
        plan(st.Gaussian(1, 20), st.Grid(30), method="cutoff")
