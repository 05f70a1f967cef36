"""Vecchia's likelihood: its value, derivatives, neighbors and repeated blocks."""

import subprocess
import sys
from dataclasses import replace

import jax
import numpy as np
import pytest

import stjax as st
from stjax.core.chart import Chart
from stjax.likelihood.metric import model_metric
from stjax.likelihood.problem import pose
from stjax.likelihood.vecchia_plan import plan_vecchia
from stjax.numerics.compiling import compiled
from tests import oracles
from tests.own_families import Drifting, Pair, Polyharmonic

RNG = np.random.default_rng(0)
COORDS, VALUES = RNG.uniform(size=(200, 2)), RNG.normal(size=(200, 2))


def planned(model, data, neighbors, method="reml"):
    return plan_vecchia(model, pose(model, data, None, method), neighbors, model).likelihood


@compiled
def score(likelihood, chart, theta):
    return likelihood.score(chart, theta, False)


def implied_covariance(likelihood, model):
    """The covariance matrix that the blocks stand for, in the order in which they are stored."""
    sites = likelihood.problem.sites
    matrix = np.asarray(model.matrix(np.stack(sites.axes, 1)))
    rows = np.zeros_like(matrix)
    for block in np.asarray(likelihood.blocks)[np.asarray(likelihood.live)]:
        block = block[block >= 0]
        last = np.linalg.inv(matrix[np.ix_(block, block)])[-1]
        rows[block[-1], block] = last / np.sqrt(last[-1])
    return np.linalg.inv(rows.T @ rows)


@pytest.mark.parametrize("method", ["ml", "reml"])
def test_value_and_score_are_those_of_the_implied_gaussian(method):
    model, data = (
        st.Exponential(1, 0.2) + st.Nugget(0.3),
        st.Data(COORDS, VALUES, covariates=COORDS),
    )
    likelihood, chart = planned(model, data, 5, method), Chart(model, st.Setting(2))
    problem = likelihood.problem
    design = np.c_[np.ones(200), problem.sites.covariates]

    def expected(theta):
        matrix = implied_covariance(likelihood, chart(theta))
        return sum(
            oracles.log_likelihood(matrix, column, design, method) for column in problem.values.T
        )

    found = score(likelihood, chart, chart.vector())
    assert found.value == pytest.approx(expected(chart.vector()), rel=1e-11)
    np.testing.assert_allclose(found.gradient, oracles.slope(expected, chart.vector()), rtol=1e-6)


def test_information_with_every_neighbor_is_fishers():
    model, coords = st.Exponential(1, 0.2) + st.Nugget(0.3), COORDS[:20]
    chart = Chart(model, st.Setting(2))
    slopes = oracles.slope(lambda theta: chart(theta).matrix(coords), chart.vector())
    relative = np.linalg.solve(model.matrix(coords), slopes.transpose(2, 0, 1))
    found = score(planned(model, st.Data(coords, VALUES[:20]), 19), chart, chart.vector())
    np.testing.assert_allclose(
        found.information, np.einsum("aij,bji->ab", relative, relative), rtol=1e-7
    )


def test_inside_jit_grad_and_vmap():
    def value(x, approximation):
        model = st.Anisotropic(st.Exponential(1.0, x[0]), 30, x[1]) + st.Nugget(0.1)
        return st.log_likelihood(
            model, st.Data(COORDS[:12], VALUES[:12, 0] * x[2]), approximation=approximation
        )

    xs = np.array([[0.3, 0.5, 1.0], [0.1, 0.8, 2.0]])
    found = jax.jit(jax.vmap(jax.hessian(lambda x: value(x, st.Vecchia()))))(xs)
    gradient = jax.jit(jax.grad(lambda x: value(x, None)))
    np.testing.assert_allclose(found, [oracles.slope(gradient, x, 1e-6) for x in xs], rtol=1e-6)
    guided = st.Vecchia(3, like=st.Anisotropic(st.Exponential(1, 0.3), 30, 0.5))
    assert jax.jit(lambda x: value(x, guided))(xs[0]) == pytest.approx(float(value(xs[0], guided)))


def test_the_metric_is_measured_from_the_model():
    model = st.Metric(st.Exponential(1, 300), speed=4e3) + st.Nugget()
    sites = st.Points(1e3 * COORDS, RNG.uniform(0, 50, 200))._sites()
    metric = model_metric(st.Anisotropic(model, 90, 0.2), st.Setting(2, True), sites, 10)
    lengths = np.linalg.norm(metric, axis=1)
    np.testing.assert_allclose(lengths / lengths[0], [1, 5, 4e3], rtol=0.1)


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        (st.Anisotropic(st.Exponential(1, 1), 40, 0.03), {}),
        (st.Metric(st.Exponential(1, 1), 1.0), {"time": RNG.uniform(0, 30, 200)}),
        (Pair(0.5, cross=0.01), {"variable": np.arange(200) % 2}),
    ],
)
@pytest.mark.slow
def test_the_models_own_neighbors_are_far_better_than_plain_ones(model, columns):
    points = st.Points(COORDS, **columns)
    data = st.Data(COORDS, oracles.draw(model.matrix(points), 0, 60), **columns)
    problem, exact = pose(model, data, 0.0, "ml"), st.log_likelihood(model, data, mean=0.0)
    own, plain = (
        exact
        - compiled(lambda likelihood: likelihood.evaluate(model)[0])(
            plan_vecchia(model, problem, 4, guide).likelihood
        )
        for guide in (model, None)
    )
    assert 0 < own < plain / 2


