"""Varying parameters come back from default starts, in map-sized coordinates."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import stjax as st
from tests.models.recovery import assert_close, fit_back

RNG = np.random.default_rng(0)
SQUARE = RNG.uniform(size=(80, 2))
COLUMNS = {"coords": 1000 * SQUARE + [5e5, 5.4e6], "covariates": RNG.normal(300, 50, 80)}
FLAT, WHERE = st.LinearSurface(), st.Points(**COLUMNS)


def plane(*values, **options):
    return st.LinearSurface(*values, **options).over(WHERE)


def bumps(heights):
    laid = st.BumpSurface().over(WHERE)
    return st.BumpSurface(heights, laid.knots, laid.width).over(WHERE)


STUDIES = {
    "range": (
        st.Paciorek(st.Exponential(2, 150), log_scale=plane([0.5, -0.3])),
        st.Paciorek(st.Exponential(), log_scale=FLAT),
    ),
    "anisotropy": (
        st.Paciorek(st.Exponential(2, 150), anisotropy=plane([[0.5, 0], [0, -0.4]], [0.3, 0.2])),
        st.Paciorek(st.Exponential(), anisotropy=FLAT),
    ),
    "bumps": (
        st.Heteroscedastic(st.Exponential(2, 150), bumps([1.0, -0.5, 0.0, 0.3])),
        st.Heteroscedastic(st.Exponential(), st.BumpSurface()),
    ),
    "smoothness": (
        st.NonstationaryMatern(2, 100, 0.8, plane([0.3, 0.0])),
        st.NonstationaryMatern(log_nu=FLAT),
    ),
    "tail": (
        st.NonstationaryCauchy(2, 50, 0.7, plane([0.3], of="covariates")),
        st.NonstationaryCauchy(log_gamma=st.LinearSurface(of="covariates")),
    ),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) for name in [*STUDIES][1:]] + ["range"]
)
def test_recovery(name):
    truth, start = STUDIES[name]
    assert_close(fit_back(truth, start, COLUMNS, starts=1), truth)


@pytest.mark.slow
def test_recovery_under_vecchia():
    truth, start = STUDIES["range"]
    assert_close(fit_back(truth, start, COLUMNS, approximation=st.Vecchia(15)), truth)


@pytest.mark.slow
def test_a_surface_inside_time_is_laid_over_the_times():
    times = 20_000 + 100 * SQUARE[:, 0]
    surface = st.LinearSurface([0.5]).over(times)
    truth = st.Time(st.Paciorek(st.Exponential(2, 10), log_scale=surface))
    start = st.Time(st.Paciorek(st.Exponential(), log_scale=FLAT))
    assert_close(fit_back(truth, start, {"coords": SQUARE, "time": times}, starts=1), truth)


@pytest.mark.slow
def test_the_spin_of_a_cyclone():
    stretch = st.fixed([[0.02, 0.01, 0], [0, 0.01, 0], [0, 0, 0]])
    truth = st.Cyclone(st.Exponential(2, 100), -0.2, stretch, 5.0)
    columns = {"coords": 400 * SQUARE - 200, "time": np.random.default_rng(1).uniform(0, 10, 80)}
    assert_close(fit_back(truth, st.Cyclone(st.Exponential(), stretch=stretch), columns), truth)


@pytest.mark.slow
@pytest.mark.parametrize("approximation", [None, st.Vecchia(10)], ids=["exact", "Vecchia"])
def test_a_neural_network_learns_the_range(approximation):
    def ridge(u):
        return jnp.tanh(2 * u[0])

    def model(function, scale=1.0):
        return st.Paciorek(
            st.Exponential(1, scale), log_scale=st.CustomSurface(function).over(WHERE)
        )

    def log_ranges(model):
        u = (WHERE.coords - model.log_scale.center) / model.log_scale.spread
        return np.log(model.model.scale) + jax.vmap(model.log_scale.function)(u)

    def decay(model):
        """Without it a spare unit turns into a step, and the likelihood has no maximum."""
        return -0.05 * sum(jnp.sum(x**2) for k, x in model.parameters().items() if "layers" in k)

    network = eqx.nn.MLP(2, "scalar", 2, 1, jnp.tanh, use_final_bias=False, key=jax.random.key(0))
    truth, options = model(ridge, 150), {"approximation": approximation, "prior": decay}
    fit = fit_back(truth, model(network), COLUMNS, 100, starts=1, **options)
    assert np.abs(log_ranges(fit.model) - log_ranges(truth)).mean() < 0.1
