"""Targets from a file, a raster, or a cell size and a mask."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stjax.core import columns, geography
from stjax.core.errors import DataError, OptionError
from stjax.core.extras import optional
from stjax.core.machine import require_memory
from stjax.core.points import Data, Names, Points
from stjax.core.targets import require_data
from stjax.io import places, vectors
from stjax.io.expressions import variables_in
from stjax.io.formula import Formula, by_variable
from stjax.io.layers import filled_in
from stjax.io.layout import drawn_coords
from stjax.io.linked import Linked, at_each
from stjax.io.reading import open_rows
from stjax.io.sources import is_path
from stjax.io.table import Place, Reading, Table, key
from stjax.numerics.arrays import Array


def read_targets(
    source: Any = None,
    like: Data | None = None,
    *,
    cell: Any = None,
    mask: Any = None,
    time: Any = None,
    variable: Any = None,
    layer: str | None = None,
) -> Points:
    """Targets with the coordinates, CRS and trend of the data `like`.

    Args:
        source: Whatever `read` takes, or a list of rasters of one grid. Of a raster the targets are
            the cells that hold values. Coordinates in another CRS are converted.
        cell: In place of a source, the size of cells that cover the mask or else the data: one
            number, or one for each coordinate, in the coordinates' own unit.
        mask: Keep the targets inside: "hull" for the convex hull of the data, or polygons as a
            file, a GeoDataFrame or a shapely geometry.
        time: Numbers or dates at each of which every target is wanted, if the source has no time.
        variable: The names of the variables that are wanted, if the source does not say. By
            default all are.
        layer: The sheet of a workbook, or the layer of a GeoPackage.
    """
    require_data(like)
    assert like is not None
    if (source is None) == (cell is None):
        raise OptionError("Give the targets either a file or table, or a cell size, as in cell=40.")
    if like.covariates is not None and like.names.covariates is None:
        raise OptionError(
            "The data do not name the columns of their covariates. Read them with st.read, "
            "or build the targets with st.Points."
        )
    names, region = filled_in(like, like.crs), None if mask is None else _region(mask, like)
    if source is None:
        table = _cells(like, names, cell, region)
    else:
        table = _with_values(open_rows(source, places.columns_named(names), names, layer), names)
        places.require_every_dimension(table, names)
    if region is not None:
        table = _subset(table, _inside(region, _coords(table, names)[0], like), "inside the mask")
    table = _at_times(table, names, time)
    if names.variable is not None and (variable is not None or not table.has(names.variable)):
        _refuse_both(table, "variable", names.variable)
        wanted: Any = names.variables if variable is None else variable
        table = at_each(table, names.variable, np.atleast_1d(wanted))
    elif variable is not None:
        raise OptionError("The data have one variable. Leave out variable.")

    coords, crs, unmoved = _coords(table, names)
    own_time = table.place and table.place.time
    timed = own_time if names.time and own_time and not table.has(names.time) else names.time
    arguments, used = places.read_when_and_what(table, replace(names, time=timed))
    if names.formula is None:
        covariates = {name: table.numbers(name) for name in names.covariates or ()}
    else:
        covariates = Formula.of(names.formula).covariates(table, dict(names.levels))[0]
    places.require_complete(table, used | covariates, "Fill them in, or remove those targets.")
    if len(covariates) < len(names.covariates or ()):  # each variable has a trend of its own
        index = columns.variables(arguments["variable"], len(table), names.variables)[0]
        covariates = by_variable(covariates, index, names.variables or ())
    raster = table.place.raster if table.place and unmoved else None
    names = replace(names, time_unit=None, raster=raster, crs=crs)
    if like.variable is not None and like.names.variables is None:  # the data number them
        arguments["variable"] = columns.variables(
            arguments["variable"], len(table), names.variables
        )[0]
        names = replace(names, variables=None)
    return Points(coords, **arguments, covariates=places.stacked(covariates), names=names)


def _coords(table: Table, names: Names) -> tuple[Array, str | None, bool]:
    """The coordinates in the data's CRS, their CRS, and whether the table has them so."""
    axes, crs = names.coords or (), names.crs
    if names.source_coords and table.place is None:
        present = [
            all(map(table.has, variables_in(text) or [text])) for text in names.source_coords
        ]
        if all(present) or not all(map(table.has, axes)):
            axes, crs = names.source_coords, names.source_crs
    found, own = places.read_axes(table, axes)
    places.require_complete(table, found, "Fill them in, or remove those targets.")
    given = places.stacked(found)
    coords = vectors.converted(given, own or crs, names.crs)
    own_axes = zip(table.place.axes, coords.T, strict=False) if table.place else ()
    return (
        coords,
        names.crs or own,
        all(vectors.holds(table, name, column) for name, column in own_axes),
    )


def _with_values(table: Table, names: Names) -> Table:
    """Of a raster, the cells where the trend's bands, or else the first, hold values."""
    if table.place is None or not table.place.gridded:
        return table
    axes = {key(name) for name in (*table.place.axes, "x", "y", table.place.time or "")}
    terms = Formula.of(names.formula).terms if names.formula else [names.covariates or ()]
    used = [name for term in terms for factor in term for name in variables_in(factor)]
    bands = [name for name in used if table.has(name) and key(name) not in axes]
    bands = bands or [name for name in table.names if key(name) not in axes][:1]
    gaps = [
        table.labels(b) == "" if table.is_text(b) else np.isnan(table.numbers(b)) for b in bands
    ]
    return _subset(table, ~np.any(gaps, 0), "with a value") if gaps else table


