"""Ordering and neighbor search against brute force."""

import numpy as np
import pytest

from stjax.numerics.neighbors import earlier_neighbors, first_distinct
from stjax.numerics.ordering import max_min_order
from tests import oracles

RNG = np.random.default_rng(0)
CLOUDS = {
    "uniform": RNG.uniform(size=(900, 2)),
    "clustered": RNG.normal(size=(900, 3)) * 10.0 ** RNG.integers(-4, 1, (900, 1)),
    "grid": np.indices((30, 30)).reshape(2, -1).T * 1.0,
    "repeats": RNG.integers(0, 5, (300, 1)) * 1.0,
    "one": np.zeros((1, 2)),
}


@pytest.mark.parametrize("name", CLOUDS)
def test_each_point_is_nearly_the_farthest_left(name):
    order = max_min_order(CLOUDS[name])
    assert sorted(order) == list(range(len(order)))
    gaps = np.minimum.accumulate(oracles.distances(CLOUDS[name][order]))
    for k in range(1, len(order)):
        assert gaps[k - 1, k] >= 0.7 * gaps[k - 1, k:].max() * (1 - 1e-12)


def test_ordering_more_repeats_than_the_sample_holds():
    order = max_min_order(np.arange(9000.0)[:, None] % 3)
    assert sorted(order) == list(range(9000)) and set(order[:3] % 3) == {0, 1, 2}


@pytest.mark.parametrize("name", ["uniform", "clustered", "grid"])
def test_earlier_neighbors(name):
    points, members = CLOUDS[name], np.flatnonzero(np.arange(900) % 7)
    rows = np.random.default_rng(1).permutation(900)[:400]
    lags = oracles.distances(points)
    for row, found in zip(rows, earlier_neighbors(points, rows, 10, members), strict=True):
        earlier, found = members[members < row], found[found >= 0]
        assert set(found) <= set(earlier) and len(set(found)) == len(found)
        np.testing.assert_allclose(lags[row, found], np.sort(lags[row, earlier])[:10])


def test_first_distinct():
    assert first_distinct(np.array([[3, -1, 3, 0, 5], [2, 2, -1, 2, -1]]), 3).tolist() == [
        [3, 0, 5],
        [2, -1, -1],
    ]
