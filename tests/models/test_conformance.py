"""What every model must do."""

import itertools
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg

import stjax as st
from stjax.simulation import automatic
from stjax.simulation.methods import METHODS
from tests import oracles, own_families
from tests.models.catalog import MODELS, every_model, points

pytestmark = [every_model, pytest.mark.usefixtures("quick_compilation")]


def design(name, where, frame=None):
    variable = np.zeros(len(where.coords), int) if where.variable is None else where.variable
    constants = np.eye(variable.max() + 1)[variable]
    axes, frame = (
        p.coords if p.time is None else np.c_[p.coords, p.time] for p in (where, frame or where)
    )
    axes = (axes - frame.mean(0)) / np.ptp(frame, axis=0)  # REML's constant depends on these units
    monomials = [
        axes[:, list(factors)].prod(1, keepdims=True)
        for degree in range((MODELS[name].traits.order or 0) + 1)
        for factors in itertools.combinations_with_replacement(range(axes.shape[1]), degree)
    ]
    return np.hstack([constants * monomial for monomial in monomials])


@cache
def trial(name):
    """Matrices and their Jacobians at the model, near it, and far out, from one program."""
    columns = points(name, 12, 0)
    columns["coords"][1] = columns["coords"][0]  # zero lag between two rows
    columns["coords"][2] = columns["coords"][0] + 1e-9
    where = st.Points(**columns)
    theta, rebuild = st.unconstrain(MODELS[name], where.dim)
    rng = np.random.default_rng(1)
    spreads = np.repeat([0.0, 1.0, 5.0, 30.0, 1e4], [1, 6, 6, 6, 6])[:, None]
    thetas = np.asarray(theta) + spreads * rng.normal(size=(len(spreads), len(theta)))
    thetas[1:7] = rng.normal(size=(6, len(theta)))

    def matrix(theta):
        return rebuild(theta).matrix(where)

    both = jax.jit(jax.vmap(lambda theta: (matrix(theta), jax.jacfwd(matrix)(theta))))
    return where, rebuild, thetas, *map(np.asarray, both(thetas))


def test_any_real_vector_gives_a_valid_matrix(name):
    where, _, _, matrices, _ = trial(name)
    contrasts = np.eye(len(where))
    if MODELS[name].traits.order is not None:
        contrasts = linalg.null_space(design(name, where).T)
    for matrix in matrices:
        size = np.abs(matrix).max()
        np.testing.assert_allclose(matrix, matrix.T, rtol=0, atol=1e-14 * size)
        assert np.linalg.eigvalsh(contrasts.T @ matrix @ contrasts)[0] >= -1e-12 * size


def test_gradients_are_finite_and_match_differences(name):
    where, rebuild, thetas, _, jacobians = trial(name)
    assert np.isfinite(jacobians).all()
    for theta, jacobian in zip(thetas[1:4], jacobians[1:4], strict=True):
        expected = oracles.slope(lambda theta: rebuild(theta).matrix(where), theta, 1e-6)
        np.testing.assert_allclose(jacobian, expected, atol=1e-7 * (1 + np.abs(expected).max()))


def test_jit_and_vmap_agree_with_the_plain_call(name):
    where, rebuild, thetas, matrices, _ = trial(name)
    for theta, matrix in zip(thetas[:13], matrices, strict=False):
        plain = rebuild(theta).matrix(where)
        np.testing.assert_allclose(plain, matrix, atol=1e-11 * np.abs(matrix).max())
    np.testing.assert_allclose(MODELS[name].matrix(where), matrices[0], atol=1e-8)


def test_notation_round_trips(name):
    _, rebuild, thetas, _, _ = trial(name)
    for model in [MODELS[name], *map(rebuild, thetas)]:
        again = st.parse(repr(model), own_families.FAMILIES)
        assert repr(again) == repr(model)
        assert jax.tree.structure(again) == jax.tree.structure(model)


@cache
def study(name):
    model = MODELS[name] + st.Noise(0.1)
    data = st.Data(values=np.random.default_rng(2).normal(size=14), **points(name, 14, 3))
    return model, data, st.Points(**points(name, 4, 4))


