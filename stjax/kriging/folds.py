"""Which rows cross-validation leaves out together."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from stjax.core.errors import DataError, OptionError, choose, rows_named, whole
from stjax.core.points import Data, same_point
from stjax.core.site import Site
from stjax.likelihood.neighborhood import located
from stjax.numerics.arrays import Array

GROUPS = ("points", "stations", "times")


def assign_folds(data: Data, folds: Any, block_size: Any, key: Any) -> Array:
    """Each row's fold, numbered from 0."""
    sites, count = data._sites(), len(data)
    if isinstance(folds, str) or np.ndim(folds):
        if block_size is not None:
            raise OptionError("block_size= goes with a number of folds, or with none.")
        fold = _named(located(sites), folds) if isinstance(folds, str) else _labeled(folds, count)
    else:
        fold = np.arange(count) if block_size is None else _blocks(data, block_size)
        if folds is not None:
            groups = fold.max() + 1
            if whole("folds", folds, 2) > groups:
                kind = "observations" if block_size is None else "blocks with data"
                raise OptionError(f"folds={folds} is more than the {groups:,} {kind}.")
            fold = (np.random.default_rng(_seed(key)).permutation(groups) % folds)[fold]
    if fold.max() == 0:
        raise DataError("All the data are in one fold, so none is left to predict from.")
    return fold


def by_size(fold: Array) -> list[Array]:
    """The rows of the folds, as one (folds, size) array for each size."""
    sizes = np.bincount(fold)[fold]
    order = np.lexsort((fold, sizes))
    kinds, starts = np.unique(sizes[order], return_index=True)
    return [rows.reshape(-1, k) for rows, k in zip(np.split(order, starts[1:]), kinds, strict=True)]


def require_trend(basis: Array, fold: Array) -> None:
    """Refuse folds without which the other rows cannot determine the trend's orthonormal basis."""
    leverage = np.bincount(fold, (basis**2).sum(1))
    for suspect in np.flatnonzero(leverage > 0.99):
        if np.linalg.norm(basis[fold == suspect], 2) ** 2 > 1 - 1e-11:
            raise DataError(
                f"Without {rows_named(np.flatnonzero(fold == suspect))} the data cannot determine "
                "the trend, as when a fold holds all of a class or a variable. Choose other folds, "
                "or shorten the trend."
            )


def _named(sites: Site, name: str) -> Array:
    choose("folds", name, GROUPS)
    if name == "times" and sites.time is None:
        raise OptionError('folds="times" needs data with a time.')
    axes, time = () if name == "times" else sites.axes, None if name == "stations" else sites.time
    return same_point(sites._replace(axes=axes, time=time, variable=0 * sites.variable))


def _labeled(folds: Any, count: int) -> Array:
    labels = np.asarray(folds)
    if labels.shape not in ((count,), (count, 1)):
        raise OptionError(
            f"folds has shape {labels.shape}. Give one label for each of {count} rows."
        )
    try:
        if not (labels == labels).all():
            raise TypeError
        return np.unique(labels.ravel(), return_inverse=True)[1]
    except TypeError:
        raise OptionError("folds has missing labels, or labels of mixed kinds.") from None


def _blocks(data: Data, block_size: Any) -> Array:
    located(data._sites())
    size, coords = np.asarray(block_size), np.asarray(data.coords)
    if (
        size.dtype.kind not in "iuf"
        or size.shape not in ((), coords.shape[1:])
        or not size.min() > 0
    ):
        raise OptionError(f"block_size={block_size!r} must be a length above 0, or one an axis.")
    cells = np.floor((coords - coords.min(0)) / size)
    return np.unique(cells, axis=0, return_inverse=True)[1].ravel()


def _seed(key: Any) -> Any:
    if isinstance(key, jax.Array) and (key.ndim or not jnp.issubdtype(key.dtype, np.integer)):
        return np.asarray(jax.random.key_data(key))
    return whole("key", key, 0)
