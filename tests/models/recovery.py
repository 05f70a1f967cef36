"""Simulating from a model and fitting it back."""

import numpy as np

import stjax as st


def fit_back(truth, start, columns, replicates=30, **options):
    """A fit from `start` to seeded draws at these points, which must reach the truth's height."""
    matrix = np.asarray(truth.matrix(st.Points(**columns)))
    normals = np.random.default_rng(1).normal(size=(len(matrix), replicates))
    data = st.Data(values=np.linalg.cholesky(matrix) @ normals, **columns)
    method, mean = ("reml", None) if "covariates" in columns else ("ml", 0)
    fit = st.fit(start, data, method, mean, **options)
    assert fit.converged, fit
    assert fit.log_likelihood > st.log_likelihood(truth, data, method, mean, fit.approximation)
    return fit


def assert_close(fit, truth):
    """Every estimate lies within four standard errors of the truth."""
    found, expected = fit.model.parameters(), truth.parameters()
    for name, error in fit.standard_errors.items():
        assert np.all(np.abs(found[name] - expected[name]) < 4 * error), (name, fit)
