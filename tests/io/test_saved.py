"""Saved fits."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import stjax as st
from tests.oracles import DATA
from tests.own_families import RationalQuadratic


def test_a_fit_comes_back_whole(meuse_fit, tmp_path):
    st.save(meuse_fit, tmp_path / "fit.json")
    again = st.load(tmp_path / "fit.json")
    assert str(again) == str(meuse_fit) and repr(again.model) == repr(meuse_fit.model)
    targets = st.read_targets(DATA / "meuse_grid.csv", again.data)
    np.testing.assert_array_equal(again.krige(targets).mean, meuse_fit.krige(targets).mean)


def test_format_version_1_opens():
    fit = st.load(Path(__file__).parent / "fit_version_1.json")
    assert fit.data.dropped == (4,) and fit.data.names.crs == "EPSG:28992"
    assert st.log_likelihood(fit.model, fit.data) == pytest.approx(fit.log_likelihood, rel=1e-10)
    targets = st.read_targets({"x": [3.0], "y": [1.0], "soil": ["sand"]}, fit.data)
    assert fit.krige(targets).mean[0] == pytest.approx(np.log(12))


def test_format_version_2_opens(tmp_path):
    path = Path(__file__).parent / "fit_version_2.json"
    fit, record = st.load(path), json.loads(path.read_text())
    assert fit.approximation == st.Vecchia(5) and fit.log_prior == record["log_prior"]
    honored = fit.krige(record["data"]["coords"]).mean
    np.testing.assert_allclose(honored, record["data"]["values"], rtol=1e-6)
    st.save(fit, tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert all(again[key] == record[key] for key in ("model", "data", "transform", "prior"))


def test_own_families_are_asked_for(meuse_fit, tmp_path):
    st.save(dataclasses.replace(meuse_fit, model=RationalQuadratic()), tmp_path / "fit.json")
    with pytest.raises(st.InvalidModelError, match=r"families=\[RationalQuadratic\]"):
        st.load(tmp_path / "fit.json")
    assert type(st.load(tmp_path / "fit.json", [RationalQuadratic]).model) is RationalQuadratic


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "Upgrade"),
        ({"format": "other"}, "not a whole saved fit"),
        ({"data": {}}, "damaged"),
        ({"converged": "yes"}, "damaged"),
        ({"model": "print('x')"}, "no model 'print'"),
    ],
)
def test_damaged_files(meuse_fit, tmp_path, change, message):
    st.save(meuse_fit, path := tmp_path / "fit.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(st.StjaxError, match=message):
        st.load(path)


def test_a_failed_save_leaves_the_old_file(meuse_fit, tmp_path):
    (path := tmp_path / "fit.json").write_text("old")
    with pytest.raises(ValueError, match="JSON"):
        st.save(dataclasses.replace(meuse_fit, log_likelihood=np.nan), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_days_and_nanoseconds_give_one_fit_whose_time_unit_is_printed_and_saved(tmp_path):
    days = np.arange("2005-01-01", "2005-01-31", dtype="datetime64[D]")
    values = np.cumsum(np.random.default_rng(0).normal(size=30))
    model = st.Time(st.Exponential())
    coarse, fine = (
        st.fit(model, st.Data(np.zeros(30), values, days.astype(f"datetime64[{unit}]")))
        for unit in ("D", "ns")
    )
    assert repr(coarse.model) == repr(fine.model)
    st.save(fine, tmp_path / "fit.json")
    assert "Time unit: days" in str(st.load(tmp_path / "fit.json"))
