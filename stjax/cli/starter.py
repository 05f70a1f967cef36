"""A first config for a user's file, from what its columns are called and what they hold."""

import json
import math
import os
import re
import textwrap
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stjax.core import geography
from stjax.core.errors import DataError, OptionError, listed
from stjax.core.points import Data
from stjax.io import cells
from stjax.io.expressions import mentioned
from stjax.io.reading import read
from stjax.io.sources import open_table
from stjax.io.table import Reading, Table, keys

_PAIRS = (
    (("x", "x coord", "xcoord", "xloc", "x location", "xlocation", "utm x", "utmx", "coords.x1"),
     ("y", "y coord", "ycoord", "yloc", "y location", "ylocation", "utm y", "utmy", "coords.x2")),
    (("easting", "east", "rechtswert"), ("northing", "north", "hochwert")),
    (("lon", "long", "lng", "longitude", "lon dd"), ("lat", "latitude", "lat dd")),
)  # fmt: skip
_TIMES = ("date", "datetime", "timestamp", "time", "day", "t", "year")
_KNOWN = (*(name for pair in _PAIRS for names in pair for name in names), *_TIMES)
_COUNTER = re.compile(r"|(.* )?(id|fid|objectid|no|nr|number|index|code)|row|sample|site|station")
_NUMBERS = re.compile(r"geometry\..|band \d+|spatial ref|crs")


def starter(out: Path, options: dict[str, Any]) -> str:
    """The text of a config that runs as it stands. `options` are known keys of [data]."""
    given = [text for key in ("coords", "formula", "time") if (text := options.get(key))]
    wanted = [*_KNOWN, *(name for text in given for name in mentioned(text))]
    table = _opened(options["file"], wanted, options.get("layer"))
    listing = _opened(options["stations"], wanted, None) if "stations" in options else table
    data = _places(table, listing, options) | options
    if isinstance(data.get("coords"), str):
        data["coords"] = [name.strip() for name in data["coords"].split(",")]
    if "crs" not in data and geography.named_like_degrees(data.get("coords")):
        data["crs"] = geography.WGS84
    numeric = _measurements(table, data)
    if "formula" not in data:
        wide = listing is not table and not any(map(table.has, listing.names))
        if not (wide or numeric):
            raise DataError(f"{table.source} has no column of numbers to map. Give --formula.")
        data["formula"] = "value ~ 1" if wide else f"{_quoted(next(iter(numeric)))} ~ 1"
    used = [numeric[name] for name in numeric if name in mentioned(data["formula"])]
    if codes := sorted({float(x) for column in used for x in column[cells.looks_coded(column)]}):
        data.setdefault("missing_codes", codes)
    found = read(
        **{"source" if k == "file" else k: v for k, v in ({"missing": "drop"} | data).items()}
    )
    if found.dropped:
        data["missing"] = "drop"
    for name in {"file", "stations"} & set(data):
        data[name] = _relative(data[name], out)
    return _text(data, list(numeric), found)


def _opened(path: Path, wanted: list[str], layer: str | None) -> Table:
    return replace(open_table(path, wanted, layer), reading=Reading(missing_codes=()))


def _called(table: Table, names: tuple[str, ...]) -> str | None:
    return next((h.strip() for name in names for h in table.names if name in keys(h)), None)


