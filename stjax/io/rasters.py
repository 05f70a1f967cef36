"""GeoTIFF, NetCDF and xarray objects, as tables with a row for each cell."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stjax.core import geography
from stjax.core.errors import DataError, listed
from stjax.core.extras import optional
from stjax.io.files import require_readable, require_small, translated
from stjax.io.layout import even_axis
from stjax.io.table import Place, Table, key
from stjax.io.vectors import crs_of

GEOTIFF = (".tif", ".tiff")
NETCDF = (".nc", ".nc4", ".cdf", ".netcdf")

_AXES = (
    re.compile(r"x|lon|long|longitude|easting|projection x coordinate|degrees? ?e(ast)?"),
    re.compile(r"y|lat|latitude|northing|projection y coordinate|degrees? ?n(orth)?"),
)


def read_geotiff(path: Path) -> Table:
    """The centers of the cells, and the bands by their descriptions and as band_1, band_2, ..."""
    rasterio = optional("rasterio", "Reading GeoTIFF")
    require_readable(path)
    with translated(path, "GeoTIFF"), rasterio.open(path.resolve(), driver="GTiff") as file:
        require_small(path, 8 * file.width * file.height * (file.count + 2))
        cells = file.read(masked=True).astype(float).filled(np.nan).reshape(file.count, -1)
        bands = cells * np.c_[list(file.scales)] + np.c_[list(file.offsets)]
        described, crs, shape, at = file.descriptions, crs_of(file.crs), file.shape, file.transform
    if at.is_identity and crs is None:
        raise DataError(f"{path} does not say where it lies. Save it as a GeoTIFF from a GIS.")
    row, column = np.indices(shape).reshape(2, -1) + 0.5
    x, y = at.c + at.a * column + at.b * row, at.f + at.d * column + at.e * row
    axes = geography.axis_names(crs)
    found = {f"band_{k}": band for k, band in enumerate(bands, 1)}
    found |= {name: band for name, band in zip(described, bands, strict=True) if name}
    if len(bands) == 1 and key(path.stem) not in map(key, found):
        found[path.stem] = bands[0]
    found |= {"x": x, "y": y, axes[0]: x, axes[1]: y}
    frame = (x.min(), abs(at.a), shape[1]), (y.min(), abs(at.e), shape[0])
    place = Place(axes, crs, None, None if at.b or at.d else frame, True)
    return Table(str(path), list(found), list(found.values()), place=place)


def stack(tables: Sequence[Table]) -> Table:
    """Rasters of one grid, such as one for each covariate, as one table."""
    first, found = tables[0], dict[str, Any]()
    for table in tables:
        same = table.place and table.place.gridded and table.place == first.place
        if not (same and all(_same_column(table, first, axis) for axis in table.place.axes)):  # type: ignore[union-attr]
            raise DataError(
                f"Several files must be rasters of one grid, and {table.source} is not one like "
                f"{first.source}. Resample it, or join the files beforehand."
            )
        found |= dict(zip(table.names, table.columns, strict=True))
    if len(tables) > 1:  # whose first band would it be?
        found = {name: cells for name, cells in found.items() if not name.startswith("band_")}
    source = listed([table.source for table in tables])
    return replace(first, source=source, names=list(found), columns=list(found.values()))


def _same_column(a: Table, b: Table, name: str) -> bool:
    return np.array_equal(a.numbers(name), b.numbers(name))


def read_netcdf(path: Path, wanted: set[str]) -> Table:
    xarray = optional("xarray", "Reading NetCDF")
    optional("netCDF4", "Reading NetCDF")
    require_readable(path)
    with translated(path, "NetCDF"), xarray.open_dataset(path.resolve(), engine="netcdf4") as file:
        return table_of_dataset(file, str(path), wanted)


def table_of_dataset(dataset: Any, source: str, wanted: set[str]) -> Table:
    """The wanted variables, or else the first on the map, with every coordinate that they have."""
    if not hasattr(dataset, "data_vars"):
        dataset = dataset.to_dataset(name="value" if dataset.name is None else dataset.name)
    axes = [name for pattern in _AXES if (name := _axis(dataset, pattern)) is not None]
    plane = {dim for name in axes for dim in dataset[name].dims}
    others = [name for name in dataset.data_vars if name not in axes]
    fields = [name for name in others if plane <= set(dataset[name].dims) and dataset[name].ndim]
    used = [name for name in others if key(str(name)) in wanted] or fields[:1]
    named = [name for name in dataset.coords if key(str(name)) in wanted]
    dims = list(dict.fromkeys(d for name in (*used, *axes, *named) for d in dataset[name].dims))
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    coords = [name for name in dataset.coords if set(dataset[name].dims) <= set(dims)]
    names = list(dict.fromkeys([*used, *axes, *coords]))
    require_small(source, 8 * len(names) * int(np.prod(list(sizes.values()), dtype=float)))
    found = {str(n): dataset[n].variable.set_dims(sizes).to_numpy().ravel() for n in names}
    if absent := [name for name in fields if name not in used and not wanted & set(map(key, used))]:
        # Nothing was asked for by name, so these can only serve a suggestion or `stjax init`.
        same = [name for name in absent if dataset[name].sizes == sizes][:20]
        found |= {str(n): dataset[n].variable.set_dims(sizes).to_numpy().ravel() for n in same}
    place = None
    if len(axes) == 2:
        timed = [str(n) for n in coords if dataset[n].ndim and dataset[n].dtype.kind == "M"]
        lines = [even_axis(dataset[name].to_numpy()) for name in axes if name in dataset.dims]
        frame = tuple(line for line in lines if line is not None)
        crs = _crs(dataset, used, axes[0])
        beside = tuple(str(dim) for dim in dims if dim not in plane and sizes[dim] > 1)
        raster = frame if len(frame) == 2 else None
        place = Place(tuple(axes), crs, next(iter(timed), None), raster, len(plane) == 2, beside)
    return Table(source, list(found), list(found.values()), place=place)


def _axis(dataset: Any, pattern: re.Pattern[str]) -> Any:
    """The variable that holds x, or y: by its name or its attributes, and a dimension if any is."""

    def matches(name: Any) -> bool:
        attributes = dataset[name].attrs
        words = [name, *(attributes.get(word) for word in ("axis", "standard_name", "units"))]
        return any(pattern.fullmatch(key(str(word))) for word in words)

    found = [name for name in dataset.variables if dataset[name].ndim and matches(name)]
    found = [name for name in found if "bnds" not in str(name) and "bounds" not in str(name)]
    return min(found, key=lambda name: name not in dataset.dims, default=None)


def _crs(dataset: Any, used: Sequence[Any], x: Any) -> str | None:
    """From a CF grid mapping, an attribute `crs`, or coordinates that are degrees."""
    about = [dataset[name].attrs | dataset[name].encoding for name in used] + [dataset.attrs]
    mappings = [item.get("grid_mapping") for item in about] + ["spatial_ref", "crs"]
    for name in mappings:
        if isinstance(name, str) and name in dataset.variables and dataset[name].attrs:
            pyproj = optional("pyproj", "Reading a CRS")
            try:
                return crs_of(pyproj.CRS.from_cf(dataset[name].attrs))
            except (pyproj.exceptions.CRSError, KeyError):
                raise DataError(
                    f"The grid mapping {name!r} names no CRS that is known. Correct or remove it."
                ) from None
    if named := next((item["crs"] for item in about if item.get("crs")), None):
        return geography.crs_name(named)
    east = re.match(r"degrees?_?e", str(dataset[x].attrs.get("units")), re.IGNORECASE)
    return geography.WGS84 if east or geography.named_like_degrees([str(x)]) else None
