"""Files and tables as `Data`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stjax.core import geography
from stjax.core.errors import DataError, OptionError, StjaxWarning, choose
from stjax.core.points import Data, Names
from stjax.io import places
from stjax.io.expressions import evaluate, mentioned, variables_in
from stjax.io.formula import Formula, by_variable
from stjax.io.linked import with_stations
from stjax.io.sources import open_table
from stjax.io.table import Reading, Table, key
from stjax.io.vectors import converted
from stjax.numerics.arrays import Array


def read(
    source: Any,
    coords: Sequence[str] | str | None = None,
    formula: str | None = None,
    time: str | None = None,
    variable: str | None = None,
    crs: Any = None,
    *,
    to_crs: Any = None,
    stations: Any = None,
    layer: str | None = None,
    missing: str = "error",
    missing_codes: Sequence[float | str] | None = None,
    date_format: str | None = None,
) -> Data:
    """Observations from a file, a data frame or an xarray object.

    Args:
        source: A path to CSV or a relative, GSLIB, Excel, Parquet, GeoJSON, GeoPackage, a
            shapefile, NetCDF or GeoTIFF; an object of pandas, GeoPandas or xarray; or a dict of
            columns.
        coords: The coordinates' columns, or expressions such as "x / 1000". A source that knows
            where its rows lie needs none.
        formula: "response ~ terms", such as "log(zinc) ~ sqrt(dist) + C(soil)". The trend always
            has a constant. "Cd, Ni ~ 1" has two variables, each with its own trend. A formula may
            use columns and listed functions, and is never run.
        time: A column of numbers, or of dates, which count in days.
        variable: A column that says which variable each row observes.
        crs: The coordinate system, if the source names none. "EPSG:4326" is longitude and
            latitude, with distances in km.
        to_crs: A coordinate system to convert the coordinates to.
        stations: A second source, with a row for each station. Either both have a column that
            names the station, or `source` has a column for each station, and the formula gives
            their values a name.
        layer: The sheet of a workbook, or the layer of a GeoPackage.
        missing: "error", or "drop" to leave out rows that lack a value in a column in use.
        missing_codes: Numbers or text that mark a missing value, such as [-9999, "n.d."]. Without
            it a number that looks like such a code is an error.
        date_format: How dates are spelled, such as "%d/%m/%Y", where they are ambiguous.
    """
    return read_with_columns(**locals(), columns=())[0]


def read_with_columns(
    source: Any,
    columns: Sequence[str],
    coords: Any = None,
    formula: Any = None,
    time: str | None = None,
    variable: str | None = None,
    crs: Any = None,
    to_crs: Any = None,
    stations: Any = None,
    layer: str | None = None,
    missing: str = "error",
    missing_codes: Any = None,
    date_format: str | None = None,
) -> tuple[Data, list[Array]]:
    """`read`, and further columns or expressions with a value for each observation."""
    choose("missing", missing, ("error", "drop"))
    for name, value in {"time": time, "variable": variable, "date_format": date_format}.items():
        if not isinstance(value, str | None):
            raise OptionError(f"{name} must be text, not a {type(value).__name__}.")
    parsed = Formula.of(formula)
    names = Names(
        coords=places.axis_names(coords),
        time=time,
        variable=variable,
        formula=formula,
        crs=geography.crs_name(crs),
        missing_codes=_codes(missing_codes),
        date_format=date_format,
    )
    wanted = [*places.columns_named(names), *(name for text in columns for name in mentioned(text))]
    table = open_rows(source, wanted, names, layer)
    if stations is not None:
        listing = open_rows(stations, wanted, names)
        table = with_stations(table, listing, variables_in(parsed.response), set(map(key, wanted)))

    axes, names = _locate(table, names)
    arguments, used = places.read_when_and_what(table, names)
    covariates, levels = parsed.covariates(table, None)
    responses = {text: evaluate(text, table) for text in parsed.responses(table)}
    further = {text: evaluate(text, table) for text in columns}
    if missing == "error":
        way_out = 'Fill them in, or leave those rows out with missing="drop" (--missing drop).'
        places.require_complete(table, axes | used | covariates | responses | further, way_out)
    arguments["coords"], names = _convert(places.stacked(axes), names, geography.crs_name(to_crs))
    geography.warn_of_planar_degrees(names.coords, names.crs)

    count, values = len(responses), np.concatenate(list(responses.values()))
    if count > 1:
        if variable is not None:
            raise OptionError("Give several responses or a variable column, but not both.")
        arguments = {name: np.concatenate([column] * count) for name, column in arguments.items()}
        arguments["variable"] = np.repeat(np.arange(count), len(table))
        names = replace(names, variable="variable", variables=tuple(responses))
        covariates = {name: np.tile(column, count) for name, column in covariates.items()}
        covariates = by_variable(covariates, arguments["variable"], tuple(responses))
    others = [np.tile(column, count) for column in further.values()]
    values = np.where(np.isfinite([values, *others]).all(0), values, np.nan)
    names = replace(names, covariates=tuple(covariates) or None, levels=tuple(levels.items()))
    trend = places.stacked(covariates)
    data = Data(**arguments, values=values, covariates=trend, missing=missing, names=names)
    return data, [np.delete(column, list(data.dropped)) for column in others]


def open_rows(source: Any, wanted: Sequence[str], names: Names, layer: str | None = None) -> Table:
    """A table that has rows, and whose cells are read as the names say."""
    table = open_table(source, wanted, layer)
    if len(table) == 0:
        raise DataError(f"{table.source} has no rows of data. Give at least one.")
    return replace(table, reading=Reading(names.missing_codes, names.date_format, names.time))


def _codes(codes: Any) -> tuple[str, ...] | None:
    if codes is None:
        return None
    given = codes if isinstance(codes, list | tuple | set | np.ndarray) else [codes]
    return tuple(str(code).strip() for code in given)


def _locate(table: Table, names: Names) -> tuple[dict[str, Array], Names]:
    """The coordinates, with whatever the user has left to the file filled in."""
    place = table.place
    if names.coords is None:
        if place is None:
            raise OptionError(
                f"{table.source} does not say which columns are coordinates. "
                'Name them, as in coords=["x", "y"] (--coords x,y).'
            )
        names = replace(names, coords=place.axes)
    if place is not None and place.time in place.others:
        names = replace(names, time=names.time or place.time)
    places.require_every_dimension(table, names)
    axes, own = places.read_axes(table, names.coords or ())
    if own and names.crs and not geography.same_crs(own, names.crs):
        raise OptionError(
            f"crs={names.crs!r}, but {table.source} says {own!r}. Leave out crs, and if you wish "
            f"convert the coordinates with to_crs={names.crs!r}."
        )
    divided = [name for name in list(axes)[:2] if "/" in name and not table.has(name)]
    if divided and names.crs and not geography.is_geographic(names.crs):
        warnings.warn(
            f"crs={names.crs!r} is taken to describe {divided[0]!r}. If it describes the column "
            "before the division, rasters will lie in the wrong place. Leave out one of them.",
            StjaxWarning,
            stacklevel=4,
        )
    return axes, replace(names, crs=names.crs or own)


def _convert(coords: Array, names: Names, crs: str | None) -> tuple[Array, Names]:
    if crs is None:
        return coords, names
    if names.crs is None:
        raise OptionError("to_crs needs to know the system to convert from. Give crs as well.")
    old = names.coords or ()
    if geography.is_geographic(names.crs):
        geography.require_degrees(coords[:, :2], old, names.crs)
    new = (*geography.axis_names(crs), *old[2:])
    changed = replace(names, coords=new, crs=crs, source_coords=old, source_crs=names.crs)
    return converted(coords, names.crs, crs), changed
