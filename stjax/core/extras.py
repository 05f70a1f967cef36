"""Optional packages, and the command that installs a missing one."""

from importlib import import_module
from typing import Any

from stjax.core.errors import StjaxError

_EXTRAS = {
    "geopandas": "geo",
    "netCDF4": "geo",
    "pyogrio": "geo",
    "pyproj": "geo",
    "rasterio": "geo",
    "shapely": "geo",
    "xarray": "geo",
    "pyarrow": "tables",
    "python_calamine": "tables",
    "sklearn": "sklearn",
}


class MissingExtraError(StjaxError, ImportError):
    """An optional package is not installed."""


def optional(module: str, purpose: str) -> Any:
    """Import a module of an extra. `purpose` begins the error, as in "Reading NetCDF"."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as problem:
        wanted = f'"stjax[{_EXTRAS[package]}]"' if package in _EXTRAS else package
        raise MissingExtraError(
            f"{purpose} needs the package {package}. Install it with: pip install {wanted}"
        ) from problem