def _subset(table: Table, kept: Array, which: str) -> Table:
    if not kept.any():
        raise DataError(f"{table.source} has no targets {which}. Check the coordinates and CRS.")
    return Linked.of((table, np.flatnonzero(kept)))


def _at_times(table: Table, names: Names, time: Any) -> Table:
    if names.time is None:
        if time is not None:
            raise OptionError("The data have no time. Leave out time.")
        return table
    own = table.place and table.place.time
    if time is not None:
        _refuse_both(table, "time", own or names.time)
        return at_each(table, names.time, np.atleast_1d(time))
    if not (own or table.has(names.time)):
        raise DataError(
            f"The data have a time, but {table.source} has no column {names.time!r}. "
            'Add one, or list the times, as in time=["2005-01-31"] (--time 2005-01-31).'
        )
    return table


def _refuse_both(table: Table, option: str, column: str) -> None:
    if table.has(column):
        raise OptionError(f"{table.source} has a column {column!r}, so leave out {option}=.")


def _cells(like: Data, names: Names, cell: Any, region: Any) -> Table:
    """Cells whose edges are multiples of their size, so that all maps of one size line up."""
    coords, axes = drawn_coords(like), names.coords or ()
    size = columns.numbers("cell", cell)
    if size.shape not in ((), (len(axes),)) or not (np.isfinite(size) & (size > 0)).all():
        raise OptionError(f"cell={cell!r} must be a positive number, or one for each coordinate.")
    size, low, high = size * np.ones(len(axes)), coords.min(0), coords.max(0)
    if hasattr(region, "bounds"):
        low[:2], high[:2] = np.reshape(region.bounds, (2, 2))
    with np.errstate(over="ignore", invalid="ignore"):
        first = np.floor(low / size)
        counts = np.nan_to_num(np.maximum(np.ceil(high / size) - first, 1), nan=np.inf)
        total = counts.prod()
    what = f"A column of the {total:.3g} cells of size {cell!r}"
    require_memory(total, 16, what, "Use larger cells, in the unit of the coordinates.")
    lines = [(a + 0.5 + np.arange(n)) * h for a, n, h in zip(first, counts, size, strict=True)]
    if geography.is_geographic(like.crs):
        lines[1] = lines[1][np.abs(lines[1]) <= 90]
        if size.max() > 90 or not lines[1].size:
            raise OptionError(
                f"cell={cell!r} is too large: with crs={like.crs!r} it is in degrees."
            )
    nodes = [axis.ravel() for axis in np.meshgrid(*lines, indexing="ij")]
    frame = tuple((float(x[0]), float(h), len(x)) for x, h in zip(lines[:2], size, strict=False))
    place = Place(axes[:2], like.crs, None, frame if len(frame) == 2 else None)
    reading = Reading((), names.date_format, names.time)
    return Table("the grid of cells", axes, nodes, place=place, reading=reading)


def _region(mask: Any, like: Data) -> Any:
    """The mask in the data's CRS: a shapely geometry, or the planes that bound the data's hull."""
    if like.coords.shape[1] < 2:
        raise OptionError("A mask needs two coordinates. Leave it out.")
    if isinstance(mask, str) and mask == "hull":
        from scipy.spatial import ConvexHull, QhullError

        try:
            return ConvexHull(np.unique(drawn_coords(like)[:, :2], axis=0)).equations
        except QhullError:
            raise DataError("The data lie on a line and have no hull. Leave out mask.") from None
    shapely = optional("shapely", "A mask of polygons")
    if is_path(mask) and Path(mask).suffix.lower() in vectors.ENDINGS:
        mask = vectors.read_features(Path(mask))
    if hasattr(mask, "geometry"):
        moved = mask.crs is not None and like.crs is not None
        shapes = (mask.to_crs(like.crs) if moved else mask).geometry.make_valid()
        mask = shapely.union_all(shapes.to_numpy())
    if not isinstance(mask, shapely.Geometry) or not mask.area > 0:
        raise OptionError(
            'A mask is "hull", or polygons: GeoJSON, GeoPackage, a shapefile, a GeoDataFrame or a '
            "shapely geometry."
        )
    return mask


def _inside(region: Any, coords: Array, like: Data) -> Array:
    x, y = coords.T[:2]
    turns = (-360, 0, 360) if geography.is_geographic(like.crs) else (0,)
    if hasattr(region, "bounds"):
        shapely = optional("shapely", "A mask of polygons")
        return np.any([shapely.intersects_xy(region, x + turn, y) for turn in turns], 0)
    inside, slack = np.ones((len(turns), len(x)), bool), 1e-12 * np.abs(coords[:, :2]).max()
    for a, b, c in region:
        inside &= a * (x + np.c_[list(turns)]) + b * y + c <= slack
    return inside.any(0)
