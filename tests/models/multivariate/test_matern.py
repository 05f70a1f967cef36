"""The bivariate and the parsimonious Matern model."""

import jax
import mpmath
import numpy as np
import pytest
from scipy import optimize, special

import stjax as st
from tests import oracles

bound = st.families.bivariate_matern_bound


def least_ratio(nu, scales, dim):
    """The bound by a search over frequencies, from the three spectral densities."""

    def log_ratio(log_square):
        def log_density(nu, scale):
            nu, scale, half = mpmath.mpf(nu), mpmath.mpf(scale), mpmath.mpf(dim) / 2
            decay = (nu + half) * mpmath.log1p(mpmath.exp(log_square) * scale**2)
            return mpmath.log(mpmath.rf(nu, half) * scale**dim) - decay

        first, second, cross = map(log_density, nu, scales)
        return float(first + second - 2 * cross)

    with mpmath.workdps(30):
        grid = np.arange(-50, 50, 0.5)
        best = grid[np.argmin([log_ratio(x) for x in grid])]
        found = optimize.minimize_scalar(
            log_ratio, bounds=(best - 0.5, best + 0.5), options={"xatol": 1e-8}
        )
    return np.exp(found.fun / 2)


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_the_least_ratio_of_spectral_densities(seed):
    rng = np.random.default_rng(seed)
    nu = np.round(np.exp(rng.uniform(-3, 4, 2)) * 64) / 64
    cross_nu, dim = nu.mean() + (seed % 3 > 0) * np.exp(rng.uniform(-6, 2)), 1 + seed % 4
    scales = 1e3 * np.exp(rng.normal(size=3) * [0.3, 3][seed % 2])
    expected = least_ratio([*nu, cross_nu], scales, dim)
    assert bound(nu, cross_nu, scales[:2], scales[2], dim) == pytest.approx(expected, rel=1e-10)


def test_too_large_a_correlation_is_refused_with_the_bound():
    with pytest.raises(st.InvalidModelError, match=r"correlation=0.95 .* 0.745 in 2"):
        st.BivariateMatern(nu=[0.5, 2.5], cross_nu=1.5, correlation=0.95)
    on_a_line = st.BivariateMatern(nu=[0.5, 2.5], cross_nu=1.5, correlation=0.8)
    assert on_a_line.matrix(st.Points([0, 0], variable=[0, 1]))[0, 1] == pytest.approx(0.8)
    with pytest.raises(st.InvalidModelError, match=r"\[-0.745356, 0.745356\]"):
        on_a_line.matrix(st.Points(np.eye(2), variable=[0, 1]))


def test_the_bound_is_sharp():
    shape = {"nu": [0.75, 2.0], "cross_nu": 1.75, "scales": [1.0, 2.0], "cross_scale": 0.8}
    model = st.BivariateMatern(correlation=bound(**shape, dim=1), **shape)
    where = st.Points(np.tile(np.arange(150) * 0.4, 2), variable=np.repeat([0, 1], 150))
    matrix = np.array(model.matrix(where))
    assert np.linalg.eigvalsh(matrix)[0] > 0
    assert np.linalg.eigvalsh(matrix * np.kron([[1, 1.05], [1.05, 1]], np.ones((150, 150))))[0] < 0


def test_a_mean_that_rounding_misses_still_counts():
    model = st.BivariateMatern(nu=[0.1, 0.2], cross_nu=0.15, correlation=0.9)
    assert model.domain("correlation", 2).high == pytest.approx(0.02**0.5 / 0.15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nu": [1, 2], "cross_nu": 1.2}, "below the mean of nu"),
        ({"nu": [1, 2, 3]}, "one for each variable"),
        ({"scales": [1, -2]}, "scales=.* must lie"),
        ({"cross_nu": st.fixed(2.0)}, "Hold nu there too"),
        ({"correlation": st.fixed(0.5)}, "held away from 0"),
        ({"correlation": st.bounded(0.5, 0.2, None)}, "held away from 0"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(st.InvalidModelError, match=message):
        st.BivariateMatern(**arguments)


@pytest.mark.parametrize(
    "held",
    [
        {"cross_nu": st.fixed(2.0), "nu": st.bounded([1, 1.5], None, 2)},
        {"correlation": st.bounded(0.1, 0, 0.5)},
        {"correlation": st.fixed(0.0)},
    ],
)
def test_holds_leave_every_vector_valid(held):
    theta, rebuild = st.unconstrain(st.BivariateMatern(**held), 2)
    for vector in 4 * np.random.default_rng(0).normal(size=(10, len(theta))):
        model = st.parse(repr(rebuild(vector)))
        assert len(st.unconstrain(model, 2)[0]) == len(theta)


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 5])
def test_one_table_serves_every_pair_of_variables(count):
    rng = np.random.default_rng(0)
    where = st.Points(rng.uniform(size=(60, 2)), variable=np.arange(60) % count)
    sills, j, k = np.eye(count) + 0.5, where.variable[:, None], where.variable
    r = np.linalg.norm(where.coords[:, None] - where.coords, axis=2) / 0.3 + 1e-40
    weights, nu = rng.normal(size=r.shape), np.linspace(0.4, 2.5, count)

    def expected(nu):
        m = (nu[j] + nu[k]) / 2
        matern = 2 ** (1 - m) * r**m * special.kv(m, r) / special.gamma(m)
        return sills[j, k] * np.sqrt(nu[j] * nu[k]) / m * matern

    def found(nu):
        return st.ParsimoniousMatern(sills, 0.3, nu).matrix(where)

    np.testing.assert_allclose(found(nu), expected(nu), atol=1e-12)
    slope = jax.jit(jax.grad(lambda nu: (weights * found(nu)).sum()))(nu)
    truth = oracles.slope(lambda nu: (weights * expected(nu)).sum(), nu)
    np.testing.assert_allclose(slope, truth, rtol=1e-6)
