"""The bounds on negative weights, against the spectral densities themselves."""

import math

import jax
import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, special

import stjax as st


def family(scale, nu=None):
    return st.Gaussian(1.0, scale) if nu is None else st.Matern(1.0, scale, nu)


def product(space, time):
    return st.Space(family(*space)) * st.Time(family(*time))


def log_density(x, k, scale, nu=None):
    """At the squared frequency exp(x)."""
    if nu is None:
        return k * math.log(scale / 2) - scale**2 * np.exp(np.minimum(x, 300)) / 4
    height = k * math.log(scale) + special.gammaln(nu + k / 2) - special.gammaln(nu)
    return height - (nu + k / 2) * np.logaddexp(0, x + 2 * math.log(scale))


def exact_log_ratio(first, second, k, x):
    def one(scale, nu=None):
        scale, z = mp.mpf(scale), mp.exp(x)
        if nu is None:
            return k * mp.log(scale / 2) - scale**2 * z / 4
        p = mp.mpf(nu) + mp.mpf(k) / 2
        return k * mp.log(scale) + mp.loggamma(p) - mp.loggamma(nu) - p * mp.log1p(scale**2 * z)

    return one(*first) - one(*second)


def greatest(function):
    """Golden section over x, for a function with at most one turning point."""
    grid = [mp.mpf(x) for x in range(-120, 121, 4)]
    best = max(grid, key=function)
    low, high = best - 4, best + 4
    for _ in range(60):
        a, b = high - (high - low) * 0.618, low + (high - low) * 0.618
        low, high = (low, b) if function(a) > function(b) else (a, high)
    return function(low)


@pytest.mark.parametrize(
    ("first", "second", "dim"),
    [
        ((0.37, None), (2.1, 0.9), 3),
        ((1e-4, None), (1e-5, 0.01), 2),
        ((5e6, None), (1e5, 700.0), 1),
        ((0.9, 3.3), (1.7, 0.4), 2),
        ((1e3, 0.02), (1e-3, 0.01), 5),
        ((0.99, 4e4), (1.0, 3.9e4), 2),
        ((0.3, 1.500001), (1.0, 1.5), 2),
        ((2.0, 1.2), (1.999999, 1.2), 3),
        ((1e-6, 0.3), (1e6, 0.3), 1),
        ((1 + 1e-9, None), (1.0, None), 2),
    ],
)
def test_the_lower_bound_is_where_the_density_touches_zero(first, second, dim):
    with mp.workdps(60):
        top = greatest(lambda x: exact_log_ratio(first, second, dim, x))
        lower, upper = float(-1 / mp.expm1(top)), float(-1 / mp.expm1(-top))
    a, b = family(*first), family(*second)
    assert st.TwoTerm(a, b).domain("weight", dim).low == pytest.approx(lower, rel=1e-9, abs=0)
    assert st.TwoTerm(b, a).domain("weight", dim).high == pytest.approx(upper, rel=1e-9)
    assert st.TwoTerm(a, b).least_weight([None, 1.0], dim) == pytest.approx(-float(mp.exp(-top)))


def brute_force(terms, weights, dim):
    """The least last weight, from a fine grid and a simplex search from its best node."""

    def total(x, y):
        logs = [log_density(x, dim, *space) + log_density(y, 1, *time) for space, time in terms]
        return sum(k * np.exp(log - logs[-1]) for k, log in zip(weights, logs, strict=False))

    nodes = np.r_[-60, np.linspace(-14, 22, 700), np.geomspace(23, 1e4, 40)]
    values = total(nodes[:, None], nodes)
    start = nodes[list(np.unravel_index(values.argmin(), values.shape))]
    options = {"xatol": 1e-7, "fatol": 1e-14, "initial_simplex": start + np.eye(3, 2) * 0.05}
    bounds = [(-80, 2e4)] * 2
    return -optimize.minimize(
        lambda z: total(*z), start, method="Nelder-Mead", bounds=bounds, options=options
    ).fun


@pytest.mark.slow
@pytest.mark.parametrize(("count", "gaussians"), [(3, 0), (3, 1), (5, 2)])
def test_the_search_finds_the_exact_bound(count, gaussians):
    rng = np.random.default_rng(count + gaussians)
    for _ in range(40):
        scales = np.exp(rng.normal(size=(count, 2)) * rng.choice([0.3, 1.0, 2.0]))
        orders = rng.choice([0.3, 0.5, 1.5]) + rng.choice([0, 0, 0.2, 1, 4], (count, 2))
        orders[-1] = orders.min()
        terms = [
            [(scales[i, axis], None if i < gaussians else orders[i, axis]) for axis in (0, 1)]
            for i in range(count)
        ]
        weights = rng.normal(size=count - 1)
        model = st.SumOfProducts([product(*term) for term in terms])
        found = model.least_weight([*weights, None], 2)
        assert found == pytest.approx(brute_force(terms, weights, 2), rel=1e-9, abs=1e-12)
        assert found <= model.least_weight([*weights, None], 2, exact=False) + 1e-9 * abs(found)


