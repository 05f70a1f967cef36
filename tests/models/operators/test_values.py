"""Operators and space-time models against mpmath, at parameters and lags that strain float64."""

import jax
import mpmath as mp
import numpy as np
import pytest

import stjax as st
from tests.models.catalog import MODELS, points
from tests.reference import adapter

R = [0.0, 1e-9, 1e-4, 0.02, 0.3, 0.6, 0.999, 2.5, 20.0, 300.0]
H = [[0, 0], [1e-8, 0], [0, 0], [0.3, -0.2], [2, 1], [0.01, 0], [700, 300], [1, 0], [30, 2]]
U = [0, 0, 1e-9, 0.5, -1.5, 40, 0.1, 1, 400]
PHI = {
    "exponential": lambda r: mp.exp(-r),
    "gaussian": lambda r: mp.exp(-r * r),
    "cosine": mp.cos,
}
slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(120):
        yield


def check(name, params, inputs, truth, rtol=1e-10, atol=1e-14):
    found = adapter.values({"id": name, "params": params, "inputs": inputs})
    columns = (np.vectorize(mp.mpf, otypes=[object])(column) for column in inputs.values())
    expected = np.array([float(truth(*row)) for row in zip(*columns, strict=True)])
    np.testing.assert_allclose(found, expected, rtol, atol * np.abs(expected).max())


@pytest.mark.parametrize(
    ("phi", "size", "q"),
    [
        ("gaussian", 1.0, 0.05),
        ("exponential", 1.001, -40.0),
        ("cosine", 1.0, 1.000001),
        pytest.param("cosine", 1.2, -3.0, marks=slow),
        pytest.param("gaussian", 1e6, -1e-7, marks=slow),
        pytest.param("cosine", 1.02, 2.999999, marks=slow),
        pytest.param("cosine", 1.0, 6.4, marks=slow),
        pytest.param("cosine", 1.0, 14.5, marks=slow),
    ],
)
def test_power_series(phi, size, q):
    skip = max(int(np.ceil(q)), 0)

    def truth(r):
        t = PHI[phi](r) / size
        kept = sum(mp.binomial(q, j) * (-t) ** j for j in range(skip + 1))
        return mp.mpf(size) ** q * (-1) ** skip * ((1 - t) ** q - kept)

    name = "series_remainder" if skip else "series_negative_power"
    check(name, {"phi": phi, "M": size, "q": q}, {"r": R}, truth)


@slow
@pytest.mark.parametrize("q", [0.01, 1.0])
def test_a_root_of_a_complement_keeps_its_digits_near_zero_lag(q):
    def truth(r):
        return 1 - (1 - mp.exp(-r) * (1 + r)) ** q

    check("series_root", {"phi": "whittle", "phi_nu": 1.5, "q": q}, {"r": R}, truth)


FUNCTIONS = {
    "expm1": (mp.expm1, 500.0),
    "sinh": (mp.sinh, 500.0),
    "coshm1": (lambda t: mp.cosh(t) - 1, 500.0),
    "arcsin": (mp.asin, 1.0),
    "tan": (mp.tan, 1.5707),
    "secm1": (lambda t: mp.sec(t) - 1, 1.5707),
    "cosec": (lambda t: mp.csc(t) - 1 / t, 3.1415),
    "cot": (lambda t: 1 / t - mp.cot(t), 3.1415),
    "neglog": (lambda t: -mp.log(1 - t), 0.999999),
    "logsinc": (lambda t: mp.log(t / mp.sin(t)), 3.1415),
    "logcos": (lambda t: -mp.log(mp.cos(t)), 1.5707),
    "logtanc": (lambda t: mp.log(mp.tan(t) / t), 1.5707),
}


@slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_absolutely_monotone_functions(name):
    function, largest = FUNCTIONS[name]
    for c in (1e-9, 0.9, largest):
        params = {"phi": "cosine", "fn": name, "c": c}
        check("absolutely_monotone", params, {"r": R}, lambda r, c=c: function(c * mp.cos(r)))


def test_a_series_of_a_model_of_two_variables_acts_on_its_correlations():
    inner, where = MODELS["Pair"], st.Points(**points("Pair", 8, 0))
    plain = np.asarray(inner.matrix(where))
    sills = np.sqrt(np.outer(np.diag(plain), np.diag(plain)))
    expected = sills * np.sinh(1.5 * plain / sills) / np.sinh(1.5)
    np.testing.assert_allclose(st.AbsolutelyMonotone(inner, "sinh", 1.5).matrix(where), expected)


def radial(model):
    return np.asarray(model.matrix(np.array(R)[:, None], [[0.0]]))[:, 0]


