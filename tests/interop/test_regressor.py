"""The scikit-learn regressor."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import stjax as st
from tests.oracles import DATA, ROOT

estimator_checks = pytest.importorskip("sklearn.utils.estimator_checks")


@pytest.fixture(scope="module")
def frame():
    table = pd.read_csv(DATA / "meuse.csv")
    return table[["x", "y"]].assign(root=np.sqrt(table.dist)), table.zinc


@pytest.mark.slow
@estimator_checks.parametrize_with_checks([st.KrigingRegressor()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_it_is_fit_and_krige(frame, meuse_fit):
    X, y = frame
    regressor = st.KrigingRegressor("Exponential() + Nugget()", covariates="root")
    regressor = pickle.loads(pickle.dumps(regressor.fit(X, np.log(y))))
    moved = X[:9] + np.array([7.0, 0, 0])
    expected = meuse_fit.krige(st.Points(moved.values[:, :2], covariates=moved.root))
    mean, deviation = regressor.predict(moved, return_std=True)
    np.testing.assert_allclose(mean, expected.mean, rtol=1e-9)
    np.testing.assert_allclose(deviation**2, expected.variance, rtol=1e-7)


@pytest.mark.slow
def test_grid_search_covariance_and_draws(frame):
    from sklearn.model_selection import GridSearchCV, KFold

    X, y = frame
    regressor = st.KrigingRegressor(covariates=[-1], noise=True)
    models = {"model": [st.Nugget(), st.Exponential() + st.Noise()]}
    search = GridSearchCV(regressor, models, cv=KFold(5, shuffle=True, random_state=0))
    best = search.fit(X, np.log(y)).best_estimator_
    assert search.best_index_ == 1
    mean, covariance = best.predict(X[:3], return_cov=True)
    draws = best.sample_y(X[:3], 4000)
    np.testing.assert_allclose(draws.mean(1), mean, atol=0.03)
    np.testing.assert_allclose(np.cov(draws), covariance, atol=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "rot"}, "Did you mean 'root'"),
        ({"covariates": [3]}, "no column"),
        ({"covariates": [0, 1, 2]}, "leave one or more"),
        ({"covariates": 2, "time": "root"}, "different columns"),
    ],
)
def test_bad_columns(frame, options, message):
    with pytest.raises(st.OptionError, match=message):
        st.KrigingRegressor(**options).fit(*frame)


@pytest.mark.slow
def test_without_the_extra_the_error_gives_the_command():
    script = "import sys; sys.modules['sklearn'] = None; import stjax; stjax.KrigingRegressor"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert 'pip install "stjax[sklearn]"' in done.stderr
