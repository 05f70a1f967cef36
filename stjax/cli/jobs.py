"""What the commands do, from checked options to files."""

import tempfile
from pathlib import Path
from typing import Any

import jax
import numpy as np

from stjax.core.cluster import distribute
from stjax.core.errors import DataError, OptionError, whole
from stjax.core.model import Model
from stjax.core.points import Data, Points
from stjax.fitting.fit import fit
from stjax.fitting.result import Fit
from stjax.io.config import read_config
from stjax.io.files import require_writable
from stjax.io.formula import Formula
from stjax.io.notation import parse, parse_approximation, parse_option
from stjax.io.reading import read, read_column, read_targets
from stjax.io.results import write_at_targets, write_parameters
from stjax.io.saved import save
from stjax.kriging.prediction import Prediction
from stjax.likelihood.approximations import Vecchia
from stjax.models.white import Noise
from stjax.numerics.arrays import Array
from stjax.simulation.circulant import Circulant
from stjax.simulation.streams import checked_key


def require_output(out: Path, *inputs: Path) -> None:
    """Refuse an output that cannot be written, or that would replace an input."""
    require_writable(out)
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise OptionError(f"The output {out} is also an input, which would be lost. Name another.")


def load_study(
    file: Path, model: str, noise_variance: str | None = None, **options: Any
) -> tuple[Model, Data]:
    """The model and the data, with a column of known error variances added as `Noise`."""
    parsed, data = parse(model), read(file, **options)
    if noise_variance is not None:
        parsed += Noise(read_column(file, data, noise_variance))
    return parsed, data


def write_prediction(path: Path, targets: Points, prediction: Prediction) -> None:
    means = np.asarray(prediction.mean).reshape(len(targets), -1).T
    columns = {"mean": means[0]} if len(means) == 1 else _numbered("mean", means)
    write_at_targets(path, targets, columns | {"variance": prediction.variance})


def write_draws(path: Path, targets: Points, fields: Array) -> None:
    write_at_targets(path, targets, _numbered("draw", fields))


def is_writer() -> bool:
    """Of several processes, which all have the results, only the first writes them."""
    return jax.process_index() == 0


def simulation_method(text: str) -> Any:
    return parse_option(text, "method", ("auto", "cholesky"), (Circulant, Vecchia))


def run_study(path: Path, out: Path, distributed: bool) -> tuple[Fit, list[Path]]:
    """Run a config. Files reach `out` only once every step has succeeded."""
    config = read_config(path)
    if distributed or config.get("run", {}).get("distributed"):
        distribute()
    if out.exists() and not out.is_dir():
        raise DataError(f"{out} is a file. Name a folder for the results.")
    for section in (config["fit"], config.setdefault("krige", {})):
        section["approximation"] = parse_approximation(section.get("approximation", "auto"))
    wanted = config.get("simulate", {})
    draws, key = whole("draws", wanted.pop("draws", 1)), checked_key(wanted.pop("seed", 0))
    method = simulation_method(wanted.pop("method", "auto"))
    model, data = load_study(model=config["fit"].pop("model"), **config["data"])
    targets = read_targets(config["targets"]["file"], data) if "targets" in config else None

    result = fit(model, data, **config["fit"])
    if targets is not None:
        prediction = result.krige(targets, **config["krige"])
        fields = (
            result.simulate(targets, key, draws, method, **wanted) if "simulate" in config else None
        )
    if not is_writer():
        return result, []

    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=out) as name:
        draft = Path(name)
        save(result, draft / "fit.json")
        write_parameters(draft / "parameters.csv", result)
        (draft / "summary.txt").write_text(f"{result}\n", encoding="utf-8")
        if targets is not None:
            _write_maps(draft, data, targets, prediction, fields)
        files = sorted(draft.iterdir())
        inputs = [section["file"] for section in config.values() if "file" in section]
        for file in files:
            require_output(out / file.name, *inputs)
        return result, [file.replace(out / file.name) for file in files]


def _write_maps(
    folder: Path, data: Data, targets: Points, prediction: Prediction, fields: Array
) -> None:
    from stjax.report.maps import write_map

    response = Formula.of(data.names.formula or "").response
    write_prediction(folder / "map.csv", targets, prediction)
    write_map(folder / "mean.png", targets, {"": prediction.mean}, f"Kriged {response}", data)
    spread, title = (
        np.sqrt(np.asarray(prediction.variance)),
        f"Standard deviation of kriged {response}",
    )
    write_map(folder / "standard_deviation.png", targets, {"": spread}, title, data, "magma")
    if fields is not None:
        write_draws(folder / "fields.csv", targets, fields)
        first = {f"draw {k}": field for k, field in enumerate(np.asarray(fields)[:3], 1)}
        write_map(folder / "fields.png", targets, first, f"Conditional draws of {response}")


def _numbered(name: str, rows: Array) -> dict[str, Array]:
    return {f"{name}_{k}": row for k, row in enumerate(np.asarray(rows), 1)}
