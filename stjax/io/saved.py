"""Fits as versioned JSON."""

import dataclasses
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from stjax.core.errors import DataError, InvalidModelError, OptionError, StjaxError, choose, listed
from stjax.core.model import Model
from stjax.core.points import Data, Names
from stjax.core.structure import validate
from stjax.fitting.priors import plain_prior
from stjax.fitting.result import Fit
from stjax.io.files import open_text, read_text, replacing
from stjax.io.notation import parse, parse_approximation, written
from stjax.kriging.transforms import TRANSFORMS, settle_transform, transformed
from stjax.likelihood.approximations import Vecchia, resolve
from stjax.numerics.arrays import Array

FORMAT, VERSION = "stjax-fit", 2

_COLUMNS = ("coords", "values", "time", "variable", "covariates")
_PLAIN = {
    "method": str,
    "log_likelihood": float,
    "converged": bool,
    "degrees_of_freedom": float,
    "sample_size": int,
    "evaluations": int,
}


def save(fit: Fit, path: Any) -> None:
    """Write a fit, with its data, as JSON. The file appears whole or not at all.

    Of a prior that is not made of ranges alone, only its value is kept.
    """
    if not isinstance(fit, Fit):
        raise OptionError(f"save takes a Fit and then a path, not a {type(fit).__name__}.")
    like = getattr(fit.approximation, "like", None)
    text, own = written(fit.model)
    own |= set() if like is None else written(like)[1]
    data = fit.data
    record = {
        "format": FORMAT,
        "version": VERSION,
        "model": text,
        "own_families": sorted(family.__name__ for family in own),
        **{name: getattr(fit, name) for name in _PLAIN},
        "mean": fit.mean,
        "approximation": "exact" if fit.approximation is None else repr(fit.approximation),
        "neighbors_like": None if like is None else repr(like),
        "standard_errors": {name: _listed(error) for name, error in fit.standard_errors.items()},
        "coefficient_names": fit.coefficient_names,
        "coefficients": _listed(fit.coefficients),
        "coefficient_errors": _listed(fit.coefficient_errors),
        "notes": fit.notes,
        "names": dataclasses.asdict(data.names),
        "dropped": data.dropped,
        "data": {name: _listed(getattr(data, name)) for name in _COLUMNS}
        | {"values": _listed(fit.observed)},
        "transform": _described(fit.transform),
        "prior": plain_prior(fit.prior),
        "log_prior": fit.log_prior,
    }
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in record.items())
    with replacing(Path(path)) as draft, open_text(draft) as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


def load(path: Any, families: Iterable[type[Model]] = ()) -> Fit:
    """Read a fit that `save` wrote. Nothing in the file is run.

    Args:
        families: The classes of any families of your own that the model uses.
    """
    try:
        record = json.loads(read_text(Path(path)))
    except DataError:
        raise
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise DataError(f"{path} is not a whole saved fit. Give a file from st.save or stjax fit.")
    if record.get("version") not in range(1, VERSION + 1):
        raise DataError(
            f"{path} has format version {record.get('version')!r}, and this stjax reads up to "
            f"{VERSION}. Upgrade stjax."
        )
    try:
        return _rebuild(record, list(families))
    except StjaxError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as problem:
        what = f"it lacks {problem}" if isinstance(problem, KeyError) else problem
        raise DataError(f"The saved fit {path} is damaged: {what}. Fit and save again.") from None


def _rebuild(record: dict[str, Any], families: list[type[Model]]) -> Fit:
    own = [family for family in families if family.__name__ in record["own_families"]]
    if absent := sorted(set(record["own_families"]) - {family.__name__ for family in own}):
        raise InvalidModelError(
            f"The saved fit uses your own {listed(absent)}. "
            f"Open it with st.load(path, families=[{', '.join(absent)}])."
        )
    model = parse(record["model"], own)
    names = Names(**{name: _tupled(value) for name, value in record["names"].items()})
    data = Data(**{name: record["data"][name] for name in _COLUMNS}, names=names)
    object.__setattr__(data, "dropped", tuple(map(int, record["dropped"])))
    validate(model, data._setting())
    choose("method", record["method"], ("reml", "ml"))
    for name, kind in _PLAIN.items():
        if not isinstance(record[name], kind):
            raise TypeError(f"{name} is {record[name]!r}")
    approximation = resolve(parse_approximation(record["approximation"]), len(data))
    if record["neighbors_like"] is not None:
        like = parse(record["neighbors_like"], own)
        approximation = Vecchia(approximation.neighbors, like=like)  # type: ignore[union-attr]
    transform = None
    if fields := record.get("transform"):
        transform = settle_transform(TRANSFORMS[fields.pop("kind")](**fields), data)
    return Fit(
        transform=transform,
        observed=data.values,
        prior=plain_prior(record.get("prior")),
        log_prior=None if record.get("log_prior") is None else float(record["log_prior"]),
        approximation=approximation,
        model=model,
        data=transformed(data, transform),
        mean=record["mean"],
        standard_errors={k: np.array(v, float)[()] for k, v in record["standard_errors"].items()},
        coefficient_names=_tupled(record["coefficient_names"]),
        coefficients=np.array(record["coefficients"], float).reshape(-1, *data.values.shape[1:]),
        coefficient_errors=np.array(record["coefficient_errors"], float),
        notes=_tupled(record["notes"]),
        **{name: record[name] for name in _PLAIN},
    )


def _described(transform: Any) -> dict[str, Any] | None:
    if transform is None:
        return None
    return {"kind": type(transform).__name__.lower(), **dataclasses.asdict(transform)}


def _listed(array: Array) -> Any:
    """Nested lists, with null for NaN."""
    if array is None:
        return None
    array = np.asarray(array)
    return (np.where(np.isfinite(array), array, np.array(None))).tolist()


def _tupled(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_tupled, value))
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{value!r} is not text")
    return value
