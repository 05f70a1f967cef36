"""Every format gives the same data, and results come out in the right place and way up."""

import json
import sys

import geopandas
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr

import stjax as st
from stjax.simulation.summaries import DrawSummary

RD = "EPSG:28992"
GRID = st.Grid((5, 3), (40, 20), (180000, 330000), crs=RD)
INDEX = np.add.outer(np.arange(5.0), 10 * np.arange(3.0))  # x + 10 y
NODES = GRID.points().coords
FRAME = pd.DataFrame({"x": NODES[:, 0], "y": NODES[:, 1], "zinc": INDEX.ravel() + 0.25})
POINTS = geopandas.GeoDataFrame(FRAME[["zinc"]], geometry=shapely.points(NODES), crs=RD)
DATA = st.read(FRAME, "x,y", "zinc", crs=RD)
CUBE = xr.Dataset(
    {"zinc": (("y", "x"), INDEX.T[::-1] + 0.25)},
    {"x": GRID.axes[0], "y": GRID.axes[1][::-1]},
    {"crs": RD},
)


def geotiff(path, cells=INDEX.T[::-1] + 0.25, nodata=None, crs=RD):
    where = {"crs": crs, "transform": rasterio.Affine(40, 0, 179980, 0, -20, 330050)}
    with rasterio.open(
        path, "w", "GTiff", 5, 3, 1, dtype="float32", nodata=nodata, **where
    ) as file:
        file.write(cells, 1)
    return path


def workbook(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"note": ["Sampled in May"]}).to_excel(book, sheet_name="About")
        FRAME.to_excel(book, sheet_name="Samples", startrow=3, startcol=1, index=False)
        book.sheets["Samples"]["A1"] = "Zinc survey"


def rows(data):
    return sorted(np.c_[data.coords, data.values].tolist())


