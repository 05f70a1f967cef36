"""Scattered points, and observations made at them."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from stjax.core import columns, geography
from stjax.core.errors import DataError, StjaxWarning, choose, listed, rows_named
from stjax.core.machine import require_float64
from stjax.core.site import Setting, Site
from stjax.numerics.arrays import Array, is_concrete, namespace


@dataclass(frozen=True)
class Names:
    """What the columns are called and where they came from. Of these only `crs` changes numbers."""

    coords: tuple[str, ...] | None = None
    time: str | None = None
    time_unit: str | None = None
    variable: str | None = None
    variables: tuple[str, ...] | None = None
    covariates: tuple[str, ...] | None = None
    formula: str | None = None
    levels: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The classes of each categorical term of the formula."""
    crs: str | None = None
    source_coords: tuple[str, ...] | None = None
    """For coordinates that were converted, the columns that they came from, in `source_crs`."""
    source_crs: str | None = None
    missing_codes: tuple[str, ...] | None = None
    date_format: str | None = None
    raster: tuple[tuple[float, float, int], ...] | None = None
    """For targets that are cells: along x and y the lowest center, the step and the count."""


class Points(eqx.Module):
    """Places to predict or simulate at.

    Args:
        coords: (n, d) coordinates. A vector is n points on a line.
        time: One time for all points or one for each: numbers, or dates, which count in days.
        variable: Which variable each point belongs to, by index or by name. Names are numbered
            in alphabetical order.
        covariates: (n, k) columns of the trend, beside its constant.
        crs: The coordinate reference system, such as "EPSG:28992". With a geographic one, such as
            "EPSG:4326", `coords` are longitude and latitude in degrees, and distances are chordal,
            in km. Targets without one take that of the data.
    """

    coords: Array
    time: Array
    variable: Array
    covariates: Array
    variables: int = eqx.field(static=True)
    names: Names = eqx.field(static=True)
    _on_sphere: Array = eqx.field(repr=False)
    """Worked out once, since a nugget needs the same bits inside and outside `jit`."""

    def __init__(
        self,
        coords: Any,
        time: Any = None,
        variable: Any = None,
        covariates: Any = None,
        *,
        crs: Any = None,
        names: Names | None = None,
    ) -> None:
        found, self.names = _read_columns(coords, time, variable, covariates, crs, names)
        _refuse_missing(columns.missing_rows(found), "Remove those points.")
        self._keep(found)

    def _keep(self, found: dict[str, Array]) -> None:
        for name, column in found.items():
            if isinstance(column, np.ndarray):
                column.flags.writeable = False
            object.__setattr__(self, name, column)
        count = 1 if self.variable is None else int(self.variable.max()) + 1
        object.__setattr__(self, "variables", len(self.names.variables or ()) or count)
        sphere = geography.on_sphere(self.coords) if geography.is_geographic(self.crs) else None
        object.__setattr__(self, "_on_sphere", sphere)

    def __len__(self) -> int:
        return len(self.coords)

    @property
    def dim(self) -> int:
        """The dimension in which a model must be valid: 3 for longitude and latitude."""
        return self.coords.shape[1] if self._on_sphere is None else 3

    @property
    def crs(self) -> str | None:
        """The coordinate reference system."""
        return self.names.crs

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a result with one value a point."""
        return (len(self),)

    def _sites(self) -> Site:
        """The points as measurements, numbered by row."""
        count = len(self)
        return Site(
            tuple((self.coords if self._on_sphere is None else self._on_sphere).T),
            self.time,
            np.zeros(count, np.int32) if self.variable is None else self.variable,
            np.zeros((count, 0)) if self.covariates is None else self.covariates,
            np.arange(count, dtype=np.int32),
            np.ones(count),
        )

    def _setting(self) -> Setting:
        sphere = self._on_sphere is not None
        return Setting(self.dim, self.time is not None, self.variables, len(self), sphere=sphere)


class Data(Points):
    """Observations. Their trend is a constant for each variable plus the `covariates`.

    Args:
        coords, time, variable, covariates, crs: As for `Points`.
        values: (n,) observations, or (n, r) for r independent replicates of the field. Each
            replicate has its own trend coefficients.
        missing: With "error", NaN or infinity anywhere is an error that names the rows. With
            "drop" those rows are left out, counted in a warning and listed in `dropped`.
    """

    values: Array
    dropped: tuple[int, ...] = eqx.field(static=True)
    _share: Array = eqx.field(repr=False)

    def __init__(
        self,
        coords: Any,
        values: Any,
        time: Any = None,
        variable: Any = None,
        covariates: Any = None,
        *,
        crs: Any = None,
        missing: str = "error",
        names: Names | None = None,
    ) -> None:
        choose("missing", missing, ("error", "drop"))
        found, self.names = _read_columns(coords, time, variable, covariates, crs, names)
        if names is None:
            geography.warn_of_planar_degrees(self.names.coords, self.crs)
        count = len(found["coords"])
        values = columns.table("values", values, count)
        if values.shape[1] == 0:
            raise DataError("values has no columns. Give one value for each point.")
        found["values"] = values[:, 0] if values.shape[1] == 1 else values
        bad = columns.missing_rows(found)
        self.dropped = tuple(sorted({int(row) for rows in bad.values() for row in rows}))
        if missing == "error" or len(self.dropped) == count:
            _refuse_missing(bad, 'Fill them in, or pass missing="drop" to leave them out.')
        if bad:
            warnings.warn(
                f"Dropped {len(self.dropped)} of {count} rows for missing values: "
                f"{rows_named(self.dropped)}, counted from 0.",
                StjaxWarning,
                stacklevel=4,
            )
            kept = np.delete(np.arange(count), self.dropped)
            found = {name: None if c is None else c[kept] for name, c in found.items()}
        self._keep(found)
        group = same_point(Points._sites(self))
        if is_concrete(group):
            self._share = 1 / np.bincount(group)[group]
        else:
            self._share = 1.0 / jnp.bincount(group, length=len(group))[group]

    @property
    def replicates(self) -> int:
        """The number of independent replicates."""
        return 1 if self.values.ndim == 1 else self.values.shape[1]

    def _sites(self) -> Site:
        return super()._sites()._replace(share=self._share)


def same_point(sites: Site) -> Array:
    """A label for each site, which two share if they have the same place, time and variable."""
    keys = [*sites.all_axes, sites.variable]
    xp = namespace(keys)
    stacked = xp.stack(keys)
    order = xp.lexsort(stacked)
    new = (stacked[:, order[1:]] != stacked[:, order[:-1]]).any(0)
    return xp.concatenate([xp.zeros(1, int), xp.cumsum(new)])[xp.argsort(order)]


def _read_columns(
    coords: Any, time: Any, variable: Any, covariates: Any, crs: Any, names: Names | None
) -> tuple[dict[str, Array], Names]:
    require_float64()
    names = names or Names(coords=_headers(coords), covariates=_headers(covariates))
    coords = columns.table("coords", coords)
    if coords.size == 0:
        raise DataError(f"coords has shape {coords.shape}. Give at least one point.")
    names = replace(names, crs=geography.crs_name(names.crs if crs is None else crs))
    if geography.is_geographic(names.crs):
        geography.require_degrees(coords, names.coords, names.crs)
    if time is not None:
        time, unit = columns.times(time, len(coords))
        names = replace(names, time_unit=unit or names.time_unit)
    if variable is not None:
        variable, labels = columns.variables(variable, len(coords), names.variables)
        names = replace(names, variables=labels or names.variables)
    if covariates is not None:
        covariates = columns.table("covariates", covariates, len(coords))
    return {"coords": coords, "time": time, "variable": variable, "covariates": covariates}, names


def _headers(frame: Any) -> tuple[str, ...] | None:
    headers = tuple(getattr(frame, "columns", ()))
    return headers if headers and all(isinstance(name, str) for name in headers) else None


def _refuse_missing(bad: dict[str, Array], way_out: str) -> None:
    if bad:
        where = listed([f"{name} at {rows_named(rows)}" for name, rows in bad.items()])
        raise DataError(f"NaN or infinity in {where}, counted from 0. {way_out}")
