"""Converted models against the values that gstat 2.1-0 and GSTools give."""

import io

import numpy as np
import pandas as pd
import pytest

import stjax as st

# variogramLine(vgm(2, name, 1.5, kappa = 1.3), dist_vector = c(0.3, 1.1, 2.7))
GSTAT = {
    "Exp": [0.362538493844, 1.03938939782, 1.66940222356],
    "Sph": [0.592, 1.80562962963, 2],
    "Gau": [0.0784211216954, 0.831910623117, 1.9216722098],
    "Exc": [0.232191916944, 0.974715976524, 1.76635738831],
    "Mat": [0.0484315718449, 0.405892046781, 1.1736393344],
    "Ste": [0.197184233009, 1.09715136131, 1.86446457944],
    "Bes": [0.0896109827118, 0.560337286214, 1.34255684071],
    "Cir": [0.505879843791, 1.68294609742, 2],
    "Pen": [0.73024, 1.92313679012, 2],
    "Per": [1.38196601125, 2.20905692653, 1.38196601125],
    "Wav": [0.129021432423, 1.35486269596, 2.20788650751],
    "Hol": [0.0133066920494, 0.174500435681, 0.917947076802],
    "Pow": [0.328633534503, 2.30737946597, 8.87310543158],
    "Lin": [0.4, 1.46666666667, 2],
    "Log": [1.1755733298, 1.91102289005, 2.87016905058],
}
TABLE = """"","model","psill","range","kappa","ang1","ang2","ang3","anis1","anis2"
"1","Err",0.1,0,0.5,30,0,0,0.4,1
"2","Nug",0.5,0,0,0,0,0,1,1
"3","Exp",2,3,0.5,30,0,0,0.4,1"""


def some_quick(values, quick):
    return [pytest.param(v, marks=[pytest.mark.slow] * (v not in quick)) for v in values]


def semivariance(model, lags):
    row = np.asarray(model.matrix(np.insert(lags, 0, 0, 0)))[0]
    return row[0] - row[1:]


@pytest.mark.parametrize("name", some_quick(GSTAT, ["Wav", "Log"]))
def test_gstat_families(name):
    found = semivariance(st.from_gstat(2, name, 1.5, kappa=1.3), [0.3, 1.1, 2.7])
    np.testing.assert_allclose(found, GSTAT[name], rtol=1e-10)


@pytest.mark.parametrize(
    ("anis", "expected"),
    [
        ([30, 0.4], [1.08444570646, 1.16536415783, 1.42989324708]),
        ([30, 20, 40, 0.5, 0.2], [1.26533143681, 1.43166737573, 1.48062330724]),
    ],
)
def test_gstat_anisotropy(anis, expected):
    model = st.from_gstat(2, "Exp", 3, 0.5, anis=anis)
    found = semivariance(model, [[0.6, 0.8, 0], [0, 0.6, 0.8], [0.8, 0, -0.6]])
    np.testing.assert_allclose(found, expected, rtol=1e-6)  # gstat turns in single precision


def test_a_gstat_table_and_the_unbounded_line():
    expected = st.Noise(0.1) + st.Nugget(0.5) + st.Anisotropic(st.Exponential(2, 3), 30, 0.4)
    assert repr(st.from_gstat(pd.read_csv(io.StringIO(TABLE)))) == repr(expected)
    np.testing.assert_allclose(
        semivariance(st.from_gstat(2, "Lin"), [0.3, 1.1, 2.7]), [0.6, 2.2, 5.4]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, "Spl", 1), "no counterpart"),
        ((1, "Log", 0.5), "no variogram"),
        ((1, "Exp"), "scale=0.0"),
        ((None, "Exp", 1), "psill=None"),
        (({"model": ["Exp"]},), "needs the columns"),
    ],
)
def test_what_gstat_has_and_we_refuse(arguments, message):
    with pytest.raises(st.StjaxError, match=message):
        st.from_gstat(*arguments)


GSTOOLS = {
    "Gaussian": {"dim": 2, "anis": 2.5, "angles": 0.4, "nugget": 0.2},
    "Exponential": {"dim": 3, "anis": [0.4, 1.7], "angles": [0.3, 0.9, -0.5]},
    "Stable": {"spatial_dim": 2, "temporal": True, "anis": [1.6, 0.3], "angles": 1, "alpha": 1.2},
    "Matern": {"dim": 4, "anis": [0.4, 1.7, 0.8], "angles": [0.3, 0.9, 0.1, 1], "nu": 1.3},
    "Rational": {"dim": 2, "alpha": 1.7, "rescale": 3.0},
    "Cubic": {"dim": 3, "anis": [1, 4]},
    "Linear": {"dim": 1},
    "Circular": {"dim": 2},
    "Spherical": {"dim": 3},
    "HyperSpherical": {"dim": 5},
    "SuperSpherical": {"dim": 2, "nu": 1.0},
    "JBessel": {"dim": 2, "nu": 0.7},
    "TPLSimple": {"dim": 2, "nu": 2.2},
}


@pytest.mark.parametrize("name", some_quick(GSTOOLS, ["Gaussian"]))
def test_gstools_families_axes_and_time(name):
    gstools = pytest.importorskip("gstools")
    theirs = getattr(gstools, name)(var=2.0, len_scale=1.5, **GSTOOLS[name])
    points = np.insert(np.random.default_rng(0).uniform(-1, 1, (9, theirs.dim)), 0, 0, 0)
    sites = st.Points(points[:, :-1], points[:, -1]) if theirs.temporal else points
    expected = theirs.cov_spatial(points.T) + theirs.nugget * (np.arange(10) == 0)
    np.testing.assert_allclose(st.from_gstools(theirs).matrix(sites)[0], expected, atol=1e-12)


@pytest.mark.slow
def test_gstools_sums_the_sphere_and_refusals():
    gs = pytest.importorskip("gstools")
    options = {"latlon": True, "geo_scale": gs.DEGREE_SCALE}
    theirs = gs.Exponential(len_scale=30, **options) + gs.Gaussian(len_scale=50, **options)
    found = st.from_gstools(theirs).matrix(st.Points([[0, 0], [40, 0]], crs="EPSG:4326"))
    assert found[0, 1] == pytest.approx(theirs.cov_yadrenko(40.0), rel=1e-12)
    assert repr(st.from_gstools(gs.Nugget(nugget=0.3))) == "Nugget(variance=0.3)"
    for model in (gs.TPLGaussian(), gs.HyperSpherical(dim=4), "Gaussian"):
        with pytest.raises(st.InvalidModelError, match=r"no counterpart|none of GSTools"):
            st.from_gstools(model)
