"""Tables whose rows are drawn from others: records with their stations, targets at each time."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stjax.core.errors import DataError, StjaxWarning, listed, suggest
from stjax.core.machine import require_memory
from stjax.io import cells
from stjax.io.syntax import shown
from stjax.io.table import Table, key, keys
from stjax.numerics.arrays import Array


@dataclass(frozen=True)
class Linked(Table):
    """Each part is a table, and the row of it that belongs to each row here.

    Cells are read in their own table, so that an error names the right file and line.
    """

    parts: Sequence[tuple[Table, Array]] = ()
    stations: Array = None
    """For a table that had a column for each station, each row's station."""

    @staticmethod
    def of(*parts: tuple[Table, Array], stations: Array = None) -> "Linked":
        names = list(dict.fromkeys(name for table, _ in parts for name in table.names))
        place = next((table.place for table, _ in parts if table.place), None)
        source, reading = parts[0][0].source, parts[0][0].reading
        return Linked(source, names, (), None, ".", place, reading, parts, stations)

    def __len__(self) -> int:
        return len(self.parts[0][1])

    def where(self, rows: Array) -> str:
        table, index = self.parts[0]
        text = table.where(np.unique(index[rows]))
        if self.stations is None:
            return text
        return f"{text}, for {listed(np.unique(self.stations[rows]).tolist())}"

    def is_text(self, name: str) -> bool:
        return self._part(name)[0].is_text(name)

    def numbers(self, name: str) -> Array:
        table, rows = self._part(name)
        return table.numbers(name)[rows]

    def labels(self, name: str) -> Array:
        table, rows = self._part(name)
        return table.labels(name)[rows]

    def times(self, name: str) -> Array:
        table, rows = self._part(name)
        return table.times(name)[rows]

    def find(self, name: str) -> list[int]:
        return super().find(name)[:1]  # a part refuses a name that it has twice

    def _part(self, name: str) -> tuple[Table, Array]:
        header = self.names[self._place_of(name)]
        return next(part for part in self.parts if header in part[0].names)


def at_each(table: Table, name: str, values: Any) -> Table:
    """All the rows for the first of the values, which make a new column, then for the next."""
    count, other = len(values), Table(f"{name}=", [name], [values], reading=table.reading)
    what = f"A column of {len(table):,} targets for {count:,} values of {name}"
    require_memory(float(len(table)) * count, 16, what, "Ask for fewer at a time.")
    slow, fast = np.divmod(np.arange(count * len(table)), len(table))
    return Linked.of((table, fast), (other, slow))


def with_stations(
    records: Table, stations: Table, response: Sequence[str], used: set[str]
) -> Table:
    """Records with the columns of their stations.

    Args:
        records: Either a column names each row's station, or each station has a column.
        response: The names in the response. One of them is given to the stations' columns.
        used: The keys of the columns that the study uses.
    """
    absent = [name for name in response if not records.has(name) and not stations.has(name)]
    headers = [cells.label(header) for header in records.names]
    column, names = max(
        ((name, _labels(stations, name)) for name in stations.names),
        key=lambda pair: len({k for h in headers for k in keys(h)} & set(map(key, pair[1])) - {""}),
    )
    if absent and any(set(keys(header)) & set(map(key, names)) - {""} for header in headers):
        return _from_columns(records, stations, _rows_by_name(stations, column), absent[0], used)
    return _from_rows(records, stations)


def _labels(table: Table, name: str) -> list[str]:
    try:
        return table.labels(name).tolist()
    except DataError:  # a column of remarks is no list of stations
        return []


def _rows_by_name(stations: Table, column: str) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, name in enumerate(stations.labels(column).tolist()):
        if name and rows.setdefault(key(name), row) != row:
            where = stations.where(np.array([rows[key(name)], row]))
            raise DataError(f"The station {shown(name)} is listed twice, at {where}. Keep one.")
    return rows


def _from_columns(
    records: Table, stations: Table, rows: dict[str, int], value: str, used: set[str]
) -> Table:
    found, strays = {}, []
    for header in records.names:
        spellings = keys(cells.label(header))
        if matches := [rows[name] for name in spellings if name in rows]:
            found[header] = matches[0]
        elif header.strip() and not used & set(spellings) and not records.is_text(header):
            strays.append(repr(header))
    if strays:
        warnings.warn(
            f"{stations.source} has no station {listed(strays)}, so that column of "
            f"{records.source} is left out. Add the station, or remove the column.",
            StjaxWarning,
            stacklevel=5,
        )
    values = np.stack([records.numbers(header) for header in found], 1).ravel()
    own = Table(
        records.source, [value], [values], reading=replace(records.reading, missing_codes=())
    )
    row, column = np.divmod(np.arange(len(values)), len(found))
    parts = (own, np.arange(len(values))), (stations, np.array(list(found.values()))[column])
    return Linked.of((records, row), *parts, stations=np.array(list(found))[column])


def _from_rows(records: Table, stations: Table) -> Table:
    shared = [name for name in stations.names if name.strip() and records.has(name)]
    if not shared:
        raise DataError(
            f"{records.source} and {stations.source} share no column, and no column of the first "
            "is named after a station of the second. Give the stations' column one name in both."
        )
    listing = [name for name in shared if len(set(_labels(stations, name))) == len(stations)]
    column = (listing or shared)[0]
    rows = _rows_by_name(stations, column)
    names, index = np.unique(records.labels(column), return_inverse=True)
    for place, name in enumerate(names.tolist()):
        if key(name) not in rows:
            raise DataError(
                f"{stations.source} has no station {shown(name)}, which stands at "
                f"{records.where(np.flatnonzero(index == place))}. "
                f"{suggest(name, stations.labels(column).tolist())}"
            )
    own = np.array([rows[key(name)] for name in names.tolist()])[index]
    return Linked.of((records, np.arange(len(records))), (stations, own))
