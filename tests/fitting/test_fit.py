"""Fits find the maximum, whatever the units, and say how they went."""

import jax
import numpy as np
import optax
import pytest

import stjax as st
from stjax.kriging import exact
from tests import oracles
from tests.own_families import RationalQuadratic

MODEL = st.Exponential() + st.Nugget()
COORDS = np.random.default_rng(0).uniform(size=(60, 2))
LAGS = oracles.distances(COORDS)
FIELDS = oracles.draw(np.exp(-LAGS / 0.25) + 0.2 * np.eye(60), 1, 30)


def test_a_fit_does_not_depend_on_units():
    values, targets = FIELDS[:, 2] + COORDS @ [2, -1], np.array([[0.3, 0.6], [0.9, 0.1]])
    results = []
    for stretch, offset, gain in ((1, 0, 1), (1000, np.array([500000, 5400000]), 10_000)):
        coords, places = COORDS * stretch + offset, targets * stretch + offset
        fit = st.fit(MODEL, st.Data(coords, gain * values, covariates=coords))
        units = np.array([gain**2, stretch, gain**2])
        mean = fit.krige(st.Points(places, covariates=places)).mean / gain
        estimates, errors = fit.model.parameters().values(), fit.standard_errors.values()
        results.append(np.r_[list(estimates) / units, list(errors) / units, mean])
        assert fit.converged and not fit.notes
    np.testing.assert_allclose(*results, rtol=1e-6)


def test_standard_errors_intervals_and_criteria(meuse, meuse_fit):
    fit, lags = meuse_fit, oracles.distances(meuse.coords)
    design, estimates = (
        np.c_[np.ones(155), meuse.covariates],
        np.array([*fit.model.parameters().values()]),
    )

    def matrix(logs):
        sill, scale, nugget = np.exp(logs)
        return sill * np.exp(-lags / scale) + nugget * np.eye(155)

    def gradient(logs):
        return oracles.slope(
            lambda x: oracles.log_likelihood(matrix(x), meuse.values, design), logs, 1e-3
        )

    errors = np.sqrt(np.diag(np.linalg.inv(-oracles.slope(gradient, np.log(estimates), 1e-3))))
    np.testing.assert_allclose(list(fit.standard_errors.values()), errors * estimates, rtol=1e-3)
    expected = estimates[1] * np.exp(1.644854 * errors[1] * np.array([-1, 1]))
    np.testing.assert_allclose(fit.intervals(0.9)["Exponential.scale"], expected, rtol=1e-3)
    information = design.T @ np.linalg.solve(matrix(np.log(estimates)), design)
    np.testing.assert_allclose(fit.coefficient_errors, np.sqrt(np.diag(np.linalg.inv(information))))
    assert fit.log_likelihood == pytest.approx(-77.1721, abs=1e-4)
    assert (fit.aic, fit.bic) == pytest.approx(
        (154.3442 + 10, 154.3442 + 5 * np.log(153)), abs=1e-3
    )


def test_the_summary(meuse_fit):
    text = str(meuse_fit)
    for part in ("REML", "Partial sill 0.149, total sill 0.1977", "sqrt(dist)", "AIC", "Converged"):
        assert part in text


def test_a_parameter_at_its_bound_is_named():
    smooth = np.sin(4 * COORDS).sum(1)
    fit = st.fit(
        st.Exponential(scale=st.bounded(0.1, 0.01, 0.2)) + st.Nugget(), st.Data(COORDS, smooth)
    )
    assert fit.converged
    assert "Exponential.scale is at its upper bound, 0.2" in str(fit)
    assert "Nugget.variance is at its lower bound, 0" in str(fit)
    assert np.isnan(fit.standard_errors["Nugget.variance"])
    assert fit.standard_errors["Exponential.variance"] > 0


def test_what_the_data_cannot_identify_is_named():
    fit = st.fit(st.Nugget() + st.Noise(), st.Data(COORDS, FIELDS[:, 0]))
    assert "do not identify Nugget.variance and Noise.variance" in fit.notes[0]
    assert sum(fit.model.parameters().values()) == pytest.approx(FIELDS[:, 0].var(ddof=1))


def test_running_out_of_steps_is_not_convergence(meuse):
    fit = st.fit(MODEL, meuse, max_steps=1)
    assert not fit.converged
    assert "Not converged" in str(fit) and "max_steps" in str(fit)


def test_a_climb_toward_a_singular_matrix_is_not_convergence_and_still_kriges():
    x = np.linspace(0, 1, 40)
    fit = st.fit(st.Gaussian(), st.Data(x, np.sin(3 * x)))
    assert not fit.converged and "Nugget" in fit.notes[0]
    assert fit.krige([0.505]).mean[0] == pytest.approx(np.sin(1.515), abs=1e-4)