WALKS = {
    "montee of Matern": lambda: (  # the first term in closed form, and the second by quadrature
        st.Montee(st.Matern(2.0, 3.0, 0.5) + st.Exponential(3.0, 0.5)),
        st.Matern(4.0, 3.0, 1.0) + st.Matern(1.0, 0.5, 1.0),
    ),
    "montee of a heavy tail": lambda: (st.Montee(st.Cauchy(gamma=1.1), 2), st.Cauchy(gamma=0.1)),
    "montee in meters": lambda: (st.Montee(st.Gaussian(scale=1e7)), st.Gaussian(scale=1e7)),
    "montee of Askey": lambda: (st.Montee(st.Askey(mu=2.0), 2), st.Wendland(mu=2.0, k=1)),
    "descente of Matern": lambda: (st.Descente(st.Matern(nu=st.fixed(1.05))), st.Matern(nu=0.05)),
    "descente of Wendland": lambda: (
        st.Descente(st.Wendland(mu=3.3, k=1)),
        st.Askey(mu=3.3),
    ),
    "descente of Bessel": lambda: (st.Descente(st.Cosine()), st.HoleEffect()),
    "down from a wave": lambda: (st.TurningBands(st.HoleEffect()), st.Cosine()),
    "down by one": lambda: (st.TurningBands(st.HoleEffect(), 3, 2), st.BesselJ(nu=0.0)),
    "up from a wave": lambda: (st.TurningBands(st.Cosine(), 1, 7), st.BesselJ(nu=2.5)),
    "there and back": lambda: (
        st.TurningBands(st.TurningBands(model := st.Spherical() + st.Cubic(0.5, 3.0)), 1, 3),
        model,
    ),
    "montee of a wave": lambda: (
        st.Montee(st.HoleEffect() + st.Gaussian(2.0), 2),
        st.Cosine(1.5) + st.Gaussian(1.5),
    ),
    "a variogram": lambda: (
        st.TurningBands(st.PowerVariogram(), 2, 1),
        st.PowerVariogram(np.pi / 2),
    ),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[slow] * (i not in (1, 12))) for i, name in enumerate(WALKS)]
)
def test_walks_between_dimensions_give_the_known_families(name):
    walked, known = WALKS[name]()
    np.testing.assert_allclose(radial(walked), radial(known), rtol=1e-9, atol=1e-11)


@slow
@pytest.mark.parametrize(
    ("params", "phi"),
    [
        ({"phi": "powered_exponential", "phi_alpha": 0.1}, lambda r: mp.exp(-(r**0.1))),
        ({"phi": "circular"}, lambda r: 2 / mp.pi * (mp.acos(r) - r * mp.sqrt(1 - r * r))),
    ],
)
def test_the_line_of_turning_bands_in_the_plane(params, phi):
    def truth(r):  # the slope of the integral of x phi(x) / sqrt(r^2 - x^2)
        def integral(r):
            end = mp.asin(1 / r) if params["phi"] == "circular" and r > 1 else mp.pi / 2
            return r * mp.quad(lambda t: mp.sin(t) * phi(r * mp.sin(t)), [0, end / 100, end]).real

        with mp.workdps(30):
            return mp.diff(integral, r, h=r * 1e-8) if r else 1

    check("turning_bands_line_2d", params, {"r": R}, truth, 1e-7, 1e-10)


@slow
def test_an_oscillation_that_the_quadrature_cannot_follow_is_nan():
    assert np.isnan(st.TurningBands(st.Cosine(), 1, 2).matrix([[1e5]], [[0.0]])).all()


@pytest.mark.parametrize("alpha", [0.02, 1.0, 1.999])
def test_increments_far_beyond_their_step(alpha):
    z, lags = np.array([0.003, -0.004]), [*H, [0.003, -0.004], [0.3, 0.1], [3e7, 1e7]]

    def truth(h):
        return sum(w * mp.norm(h + s * z) ** alpha for s, w in [(1, 1), (-1, 1), (0, -2)])

    check("increment", {"alpha": alpha, "z": z}, {"h": lags}, truth, atol=1e-16)  # one is 0


def test_increments_lower_the_order():
    spline = MODELS["Polyharmonic"]
    once = st.Increment(spline, [0.5, 0.0])
    assert (spline.traits.order, once.traits.order) == (1, 0)
    twice, x = st.Increment(once, [0.0, 0.25]), np.random.default_rng(0).uniform(size=(5, 2))
    corners = np.concatenate([x + step for step in ([0, 0], [0.5, 0], [0, 0.25], [0.5, 0.25])])
    weights = np.kron([1, -1, -1, 1], np.eye(5))
    assert twice.traits.order is None
    expected = weights @ spline.matrix(corners) @ weights.T
    np.testing.assert_allclose(twice.matrix(x), expected, atol=1e-12)


def test_an_anchored_field_is_the_difference_from_its_anchor():
    model, rng = st.Metric(st.Exponential(), 0.5), np.random.default_rng(0)
    coords, time = rng.uniform(size=(6, 2)), rng.uniform(size=6)
    weights = np.c_[-np.ones(5), np.eye(5)]
    found = st.SchoenbergLevy(model, coords[0], time[0]).matrix(st.Points(coords[1:], time[1:]))
    expected = weights @ model.matrix(st.Points(coords, time)) @ weights.T
    np.testing.assert_allclose(found, expected, atol=1e-14)


