"""Any file or object that holds rows, as a `Table`."""

import datetime
import json
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from stjax.core.errors import DataError, LimitError, OptionError, listed, suggest
from stjax.core.extras import optional
from stjax.io import rasters, vectors
from stjax.io.delimited import PREAMBLE, Rows, find_header, read_delimited, table_of_rows
from stjax.io.files import ending, require_readable, require_small, translated
from stjax.io.table import Table, key

MOST_CELLS = 30_000_000

_FILLED = re.compile(rb' r="([A-Z]{1,3})([0-9]{1,9})"[^<>/]*>')
_SHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PARQUET = (".parquet", ".geoparquet", ".pq")


def is_path(source: Any) -> bool:
    return isinstance(source, str) or hasattr(source, "__fspath__")


def open_table(source: Any, wanted: Iterable[str], layer: str | None = None) -> Table:
    """A file by its ending, or a data frame, a dict of columns or an xarray object.

    Args:
        wanted: The names of columns, which help to find the header, the sheet or the variables.
        layer: The sheet of a workbook, or the layer of a GeoPackage.
    """
    names = {key(name) for name in wanted}
    kind = ending(Path(source)) if is_path(source) else None
    if layer is not None and kind not in (*_SHEETS, ".gpkg"):
        raise OptionError(f"layer={layer!r} is for workbooks and GeoPackages. Leave it out.")
    if isinstance(source, list | tuple) and source and all(map(is_path, source)):
        return rasters.stack([open_table(path, names) for path in source])
    if kind is None:
        if hasattr(source, "dims") and hasattr(source, "coords"):
            return rasters.table_of_dataset(source, "the data set", names)
        return table_of_frame(source, "the table")
    path = Path(source)
    if kind in _SHEETS:
        return _read_workbook(path, names, layer)
    if kind in _PARQUET:
        return table_of_frame(_read_parquet(path), str(path))
    if kind in vectors.ENDINGS:
        return table_of_frame(vectors.read_features(path, layer), str(path))
    if kind in rasters.NETCDF:
        return rasters.read_netcdf(path, names)
    if kind in rasters.GEOTIFF:
        return rasters.read_geotiff(path)
    return read_delimited(path, names)


def table_of_frame(frame: Any, source: str) -> Table:
    """A data frame of pandas or GeoPandas, or a dict of columns. A named index is a column."""
    if not hasattr(frame, "items"):
        raise DataError(f"A {type(frame).__name__} is not a table. Give a path or a data frame.")
    items = [(str(name), column) for name, column in frame.items()]
    for name in getattr(getattr(frame, "index", None), "names", ()):
        if name is not None and name not in frame:
            items.append((str(name), frame.index.get_level_values(name)))
    if any(getattr(c, "ndim", 1) != 1 or not hasattr(c, "__len__") for _, c in items) or (
        len({len(column) for _, column in items}) > 1
    ):
        raise DataError("The table's columns differ in length. Give one value a row in each.")
    table = Table(source, [name for name, _ in items], [column for _, column in items])
    shapes = getattr(frame, "active_geometry_name", None)
    return table if shapes is None else vectors.located(table, frame.geometry)


def _read_parquet(path: Path) -> Any:
    parquet = optional("pyarrow.parquet", "Reading Parquet")
    require_readable(path)
    with translated(path, "Parquet"):
        about = parquet.read_metadata(path)
        require_small(path, 8 * about.num_rows * about.num_columns)
        if "primary_column" in json.loads((about.metadata or {}).get(b"geo", "{}")):
            return optional("geopandas", "Reading GeoParquet").read_parquet(path)
        return parquet.read_table(path).to_pandas()


def _read_workbook(path: Path, wanted: set[str], layer: str | None) -> Table:
    calamine = optional("python_calamine", "Reading a workbook")
    require_readable(path)
    with translated(path, "a workbook"):
        _require_compact(path)
    with translated(path, "a workbook"), calamine.CalamineWorkbook.from_path(str(path)) as book:
        names = book.sheet_names
        if layer is not None and layer not in names:
            raise DataError(f"{path} has no sheet {layer!r}. {suggest(layer, names)}")
        sheets = {
            name: _rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in (names if layer is None else [layer])
        }
    headers = {
        name: find_header([row for _, row in rows[:PREAMBLE]], wanted)
        for name, rows in sheets.items()
    }
    most = max(score for score, _ in headers.values())
    best = [name for name, (score, _) in headers.items() if score == most]
    if len(best) > 1 and most[0] > 0:
        raise DataError(
            f"In {path} the sheets {listed([repr(name) for name in best])} all have the columns. "
            f"Choose one, as in layer={best[0]!r}."
        )
    source = f"sheet {best[0]!r} of {path}" if len(names) > 1 else str(path)
    return table_of_rows(source, sheets[best[0]][headers[best[0]][1] :])


def _require_compact(path: Path) -> None:
    """Refuse a sheet with a far cell, since the reader would allocate every cell before it."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            rows = columns = 0
            for cell in _FILLED.finditer(archive.read(name) if "worksheets/" in name else b""):
                column = sum(26**k * (letter - 64) for k, letter in enumerate(cell[1][::-1]))
                rows, columns = max(rows, int(cell[2])), max(columns, column)
            if rows * columns > MOST_CELLS:
                raise LimitError(
                    f"A sheet of {path} reaches to row {rows:,} and column {columns:,}, past the "
                    f"limit of {MOST_CELLS:,} cells. Delete any stray cells, or save it as CSV."
                )


def _rows(sheet: Sequence[Sequence[Any]]) -> Rows:
    """A sheet's cells as the text that a CSV file would hold."""

    def text(cell: Any) -> str:
        if isinstance(cell, datetime.date):
            return cell.isoformat()
        return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)

    rows = enumerate(([text(cell) for cell in row] for row in sheet), 1)
    return [(line, row) for line, row in rows if any(map(str.strip, row))]