TERMS = [((3.0,), (2.0,)), ((1.5, 2.5), (1.2, 1.5)), ((1.0, 0.5), (1.0, 0.5))]


@pytest.mark.slow
def test_far_vectors_reach_the_exact_boundary_and_stay_inside():
    model = st.SumOfProducts([product(*term) for term in TERMS])
    theta, rebuild = st.unconstrain(model, 2)
    for angle in np.linspace(0, 2 * np.pi, 12, endpoint=False):
        vector = np.array(theta)
        vector[-3:-1] = 1e3 * np.cos(angle), 1e3 * np.sin(angle)
        *others, last = rebuild(vector).weights
        assert last == pytest.approx(brute_force(TERMS, others, 2), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "dim"),
    [
        (st.TwoTerm(st.Gaussian(scale=2.5), st.Exponential()), 2),
        (st.TwoScale(st.Space(st.Gaussian()) * st.Time(st.Exponential(scale=0.5)), 1.3, 1.4), 1),
    ],
    ids=["TwoTerm", "TwoScale"],
)
def test_matrices_are_valid_at_the_bound_and_not_past_it(model, dim):
    low = model.domain("weight", dim).low
    x, y = (axis.ravel() for axis in np.meshgrid(*[0.7 * np.arange(24)] * 2))
    where = st.Points(x, y) if model.traits.time else np.c_[x, y]
    first, second = (np.asarray(model._with(weight=np.float64(w)).matrix(where)) for w in (1, 0))
    at, past = (np.linalg.eigvalsh(second + w * (first - second))[0] for w in (low, 1.5 * low))
    assert past < -1e-3 < 0 < at


def test_bounds_have_exact_gradients():
    def ends(x):
        terms = product((x[0], x[1]), (x[2],)), product((1.0, x[3]), (0.8, 0.5))
        rescaled = st.TwoScale(st.Matern(nu=x[1]), x[0]).domain("weight", 3)
        return jax.numpy.stack([st.TwoTerm(*terms).domain("weight", 2).low, rescaled.high])

    x = np.array([1.3, 2.2, 0.9, 0.7])
    differences = [(ends(x + step) - ends(x - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(jax.jit(jax.jacrev(ends))(x).T, differences, rtol=1e-6, atol=1e-9)


def test_the_bound_narrows_with_the_dimension():
    model = st.TwoScale(st.Exponential(), ratio=2.0, weight=-0.5)
    assert [model.domain("weight", d).low for d in (1, 2, 3)] == pytest.approx([-1, -1 / 3, -1 / 7])
    with pytest.raises(st.InvalidModelError, match=r"\[-0.333333, 2\].*2 dimension"):
        model.matrix(np.eye(2))
    with pytest.raises(st.InvalidModelError, match="must lie in"):
        model.spectral_density(0.0, 2)
    assert model.spectral_density(0.0, 1) == pytest.approx(0.5 / np.pi)


def test_long_memory_widens_the_bound():
    """In the plane, (1 + r^2)^(-1/2) has the density exp(-k) / k, so that M is the ratio."""
    assert st.TwoScale(st.Cauchy(gamma=0.5), 3.0).domain("weight", 2).low == pytest.approx(-0.5)


def test_a_ladder_needs_every_partial_sum():
    ladder = st.ScaleLadder(st.Cauchy(), [2.0, 2.0, 2.0])
    assert ladder.least_weight([1.0, -0.25, 0.5, None], 1) == pytest.approx(-2.5 / 8)
    assert ladder.least_weight([1.0, -0.5, 0.5, None], 1) == pytest.approx(-2 / 8)
    assert ladder.least_weight([1.0, -0.6, 0.5, None], 1) == math.inf
    assert ladder.least_weight([None, -0.6, 0.5, -0.1], 1) == pytest.approx(1.2)


def test_the_product_sum_model_has_no_negative_weight():
    model = st.ProductSum(space_weight=0.3)
    assert (model.domain("time_weight", 2).low, model.domain("time_weight", 2).high) == (0, 0.7)
    assert model.least_weight([None, 1.0, 2.0], 2) == 0
    assert model.least_weight([None, -1e-9, 2.0], 2) == math.inf


@pytest.mark.parametrize(
    "x", [1e-200, 1e-12, 0.0499, 0.0501, 0.951, 1.0, 1.051, 9.9, 10.1, 21, 1e9]
)
def test_the_gamma_variograms(x):
    with mp.workdps(260):
        z = mp.mpf(x) + mp.mpf(10) ** -230
        root = mp.loggamma(1 + z) / z
        ratio, power = root / mp.log(z), mp.exp(-0.7 * (root - mp.log(z) + z * mp.log1p(1 / z)))
        rest = 1 - power
    assert st.families.log_gamma_ratio(x, 1.0) == pytest.approx(float(ratio), rel=1e-12, abs=0)
    assert st.families.gamma_root(x, 0.7, 1.0) == pytest.approx(float(power), rel=1e-12, abs=0)
    tail = st.GammaRoot(delta=0.7, alpha=1.0).correlation(x)
    assert tail == pytest.approx(float(rest), rel=1e-11, abs=0)