def test_bernstein_functions_of_a_variogram():
    inner = st.Anisotropic(st.PowerVariogram(0.7, alpha=1.5), 30, 0.5)
    gamma = -np.asarray(inner.matrix(H, [[0.0, 0.0]]))
    outer = st.DeWijs(alpha=2.0) + st.AsVariogram(st.Cauchy(gamma=1.0))
    found = -st.Composed(outer, inner).matrix(H, [[0.0, 0.0]])
    np.testing.assert_allclose(found, np.log1p(gamma) + gamma / (1 + gamma), rtol=1e-12)


def test_jones_zhang():
    def truth(h, u):
        r, s = mp.norm(h), mp.sqrt(abs(u))
        if not s:
            return mp.exp(-r)
        return sum(mp.exp(side * r) * mp.erfc(s + side * r / (2 * s)) for side in (-1, 1)) / 2

    check("jones_zhang", {"scale_s": 1.0, "scale_t": 1.0}, {"h": H, "u": U}, truth, atol=1e-150)


@pytest.mark.parametrize(("nu", "c"), [(1e-6, 0.0), (0.3, 1.0), (0.999999, 1e9)])
def test_power_difference(nu, c):
    def ratio(a, b):
        return nu * a ** (nu - 1) if a == b else (a**nu - b**nu) / (a - b)

    def truth(h, u):
        return ratio(1 + mp.norm(h) ** 2, c + u * u) / ratio(mp.mpf(1), mp.mpf(c))

    params = {"scale_s": 1, "scale_t": 1, "alpha_s": 2, "alpha_t": 2, "nu": nu, "c": c}
    check("power_difference", params, {"h": H, "u": U}, truth)


def core(matrix, h):
    h = mp.matrix(list(h))
    return mp.exp(-mp.sqrt((h.T * matrix**-1 * h)[0])) / mp.sqrt(mp.det(matrix))


def test_a_singular_dispersion_does_not_swamp_the_identity():
    mu, spread = np.array([1.0, -0.5, 0.25]), 2.0**30 * np.outer([1, 2, -1], [1, 2, -1])

    def truth(h, u):
        return core(mp.eye(3) + u * u * mp.matrix(spread), h - u * mu)

    params = {"phi": "exponential", "mu": mu, "D": spread, "beta": 2.0}
    check("cox_isham", params, {"h": np.c_[H, np.array(H)[:, 0]], "u": U}, truth, atol=0)


@slow
def test_theorem_5_with_a_users_own_ingredients():
    rng = np.random.default_rng(0)
    base, weight = np.array([[1.5, 0.4], [0.4, 0.8]]), np.array([[1.0, 0.5], [0.5, 0.25]])
    x, slopes = rng.normal(size=(12, 3)), 2 * rng.normal(size=(2, 3, 3))
    model = st.GeneralizedGneiting(
        st.Exponential(),
        base,
        [weight],
        [st.Spherical(scale=2.0)],
        position=lambda x: jax.numpy.sin(x[:2] * x[2]),
        loading=lambda x: slopes @ x,
    )
    gamma, free = 1 - np.asarray(st.Spherical(scale=2.0).matrix(x)), np.moveaxis(slopes @ x.T, 2, 0)
    roots = np.linalg.cholesky(np.eye(3) + free.mT @ free)
    f, place = (
        np.linalg.cholesky(base) @ free @ np.linalg.inv(roots).mT,
        np.sin(x[:, :2] * x[:, 2:]),
    )
    found = np.asarray(model.matrix(x))
    for i, j in np.ndindex(found.shape):
        matrix = base + weight * gamma[i, j] - (f[i] @ f[j].T + f[j] @ f[i].T) / 2
        expected = core(mp.matrix(matrix), place[i] - place[j]) * np.sqrt(np.linalg.det(base))
        assert found[i, j] == pytest.approx(float(expected), rel=1e-11)
    assert np.linalg.eigvalsh(found)[0] > 0


def test_a_difference_with_a_positive_weight_needs_no_order_of_its_matrices():
    first, second = np.diag([2.0, 0.5]), np.array([[1.0, 0.3], [0.3, 1.0]])
    params = {"phi": "exponential", "M1": first, "M2": second, "B1": second, "B2": first, "b": 0.7}

    def truth(h):
        terms = [(1, first, second), (0.7, second, first)]
        return sum(w * core(mp.matrix(m) + h @ b @ h * mp.eye(2), h) for w, m, b in terms)

    check("gneiting_difference_spatial", params, {"h": H}, truth)


OURS = [
    name
    for name, model in MODELS.items()
    if type(model).__module__.startswith(("stjax.models.operators", "stjax.models.spacetime"))
]


@slow
@pytest.mark.parametrize("name", OURS)
def test_reverse_mode_is_finite_for_any_real_vector(name):
    columns = points(name, 5, 0)
    columns["coords"][1] = columns["coords"][0]
    where = st.Points(**columns)
    theta, rebuild = st.unconstrain(MODELS[name], where.dim)
    thetas = np.random.default_rng(0).normal(size=(40, len(theta)))
    thetas *= np.repeat([1, 10, 60, 1e4], 10)[:, None]
    gradient = jax.jit(jax.grad(lambda theta: rebuild(theta).matrix(where).sum()))
    assert all(np.isfinite(gradient(theta)).all() for theta in thetas)
