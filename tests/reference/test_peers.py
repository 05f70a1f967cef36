"""The engines against the answers of gstat, nlme, fields and GPBoost on public data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stjax as st
from tests.oracles import DATA

CASES = json.loads((Path(__file__).parent / "peers.json").read_text())["cases"]


def cases(*kinds):
    found = [case for case in CASES if case["kind"] in kinds]
    return pytest.mark.parametrize("case", found, ids=lambda case: case["id"])


def read(case):
    source = case["data"]
    frame = pd.read_csv(DATA / source["file"])
    if "join" in source:
        frame = frame.merge(pd.read_csv(DATA / source["join"]))
        frame = frame.query(source["rows"])
        frame = frame[~frame.station.isin(source.get("exclude_stations", []))]
    formula = f"{source['response']} ~ {' + '.join(source['trend'])}"
    data = st.read(frame, source["coords"], formula, source.get("time"))
    assert len(data) == case["answer"].get("n_data", len(frame))
    return data


def build(case, p=None):
    """The case's model with these parameters, or with default starts."""
    name, formula = case["id"], case["model"]["covariance"]
    if name.startswith("pm10"):
        return space_time(name, p)
    family = st.Matern if "M(" in formula else st.Exponential if "exp(" in formula else st.Spherical
    if p is None:
        held = {key: st.fixed(v) for key, v in case["settings"].get("fixed", {}).items()}
        return family(**held) + st.Nugget()
    shape = {"nu": st.fixed(p["nu"])} if "nu" in p else {}
    model = family(p["psill"], p["range"], **shape)
    if "azimuth" in p:
        model = st.Anisotropic(model, azimuth=p["azimuth"], ratio=p["ratio"])
    return model + st.Nugget(p["nugget"])


def space_time(name, p):
    def part(family, axis, times=1.0):
        sill, nugget = times * p[f"psill_{axis}"], times * p[f"nugget_{axis}"]
        return family(sill, p[f"range_{axis}"]) + st.Nugget(nugget)

    if name == "pm10_loglik_gneiting":
        space, scale = st.Matern(p["psill"], 1 / p["c"], p["nu"]), p["a"] ** (-0.5 / p["alpha"])
        model = st.Gneiting(space, scale, p["alpha"], p["beta"], p["delta"] + p["beta"])
        return model + st.Nugget(p["nugget"])
    space, time = st.Space(part(st.Exponential, "s")), st.Time(part(st.Spherical, "t"))
    if name == "pm10_kriging_sum_metric":
        return space + time + st.Metric(part(st.Exponential, "j"), speed=p["kappa"])
    product = st.Space(part(st.Exponential, "s", p.get("sill") or p["k"])) * time
    return product if name == "pm10_kriging_separable" else space + time + product


@cases("likelihood_fit")
def test_likelihood_at_the_peers_estimates(case):
    for peer in case["answer"]["fits"]:
        method = case["settings"]["method"].lower()
        value = st.log_likelihood(build(case, peer["params"]), read(case), method)
        assert value == pytest.approx(peer["loglik"], rel=1e-8)


@cases("likelihood_fit")
def test_fit_from_default_starts(case):
    fit = st.fit(build(case), read(case), case["settings"]["method"].lower())
    assert fit.converged
    assert fit.log_likelihood >= case["answer"]["best_loglik"] - 1e-3
    assert fit.log_likelihood == pytest.approx(
        float(st.log_likelihood(fit.model, fit.data, fit.method)), rel=1e-10
    )
    peer = case["answer"]["fits"][0]
    np.testing.assert_allclose(fit.coefficients, peer["beta"], rtol=1e-4)
    assert fit.model.terms[0].scale == pytest.approx(peer["params"]["range"], rel=1e-3)


@cases("kriging")
def test_kriging(case):
    data, settings = read(case), case.get("settings", {})
    options = map(settings.get, ("known_mean", "nearest", "radius"))
    targets = st.read_targets(case["targets"], like=data)
    block = pd.DataFrame(settings["block_offsets"]) if "block_offsets" in settings else None
    result = st.krige(build(case, case["model"]["params"]), data, targets, *options, block)
    np.testing.assert_allclose(result.mean, case["answer"]["mean"], rtol=1e-8)
    np.testing.assert_allclose(result.variance, case["answer"]["variance"], rtol=1e-8, atol=1e-14)


