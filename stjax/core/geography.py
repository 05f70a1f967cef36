"""Coordinate reference systems, and longitude and latitude as points on a sphere."""

import re
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from stjax.core.errors import DataError, OptionError, StjaxWarning, rows_named
from stjax.core.extras import optional
from stjax.numerics.arrays import Array, is_concrete, namespace

RADIUS = 6371.0
"""Of the Earth, in km."""
LONGITUDES = (-360.0, 450.0)
"""Ocean grids begin as far west as -280 degrees, and end as far east as 434."""
WGS84 = "EPSG:4326"

_ALIASES = {"lonlat", "longlat", "wgs84", "wgs 84", "crs84", "crs:84", "ogc:crs84"}
# The usual codes, for which pyproj need not be installed.
_GEOGRAPHIC = {4167, 4258, 4267, 4269, 4283, 4326, 4490, 4617, 4674, 6318, 6668, 7844}
_PROJECTED = (range(2000, 3800), range(3857, 3858), range(21000, 32767))
_LONGITUDE = re.compile(r"\b(lon|long|lng|longitude)(\b|_)", re.IGNORECASE)
_LATITUDE = re.compile(r"\b(lat|latitude)(\b|_)", re.IGNORECASE)


def crs_name(crs: Any) -> str | None:
    """A CRS, given as text, an EPSG number, or an object of pyproj or rasterio, as checked text."""
    if crs is None:
        return None
    text = (crs.to_string() if hasattr(crs, "to_string") else str(crs)).strip()
    if code := re.fullmatch(r"(?:epsg\s*:+\s*)?([0-9]{1,9})", text, re.IGNORECASE):
        text = f"EPSG:{int(code[1])}"
    text = WGS84 if text.lower() in _ALIASES else text
    is_geographic(text)
    return text


@lru_cache(maxsize=64)
def is_geographic(crs: str | None) -> bool:
    """Whether coordinates in this CRS are longitude and latitude."""
    code = int(crs[5:]) if crs and re.fullmatch(r"EPSG:[0-9]{1,9}", crs) else 0
    if crs is None or code in _GEOGRAPHIC or any(code in codes for codes in _PROJECTED):
        return code in _GEOGRAPHIC
    system = pyproj_crs(crs)
    if system.is_geographic and not system.axis_info[0].unit_name.lower().startswith("degree"):
        raise OptionError(f"crs={crs!r} is not in degrees. Convert the coordinates to {WGS84}.")
    return bool(system.is_geographic)


def pyproj_crs(crs: str) -> Any:
    """The CRS as an object of pyproj."""
    shown = repr(crs if len(crs) <= 60 else crs[:57] + "...")
    pyproj = optional("pyproj", f"Looking up crs={shown}")
    try:
        return pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, ValueError):
        raise OptionError(
            f'crs={shown} is not known. Give a code such as "EPSG:28992", WKT or a PROJ string, '
            f'"{WGS84}" for longitude and latitude, or no crs for a local plane.'
        ) from None


def same_crs(a: str, b: str) -> bool:
    """Whether two names stand for one system."""
    if a == b or (a.startswith("EPSG:") and b.startswith("EPSG:")):
        return a == b
    return bool(pyproj_crs(a).equals(pyproj_crs(b), ignore_axis_order=True))


def axis_names(crs: str | None, count: int = 2) -> tuple[str, ...]:
    """What coordinates are called where nobody has named them."""
    usual = ("lon", "lat") if is_geographic(crs) else ("x", "y")
    return (*usual, "z", *(f"x{k}" for k in range(4, count + 1)))[:count]


def require_degrees(coords: Array, headers: Sequence[str] | None, crs: str | None) -> None:
    """Refuse coordinates that cannot be longitude and then latitude."""
    if coords.shape[1] != 2:
        raise DataError(
            f"With crs={crs!r} the coordinates are longitude and latitude, but there are "
            f"{coords.shape[1]}. Make a height a covariate, or project the coordinates."
        )
    if headers and (_LATITUDE.match(headers[0]) or _LONGITUDE.match(headers[1])):
        raise DataError(
            f"The coordinates are {headers[0]!r} and then {headers[1]!r}. Give longitude first."
        )
    if not is_concrete(coords):
        return
    for name, column, (low, high) in [
        ("Longitude", coords[:, 0], LONGITUDES),
        ("Latitude", coords[:, 1], (-90 - 1e-9, 90 + 1e-9)),  # room for a grid's rounding
    ]:
        if (rows := np.flatnonzero(np.isfinite(column) & ((column < low) | (column > high)))).size:
            raise DataError(
                f"{name} is {column[rows[0]]:g}, outside {low:g} to {high:g} degrees, at "
                f"{rows_named(rows)}, counted from 0. With crs={crs!r} give longitude and then "
                "latitude. If the coordinates are projected, give their own crs."
            )


def named_like_degrees(headers: Sequence[str] | None) -> bool:
    """Whether a coordinate is called lon or lat. An expression such as "lon * 67" is not."""
    plain = [name for name in headers or () if not re.search(r"[*/]", name)]
    return any(_LONGITUDE.match(name) or _LATITUDE.match(name) for name in plain)


def warn_of_planar_degrees(headers: Sequence[str] | None, crs: str | None) -> None:
    """Say so if columns that are named like longitude and latitude are taken for a plane."""
    if len(headers or ()) > 1 and named_like_degrees(headers) and not is_geographic(crs):
        warnings.warn(
            "Longitude and latitude are taken as planar coordinates, so ranges are in degrees and "
            f'east-west distances are overstated. Give crs="{WGS84}" for distances in km, or '
            "rename the columns if they are planar.",
            StjaxWarning,
            stacklevel=4,
        )


def on_sphere(coords: Array) -> Array:
    """(n, 3) km from the Earth's center: toward 0 E, toward 90 E, and toward the north pole.

    The straight distance between two of these is the chordal distance. Two spellings of one place,
    such as 190.1 and -169.9 or any longitudes at a pole, give one point to the last bit.
    """
    xp, (lon, lat) = namespace(coords), coords.T
    if xp is np:
        lon = np.round(lon - 360 * np.floor(lon / 360 + 0.5), 12)
        lon = np.where(np.abs(lat) == 90, 0.0, lon)
    lon, lat = xp.radians(lon), xp.radians(lat)
    ring = xp.cos(lat)
    return RADIUS * xp.stack([ring * xp.cos(lon), ring * xp.sin(lon), xp.sin(lat)], 1)


def east_and_north(axes: Sequence[Array]) -> tuple[Array, Array]:
    """Unit vectors, along a first axis, at the places to which Earth-centered vectors point."""
    lon, lat = np.radians(in_degrees(axes))
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon])
    return east, np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])


def in_degrees(axes: Sequence[Array]) -> Array:
    """Longitude and latitude, along a first axis, from the three axes of `on_sphere`."""
    xp, (x, y, z) = namespace(axes), axes
    return xp.degrees(xp.stack([xp.arctan2(y, x), xp.arctan2(z, xp.hypot(x, y))]))
