"""The flags that several commands share, and how lists are read from them."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from stjax.core.errors import OptionError

Text = str | None

Source = Annotated[Path, Argument(metavar="DATA", help="A table, a vector file or a raster.")]
Coords = Annotated[Text, Option(help="The coordinates' columns, such as x,y.")]
Formula = Annotated[Text, Option(help='Response and trend, such as "log(zinc) ~ sqrt(dist)".')]
Time = Annotated[Text, Option(help="A column of numbers or dates.")]
Variable = Annotated[Text, Option(help="A column that names each row's variable.")]
Crs = Annotated[Text, Option(help="The coordinate system: EPSG:4326 for longitude and latitude.")]
ToCrs = Annotated[Text, Option(help="A coordinate system to convert to.")]
Stations = Annotated[Path | None, Option(help="A file with each station's coordinates.")]
Layer = Annotated[Text, Option(help="The sheet of a workbook, or the layer of a GeoPackage.")]
Missing = Annotated[Text, Option(help="error (the default), or drop rows that lack a value.")]
MissingCodes = Annotated[Text, Option(help="What marks a missing value, such as -9999,n.d.")]
DateFormat = Annotated[Text, Option(help="How dates are spelled, such as %d/%m/%Y.")]

SavedFit = Annotated[Path, Argument(metavar="FIT", help="A fit saved by 'stjax fit'.")]
Targets = Annotated[
    Path | None, Argument(help="A table, vector file or raster with the trend's columns.")
]
Cell = Annotated[
    Text, Option(help="In place of TARGETS, cells of this size, such as 40 or 40,40,2.")
]
Mask = Annotated[Text, Option(help="Keep targets inside: hull, or a file of polygons.")]
Times = Annotated[Text, Option(help="The times wanted, such as 2005-01-31,2005-02-28.")]
Variables = Annotated[Text, Option(help="The variables wanted. By default all.")]
OutMap = Annotated[
    Path, Option(help="The file to write: .csv, .parquet, .gpkg, .geojson, .nc, .tif.")
]
OutTable = Annotated[Path | None, Option(help="A CSV file to write.")]
Plot = Annotated[Path | None, Option(help="A picture to write: .png, .svg or .pdf.")]

Neighbors = Annotated[int | None, Option(help="Krige from this many nearest data.")]
Radius = Annotated[float | None, Option(help="Krige from the data within this distance.")]
WithNoise = Annotated[bool, Option("--noise", help="New measurements in place of the signal.")]
Approximation = Annotated[
    Text, Option(help='auto (the default), exact, or such as "Vecchia(30)" or "Whittle()".')
]
Distributed = Annotated[bool, Option("--distributed", help="Share the job among processes.")]

_TEXT_LISTS = ("missing_codes",)
_NUMBER_LISTS = (
    *("azimuth", "bins", "block", "block_size", "cell", "dip", "mean"),
    *("quantiles", "thresholds", "time_lags"),
)


def section(flags: dict[str, Any], keys: Any) -> dict[str, Any]:
    """The flags that were given among these keys, as a config's section would hold them."""
    found = {name: flags[name] for name in keys if flags.get(name) is not None}
    for name, text in found.items():
        if name in _TEXT_LISTS:
            found[name] = words(text)
        elif name in _NUMBER_LISTS:
            found[name] = numbers(name, text)
    return found


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def numbers(name: str, text: str) -> Any:
    """One number, or a list of them."""
    try:
        found = [int(word) if word.isdigit() else float(word) for word in text.split(",")]
    except ValueError:
        flag = name.replace("_", "-")
        raise OptionError(f"--{flag} {text!r} must be a number, or several, as in 1,2.5.") from None
    return found[0] if len(found) == 1 else found