def test_blocks_that_repeat_in_time_are_factored_once():
    coords, days = np.tile(COORDS[:6], (400, 1)), np.repeat(np.arange(400), 6)
    kept = np.delete(np.arange(2400), [500, 1201])
    data = st.Data(coords[kept], RNG.normal(size=2398), days[kept] / 24)
    model = Drifting(1, 0.5, 0.1) + st.Noise(0.2)
    likelihood, chart = planned(model, data, 10), Chart(model, data._setting())
    assert len(np.unique(likelihood.pattern)) < 70
    found, expected = (
        score(one, chart, chart.vector())
        for one in (likelihood, replace(likelihood, patterns=None, pattern=None))
    )
    for a, b in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-9)
    assert planned(Drifting() + st.Noise(np.ones(2398)), data, 10).patterns is None


def test_a_separable_markov_network_is_exact_with_two_days_of_neighbors():
    model = st.Space(st.Exponential(1, 1)) * st.Time(st.Exponential(1, 1))
    data = st.Data(np.tile(COORDS[:3], (60, 1)), VALUES[:180], np.repeat(np.arange(60), 3))
    found = st.log_likelihood(model, data, approximation=st.Vecchia(14))
    assert found == pytest.approx(float(st.log_likelihood(model, data)), rel=1e-10)


def test_neighbors_on_one_line_are_helped_to_determine_a_drift():
    coords = np.c_[np.arange(90) % 30 / 30, np.arange(90) // 30 * 10.0]
    model, approximation = Polyharmonic() + st.Noise(0.1), st.Vecchia(6)
    found = [
        float(
            st.log_likelihood(
                model,
                st.Data(coords, VALUES[:90, 0] + k * coords @ [3, 7]),
                approximation=approximation,
            )
        )
        for k in (0, 1)
    ]
    assert found[0] == pytest.approx(found[1], rel=1e-9)
    with pytest.raises(st.OptionError, match="more neighbors"):
        st.log_likelihood(model, st.Data(coords, VALUES[:90, 0]), approximation=st.Vecchia(2))


def test_singular_blocks_are_explained():
    data = st.Data([[0, 0], [0, 0], [1, 0], [0, 1]], [1, 3, 2, 5])
    for call in (
        lambda: st.log_likelihood(st.Exponential(), data, approximation=st.Vecchia()),
        lambda: st.log_likelihood(st.Exponential(), data, approximation=st.Pairwise()),
        lambda: st.krige(st.Exponential(), data, [[0.1, 0.1]], neighbors=3),
    ):
        with pytest.raises(st.SingularError, match="rows 0 and 1"):
            call()


def test_blocks_on_every_core_and_their_hessian_do_not_hang():
    script = """
import jax, numpy as np, stjax as st
rng = np.random.default_rng(0)
data = st.Data(rng.uniform(size=(6000, 2)), rng.normal(size=6000))
def total(scale):
    models = st.Exponential(scale=scale) + st.Nugget(), st.Spherical(scale=scale) + st.Nugget()
    return sum(st.log_likelihood(m, data, approximation=st.Vecchia(20)) for m in models)
found = [jax.jit(jax.vmap(jax.hessian(total)))(np.array([0.1, 0.2])).sum()]
for neighbors in (30, 47, 70):
    options = st.Vecchia(neighbors)
    found.append(st.log_likelihood(st.Exponential() + st.Nugget(), data, approximation=options))
print(np.isfinite(found).all())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, timeout=240, check=True
    )
    assert done.stdout.strip() == b"True"


def test_the_first_neighbors_in_long_series_include_other_stations():
    from stjax.likelihood.neighborhood import Neighborhood

    places = np.random.default_rng(0).uniform(0, 400, (9, 2))
    series = st.Points(np.tile(places, (3000, 1)), np.repeat(np.arange(3000.0), 9))
    points = Neighborhood(None, series._setting(), series._sites(), 30).points(series._sites())
    nearest = np.argsort(np.linalg.norm(points - points[9000], axis=1))[:30]
    assert len(set(nearest % 9)) >= 5 and len(set(nearest // 9)) >= 3
