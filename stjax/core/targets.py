"""Whatever a user gives as targets, as points that agree with the data."""

from dataclasses import replace
from typing import Any

import numpy as np

from stjax.core.errors import DataError, listed
from stjax.core.geography import is_geographic, same_crs
from stjax.core.grid import Grid
from stjax.core.points import Data, Points
from stjax.core.site import Setting, Site
from stjax.numerics.arrays import namespace


def as_targets(targets: Any) -> Points | Grid:
    """`Points` or a `Grid`; a bare array is coordinates."""
    return targets if isinstance(targets, Points | Grid) else Points(targets)


def as_points(targets: Any) -> Points:
    """The targets one by one."""
    targets = as_targets(targets)
    return targets.points() if isinstance(targets, Grid) else targets


def require_data(data: Any) -> None:
    """Refuse anything but `Data` in the place of observations."""
    if not isinstance(data, Data):
        raise DataError(
            f"The observations are a {type(data).__name__}. "
            "Give st.Data(coords, values), or the result of st.read."
        )


def field_sites(targets: Points, like: Points, covariates: bool = True) -> Site:
    """The targets as values of the field, after checking that they have the columns of `like`."""
    if (given := targets.coords.shape[1]) != (needed := like.coords.shape[1]):
        raise DataError(
            f"The targets have {given} coordinates and the data {needed}. "
            f"Give the targets as (points, {needed})."
        )
    targets = in_crs_of(like, targets)
    if (targets.time is None) != (like.time is None):
        lacking = "targets" if targets.time is None else "data"
        raise DataError(f"The {lacking} have no time. Give time= to both or to neither.")
    if targets.names.time_unit != like.names.time_unit:
        raise DataError(
            "One of data and targets has dates, the other numbers. Use one kind of time."
        )
    sites = targets._sites().of_field()
    if covariates and (have := sites.covariates.shape[1]) != (want := _covariate_count(like)):
        raise DataError(
            f"The data have {want} covariates and the targets {have}. The trend needs the same "
            "columns at both: use st.read_targets(path, like=data), or pass covariates=."
        )
    for kind in ("coords", "covariates"):
        ours, theirs = getattr(targets.names, kind), getattr(like.names, kind)
        if ours and theirs and ours != theirs and sorted(ours) == sorted(theirs):
            raise DataError(f"The targets' {kind} are {listed(ours)}. Order them {listed(theirs)}.")
    return sites._replace(variable=_variable_index(targets, like, sites))


def in_crs_of(like: Points, targets: Points) -> Points:
    """The targets with the CRS of `like`, which they must share if they have one."""
    if targets.crs is None and like.crs is not None:
        columns = targets.coords, targets.time, targets.variable, targets.covariates
        return Points(*columns, crs=like.crs, names=targets.names)
    if like.crs is None and is_geographic(targets.crs):
        raise DataError(
            f"The targets have crs={targets.crs!r} and the data none. Give the data their crs."
        )
    if targets.crs and like.crs and not same_crs(targets.crs, like.crs):
        raise DataError(
            f"The targets have crs={targets.crs!r} and the data {like.crs!r}. Convert one to the "
            "other, as st.read_targets does for a GeoDataFrame or a vector file."
        )
    return targets


def as_new_records(sites: Site, data: Data) -> Site:
    """Sites of the field as measurements that follow the data's."""
    return sites._replace(record=len(data) + np.arange(len(sites.record), dtype=np.int32))


def setting_with(data: Data, new_records: int) -> Setting:
    """The data's setting, with room for more measurements."""
    return replace(data._setting(), records=len(data) + new_records)


def _covariate_count(points: Points) -> int:
    return 0 if points.covariates is None else points.covariates.shape[1]


def _variable_index(targets: Points, like: Points, sites: Site) -> Any:
    known, named = like.names.variables, targets.names.variables
    if targets.variable is None and like.variables > 1:
        raise DataError(f"The data have {like.variables} variables. Give the targets a variable=.")
    if named and named != known:
        if unknown := [name for name in named if name not in (known or ())]:
            raise DataError(f"The data have no variable named {listed(unknown)}.")
        index = np.array([(known or ()).index(name) for name in named], np.int32)
        return namespace(sites.variable).asarray(index)[sites.variable]
    if isinstance(like, Data) and targets.variables > like.variables:
        raise DataError(
            f"The targets ask for variable {targets.variables - 1}, "
            f"but the data have only 0 to {like.variables - 1}."
        )
    return sites.variable