def test_likelihood_and_its_fast_gradient(name):
    model, data, _ = study(name)
    theta, rebuild = st.unconstrain(model, data.dim)
    theta = np.clip(theta, -2, 2) + 0.1  # off the ends of domains, where slopes are one-sided
    step = jax.jit(jax.value_and_grad(lambda theta: st.log_likelihood(rebuild(theta), data)))
    value, gradient = step(jnp.asarray(theta))
    columns = design(name, data)

    def expected(theta):
        return oracles.log_likelihood(rebuild(theta).matrix(data), data.values, columns)

    assert value == pytest.approx(expected(theta), rel=1e-10)
    np.testing.assert_allclose(gradient, oracles.slope(expected, theta), rtol=1e-6, atol=1e-7)


@cache
def kriged(name):
    model, data, targets = study(name)
    blocks = model.matrix(data), model.matrix(data, targets), model.matrix(targets, targets)
    return oracles.krige(*blocks, data.values, design(name, data), design(name, targets, data))


def test_kriging(name):
    (mean, covariance), result = kriged(name), st.krige(*study(name))
    np.testing.assert_allclose(result.mean, mean, atol=1e-9)
    np.testing.assert_allclose(result.variance, np.diag(covariance), atol=1e-9)


def test_conditional_simulation(name):
    model, data, targets = study(name)
    oracles.assert_moments(st.simulate(model, targets, 0, 4000, data), *kriged(name))


@pytest.mark.parametrize("gridded", [True, False], ids=["grid", "scattered"])
def test_auto_simulates_as_it_would_at_many_targets(name, gridded, monkeypatch):
    """Cholesky is ruled out, and the embeddings and sums of waves are kept small."""
    monkeypatch.setattr(automatic, "FEW", 0)
    monkeypatch.setattr(automatic, "FEASIBLE", 0)
    monkeypatch.setattr(automatic, "_budgets", lambda places: (1, 2**9 * bool(places.lattice)))
    monkeypatch.setitem(METHODS, "spectral", METHODS["spectral"]._replace(options=st.Spectral(16)))
    model, columns = MODELS[name] + st.Nugget(0.5), points(name, 12, 5)
    if gridded:
        dim, count = columns["coords"].shape[1], model.traits.variables or 1
        time = [0, 1] if model.traits.time else None
        nodes = st.Grid((3, 2, 2)[:dim], (0.9, 1.3, 1.0)[:dim], time=time).points()
        rows = np.tile(np.arange(len(nodes)), count)
        columns["coords"], columns["time"] = nodes.coords[rows], time and nodes.time[rows]
        columns["variable"] = np.repeat(np.arange(count), len(nodes)) if count > 1 else None
    where = st.Points(**columns)
    contrasts = np.eye(len(where))
    if model.traits.order is not None:
        contrasts = linalg.null_space(design(name, where).T)
    draws = np.asarray(st.Simulator(model, where).draw(0, 2000))
    oracles.assert_moments(draws @ contrasts, 0.0, contrasts.T @ model.matrix(where) @ contrasts)


def test_vecchia_with_every_neighbor_is_exact(name):
    model, data, _ = study(name)
    columns = design(name, data)
    expected = oracles.log_likelihood(model.matrix(data), data.values, columns)
    found = st.log_likelihood(model, data, approximation=st.Vecchia(len(data)))
    assert found == pytest.approx(expected, rel=1e-10)


def test_local_kriging_with_every_neighbor_is_exact(name):
    (mean, covariance), result = kriged(name), st.krige(*study(name), neighbors=14)
    np.testing.assert_allclose(result.mean, mean, atol=1e-9)
    np.testing.assert_allclose(result.variance, np.diag(covariance), atol=1e-9)


def test_pairwise_and_whittle_run_or_say_why_not(name):
    model, data, _ = study(name)
    traits = model.traits
    if traits.order or (traits.order == 0 and data.variables > 1):  # a drift of several terms
        with pytest.raises(st.OptionError, match="drift"):
            st.log_likelihood(model, data, approximation=st.Pairwise())
    else:
        assert np.isfinite(st.log_likelihood(model, data, approximation=st.Pairwise()))
    shape = (4, 3, 2)[: data.coords.shape[1]]
    nodes = st.Grid(shape, 0.5, time=[0, 1, 2] if traits.time else None).points()
    gridded = st.Data(nodes.coords, np.sin(np.arange(len(nodes)) ** 2), nodes.time, crs=data.crs)
    if data.crs:
        with pytest.raises(st.OptionError, match="regular lattice"):
            st.log_likelihood(model, gridded, approximation=st.Whittle())
    elif traits.stationary:
        assert np.isfinite(st.log_likelihood(model, gridded, approximation=st.Whittle()))
    else:
        with pytest.raises(st.OptionError, match="not stationary"):
            st.log_likelihood(model, gridded, approximation=st.Whittle())