def _places(table: Table, listing: Table, options: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {"file": None}
    if listing.place is None and "coords" not in options:
        pairs = [[_called(listing, names) for names in pair] for pair in _PAIRS]
        found["coords"] = next((pair for pair in pairs if all(pair)), None)
        if found["coords"] is None:
            raise OptionError(
                f"No columns of {listing.source} look like coordinates. It has "
                f"{listed([repr(name) for name in listing.names], 30)}. Name them with --coords, "
                "or give a file of their stations with --stations."
            )
    if (time := _called(table, _TIMES)) and "time" not in options:
        times = table.labels(time)
        # Where each place was visited once, a date is a note on the sample.
        axes = found.get("coords") or (listing.place.axes if listing.place else ())
        places = zip(*(table.labels(name) for name in axes if table.has(name)), strict=True)
        if len(set(times.tolist())) > 1 and 2 * len(set(places)) <= len(table):
            found["time"] = time
    return found


def _measurements(table: Table, data: dict[str, Any]) -> dict[str, Any]:
    """The columns of numbers that vary and are neither places, times nor running numbers."""
    taken = {keys(name)[0] for name in (*data.get("coords", ()), data.get("time", ""))}
    found = {}
    for name in table.names:
        full, plain = keys(name)
        if full in taken or plain in _KNOWN or _COUNTER.fullmatch(plain) or "`" in name:
            continue
        with suppress(DataError):
            values = table.numbers(name)
            if len(np.unique(values[np.isfinite(values)])) > 1:
                found[name.strip()] = values
    named = {name: x for name, x in found.items() if not _NUMBERS.fullmatch(keys(name)[0])}
    return named or found


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def _relative(path: Path, out: Path) -> str:
    with suppress(ValueError):  # on another drive
        near = os.path.relpath(path.resolve(), out.resolve().parent)
        if near.count("..") < 3:
            return Path(near).as_posix()
    return path.resolve().as_posix()


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _text(keys: dict[str, Any], numeric: list[str], data: Data) -> str:
    def comment(text: str) -> str:
        return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")

    notes = {
        "file": "File names are relative to this file.",
        "formula": 'What to map, and its trend, as in "log(z) ~ elevation + C(soil)". Columns of '
        f"numbers: {listed([_toml(name) for name in numeric], 40) or 'none'}.",
        "crs": '"EPSG:4326" is longitude and latitude, with distances in km.',
        "missing": f"{len(data.dropped):,} rows lack a value, and are left out.",
        "missing_codes": "These look like marks for a missing value. Write [] if they are numbers.",
    }
    lines = []
    for name, value in keys.items():
        lines += [comment(notes[name])] if name in notes else []
        lines.append(f"{name} = {_toml(value)}")
    if data.crs is None:
        lines += ["# The coordinate system, which is written into rasters.", '# crs = "EPSG:32632"']
    spans = np.ptp(data.coords, axis=0)
    along = (10_000, 60, 25)[min(len(spans), 3) - 1] ** (0.5 if len(spans) == 1 else 1)
    cell = [_round((span if len(spans) > 2 else spans.max()) / along) for span in spans]
    targets = [f"cell = {_toml(cell if len(spans) > 2 else cell[0])}"]
    if len(spans) > 1 and np.linalg.matrix_rank(data.coords[:, :2] - data.coords[0, :2]) == 2:
        targets += ['# "hull" is the convex hull of the data. A file of polygons serves too.']
        targets += ['mask = "hull"']
    model = "Exponential() + Nugget()"
    if data.time is not None:
        model = "Gneiting(Exponential()) + Nugget()"
        last = data.time.max(keepdims=True)
        dates = np.rint(last * 86_400).astype("datetime64[s]").astype(str)
        targets.append(f"time = {_toml((dates if data.names.time_unit else last).tolist())}")
    if data.variables > 1:
        sills = np.eye(data.variables, dtype=int).tolist()
        model = " + ".join(f"Coregionalized({term}, {sills})" for term in model.split(" + "))
    off = "# " * (data.covariates is not None)
    section = "\n".join(line if line[0] == "#" else off + line for line in ["[targets]", *targets])
    head = "\n".join(lines)
    return f"""# A study of {len(data):,} observations. Check the guesses below, and then:
#     stjax run THIS_FILE --out results

[data]
{head}

[fit]
# "stjax models" lists the families. Numbers in them are starting values; fixed(1.5) holds one.
model = {_toml(model)}
# For skewed, positive values. Maps are then still on the original scale.
# transform = "log"

# The report has a variogram in any case. Directions are degrees clockwise from north.
# [variogram]
# azimuth = [0, 45, 90, 135]

# Leave out each observation in turn, or with folds = 10 a tenth of them.
[validate]

# Cells of this size, in the unit of the coordinates. A trend with columns of its own needs
# file = "targets.csv", or a raster, in place of cell.
{section}

# [krige]
# quantiles = [0.05, 0.95]

# [simulate]
# draws = 10
# seed = 0

# [output]
# formats = ["csv", "tif", "nc"]
"""


def _round(size: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    size = size or 1.0
    steps = [float(f"{k}e{math.floor(math.log10(size))}") for k in (1, 2, 5, 10)]
    return min(steps, key=lambda step: abs(math.log(step / size)))
