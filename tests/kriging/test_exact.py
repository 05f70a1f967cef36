"""Kriging from all the data."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import stjax as st
from stjax.kriging import exact
from tests import oracles
from tests.own_families import Pair, Polyharmonic

RNG = np.random.default_rng(0)
COORDS, VALUES, TARGETS = RNG.uniform(size=(50, 2)), RNG.normal(size=50), RNG.uniform(size=(7, 2))


def pair(result):
    return [float(result.mean[0]), float(result.variance[0])]


def test_scale_divides_the_distance():
    result = st.krige(st.Exponential(2, 3), st.Data([[0, 0], [4, 0], [0, 3]], [2, 5, 9]), [[1, 1]])
    assert pair(result) == pytest.approx([4.654461, 1.034844], abs=1e-6)


def test_nugget_is_honored_and_noise_filtered():
    data, noisy = st.Data([0, 1], [1, 3]), st.Exponential() + st.Noise(0.5)
    assert pair(st.krige(st.Exponential() + st.Nugget(0.5), data, [0])) == pytest.approx([1, 0])
    assert pair(st.krige(noisy, data, [0])) == pytest.approx([1.441649, 0.389588], abs=1e-6)
    new = st.krige(noisy, data, [0], noise=True)
    assert pair(new) == pytest.approx([1.441649, 0.889588], abs=1e-6)


def test_repeated_records():
    data = st.Data([[0, 0], [0, 0], [1, 0], [0, 1]], [1, 3, 2, 5])
    for noise in (0.1, [0.1] * 4):
        signal = st.krige(st.Exponential() + st.Noise(noise), data, [[0, 0]])
        assert pair(signal) == pytest.approx([2.076080, 0.047464], abs=1e-6)
    assert pair(st.krige(st.Exponential() + st.Nugget(0.1), data, [[0, 0]])) == pytest.approx(
        [2, 0.05]
    )
    with pytest.raises(st.InvalidModelError, match="noise=False"):
        st.krige(st.Noise([0.1] * 4), data, [[0, 0]], noise=True)


def test_variances_at_the_data_are_zero_and_not_negative():
    result = st.krige(st.Exponential(1, 0.3), st.Data(COORDS, VALUES), COORDS)
    assert np.all((result.variance >= 0) & (result.variance <= 1e-10))
    np.testing.assert_allclose(result.mean, VALUES, atol=1e-10)


def test_a_clearly_negative_variance_is_an_error():
    class Bulging(st.Radial):
        def correlation(self, r):
            return (1 + 5 * r) * jnp.exp(-r)

    with pytest.raises(st.InvalidModelError, match="negative"):
        st.krige(Bulging(), st.Data([0, 50], [1, 2]), [1.0])


def test_grid_results_have_x_on_the_first_axis():
    grid = st.Grid((5, 3))
    nodes = grid.points().coords
    result = st.krige(st.Exponential(), st.Data(nodes, nodes @ [1, 10]), grid)
    assert result.mean.shape == result.variance.shape == (5, 3)
    assert result.mean[4, 1] == pytest.approx(14)


@pytest.mark.parametrize("count", [50, 611])
def test_universal_kriging_of_replicates_with_the_full_covariance(count):
    rng = np.random.default_rng(1)
    coords, values = rng.uniform(size=(count, 2)), rng.normal(size=(count, 2))
    data = st.Data(coords, values, covariates=coords[:, 0] ** 2)
    targets = st.Points(TARGETS, covariates=TARGETS[:, 0] ** 2)
    result = st.krige(st.Exponential(2, 0.3), data, targets, covariance=True)
    pairs = (coords, coords), (coords, TARGETS), (TARGETS, TARGETS)
    blocks = [2 * np.exp(-oracles.distances(a, b) / 0.3) for a, b in pairs]
    designs = [np.c_[np.ones(len(x)), x[:, 0] ** 2] for x in (coords, TARGETS)]
    mean, covariance = oracles.krige(*blocks, values, *designs)
    np.testing.assert_allclose(result.mean, mean, atol=1e-10)
    np.testing.assert_allclose(result.covariance, covariance, atol=1e-10)


def test_the_result_does_not_depend_on_the_chunks(monkeypatch):
    args = st.Exponential(1, 0.3), st.Data(COORDS, VALUES), st.Grid((37, 31), 0.03)
    whole = st.krige(*args)
    monkeypatch.setattr(exact, "CHUNK_NUMBERS", 1)
    for parts in (st.krige(*args), jax.jit(st.krige)(*args)):
        np.testing.assert_allclose(parts.mean, whole.mean, atol=1e-12)
        np.testing.assert_allclose(parts.variance, whole.variance, atol=1e-12)


def test_order_one_is_the_thin_plate_spline():
    result = st.krige(Polyharmonic(), st.Data(COORDS, VALUES), TARGETS)
    np.testing.assert_allclose(result.mean, RBFInterpolator(COORDS, VALUES)(TARGETS), atol=1e-8)


def test_variables_by_name():
    names = np.array(["zinc", "lead"] * 25)
    by_name = st.krige(
        Pair(), st.Data(COORDS, VALUES, variable=names), st.Points(TARGETS, variable="zinc")
    )
    data = st.Data(COORDS, VALUES, variable=(names == "zinc") * 1)
    np.testing.assert_array_equal(
        by_name.mean, st.krige(Pair(), data, st.Points(TARGETS, variable=1)).mean
    )
    with pytest.raises(st.DataError, match="variable="):
        st.krige(Pair(), data, TARGETS)


def test_inside_jit_grad_and_vmap():
    def both(x):
        data = st.Data(COORDS, VALUES * x[0])
        result = st.krige(
            st.Matern(1.0, x[1], st.fixed(1.5)) + st.Noise(x[2]), data, TARGETS + x[3]
        )
        return jnp.append(result.mean, result.variance)

    x = np.array([1.0, 0.2, 0.1, 0.0])
    np.testing.assert_allclose(
        jax.jit(jax.jacrev(both))(x), oracles.slope(both, x, 1e-6), atol=1e-6
    )
    np.testing.assert_allclose(
        jax.vmap(both)(np.array([x, 2 * x])), [both(x), both(2 * x)], atol=1e-10
    )


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (np.zeros((2, 3)), "3 coordinates"),
        (st.Points([[0, 0]], time=1), "data have no time"),
        (st.Points([[0, 0]], covariates=[1]), "0 covariates"),
    ],
)
def test_targets_must_match_the_data(targets, message):
    with pytest.raises(st.DataError, match=message):
        st.krige(st.Exponential(), st.Data(COORDS, VALUES), targets)


@pytest.mark.parametrize("side", [700, pytest.param(1500, marks=pytest.mark.slow)])
def test_a_large_map_takes_little_memory(side):
    """The covariances between the data and all the nodes would take 2 and 9 GB."""
    script = f"""
import re, numpy as np, stjax as st
coords = np.random.default_rng(0).uniform(0, {side}, (500, 2))
result = st.krige(st.Exponential(1, 100), st.Data(coords, coords[:, 0]), st.Grid(({side},) * 2))
assert np.isfinite(result.variance).all()
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    if not sys.platform.startswith("linux"):
        pytest.skip("peak memory is read from /proc")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert int(done.stdout) < 1.5e6
