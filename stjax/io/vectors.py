"""Points and polygons of GeoJSON, GeoPackage and shapefiles, in and out."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stjax.core import geography
from stjax.core.errors import DataError, OptionError, listed, suggest
from stjax.core.extras import optional
from stjax.io.files import ending, read_text, replacing, require_readable, require_small, translated
from stjax.io.table import Place, Table
from stjax.numerics.arrays import Array

ENDINGS = (".geojson", ".json", ".gpkg", ".shp")

# GDAL goes by content, and some of its formats point to other files or to servers.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}


def read_features(path: Path, layer: str | None = None) -> Any:
    """A file as a GeoDataFrame."""
    geopandas = optional("geopandas", f"Reading {path.name}")
    if ending(path) not in _SIGNATURES:
        return _read_geojson(path, geopandas)
    kind = "a GeoPackage" if ending(path) == ".gpkg" else "a shapefile"
    require_readable(path, kind, _SIGNATURES[ending(path)])
    require_small(path, path.stat().st_size)
    with translated(path, kind):
        layers = geopandas.list_layers(path.resolve()).dropna()["name"].tolist()
        if layer is None and len(layers) > 1:
            raise DataError(f"{path} has the layers {listed(layers)}. Choose one with layer=.")
        if layer is not None and layer not in layers:
            raise DataError(f"{path} has no layer {layer!r}. {suggest(layer, layers)}")
        return geopandas.read_file(path.resolve(), layer=layer or layers[0])


def _read_geojson(path: Path, geopandas: Any) -> Any:
    text = read_text(path)
    with translated(path, "GeoJSON"):
        content = json.loads(text)
        if content["type"] not in ("FeatureCollection", "Feature"):
            content = {"type": "Feature", "geometry": content}
        features = [{"properties": {}} | item for item in content.get("features", [content])]
        frame = geopandas.GeoDataFrame.from_features(features)
        named = ((content.get("crs") or {}).get("properties") or {}).get("name")
        if named is not None:
            code = re.fullmatch(r"urn:ogc:def:crs:(EPSG|OGC):[\d.]*:(\w+)", named)
            return frame.set_crs(geography.crs_name(f"{code[1]}:{code[2]}" if code else named))
        # The standard says degrees, but projected coordinates are often saved without a word.
        _, south, _, north = frame.total_bounds
        return frame if south < -90 or north > 90 else frame.set_crs(geography.WGS84)


def crs_of(system: Any) -> str | None:
    """The shortest name of a file's CRS."""
    if not system:
        return None
    code = system.to_epsg()
    return geography.crs_name(system if code is None else code)


def located(table: Table, shapes: Any) -> Table:
    """The table with the coordinates of its points as columns."""
    shapely = optional("shapely", "Reading points")
    kinds, shapes, crs = shapes.geom_type, shapes.to_numpy(), crs_of(shapes.crs)
    single = (kinds == "MultiPoint").to_numpy() & (shapely.get_num_geometries(shapes) == 1)
    shapes = np.where(single, shapely.get_geometry(shapes, 0), shapes)
    if (rows := np.flatnonzero(shapely.get_type_id(shapes) > 0)).size:
        raise DataError(
            f"There is a {kinds.iloc[rows[0]]} in place of a point at {table.where(rows)}. "
            "Give points, such as the centroids. For targets inside polygons use cell= and mask=."
        )
    shapes = np.where(shapely.is_empty(shapes), None, shapes)
    x, y, z = shapely.get_x(shapes), shapely.get_y(shapes), shapely.get_z(shapes)
    axes = geography.axis_names(crs)
    found = dict(zip(axes, (x, y), strict=True))
    if any(table.has(name) and not holds(table, name, found[name]) for name in axes):
        axes = ("geometry.x", "geometry.y")
    found |= {"x": x, "y": y, "geometry.x": x, "geometry.y": y}
    if np.isfinite(z).any():
        found |= {"z": z, "geometry.z": z}
    new = {name: column for name, column in found.items() if not table.has(name)}
    names, columns = [*table.names, *new], [*table.columns, *new.values()]
    return replace(table, names=names, columns=columns, place=Place(axes, crs))


def holds(table: Table, name: str, values: Array) -> bool:
    """Whether a column has these coordinates, up to the digits that a file keeps."""
    try:
        return bool(np.allclose(table.numbers(name), values, 1e-9, 1e-6, equal_nan=True))
    except DataError:
        return False


def converted(coords: Array, old: str | None, new: str | None) -> Array:
    """Coordinates in another CRS. A third one is left as it is."""
    if old is None or new is None or geography.same_crs(old, new):
        return coords
    if coords.shape[1] < 2:
        raise DataError(f"One coordinate cannot be converted from {old} to {new}. Give x and y.")
    pyproj = optional("pyproj", "Converting coordinates")
    systems = geography.pyproj_crs(old), geography.pyproj_crs(new)
    try:
        x, y = pyproj.Transformer.from_crs(*systems, always_xy=True).transform(*coords.T[:2])
    except pyproj.exceptions.ProjError:
        raise OptionError(f"There is no conversion from {old} to {new}. Check both.") from None
    if (lost := np.isfinite(coords[:, :2]).all(1) & ~np.isfinite(x + y)).any():
        raise DataError(f"The point {coords[lost][0]} of {old} has no place in {new}. Check both.")
    return np.c_[x, y, coords[:, 2:]]


def write_points(path: Path, frame: Any, coords: Array, crs: str | None) -> None:
    """A table with a point for each row. GeoJSON is in degrees, as its standard asks."""
    geopandas = optional("geopandas", f"Writing {path.name}")
    if coords.shape[1] < 2:
        raise OptionError(f"Points in {path.name} need two coordinates. Write a CSV file.")
    driver = "GPKG" if ending(path) == ".gpkg" else "GeoJSON"
    if driver == "GeoJSON" and crs is not None:
        coords, crs = converted(coords, crs, geography.WGS84), geography.WGS84
        coords = np.c_[coords[:, 0] - 360 * np.round(coords[:, 0] / 360), coords[:, 1:]]
    shapes = geopandas.points_from_xy(*coords.T[:3], crs=crs)
    with replacing(path) as draft, translated(path, driver, "write"):
        geopandas.GeoDataFrame(frame, geometry=shapes).to_file(draft, driver, layer=path.stem)
