"""Cross-validation against kriging each fold from a system of its own."""

import jax
import numpy as np
import pytest

import stjax as st
from tests import oracles

RNG = np.random.default_rng(0)
COORDS, VALUES, COVARIATE = RNG.uniform(size=(24, 2)), RNG.normal(size=24), RNG.normal(size=24)
DATA = st.Data(COORDS, VALUES, covariates=COVARIATE)
MODEL = st.Anisotropic(st.Exponential(1.0, 0.4), 30.0, 0.5) + st.Noise(0.1)
DESIGN = np.c_[np.ones(24), COVARIATE]
ENGINES = [{}, {"neighbors": 24}, {"radius": 9.0}, {"approximation": st.Vecchia(24)}]


def assert_refitted(result, model, data, design):
    matrix, values = np.asarray(model.matrix(data)), data.values
    for fold in np.unique(result.fold):
        out, rest = result.fold == fold, result.fold != fold
        mean, covariance = oracles.krige(
            matrix[rest][:, rest], matrix[rest][:, out], matrix[out][:, out],
            values[rest], design[rest], design[out],
        )  # fmt: skip
        np.testing.assert_allclose(result.mean[out], mean, rtol=1e-8, atol=1e-10)
        np.testing.assert_allclose(result.variance[out], np.diag(covariance), rtol=1e-8)


def engines(quick):
    return pytest.mark.parametrize(
        "engine",
        [pytest.param(e, marks=[pytest.mark.slow] * (k >= quick)) for k, e in enumerate(ENGINES)],
        ids=["exact", "local", "radius", "vecchia"],
    )


@engines(2)
@pytest.mark.parametrize("folds", [{}, {"folds": 3}, {"block_size": 0.5}], ids=str)
def test_every_engine_and_kind_of_fold(engine, folds):
    assert_refitted(st.cross_validate(MODEL, DATA, **folds, **engine), MODEL, DATA, DESIGN)


class Generalized(st.Model):
    """(-1)^(k + 1) |h|^(2 k + 1), of order k."""

    k: int = 0

    @property
    def traits(self):
        return st.Traits(order=self.k, stationary=True)

    def covariance(self, a, b):
        return -((-1) ** self.k) * ((a.coords - b.coords) ** 2).sum() ** (self.k + 0.5)


@pytest.mark.parametrize(
    ("order", "engine"),
    [(1, ENGINES[0])]
    + [
        pytest.param(order, ENGINES[k], marks=pytest.mark.slow)
        for order, k in [(0, 0), (2, 0), (0, 3), (1, 1), (2, 3)]
    ],
)
def test_generalized_covariances(order, engine):
    x, y = COORDS.T
    design = np.c_[DESIGN, x, y, x * x, x * y, y * y][:, : [2, 4, 7][order]]
    model = Generalized(order) + st.Nugget(0.01)
    for folds in (None, 3):
        assert_refitted(st.cross_validate(model, DATA, folds, **engine), model, DATA, design)


@engines(1)
def test_several_variables_leave_a_site_together(engine):
    data = st.Data(np.tile(COORDS[:12], (2, 1)), VALUES, variable=["a"] * 12 + ["b"] * 12)
    model = st.Coregionalized(st.Exponential(1.0, 0.4), [[1.0, 0.8], [0.8, 2.0]])
    result = st.cross_validate(model, data, "points", **engine)
    np.testing.assert_array_equal(result.fold[:12], result.fold[12:])
    assert_refitted(result, model, data, np.eye(2)[data.variable])
    assert result.scores_by_variable["b"]["mae"] == pytest.approx(np.abs(result.error[12:]).mean())


def test_stations_times_and_replicates():
    values = np.c_[VALUES, COVARIATE]
    data = st.Data(np.repeat(COORDS[:6], 4, 0), values, np.tile(range(4), 6))
    model = st.Metric(st.Exponential(), 0.2) + st.Space(st.Nugget(0.2))
    for folds, labels in [("stations", np.arange(24) // 4), ("times", np.arange(24) % 4)]:
        result = st.cross_validate(model, data, folds)
        np.testing.assert_array_equal(
            result.fold == result.fold[:, None], labels == labels[:, None]
        )
        assert_refitted(result, model, data, DESIGN[:, :1])
    assert len(result.columns()["z"]) == 48


def test_blocks_are_dealt_whole_and_the_key_decides():
    first, again, other = (
        st.cross_validate(MODEL, DATA, 3, block_size=0.25, key=key).fold
        for key in (1, 1, jax.random.key(2))
    )
    cells = ((COORDS - COORDS.min(0)) // 0.25) @ [1, 10]
    assert all(len(set(first[cells == cell])) == 1 for cell in cells)
    assert set(first) == {0, 1, 2} and (first == again).all() and (first != other).any()


@pytest.mark.slow
@pytest.mark.parametrize("folds", [{}, {"folds": 4}, {"block_size": 0.15}], ids=str)
def test_few_neighbors_come_close_to_exact(folds):
    model, coords = st.Exponential(1.0, 0.1) + st.Nugget(0.1), RNG.uniform(size=(800, 2))
    data = st.Data(coords, 5 + oracles.draw(model.matrix(coords), 1))
    exact = st.cross_validate(model, data, **folds)
    for engine in ({"neighbors": 30}, {"approximation": st.Vecchia(30)}):
        near = st.cross_validate(model, data, **folds, **engine)
        assert np.all(near.variance > 0.999 * exact.variance)  # so no fold has leaked
        assert near.scores["crps"] == pytest.approx(exact.scores["crps"], rel=0.03)


@pytest.mark.slow
def test_scores_can_be_differentiated():
    theta, rebuild = st.unconstrain(MODEL, 2)

    def crps(theta):
        return st.cross_validate(rebuild(theta), DATA, 5).scores["crps"]

    np.testing.assert_allclose(
        jax.jit(jax.grad(crps))(theta), oracles.slope(crps, theta), atol=1e-8
    )


def test_a_known_mean():
    data = st.Data(COORDS, VALUES)
    result = st.cross_validate(MODEL, data, mean=0.0)
    assert_refitted(result, MODEL, data, DESIGN[:, :0])


@pytest.mark.slow
def test_rows_without_neighbors_are_counted():
    data = st.Data([0, 1, 2, 50], [1.0, 2.0, 4.0, 3.0])
    with pytest.warns(st.StjaxWarning, match="1 of 4 observations .* row 3"):
        result = st.cross_validate(st.Exponential(), data, radius=1.0)
    assert result.scores["mae"] == pytest.approx((1 + 0.5 + 2) / 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "at least 2"),
        ({"folds": 25}, "more than the 24"),
        ({"folds": "blocks"}, "'stations'"),
        ({"folds": "times"}, "with a time"),
        ({"folds": [0, 1]}, "each of 24 rows"),
        ({"folds": [np.nan] * 24}, "missing labels"),
        ({"folds": [0] * 23 + [1]}, "cannot determine the trend"),
        ({"block_size": 5}, "in one fold"),
        ({"block_size": 0}, "above 0"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(st.StjaxError, match=message):
        st.cross_validate(MODEL, DATA, **options)
