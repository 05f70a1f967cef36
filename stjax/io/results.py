"""Results at targets as tables, as xarray data sets, and as files."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stjax.core.errors import DataError, OptionError
from stjax.core.extras import optional
from stjax.core.grid import Grid
from stjax.core.points import Points
from stjax.core.targets import as_points, as_targets
from stjax.io import cubes, vectors
from stjax.io.delimited import DELIMITED, write_table
from stjax.io.files import ending, replacing, require_writable, translated
from stjax.io.layers import Layers, as_dates, filled_in, flat_layers
from stjax.io.rasters import GEOTIFF, NETCDF
from stjax.kriging.indicators import IndicatorPrediction
from stjax.kriging.prediction import Prediction
from stjax.numerics.arrays import Array
from stjax.simulation.summaries import DrawSummary

_FORMATS = {
    **dict.fromkeys(DELIMITED, ()),
    ".parquet": ("pyarrow",),
    **dict.fromkeys((".geojson", ".gpkg"), ("geopandas",)),
    **dict.fromkeys(NETCDF, ("xarray", "netCDF4")),
    **dict.fromkeys(GEOTIFF, ("rasterio",)),
}


def to_frame(result: Any, targets: Any) -> Any:
    """A pandas data frame with the targets' coordinates, time and variable, and then the result.

    Args:
        result: A `Prediction`, which gives `mean` and `variance`; draws, which give `draw_1`,
            `draw_2` and so on; an array in the targets' shape; a dict of such arrays; or the
            result of `krige_indicators` or `Simulator.summarize`.
        targets: What the result was made for. Their CRS is in the frame's `attrs["crs"]`.
    """
    import pandas as pd

    points, layers = gather(result, targets)
    frame = pd.DataFrame(_columns(points, layers))
    frame.attrs["crs"] = points.crs
    return frame


def to_xarray(result: Any, targets: Any) -> Any:
    """An xarray data set with the result, as `to_frame` takes it, on labelled axes.

    Targets on a raster give the dimensions (draw, variable, time, z, y, x), those of them that
    apply, with NaN in cells that are no target. Others give one dimension, `point`. The CRS is a
    CF grid mapping.
    """
    return cubes.dataset(*gather(result, targets))


def write(result: Any, targets: Any, path: Any) -> None:
    """Write a result, as `to_frame` takes it. The file appears whole or not at all.

    The ending chooses the format: .csv or .tsv, also compressed; .parquet; .geojson or .gpkg;
    .nc for NetCDF; or .tif for a GeoTIFF, with a band for each result, variable and time.
    """
    path = Path(path)
    points, layers = gather(result, targets)
    require_format(path, points)
    kind = ending(path)
    if kind in GEOTIFF:
        cubes.write_geotiff(path, points, layers)
    elif kind in NETCDF:
        cubes.write_netcdf(path, points, layers)
    elif kind == ".parquet":
        with replacing(path) as draft, translated(path, "Parquet", "write"):
            to_frame(result, targets).to_parquet(draft, index=False)
    elif kind in vectors.ENDINGS:
        vectors.write_points(path, to_frame(result, targets), points.coords, points.crs)
    else:
        _write_delimited(path, points, layers)


def require_format(path: Path, targets: Points | None = None) -> None:
    """Refuse, before any work is done, a file that could not be written for these targets."""
    require_writable(path)
    kind = ending(path)
    packed = kind != path.suffix.lower()
    if kind not in _FORMATS or path.suffix.lower() == ".zip" or (packed and _FORMATS[kind]):
        raise OptionError(
            f"Results cannot be written as {path.name}. End the name with .csv, .tsv, .csv.gz, "
            ".parquet, .geojson, .gpkg, .nc or .tif."
        )
    for package in _FORMATS[kind]:
        optional(package, f"Writing {path.name}")
    if targets is not None and kind in GEOTIFF:
        cubes.require_cube(targets)


def gather(result: Any, targets: Any) -> tuple[Points, Layers]:
    """The targets one by one, with every name filled in, and the result with a row for each."""
    if isinstance(result, Points | Grid) or isinstance(targets, Prediction | str | Path):
        raise OptionError("Give the result first, and then the targets that it was made for.")
    targets = as_targets(targets)
    points, shape = as_points(targets), targets.shape
    crs = points.crs or getattr(result, "crs", None)
    raster = points.names.raster
    if isinstance(targets, Grid) and len(targets.spacing) > 1:
        raster = tuple(zip(targets.origin[:2], targets.spacing, shape, strict=False))
    names = replace(filled_in(points, crs), raster=raster)
    points = Points(points.coords, points.time, points.variable, names=names)
    if isinstance(result, Prediction):
        result = prediction_layers(result)
    elif isinstance(result, IndicatorPrediction):
        result = probability_layers(result.thresholds, result.exceedance)
    elif isinstance(result, DrawSummary):
        result = {name: values for name, values in result._asdict().items() if np.size(values)}
    elif not isinstance(result, Mapping):
        result = {"draw" if np.ndim(result) > len(shape) else "value": result}
    layers = {str(name): _by_target(str(name), values, shape) for name, values in result.items()}
    if not layers:
        raise OptionError("The result is empty. Give at least one array.")
    return points, layers


def _by_target(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or shape not in (array.shape, array.shape[1:]):
        raise DataError(
            f"The result {name!r} has shape {array.shape} and type {array.dtype}, but the targets "
            f"have shape {shape}. Give numbers, and the targets that they were made for."
        )
    return array.astype(float).reshape(*array.shape[: -len(shape)], math.prod(shape))


def prediction_layers(prediction: Prediction) -> dict[str, Array]:
    """The mean and the variance, with any replicates first."""
    found = {"mean": np.asarray(prediction.mean), "variance": np.asarray(prediction.variance)}
    axes = np.ndim((prediction.latent or prediction).variance)
    return {name: np.moveaxis(x, -1, 0) if x.ndim > axes else x for name, x in found.items()}


def probability_layers(thresholds: Array, exceedance: Array) -> dict[str, Array]:
    return {f"probability_above_{t:.15g}": p for t, p in zip(thresholds, exceedance, strict=True)}


def place_columns(points: Points, taken: Collection[str], text: bool = True) -> dict[str, Array]:
    """The coordinates, time and variable, under names that are not taken."""
    names = filled_in(points, points.crs)
    where = list(zip(names.coords or (), points.coords.T, strict=True))
    if names.time is not None:
        times = as_dates(points.time, names.time_unit)
        kind = float if names.time_unit is None else str if text else "datetime64[ms]"
        where.append((names.time, times.astype(kind)))
    if names.variable is not None:
        where.append((names.variable, np.array(names.variables)[points.variable]))
    found: dict[str, Array] = {}
    for name, column in where:
        while name in found or name in taken:
            name += "_"
        found[name] = column
    return found


def _columns(points: Points, layers: Layers, text: bool = False) -> dict[str, Array]:
    results = flat_layers(layers)
    return place_columns(points, results, text) | results


def _write_delimited(path: Path, points: Points, layers: Layers) -> None:
    columns = _columns(points, layers, text=True)
    step = max(1, 1_000_000 // len(columns))
    rows = (
        row
        for start in range(0, len(points), step)
        for row in zip(*(c[start : start + step].tolist() for c in columns.values()), strict=True)
    )
    write_table(path, list(columns), rows)