WRITERS = {
    "zinc.xlsx": workbook,
    "zinc.parquet": FRAME.to_parquet,
    "zinc.geoparquet": POINTS.to_parquet,
    "zinc.geojson": POINTS.to_file,
    "zinc.gpkg": POINTS.to_file,
    "zinc.shp": POINTS.to_file,
    "zinc.nc": CUBE.to_netcdf,
    "zinc.tif": geotiff,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_data(tmp_path, name):
    WRITERS[name](tmp_path / name)
    located = name not in ("zinc.xlsx", "zinc.parquet")
    for coords in ("x,y", None, "east,north")[: 3 if located else 1]:
        data = st.read(tmp_path / name, coords, "zinc ~ 1")
        assert rows(data) == rows(DATA) and data.crs == (RD if located else None)
    assert sorted(st.read_targets(tmp_path / name, DATA).coords.tolist()) == NODES.tolist()


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_or_absent_file_gives_our_own_error(tmp_path, name):
    with pytest.raises(st.DataError, match="no file"):
        st.read(tmp_path / name, "x,y", "zinc")
    WRITERS[name](tmp_path / name)
    for content in ((tmp_path / name).read_bytes()[:90], b"x,y,zinc\n1,2,3\n", b""):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(st.DataError, match=name):
            st.read(tmp_path / name, "x,y", "zinc")


@pytest.mark.parametrize("source", [POINTS, CUBE, CUBE["zinc"].T.assign_attrs(crs=RD)], ids=type)
def test_objects_know_their_place(source):
    data = st.read(source, formula="zinc")
    assert rows(data) == rows(DATA) and data.crs == RD


def test_the_layers_of_a_cube_are_not_taken_for_repeated_records():
    cube = CUBE.expand_dims(depth=[1.0, 2.0])
    assert len(st.read(cube, "x,y,depth", "zinc")) == 30
    with pytest.raises(st.DataError, match="also vary along 'depth'"):
        st.read(cube, formula="zinc")
    days = pd.date_range("2005-01-01", periods=2)
    assert st.read(CUBE.expand_dims(time=days), "x,y", "zinc").time.max() == 12785
    assert st.read(CUBE.expand_dims(time=days[:1]), "x,y", "zinc").time is None


def test_a_file_cannot_point_to_another(tmp_path):
    geotiff(tmp_path / "other.tif")
    (tmp_path / "zinc.tif").write_text(
        '<VRTDataset rasterXSize="5" rasterYSize="3"><GeoTransform>0,1,0,3,0,-1</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename>'
        f"{tmp_path / 'other.tif'}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    with pytest.raises(st.DataError, match="as GeoTIFF"):
        st.read(tmp_path / "zinc.tif", formula="zinc")


def test_sheets_layers_and_dates_in_workbooks(tmp_path):
    days = pd.date_range("2005-01-01", periods=15, freq="12h")
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for k, name in enumerate(("May", "June")):
            FRAME.assign(zinc=FRAME.zinc + k, day=days).to_excel(book, sheet_name=name)
            POINTS.assign(zinc=FRAME.zinc + k).to_file(tmp_path / "two.gpkg", layer=name)
    for name in ("two.xlsx", "two.gpkg"):
        with pytest.raises(st.DataError, match=r"May.* and .*June"):
            st.read(tmp_path / name, "x,y", "zinc")
        assert st.read(tmp_path / name, "x,y", "zinc", layer="June").values[0] == 1.25
    data = st.read(tmp_path / "two.xlsx", "x,y", "zinc", "day", layer="May")
    assert data.time.tolist() == (12784 + np.arange(15) / 2).tolist()
    book = openpyxl.load_workbook(tmp_path / "two.xlsx")
    book["May"]["D4"] = "<0.2"
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(st.DataError, match=r"'<0.2'.*sheet 'May'.*line 4"):
        st.read(tmp_path / "two.xlsx", "x,y", "zinc", layer="May")


def test_the_crs_of_a_file_is_that_of_its_geometry_alone():
    degrees = POINTS.to_crs(4326).assign(x=FRAME.x, y=FRAME.y)
    assert st.read(degrees, "x,y", "zinc").crs is None
    assert st.read(degrees, formula="zinc").crs == "EPSG:4326"
    with pytest.raises(st.OptionError, match="says 'EPSG:4326'"):
        st.read(degrees, formula="zinc", crs=RD)
    with pytest.raises(st.DataError, match="Polygon in place of a point"):
        st.read(POINTS.set_geometry(POINTS.buffer(1)), formula="zinc")


def test_coordinates_are_converted():
    degrees = POINTS.to_crs(4326)
    table = {"lon": degrees.geometry.x, "lat": degrees.geometry.y, "zinc": FRAME.zinc}
    data = st.read(table, "lon,lat", "zinc", crs=4326, to_crs=RD)
    assert data.crs == RD
    for found in (data, *(st.read_targets(s, data) for s in (table, degrees, FRAME))):
        np.testing.assert_allclose(found.coords, NODES, rtol=0, atol=0.01)


def test_a_raster_of_targets_is_its_cells_with_values_and_keeps_its_extent(tmp_path):
    cells = np.where(INDEX.T[::-1] % 10 < 2, -9999, INDEX.T[::-1])
    paths = [geotiff(tmp_path / "dist.tif", cells, -9999), geotiff(tmp_path / "depth.tif")]
    data = st.read(FRAME.assign(dist=1, depth=2), "x,y", "zinc ~ dist + depth", crs=RD)
    targets = st.read_targets(paths, data)
    assert len(targets) == 9
    np.testing.assert_array_equal(targets.covariates @ [-1, 1], 0.25)
    st.write(targets.covariates[:, 0], targets, tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as out, rasterio.open(paths[0]) as template:
        assert (out.transform, out.crs) == (template.transform, template.crs)
        np.testing.assert_array_equal(out.read(1, masked=True).filled(-9999), cells)
    with pytest.raises(st.DataError, match="one grid"):
        st.read_targets([paths[0], geotiff(tmp_path / "depth.tif", crs=32631)], data)


def test_targets_from_a_cell_size_and_a_mask(tmp_path):
    data = st.Data([[0, 0], [4, 0], [0, 4]], [1, 2, 3])
    assert len(st.read_targets(like=data, cell=1)) == 16
    inside = st.read_targets(like=data, cell=1, mask="hull").coords
    assert len(inside) == 10 and inside.sum(1).max() == 4 and inside.min() == 0.5
    ring = shapely.box(180000, 330000, 180300, 330300) - shapely.box(180100, 330100, 180200, 330200)
    geopandas.GeoSeries([ring], crs=RD).to_crs(4326).to_file(tmp_path / "mask.geojson")
    for mask in (ring, tmp_path / "mask.geojson"):
        found = st.read_targets(like=DATA, cell=100, mask=mask).coords.tolist()
        assert len(found) == 8 and [180150, 330150] not in found


def test_cells_go_the_short_way_across_180_degrees():
    data = st.Data([[178, 0], [-178, 0], [179, 2]], [1, 2, 3], crs=4326)
    targets = st.read_targets(like=data, cell=1, mask="hull")
    assert set(targets.coords[:, 0]) == {178.5, 179.5, 180.5}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a file"),
        ({"cell": 0}, "positive"),
        ({"cell": 1e-9}, "larger cells"),
        ({"cell": 10, "mask": "hul"}, "A mask is"),
        ({"cell": 10, "time": 3}, "no time"),
        ({"source": FRAME, "mask": shapely.box(0, 0, 1, 1)}, "no targets inside"),
    ],
)
def test_bad_targets(options, message):
    with pytest.raises(st.StjaxError, match=message):
        st.read_targets(like=DATA, **options)


@pytest.mark.parametrize("shuffle", [False, True])
def test_the_node_at_x_4_and_y_1_is_14_everywhere(tmp_path, shuffle):
    order = np.random.default_rng(0).permutation(15)
    targets = st.Points(NODES[order], crs=RD) if shuffle else GRID
    result, (x, y) = {"mean": INDEX.ravel()[order] if shuffle else INDEX}, (180160, 330020)
    assert st.to_xarray(result, targets)["mean"].sel(x=x, y=y) == 14
    assert st.to_frame(result, targets).set_index(["x", "y"])["mean"][x, y] == 14
    for name in ("a.csv", "a.tsv.gz", "a.parquet", "a.gpkg", "a.nc", "a.tif"):
        st.write(result, targets, tmp_path / name)
        again = st.read(tmp_path / name, "x,y", "mean")
        assert again.values[(again.coords == (x, y)).all(1)].tolist() == [14]
    for name in ("a.tif", "a.nc"):  # as a GIS opens them
        with rasterio.open(tmp_path / name) as file:
            assert file.crs.to_epsg() == 28992
            assert file.bounds == (179980, 329990, 180180, 330050)
            np.testing.assert_array_equal(file.read(1), INDEX.T[::-1])
    st.write(result, targets, tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    (place,) = (f["geometry"]["coordinates"] for f in features if f["properties"]["mean"] == 14)
    expected = pyproj.Transformer.from_crs(RD, 4326, always_xy=True).transform(x, y)
    np.testing.assert_allclose(place, expected)


def test_draws_in_space_and_time_by_longitude_and_latitude(tmp_path):
    days = np.array(["2005-01-01", "2005-01-02T12:00"], "datetime64[m]")
    grid = st.Grid((5, 3), 0.1, (179.9, 60), time=days, crs=4326)
    draws = np.random.default_rng(0).normal(size=(4, 5, 3, 2))
    st.write(draws, grid, tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as file:
        assert file["draws"].dims == ("draw", "time", "lat", "lon")
        np.testing.assert_array_equal(file["draws"], draws.transpose(0, 3, 2, 1))
        np.testing.assert_array_equal(file["time"], days)
        data = st.read(file.isel(draw=0), formula="draws")
    assert data.crs == "EPSG:4326" and set(data.time) == {12784, 12785.5}
    st.write(draws, grid, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.descriptions[3] == "draw_2, time 2005-01-02T12:00:00"
        assert file.read(4)[file.index(180.3, 60.0)] == draws[1, 4, 0, 1]


def test_rounded_coordinates_still_make_a_raster_and_scattered_ones_do_not(tmp_path):
    nodes = st.Grid((50, 3), 1 / 12, (100, 40)).points().coords
    for rounded in (nodes.round(4), nodes.astype("float32")):
        assert st.to_xarray(np.arange(150), rounded)["value"].shape == (3, 50)
    scattered = np.random.default_rng(0).uniform(size=(9, 2))
    assert st.to_xarray(np.arange(9), scattered)["value"].dims == ("point",)
    with pytest.raises(st.OptionError, match="regular grid"):
        st.write(np.arange(9), scattered, tmp_path / "a.tif")
    assert not list(tmp_path.iterdir())


def test_the_crs_travels_through_a_saved_fit_to_a_grid_that_has_none(tmp_path):
    model = st.Exponential(st.fixed(1), st.fixed(50))
    st.save(st.fit(model, DATA), tmp_path / "fit.json")
    bare = st.Grid(GRID.shape, GRID.spacing, GRID.origin)
    st.write(st.load(tmp_path / "fit.json").krige(bare), bare, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.crs.to_epsg() == 28992 and file.descriptions == ("mean", "variance")
        np.testing.assert_allclose(file.read(1), INDEX.T[::-1] + 0.25)


def test_indicators_and_summaries_become_columns():
    two = np.stack([INDEX, 2 * INDEX])
    found = st.IndicatorPrediction(thresholds=np.array([0.5, 200]), exceedance=two, raw=two)
    assert st.to_frame(found, GRID)["probability_above_200"].max() == 48
    summary = DrawSummary(INDEX, INDEX, two, np.zeros((0, 5, 3)))
    assert list(st.to_frame(summary, GRID))[2:] == [
        "mean",
        "variance",
        "quantiles_1",
        "quantiles_2",
    ]


def test_names_stay_text(tmp_path):
    names = ["=1+1", "a;=2+2", "<b>x/y</b>"]
    targets = st.Points(pd.DataFrame(NODES, columns=names[:2]), variable="@SUM(A1)")
    st.write({names[2]: INDEX.ravel()}, targets, tmp_path / "a.csv")
    header, first, *_ = (tmp_path / "a.csv").read_text().splitlines()
    assert header == "'=1+1,a;'=2+2,variable,<b>x/y</b>" and ",'@SUM(A1)," in first
    st.write({names[2]: INDEX.ravel()}, targets, tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert [file[name].long_name for name in ("x", "y", "value")] == names


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((INDEX, GRID, "a.xlsx"), "End the name with"),
        ((INDEX, GRID, "a.tif.gz"), "End the name with"),
        ((INDEX.T, GRID, "a.csv"), r"shape \(3, 5\)"),
        ((GRID, INDEX, "a.csv"), "result first"),
    ],
)
def test_bad_requests_to_write(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(st.StjaxError, match=message):
        st.write(*arguments)


@pytest.mark.parametrize(
    ("package", "name", "extra"),
    [
        ("rasterio", "a.tif", "geo"),
        ("geopandas", "a.shp", "geo"),
        ("python_calamine", "a.ods", "tables"),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, package, name, extra):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(st.StjaxError, match=rf'pip install "stjax\[{extra}\]"'):
        st.read(name, formula="zinc")
