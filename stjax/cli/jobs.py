"""The steps that commands and studies share. Each takes a section of a config, or flags like it."""

import re
from pathlib import Path
from typing import Any

import jax
import numpy as np

from stjax.core.errors import OptionError, whole
from stjax.core.model import Model
from stjax.core.points import Data, Points
from stjax.core.tabular import Tabular
from stjax.fitting.fit import fit
from stjax.fitting.result import Fit
from stjax.io.delimited import DELIMITED, write_table
from stjax.io.files import ending, require_writable
from stjax.io.notation import parse, parse_approximation, parse_option
from stjax.io.reading import read_with_columns
from stjax.io.results import place_columns, prediction_layers, probability_layers
from stjax.io.targets import read_targets
from stjax.kriging.prediction import Prediction
from stjax.kriging.transforms import TRANSFORMS
from stjax.kriging.validation import CrossValidation
from stjax.models.white import Noise
from stjax.numerics.arrays import Array
from stjax.simulation.methods import METHODS, OPTIONS
from stjax.simulation.streams import checked_key


def require_output(out: Path, *inputs: Any) -> None:
    """Refuse an output that cannot be written, or that would replace an input."""
    require_writable(out)
    files = [path for path in inputs if isinstance(path, Path) and path.exists()]
    if out.exists() and any(map(out.samefile, files)):
        raise OptionError(f"The output {out} is also an input, which would be lost. Name another.")


def is_writer() -> bool:
    """Of several processes, which all have the results, only the first writes them."""
    return jax.process_index() == 0


def parsed(section: dict[str, Any]) -> dict[str, Any]:
    """A section with its notation read, so that a slip in it shows before any work is done."""
    readers: dict[str, Any] = {
        "model": parse,
        "method": str.lower,
        "approximation": parse_approximation,
        "transform": lambda text: parse_option(text, "transform", (), list(TRANSFORMS.values())),
    }
    found = {name: readers.get(name, lambda x: x)(value) for name, value in section.items()}
    if "seed" in found:
        found["key"] = checked_key(found.pop("seed"))
    return found


def simulation_options(section: dict[str, Any]) -> dict[str, Any]:
    """The section, parsed and with its defaults."""
    method = parse_option(section.get("method", "auto"), "method", ("auto", *METHODS), OPTIONS)
    draws = whole("draws", section.get("draws", 1))
    return parsed({"seed": 0} | section) | {"method": method, "draws": draws}


def simulate(result: Fit, targets: Points, options: dict[str, Any]) -> tuple[Array, str]:
    """The draws, and an account of the method."""
    rest = dict(options)
    key, draws = rest.pop("key"), rest.pop("draws")
    plan = result.simulator(targets, **rest)
    return plan.draw(key, draws), str(plan)


def load_data(section: dict[str, Any]) -> tuple[Data, Model | None]:
    """The data, and their column of known error variances as `Noise`."""
    options = dict(section)
    if "formula" not in options:
        raise OptionError('Say what is observed, as in --formula "log(zinc) ~ 1".')
    known = [options.pop("noise_variance")] if "noise_variance" in options else []
    data, variances = read_with_columns(options.pop("file"), known, **options)
    return data, Noise(variances[0]) if variances else None


def load_targets(section: dict[str, Any], data: Data) -> Points:
    options = dict(section)
    return read_targets(options.pop("file", None), data, **options)


def fit_model(data: Data, noise: Model | None, options: dict[str, Any]) -> Fit:
    rest = dict(options)
    model = rest.pop("model")
    return fit(model if noise is None else model + noise, data, **rest)


def predict(
    result: Fit, targets: Points, options: dict[str, Any]
) -> tuple[Prediction, dict[str, Array]]:
    """The prediction, and its mean, variance and any quantiles and probabilities by name."""
    rest = dict(options)
    levels, thresholds = (np.ravel(rest.pop(name, [])) for name in ("quantiles", "thresholds"))
    prediction = result.krige(targets, **rest)
    layers = prediction_layers(prediction)
    layers |= {f"quantile_{p:.15g}": prediction.quantile(p) for p in levels}
    layers |= probability_layers(thresholds, [prediction.exceedance(t) for t in thresholds])
    return prediction, layers


def write_result(path: Path, result: Tabular) -> None:
    """A variogram or a cross-validation as CSV. The latter's rows begin with their places."""
    if ending(path) not in DELIMITED:
        raise OptionError(f"This table cannot be written as {path.name}. Use .csv or .tsv.")
    columns = result.columns()
    if isinstance(result, CrossValidation):
        places = place_columns(result.data, set(columns))
        columns = {name: column[columns["row"]] for name, column in places.items()} | columns
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    write_table(path, list(columns), rows)


def folds_of(text: str) -> int | str:
    return int(text) if re.fullmatch("-?[0-9]{1,18}", text) else text