@cases("likelihood")
def test_space_time_likelihood(case):
    model, mean = build(case, case["model"]["params"]), case["settings"]["known_mean"]
    value = st.log_likelihood(model, read(case), "ml", mean)
    assert value == pytest.approx(case["answer"]["loglik"], rel=1e-8)


def empirical(case):
    settings = case["settings"]
    return st.variogram(
        read(case),
        settings["boundaries"],
        settings.get("estimator", "matheron"),
        settings.get("azimuths"),
        settings.get("half_angle", 22.5),
        time_lags=settings.get("time_lags"),
    )


@cases("variogram", "st_variogram")
def test_variogram(case):
    found, names = empirical(case).columns(), {"np": "count", "dist": "lag"}
    assert len(found) == len(case["answer"])
    for name, column in case["answer"].items():
        np.testing.assert_allclose(found[names.get(name, name)], column, rtol=1e-12)
    if "boundaries_rule" in case["settings"]:
        edges = st.variogram(read(case)).edges
        np.testing.assert_allclose(edges, case["settings"]["boundaries"], rtol=1e-12)


@cases("leave_one_out")
def test_leave_one_out(case):
    result, answer = (
        st.cross_validate(build(case, case["model"]["params"]), read(case)),
        case["answer"],
    )
    np.testing.assert_allclose(result.mean, answer["mean"], rtol=1e-8)
    np.testing.assert_allclose(result.variance, answer["variance"], rtol=1e-8)
    for name in ("mean_error", "rmse", "mean_squared_z"):
        assert result.scores[name] == pytest.approx(answer[name], rel=1e-8)


def jura(files):
    """One row for each metal at each site. Metals are numbered in the order of `files`."""
    frames = [
        pd.read_csv(DATA / file).assign(index=index, value=lambda frame, name=name: frame[name])
        for index, name in enumerate(files)
        for file in files[name]
    ]
    frame = pd.concat(frames)
    return st.Data(frame[["x", "y"]], frame.value, variable=frame["index"])


@cases("cross_variogram")
def test_cross_variogram(case):
    names = case["data"]["variables"]
    data = jura({name: [case["data"]["file"]] for name in names})
    answer = pd.DataFrame(case["answer"])
    curves = st.variogram(data, case["settings"]["boundaries"]).split()
    assert sum(len(curve) for _, curve in curves) == len(answer)
    for key, curve in curves:
        first, second = names[key["first"]], names[key["second"]]
        theirs = answer[(answer["first"] == first) & (answer["second"] == second)]
        np.testing.assert_array_equal(curve.count * (1 + (first != second)), theirs["np"])
        np.testing.assert_allclose(curve.lag, theirs.dist, rtol=1e-12)
        np.testing.assert_allclose(curve.gamma, theirs.gamma, rtol=1e-12)


@cases("variogram_fit")
def test_least_squares(case):
    source = next(c for c in CASES if c["id"] == case["settings"]["variogram_case"])
    fit, best = st.fit_variogram(build(case), empirical(source)), case["check"]["scipy_minimum"]
    assert fit.converged and not fit.notes
    assert fit.sum_of_squares <= case["answer"]["weighted_sse"]
    assert fit.sum_of_squares == pytest.approx(best["weighted_sse"], rel=1e-8)
    found = list(fit.model.parameters().values())
    np.testing.assert_allclose(found, list(best["params"].values()), rtol=1e-4)


@cases("cokriging")
def test_cokriging(case):
    p, answer, data = case["model"]["params"], case["answer"], jura(case["data"]["files"])
    model = st.Coregionalized(st.Nugget(), p["B0"])
    for k in "12":
        model += st.Coregionalized(st.Spherical(1.0, p[f"range{k}"]), p[f"B{k}"])
    sites, metals = pd.read_csv(DATA / case["targets"]["file"]), len(answer["mean"])
    coords, variable = np.tile(sites[["x", "y"]], (metals, 1)), np.repeat(range(metals), len(sites))
    result = st.krige(model, data, st.Points(coords, variable=variable), covariance=metals > 1)
    for name in ("mean", "variance"):
        expected = np.concatenate(list(answer[name].values()))
        np.testing.assert_allclose(getattr(result, name), expected, rtol=1e-8)
    assert np.abs(result.mean[: len(sites)] - sites.Cd.values).mean() == pytest.approx(
        answer["mae_Cd"]
    )
    if metals > 1:
        between = np.diag(result.covariance, len(sites))[: len(sites)]
        np.testing.assert_allclose(between, answer["error_covariance_Cd_Ni"], rtol=1e-8)