@pytest.mark.parametrize("optimizer", [optax.adam(0.1), optax.lbfgs()])
def test_any_optax_optimizer(meuse, meuse_fit, optimizer):
    fit = st.fit(MODEL, meuse, optimizer=optimizer, starts=1)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(meuse_fit.log_likelihood, abs=1e-4)


def recovers(fit, truth):
    assert fit.converged
    for name, error in fit.standard_errors.items():
        assert abs(fit.model.parameters()[name] - truth.parameters()[name]) < 4 * error, name


def test_anisotropy_of_a_users_family_from_a_closed_end_with_known_noise():
    noise = st.Noise(np.linspace(0.01, 0.2, 60))
    truth = st.Anisotropic(RationalQuadratic(2.0, 0.3, 1.2), 140, 0.4) + noise
    data = st.Data(COORDS, oracles.draw(truth.matrix(COORDS), 0, 40))
    fit = st.fit(st.Anisotropic(RationalQuadratic(), ratio=1) + noise, data)
    recovers(fit, truth)
    assert fit.coefficients.shape == (1, 40)
    assert "mean of 60" in str(fit)


def station_days(truth):
    coords, time = np.repeat(100 * COORDS[:10], 6, 0), np.tile(np.arange(6), 10)
    return coords, oracles.draw(truth.matrix(st.Points(coords, time)), 0, 150), time


def test_gneiting():
    truth = st.Gneiting(st.Exponential(2, 40), 1.5, 0.7, 0.6, st.fixed(1.0))
    recovers(st.fit(st.Gneiting(tau=st.fixed(1.0)), st.Data(*station_days(truth)), mean=0), truth)


def test_a_product_holds_one_variance_and_dates_count_in_days(tmp_path):
    truth = st.Space(st.Exponential(3, 40)) * st.Time(st.Exponential(1, 2))
    coords, values, days = station_days(truth)
    model, dates = st.Space(st.Exponential()) * st.Time(st.Exponential()), days.astype("M8[D]")
    fit, again = (
        st.fit(model, st.Data(coords, values, t)) for t in (dates, dates.astype("M8[ns]"))
    )
    recovers(fit, truth)
    assert repr(fit.model) == repr(again.model)
    assert "Exponential_2.variance stayed as given" in str(fit)
    st.save(fit, tmp_path / "fit.json")
    assert "Time unit: days" in str(st.load(tmp_path / "fit.json"))


def test_a_model_with_nothing_to_estimate():
    data, model = st.Data(COORDS, FIELDS[:, 0]), st.Exponential(st.fixed(1), st.fixed(0.2))
    fit = st.fit(model, data)
    assert fit.converged and fit.standard_errors == {}
    assert fit.log_likelihood == pytest.approx(st.log_likelihood(model, data))


def test_estimate_maps_over_data_sets():
    found = jax.jit(jax.vmap(lambda values: st.estimate(MODEL, st.Data(COORDS, values))))(FIELDS.T)
    assert found.converged.all()
    for k in range(3):
        fit = st.fit(MODEL, st.Data(COORDS, FIELDS[:, k]))
        assert found.log_likelihood[k] == pytest.approx(fit.log_likelihood, abs=1e-4)
        assert found.model.terms[0].variance[k] == pytest.approx(
            fit.model.terms[0].variance, rel=0.01
        )
        np.testing.assert_allclose(found.coefficients[k], fit.coefficients, atol=1e-3)


def test_a_second_fit_of_the_same_shape_compiles_nothing(meuse, meuse_fit, caplog):
    other = st.Data(2 * meuse.coords, meuse.values[::-1], covariates=meuse.covariates)
    with jax.log_compiles():
        assert st.fit(st.Exponential(3, 7) + st.Nugget(2), other).converged
    assert "Compiling" not in caplog.text


def test_a_fit_factors_once(monkeypatch):
    fit, calls, factorize = st.fit(MODEL, st.Data(COORDS, FIELDS[:, 0])), [], exact._factorize
    monkeypatch.setattr(exact, "_factorize", lambda *args: calls.append(1) or factorize(*args))
    inside = jax.jit(lambda x: fit.krige(x).mean)(COORDS[:3])
    np.testing.assert_allclose(fit.krige(COORDS[:3]).mean, inside)
    fit.simulate(COORDS[:3] / 2, 0)
    assert len(calls) == 1


def test_the_progress_bar(meuse, capsys):
    st.fit(MODEL, meuse)
    assert capsys.readouterr().err == ""
    st.fit(MODEL, meuse, progress=True)
    assert "log-likelihood -77.1721" in capsys.readouterr().err


def test_mistakes(meuse):
    with pytest.raises(st.DataError, match="do not vary"):
        st.fit(MODEL, st.Data(COORDS, np.full(60, 3.3)))
    with pytest.raises(st.OptionError, match="optax"):
        st.fit(MODEL, meuse, optimizer="adam")
    with pytest.raises(st.OptionError, match=r"st\.estimate"):
        jax.jit(lambda values: st.fit(MODEL, st.Data(COORDS, values)))(FIELDS[:, 0])
