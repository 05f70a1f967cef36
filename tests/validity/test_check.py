"""`check` refutes what is invalid, with a witness that stands on its own, and nothing else."""

import json
import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special

import stjax as st
from tests import oracles, own_families
from tests.models.catalog import MODELS, dimension, every_model

FILES = [
    oracles.ROOT / f"tests/reference/{n}.json" for n in ("negative-weights", "variogram-kernels")
]
WITNESSES = [w for path in FILES for w in json.loads(path.read_text())["witnesses"]]


def gamma_root(r, delta, printed=False):
    x = np.maximum(r * r, 1e-300)
    mean = np.where(x < 1e-8, -np.euler_gamma, special.gammaln(1 + x) / x)
    logarithm = mean - np.log(x) + (-x if printed else x) * np.log1p(1 / x)
    return np.where(r > 0, np.exp(-delta * logarithm), 0.0)


def stored(case):
    """The function that a stored witness is about."""
    p = case["params"]

    def bernstein(r, u, i):
        return -np.expm1(-((r / p[f"scale_s{i}"]) ** 2) - (u / p[f"scale_t{i}"]) ** 2)

    return {
        "product_sum": lambda r, u: np.exp(-r) + np.exp(-abs(u)),
        "two_term": lambda r: p["theta"] * np.exp(-r / 2) + (1 - p["theta"]) * np.exp(-r),
        "bernstein_sum": lambda r, u: p["k1"] * bernstein(r, u, 1) + p["k2"] * bernstein(r, u, 2),
        "gamma_root": lambda r: gamma_root(r, p["delta"]),
        "invalid_gamma_root_printed": lambda r: gamma_root(r, p["delta"], printed=True),
        "invalid_quartic": lambda r, u: r ** p["power"] + u**4,
        "invalid_cosine_product": lambda r, u: np.exp(-r) * (1 - np.cos(u)),
        "invalid_exp_quadratic": lambda r, u: np.exp(
            -(r ** p["power"]) * (p["a0"] + p["a2"] * u**2) - p["b2"] * u**2
        ),
        "invalid_exp_abs": lambda r, u: np.exp(
            -(r ** p["power"]) * (p["a0"] + p["a1"] * abs(u)) - p["b1"] * abs(u)
        ),
    }[case["id"]]


def form(function, coords, time, weights):
    lags = [oracles.distances(coords)]
    if function.__code__.co_argcount == 2:
        lags.append(time[:, None] - time)
    return weights @ function(*lags) @ weights


def assert_refuted(function, dim, variogram=False):
    verdict = st.check(function, dim, variogram=variogram)
    assert not verdict.valid
    found = verdict.witness
    if found.points is not None and len(found.points) < 3000:
        value = form(function, found.points.coords, found.points.time, found.weights)
        assert (-value if variogram else value) == pytest.approx(found.value, rel=1e-4)
        assert not variogram or abs(found.weights.sum()) < 1e-12
    assert found.value < 0
    return found


@pytest.mark.parametrize("case", WITNESSES, ids=lambda case: case["id"])
def test_stored_models_are_refuted_without_their_witnesses(case):
    function, points = stored(case), np.array(case["points"])
    value = form(function, points[:, :1], points[:, 1], np.array(case["weights"]))
    assert value == pytest.approx(case["quadratic_form"], rel=1e-9, abs=1e-15)
    if case["verdict"] == "invalid":
        assert_refuted(function, 1, case["kind"] == "variogram")
    else:
        assert st.check(function, 1).valid


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(("ratio", "unit"), [(1.2, 1.0), (2.0, 1e5), (30.0, 1e-3)])
def test_two_terms_five_percent_past_either_bound(dim, ratio, unit):
    for theta in (-1 / (ratio**dim - 1), 1 / (1 - 1 / ratio)):

        def past(r, theta=1.05 * theta):
            return theta * np.exp(-r / ratio / unit) + (1 - theta) * np.exp(-r / unit)

        assert_refuted(lambda r: past(r), dim)
        assert st.check(lambda r, theta=theta: past(r, theta), dim).valid


@pytest.mark.parametrize("dim", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_two_terms_in_space_and_time(dim):
    def model(theta):
        return lambda r, u: (
            theta * jnp.exp(-r / 3 - abs(u) / 2) + (1 - theta) * jnp.exp(-r - abs(u))
        )

    for theta in (-1 / (2 * 3**dim - 1), 1 / (1 - 1 / 6)):
        assert_refuted(model(1.05 * theta), dim)
        assert st.check(model(theta), dim).valid


def test_a_model_outside_its_dimensions():
    verdict = st.check(tent := own_families.Tent(), 2)
    found = verdict.witness
    matrix = tent.variance * np.maximum(1 - oracles.distances(found.points.coords), 0)
    assert found.weights @ matrix @ found.weights == pytest.approx(found.value)
    assert str(verdict).startswith("Not valid")
    assert "no proof" in str(st.check(tent, 1))


def test_lags_points_and_plain_python():
    def block(h):
        d = jnp.abs(h).sum()
        return (1 + d) * jnp.exp(-d)

    assert not st.check(block, 2, takes="lag").valid
    assert not st.check(lambda r: math.exp(-(min(r, 9.0) ** 2.1)), 1).valid
    assert st.check(lambda x, y: jnp.minimum(x @ x, y @ y), 2, takes="points").valid
    assert not st.check(
        lambda x, y: jnp.exp(-jnp.sum((x - y) ** 2) * (1 + x @ x + y @ y)), 1, takes="points"
    ).valid
    lopsided = st.check(lambda h: jnp.exp(-((h[0] - 0.1) ** 2)), 1, takes="lag")
    assert lopsided.witness.method == "symmetry"


def test_orders():
    assert st.check(lambda r: r**3, 2, order=1).valid
    assert not st.check(lambda r: r**3, 2, order=0).valid
    assert not st.check(lambda r: r**2.02, 2, variogram=True).valid


def test_several_variables():
    class Greedy(st.Model):
        traits = st.Traits(variables=2, stationary=True)

        def covariance(self, a, b):
            r = jnp.abs(a.axes[0] - b.axes[0] + 0.3 * (a.variable - b.variable))
            return jnp.where(a.variable == b.variable, jnp.exp(-r), 0.52 * jnp.exp(-2 * r))

    found = st.check(Greedy(), 1).witness  # the bound is 0.5
    matrix = Greedy().matrix(found.points, found.points)
    assert found.weights @ matrix @ found.weights == pytest.approx(found.value)
    assert found.value < 0


def test_bad_input():
    with pytest.raises(st.InvalidModelError, match="give the limit"):
        st.check(lambda r: np.sin(r) / r, 2)
    with pytest.raises(st.OptionError, match="one number"):
        st.check(lambda h: h, 2, takes="lag")
    with pytest.raises(st.OptionError, match="knows its own"):
        st.check(st.Matern(), 2, variogram=True)
    with pytest.raises(st.LimitError):
        st.check(st.Matern(), 10**6)


@every_model
def test_no_model_of_the_catalog_is_refuted(name):
    verdict = st.check(MODELS[name], dimension(name))
    assert verdict.valid, verdict
