"""The exact likelihood and its derivatives."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import stjax as st
from tests import oracles
from tests.own_families import Polyharmonic, Tent


def sample(count, replicates=()):
    rng = np.random.default_rng(count)
    return (
        rng.uniform(size=(count, 2)),
        rng.normal(size=(count, *replicates)),
        rng.normal(size=count),
    )


def plain(theta, coords, values, covariate, method):
    """The same likelihood by automatic differentiation of the textbook formula."""
    q = ((coords[:, None] - coords) ** 2).sum(-1) / jnp.exp(2 * theta[1])
    matrix = jnp.exp(theta[0] - q) + jnp.exp(theta[2]) * jnp.eye(len(coords))
    design, inverse = jnp.c_[jnp.ones(len(coords)), covariate], jnp.linalg.inv(matrix)
    inner = design.T @ inverse @ design
    residuals = values - design @ jnp.linalg.solve(inner, design.T @ inverse @ values)
    once = len(coords) * jnp.log(2 * jnp.pi) + jnp.linalg.slogdet(matrix)[1]
    if method == "reml":
        once += jnp.linalg.slogdet(inner)[1] - 2 * jnp.log(2 * jnp.pi)
    return -(values.size // len(coords) * once + (residuals * (inverse @ residuals)).sum()) / 2


def ours(theta, coords, values, covariate, method):
    model = st.Gaussian(*jnp.exp(theta[:2])) + st.Noise(jnp.exp(theta[2]))
    return st.log_likelihood(model, st.Data(coords, values, covariates=covariate), method)


THETA = np.array([0.2, -1.5, -1.0])


@pytest.mark.parametrize(
    ("count", "replicates", "method"),
    [(20, (), "ml"), pytest.param(20, (3,), "reml", marks=pytest.mark.slow), (611, (2,), "reml")],
)
def test_gradients_in_parameters_coordinates_values_and_covariates(count, replicates, method):
    args = THETA, *sample(count, replicates), method
    found, expected = (
        jax.jit(jax.value_and_grad(f, (0, 1, 2, 3)), static_argnums=4)(*args) for f in (ours, plain)
    )
    for a, b in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(a, b, atol=1e-9 * np.abs(b).max())


@pytest.mark.parametrize(
    ("count", "outer"), [(20, jax.jacrev), pytest.param(611, jax.jacfwd, marks=pytest.mark.slow)]
)
def test_second_derivatives(count, outer):
    args = *sample(count), "reml"
    expected = oracles.slope(jax.jit(lambda theta: jax.grad(plain)(theta, *args)), THETA)
    found = jax.jit(outer(jax.grad(lambda theta: ours(theta, *args))))(THETA)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.slow
def test_second_derivatives_through_the_matern_table():
    data = st.Data(*sample(611)[:2])
    theta, rebuild = st.unconstrain(st.Matern(1.0, 0.1, 1.2) + st.Nugget(0.5), 2)
    gradient = jax.grad(lambda theta: st.log_likelihood(rebuild(theta), data))
    both = jax.jit(lambda theta: jax.jvp(gradient, (theta,), (jnp.array([0, 0.5, 1.0, 0]),)))
    theta = np.asarray(theta)
    expected = oracles.slope(lambda t: both(theta + t * np.array([0, 0.5, 1, 0]))[0], 0.0)[:, 0]
    np.testing.assert_allclose(both(theta)[1], expected, rtol=1e-6)


def test_grad_of_a_model_without_jit_and_vmap_over_models_values_and_means():
    coords, values, _ = sample(20, (3,))
    matrix = np.exp(-oracles.distances(coords) / 0.3)

    def value(model, values, mean):
        return st.log_likelihood(model, st.Data(coords, values), mean=mean)

    by_variance = jax.grad(value)(st.Exponential(1.0, 0.3), values[:, 0], 0.0).variance
    assert by_variance == pytest.approx(
        (values[:, 0] @ np.linalg.solve(matrix, values[:, 0]) - 20) / 2
    )
    sills, means = np.array([1.0, 2.0, 3.0]), np.array([0.0, 0.5, -1.0])
    found = jax.vmap(lambda s, v, m: value(st.Exponential(s, 0.3), v, m))(sills, values.T, means)
    cases = zip(sills, values.T, means, strict=True)
    expected = [oracles.log_likelihood(s * matrix, v - m) for s, v, m in cases]
    np.testing.assert_allclose(found, expected, rtol=1e-11)


def test_known_variances_by_row():
    coords, values, _ = sample(20)
    noise = np.linspace(0, 1, 20)
    matrix = np.exp(-oracles.distances(coords)) + np.diag(noise)
    found = st.log_likelihood(st.Exponential() + st.Noise(noise), st.Data(coords, values))
    assert found == pytest.approx(oracles.log_likelihood(matrix, values, np.ones((20, 1))))


@pytest.mark.parametrize("count", [20, 611])
def test_a_generalized_covariance_does_not_see_its_drift(count):
    coords, values, _ = sample(count)
    model = Polyharmonic() + st.Noise(0.5)
    found = [
        st.log_likelihood(model, st.Data(coords, values + k * (3 + coords @ [5, -2])))
        for k in (0, 1)
    ]
    design = np.c_[np.ones(count), coords / np.ptp(coords, axis=0)]
    expected = oracles.log_likelihood(model.matrix(coords), values, design)
    assert found == pytest.approx([expected] * 2, rel=1e-10)


def test_repeated_points_are_named():
    data = st.Data([[0, 0], [0, 0], [1, 0], [0, 1]], [1, 3, 2, 5])
    for call in (st.log_likelihood, st.fit, lambda *args: st.krige(*args, [[0.5, 0.5]])):
        with pytest.raises(st.SingularError, match=r"rows 0 and 1.*Noise"):
            call(st.Exponential(), data)


def test_too_smooth_a_model_is_told_to_take_a_nugget_and_is_nan_under_jit():
    x = np.linspace(0, 1, 40)
    data = st.Data(x, np.sin(3 * x))
    with pytest.raises(st.SingularError, match="Nugget"):
        st.krige(st.Gaussian(), data, x)
    results = jax.jit(lambda m: (st.log_likelihood(m, data), st.krige(m, data, x)))(st.Gaussian())
    assert all(np.isnan(leaf).all() for leaf in jax.tree.leaves(results))


def test_a_family_that_overstates_its_dimension_is_found_out():
    class Boastful(Tent):
        max_dim = 2

    nodes = st.Grid((8, 8)).points().coords
    with pytest.raises(st.InvalidModelError, match=r"eigenvalue -0\.101"):
        st.log_likelihood(Boastful(scale=1.414), st.Data(nodes, nodes[:, 0]))


def test_what_cannot_fit_in_memory_is_refused_at_once():
    data = st.Data(*sample(200_000)[:2])
    for call in (st.log_likelihood, lambda *args: st.krige(*args, [[0, 0]])):
        with pytest.raises(st.LimitError, match=r"320 GB.*Vecchia"):
            call(st.Exponential(), data)


@pytest.mark.parametrize(
    ("model", "covariates", "options", "error", "message"),
    [
        (st.Exponential(), None, {"method": "mle"}, st.OptionError, "'reml', 'ml'"),
        (st.Exponential(), None, {"approximation": "fast"}, st.OptionError, "fast"),
        (st.Exponential(), None, {"mean": np.nan}, st.OptionError, "finite"),
        (st.Exponential(), [1, 2, 3, 5], {"mean": 0}, st.OptionError, "covariates"),
        (st.Exponential(), [2, 2, 2, 2], {}, st.DataError, "covariate 0"),
        (st.Exponential(), np.eye(4)[:, :3], {}, st.DataError, "uses up"),
        (Polyharmonic(degree=0), None, {"method": "ml"}, st.OptionError, "reml"),
        (Polyharmonic(degree=0), None, {"mean": 0}, st.OptionError, "nothing about the mean"),
        (Polyharmonic(), None, {}, st.DataError, "cannot determine"),
        ("Matern()", None, {}, st.InvalidModelError, "st.parse"),
    ],
)
def test_options_that_cannot_be_honored(model, covariates, options, error, message):
    collinear = st.Data([[0, 0], [1, 1], [2, 2], [4, 4]], [1, 3, 2, 5], covariates=covariates)
    with pytest.raises(error, match=message):
        st.log_likelihood(model, collinear, **options)


def test_batched_likelihoods_do_not_hang():
    script = """
import jax, numpy as np, stjax as st
rng = np.random.default_rng(0)
coords, values = rng.uniform(size=(2000, 21, 2)), rng.normal(size=(2000, 21))
def total(scale):
    one = lambda m: jax.vmap(lambda x, y: st.log_likelihood(m, st.Data(x, y)))(coords, values)
    return (one(st.Exponential(scale=scale)) + one(st.Spherical(scale=scale))).sum()
print(bool(np.isfinite(jax.jit(jax.hessian(total))(0.3))))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, timeout=240, check=True
    )
    assert done.stdout.strip() == b"True"
