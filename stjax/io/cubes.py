"""Results on a raster, as an xarray data set, NetCDF or GeoTIFF."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stjax.core import geography
from stjax.core.errors import LimitError, OptionError
from stjax.core.extras import optional
from stjax.core.machine import require_memory
from stjax.core.points import Points
from stjax.io.files import replacing, translated
from stjax.io.layers import Layers, Level, flat_layers, levels
from stjax.io.layout import Raster, find_raster
from stjax.numerics.arrays import Array

MOST_BANDS = 65_535


class Cube(NamedTuple):
    """Targets as cells of an array with the axes (*levels, y, x)."""

    raster: Raster
    levels: list[Level]

    @property
    def shape(self) -> tuple[int, ...]:
        return *(len(level.values) for level in self.levels), *self.raster.shape[::-1]

    @property
    def cells(self) -> tuple[Array, ...]:
        return *(level.index for level in self.levels), *self.raster.cells[::-1]

    def filled(self, values: Array) -> Array:
        shape = *values.shape[:-1], *self.shape
        require_memory(math.prod(shape), 3, f"A raster of shape {shape}", "Write a table.")
        cube = np.full(shape, np.nan)
        cube[..., *self.cells] = values
        return cube


def find_cube(targets: Points) -> Cube | None:
    """None unless the targets lie on a raster, with no two in one cell."""
    if (raster := find_raster(targets)) is None:
        return None
    cube = Cube(raster, levels(targets))
    if math.prod(cube.shape[:-2]) > len(targets) * 10:
        return None
    cells = np.ravel_multi_index(cube.cells, cube.shape)
    return cube if len(np.unique(cells)) == len(targets) else None


def require_cube(targets: Points) -> Cube:
    if (cube := find_cube(targets)) is None:
        raise OptionError(
            "A GeoTIFF needs targets on a regular grid in the data's CRS, one to a cell, and these "
            "are not. Make them with a cell size, or write .csv, .gpkg or .nc."
        )
    return cube


def dataset(targets: Points, layers: Layers) -> Any:
    xarray = optional("xarray", "Making an xarray data set")
    names, taken = targets.names, {"spatial_ref", "point"}

    def legal(name: str, otherwise: str) -> str:
        """A name that NetCDF takes. The user's own is kept as `long_name`."""
        name = name if re.fullmatch(r"[^\W\d][\w.+@-]{0,200}", name) else otherwise
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    results = {name: legal("draws" if name == "draw" else name, "value") for name in layers}
    cube, usual = find_cube(targets), geography.axis_names(targets.crs, targets.coords.shape[1])
    plane = cube.raster.centers if cube else targets.coords.T[:2]
    axes = [
        (legal(level.name, "level"), level.values if cube else level.values[level.index], about)
        for level in levels(targets)
        for about in [{"long_name": level.name}]
    ]
    for place in reversed(range(len(plane))):
        name = (names.coords or usual)[place]
        about = {"long_name": name} | _about_axis(place, targets.crs)
        axes.append((legal(name, usual[place]), plane[place], about))
    dims = [name for name, _, _ in axes] if cube else ["point"]
    coords: dict[str, Any] = {
        name: (name if cube else "point", _storable(values), about) for name, values, about in axes
    }
    mapping = {}
    if targets.crs is not None:
        about = geography.pyproj_crs(targets.crs).to_cf()
        coords["spatial_ref"] = (), 0, about | {"spatial_ref": about["crs_wkt"]}
        mapping = {"grid_mapping": "spatial_ref"}
    variables = {}
    for name, values in layers.items():
        first = []
        if values.ndim > 1:
            first = [legal("draw" if name == "draw" else f"{results[name]}_number", "number")]
            coords[first[0]] = np.arange(1, len(values) + 1)
        array = cube.filled(values) if cube else values
        variables[results[name]] = first + dims, array, {"long_name": name} | mapping
    return xarray.Dataset(variables, coords, {"Conventions": "CF-1.8"})


def _storable(values: Array) -> Array:
    return values.astype("datetime64[us]") if values.dtype.kind == "M" else values


def _about_axis(place: int, crs: str | None) -> dict[str, str]:
    about = {"axis": "XY"[place]}
    if geography.is_geographic(crs):
        name, units = [("longitude", "degrees_east"), ("latitude", "degrees_north")][place]
        return about | {"standard_name": name, "units": units}
    about["standard_name"] = f"projection_{'xy'[place]}_coordinate"
    if crs is not None:
        unit = geography.pyproj_crs(crs).axis_info[0].unit_name
        about["units"] = "m" if unit == "metre" else unit.replace(" ", "_")
    return about


def write_netcdf(path: Path, targets: Points, layers: Layers) -> None:
    content = dataset(targets, layers)
    encoding = {name: {"_FillValue": None} for name in content.coords}
    with replacing(path) as draft, translated(path, "NetCDF", "write"):
        content.to_netcdf(draft, engine="netcdf4", encoding=encoding)


def write_geotiff(path: Path, targets: Points, layers: Layers) -> None:
    """North is up, and each band is described by its result, variable and time."""
    rasterio, cube = optional("rasterio", "Writing GeoTIFF"), require_cube(targets)
    flat, (*others, height, width) = flat_layers(layers), cube.shape
    if (count := len(flat) * math.prod(others)) > MOST_BANDS:
        raise LimitError(f"{count:,} bands are past GeoTIFF's {MOST_BANDS:,}. Write NetCDF.")
    (west, _, _, north), (across, up) = cube.raster.extent, (a[1] for a in cube.raster.axes)
    profile = {
        "driver": "GTiff",
        "dtype": "float64",
        "nodata": np.nan,
        "compress": "deflate",
        "interleave": "band",
        "bigtiff": "if_safer",
        "crs": targets.crs and geography.pyproj_crs(targets.crs).to_wkt(),
        "transform": rasterio.Affine(across, 0, west, 0, -up, north),
    }
    with (
        replacing(path) as draft,
        translated(path, "GeoTIFF", "write"),
        rasterio.open(draft, "w", width=width, height=height, count=count, **profile) as file,
    ):
        band = 0
        for name, values in flat.items():
            filled = cube.filled(values)
            for index in np.ndindex(*others):
                band += 1
                file.write(filled[index][::-1], band)
                where = (level.label(k) for level, k in zip(cube.levels, index, strict=True))
                file.set_band_description(band, ", ".join([name, *where]))
