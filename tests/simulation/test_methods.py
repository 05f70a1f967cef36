"""The methods for scattered points and for stations in time."""

import itertools

import jax
import numpy as np
import pytest

import stjax as st
from stjax.simulation.streams import Source, key_words
from tests import oracles
from tests.own_families import Drifting, Tilted
from tests.simulation.implied import assert_implies, moments, without_drift

slow = pytest.mark.slow
GRID = st.Grid((3, 2), (0.4, 0.7), (5e5, 5.4e6))
SERIES = st.Grid((2, 2), (0.5, 0.9), time=[1.0, 1.5, 2.0])
OBLIQUE = st.Anisotropic(st.Exponential(2.0, 1.5), azimuth=35, ratio=0.4)
BLOBS = st.Anisotropic(st.Spherical(2.0, 2.0), azimuth=35, ratio=0.4)
MOVING = st.Advected(st.Space(OBLIQUE) * st.Time(st.Exponential(1, 2)), velocity=[0.8, -0.5])
SILLS = [[1.0, -0.6], [-0.6, 2.0]]


def part(plan):
    return plan._sampler.samplers[0]


def assert_law(draws, covariance, mean=0.0):
    """The moments hold, and no draw depends on its pair's other draw or on the next pair."""
    draws = np.asarray(draws).reshape(len(draws), -1) - np.ravel(mean)
    oracles.assert_moments(draws, 0.0, covariance)
    oracles.assert_moments(draws.reshape(len(draws) // 4, -1), 0.0, np.kron(np.eye(4), covariance))


@pytest.mark.parametrize(
    ("model", "targets", "method"),
    [
        (MOVING + st.Nugget(0.3) + st.Noise(0.2), SERIES, st.Spectral(20)),
        (BLOBS + st.Nugget(0.1), GRID, st.Coins(30)),
        (OBLIQUE, GRID, st.Bands(8, 64)),
        (Drifting(), SERIES, st.Markov(2)),
        pytest.param(OBLIQUE, GRID, "cutoff", marks=slow),
        pytest.param(Drifting(), SERIES, "circulant", marks=slow),
        pytest.param(st.Space(OBLIQUE) * st.Time(st.Cauchy()), SERIES, "separable", marks=slow),
        pytest.param(st.Gneiting(time_scale=0.4, beta=1.0), SERIES, st.Spectral(12), marks=slow),
        pytest.param(st.Gneiting(time_scale=0.4), SERIES, st.Layers(6, 32), marks=slow),
        pytest.param(st.Circular(1, 1.2), GRID, st.Bands(8, 64), marks=slow),
        pytest.param(st.Gaussian(1, 0.6), GRID, st.Coins(200), marks=slow),
        pytest.param(st.Matern(nu=0.01), GRID, st.Spectral(20), marks=slow),
        pytest.param(
            st.Space(st.Nugget()) * st.Time(st.Exponential()), SERIES, st.Spectral(20), marks=slow
        ),
    ],
    ids=lambda x: type(x).__name__,
)
def test_draws_have_the_covariance_and_are_independent(model, targets, method):
    assert_law(st.simulate(model, targets, 3, 4000, method=method), model.matrix(targets))


@slow
@pytest.mark.parametrize("method", ["intrinsic", st.Bands(8, 64)])
def test_draws_have_the_variogram_and_are_independent(method):
    model = st.Anisotropic(st.PowerVariogram(alpha=1.4), 35, 0.6)
    assert_law(st.simulate(model, GRID, 3, 4000, method=method), without_drift(model.matrix(GRID)))


@slow
def test_given_its_waves_the_spectral_method_implies_their_mean_cosine():
    plan = st.Simulator(MOVING, SERIES, method=st.Spectral(5))
    turns = jax.vmap(part(plan).sample)(jax.random.split(jax.random.key(0), 5))[1]
    nodes = SERIES.points()
    phases = 2 * np.pi * np.c_[nodes.coords, nodes.time] @ np.asarray(turns).T
    assert_implies(plan, 2 * np.cos(phases[:, None] - phases).mean(2))


@slow
def test_given_their_directions_bands_imply_the_mean_covariance_of_the_lines():
    plan = st.Simulator(OBLIQUE, GRID, method=st.Bands(3, 16))
    (matrix, step), centered = part(plan).line.geometry(), part(plan).coordinates
    along = np.asarray(part(plan).directions(jax.random.key(0))[:, :2] @ matrix @ centered)
    nodes = np.floor(along / step + 8)
    r = np.abs(nodes[:, None] - nodes[:, :, None]) * float(step) / 1.5
    assert_implies(plan, (2 * (1 - r) * np.exp(-r)).mean(0), blocks=3, atol=1e-7)


@slow
def test_given_their_directions_layers_imply_the_mean_covariance_of_the_lines():
    model = st.Space(st.Exponential(2, 0.5)) * st.Time(st.Exponential(1, 0.7))
    model = st.Anisotropic(model, 35, 0.4)
    plan = st.Simulator(model, SERIES, method=st.Layers(2, 8))
    (matrix, step), centered = part(plan).line.geometry(), part(plan).coordinates
    along = np.asarray(part(plan).directions(jax.random.key(0))[:, :2] @ matrix @ centered)
    nodes = np.floor(along / step + 4)
    r = np.abs(nodes[:, None] - nodes[:, :, None]) * float(step) / 0.5
    in_time = np.exp(-np.abs(centered[2][:, None] - centered[2]) / 0.7)
    assert "off by" not in str(plan)
    assert_implies(plan, (2 * (1 - r) * np.exp(-r)).mean(0) * in_time, blocks=2, atol=1e-7)


@slow
@pytest.mark.parametrize("model", [st.Exponential(), st.Circular(1, 3.0)], ids=["space", "plane"])
def test_turned_lines_average_to_the_model(model):
    turned = part(st.Simulator(model, st.Grid((6, 6)), method="turning_bands"))
    lags = np.outer([0.1, 0.5, 1, 2, 2.9, 5], [0.6, 0.8])
    along = np.abs(turned.directions(jax.random.key(1))[:, :2] @ lags.T) / turned.line.geometry()[1]
    found = jax.jit(jax.vmap(jax.vmap(turned.line.covariances())))(along).mean(0)
    np.testing.assert_allclose(found, model.matrix(lags, [[0, 0]])[:, 0], atol=4e-3)


def test_separable_models_are_exact_on_a_table_with_gaps():
    model = st.Space(Tilted()) * st.Time(st.Cauchy()) + st.Space(st.Nugget(0.3) + st.Gaussian())
    rng = np.random.default_rng(0)
    points = st.Points(rng.uniform(size=(3, 2))[[0, 1, 2, 0, 2, 1, 0]], [0, 0, 0, 0.3, 0.3, 2, 2])
    plan = st.Simulator(model, points, method="separable")
    assert plan.exact
    assert_implies(plan, model.matrix(points))


def test_markov_is_exact_up_to_its_memory_and_beyond_it_for_a_markov_model():
    grid = st.Grid((3, 2), (0.5, 0.9), time=np.arange(5) / 2)
    times = grid.points().time
    near, model = np.abs(times[:, None] - times) <= 1.0, Drifting() + st.Nugget(0.1)
    plan = st.Simulator(model, grid, method=st.Markov(2))
    errors = np.abs(moments(plan)[1][:30, :30] - model.matrix(grid))
    assert errors[near].max() < 1e-12 < 1e-4 < errors[~near].max() and not plan.exact
    model = st.Space(Tilted()) * st.Time(st.Exponential())
    assert_implies(st.Simulator(model, grid, method=st.Markov(1)), model.matrix(grid))


@slow
def test_a_stream_continues_the_series():
    model, options = Drifting() + st.Noise(0.2), {"method": st.Markov(2), "mean": 3.0}
    plan = st.Simulator(model, SERIES, **options)
    blocks = np.concatenate(list(itertools.islice(plan.stream(7, 3), 3)), -1)
    np.testing.assert_allclose(blocks[..., :3], plan.draw(7, 3), atol=1e-12)
    long = st.Grid((2, 2), (0.5, 0.9), time=1 + np.arange(9) / 2)
    signal = st.Simulator(model, SERIES, noise=False, **options).stream(7, 3)
    signal = np.concatenate(list(itertools.islice(signal, 3)), -1)
    np.testing.assert_allclose(
        signal, st.simulate(model, long, 7, 3, noise=False, **options), atol=1e-12
    )
    assert len(np.unique(np.round(blocks - signal, 9))) == blocks.size
    with pytest.raises(st.OptionError, match="markov"):
        st.Simulator(model, SERIES).stream(0)


def test_coregionalized_terms_and_nuggets_at_repeated_records():
    model = st.Coregionalized(st.Space(OBLIQUE) * st.Time(st.Exponential()) + st.Nugget(0.3), SILLS)
    coords = np.array([[0, 0], [0.5, 0.2]])[[0, 0, 0, 0, 0, 1, 1]]
    data = st.Data(coords, np.zeros(7), [0, 0, 0, 0, 1, 1, 1], [0, 0, 1, 1, 0, 0, 1])
    assert_implies(st.Simulator(model, data, method="separable"), model.matrix(data), blocks=2)


@slow
@pytest.mark.parametrize(
    ("method", "approximation"),
    [
        (st.Spectral(20), None),
        (st.Bands(8, 256), None),
        (st.Coins(30), None),
        (st.Spectral(20), st.Vecchia(6)),
    ],
)
def test_conditioning_with_a_trend_errors_and_two_variables(method, approximation):
    shape = BLOBS if isinstance(method, st.Coins) else OBLIQUE
    model = st.Coregionalized(shape, SILLS) + st.Noise([0, 0.3, 0, 0.1, 0.2, 0.5])
    coords = np.random.default_rng(0).uniform(0, 2, (9, 2))
    columns = {"variable": np.arange(9) % 2, "covariates": coords[:, 0] ** 2}
    data = st.Data(coords[:6], np.sin(np.arange(6)), **{k: v[:6] for k, v in columns.items()})
    rows = [0, 1, 6, 7, 8]
    targets = st.Points(coords[rows], **{k: v[rows] for k, v in columns.items()})
    draws = st.Simulator(model, targets, data, method, approximation=approximation).draw(0, 4000)
    kriged = st.krige(model, data, targets, covariance=True)
    np.testing.assert_allclose(draws[:, 0], data.values[0], atol=1e-9)
    assert_law(draws, kriged.covariance, kriged.mean)


@slow
@pytest.mark.parametrize("method", ["separable", st.Markov(3), st.Layers(6, 128)])
def test_conditioning_in_time(method):
    model = st.Space(st.Exponential()) * st.Time(st.Exponential(1, 0.5)) + st.Nugget(0.2)
    data = st.Data([[0, 0], [0.3, 0.4], [0.3, 0.4]], [1.0, 2.0, 0.5], [1.0, 1.5, 2.5])
    kriged = st.krige(model, data, SERIES, covariance=True)
    draws = st.simulate(model, SERIES, 0, 4000, data, method)
    np.testing.assert_allclose(draws[:, 0, 0, 0], 1.0, atol=1e-9)
    assert_law(draws, kriged.covariance, kriged.mean)


@slow
def test_the_keys_of_draws_differ():
    source = Source(key_words(np.int64(0)), np.arange(50), 99)
    keys = [jax.random.key_data(own.keys()) for own in (source, source.branch(1), source.skip(1))]
    assert len(np.unique(np.vstack(keys), axis=0)) == 3 * 99


@pytest.mark.parametrize(
    ("model", "targets", "method", "reason"),
    [
        (
            st.PowerVariogram(),
            st.Grid((200, 200)),
            "circulant",
            'covariance. Use method="intrinsic"',
        ),
        (st.Exponential(), GRID, "intrinsic", "not a variogram"),
        (st.Exponential(), st.Grid((200, 200)), "coins", 'convolved.*method="spectral"'),
        (Tilted(), st.Grid((200, 200)), "spectral", 'stationary.*method="vecchia"'),
        (Drifting(), SERIES, "spectral", 'spectrum.*method="cholesky"'),
        (Drifting(), SERIES, "turning_bands", "no function of distance"),
        (Drifting(), SERIES, "turning_layers", "more than the distance"),
        (Drifting(), SERIES, "separable", "not a product"),
        (Drifting(), st.Grid((2, 2), time=[0, 1, np.pi]), "markov", "evenly spaced"),
        (st.Exponential(), GRID, "markov", "no time"),
        (st.Exponential(), st.Grid((2, 2, 2, 2)), "turning_bands", "three dimensions"),
        (st.Exponential() * st.Nugget(), st.Data([0, 0, 1], [1, 2, 3]), "spectral", "repeated"),
    ],
)
def test_a_method_that_cannot_serve_says_why_and_names_another(model, targets, method, reason):
    with pytest.raises(st.OptionError, match=reason):
        st.Simulator(model, targets, method=method)


@pytest.mark.parametrize("options", [st.Spectral, st.Bands, st.Layers, st.Coins, st.Markov])
def test_options_are_checked(options):
    with pytest.raises(st.OptionError, match="whole number"):
        options(0)
