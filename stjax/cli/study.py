"""A whole study, from a config to a folder of results with their report."""

import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from stjax.cli import jobs
from stjax.core.cluster import distribute
from stjax.core.errors import DataError, StjaxError, StjaxWarning
from stjax.core.points import Data, Points
from stjax.fitting.result import Fit
from stjax.fitting.summary import parameter_rows
from stjax.io.config import files_named, read_config
from stjax.io.delimited import write_table
from stjax.io.files import read_text
from stjax.io.results import require_format, write
from stjax.io.saved import save
from stjax.kriging.validation import CrossValidation
from stjax.numerics.arrays import Array
from stjax.report.page import Page
from stjax.variography.empirical import variogram
from stjax.variography.result import Variogram


@dataclass
class Study:
    """What has been computed. A step that the config leaves out stays None."""

    data: Data
    fit: Fit
    variogram: Variogram | None = None
    validation: CrossValidation | None = None
    targets: Points | None = None
    layers: dict[str, Array] = field(default_factory=dict)
    fields: Array = None
    simulation: str = ""
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n\n".join(
            str(part) for part in (self.fit, self.validation, self.simulation) if part
        )


def run_study(path: Path, out: Path, distributed: bool) -> tuple[Study, list[Path]]:
    """Run a config. Files reach `out` only once every step has succeeded."""
    config = read_config(path)
    if distributed or config.get("run", {}).get("distributed"):
        distribute()
    if out.exists() and not out.is_dir():
        raise DataError(f"{out} is a file. Name a folder for the results.")
    formats = [
        f".{name.lstrip('.')}" for name in np.ravel(config.get("output", {}).get("formats", "csv"))
    ]

    said, show = list[str](), warnings.showwarning

    def keep(message: Any, category: type[Warning], *rest: Any) -> None:
        said.extend([str(message)] * issubclass(category, StjaxWarning))
        show(message, category, *rest)

    with warnings.catch_warnings():
        warnings.showwarning = keep  # type: ignore[assignment]
        study = _compute(config, formats)
    study.warnings = list(dict.fromkeys(said))
    if not jobs.is_writer():
        return study, []

    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=out) as name:
        draft = Path(name)
        _write_tables(draft, study, formats)
        _write_report(
            draft, study, config.get("output", {}).get("title", path.stem), read_text(path)
        )
        files = sorted(draft.iterdir())
        for file in files:
            jobs.require_output(out / file.name, path, *files_named(config))
        return study, [file.replace(out / file.name) for file in files]


def _compute(config: dict[str, Any], formats: list[str]) -> Study:
    fitting, judging, kriging = (
        jobs.parsed(config.get(s, {})) for s in ("fit", "validate", "krige")
    )
    drawing = jobs.simulation_options(config.get("simulate", {}))
    data, noise = jobs.load_data(config["data"])
    targets = jobs.load_targets(config["targets"], data) if "targets" in config else None
    for ending in formats:
        require_format(Path(f"map{ending}"), targets)

    result = jobs.fit_model(data, noise, fitting)
    study = Study(data, result, _variogram(result.data, config.get("variogram")), targets=targets)
    if "validate" in config:
        study.validation = result.cross_validate(**judging)
    if targets is not None:
        study.layers = jobs.predict(result, targets, kriging)[1]
    if targets is not None and "simulate" in config:
        study.fields, study.simulation = jobs.simulate(result, targets, drawing)
    return study


def _variogram(data: Data, options: dict[str, Any] | None) -> Variogram | None:
    from stjax.report.variograms import quick_variogram

    if options is not None:
        return variogram(data, **options)
    try:
        return quick_variogram(data)
    except StjaxError as problem:  # nobody has asked for it, so the study goes on
        warnings.warn(f"The report has no variogram. {problem}", StjaxWarning, stacklevel=1)
        return None


def _write_tables(folder: Path, study: Study, formats: list[str]) -> None:
    save(study.fit, folder / "fit.json")
    header = ["name", "estimate", "standard_error", "low_95", "high_95"]
    write_table(folder / "parameters.csv", header, parameter_rows(study.fit))
    (folder / "summary.txt").write_text(f"{study}\n", encoding="utf-8")
    for name in ("variogram", "validation"):
        if (result := getattr(study, name)) is not None:
            jobs.write_result(folder / f"{name}.csv", result)
    for ending in formats if study.targets is not None else ():
        write(study.layers, study.targets, folder / f"map{ending}")
        if study.fields is not None:
            write(study.fields, study.targets, folder / f"fields{ending}")


def _write_report(folder: Path, study: Study, title: str, config: str) -> None:
    from stjax import __version__
    from stjax.report.canvas import as_png
    from stjax.report.figures import draw
    from stjax.report.maps import response_of

    page, data, response = Page(title), study.data, response_of(study.data)

    def picture(name: str, caption: str, *subject: Any, **options: Any) -> None:
        png = as_png(draw(*subject, **options))
        (folder / f"{name}.png").write_bytes(png)
        page.picture(png, caption)

    page.section("Fit")
    for warning in study.warnings:
        page.text(warning, warning=True)
    if not study.fit.converged:
        page.text("The fit did not converge. The notes below say why.", warning=True)
    page.result(study.fit)
    page.section("Data")
    picture("data", "Where the observations lie, and how they are distributed.", data)
    if study.variogram is not None:
        page.section("Variogram")
        caption = "Dots are the data, larger where there are more pairs. Lines are the model."
        picture("variogram", caption, study.variogram, study.fit.model)
    if study.validation is not None:
        page.section("Cross-validation")
        page.result(study.validation)
        caption = "Under a good model, dots follow the lines, and the errors' map has no pattern."
        picture("validation", caption, study.validation)
    if (targets := study.targets) is not None:
        page.section("Maps")
        mean, spread = {"mean": study.layers["mean"]}, np.sqrt(np.asarray(study.layers["variance"]))
        caption = "The kriged mean. Dots are the places of the data."
        picture("mean", caption, mean, targets, data=data, title=f"Kriged {response}")
        layer, caption = {"standard deviation": spread}, "The standard deviation of its error."
        picture(
            "standard_deviation", caption, layer, targets, data=data, title=f"Kriged {response}"
        )
        if others := {k: v for k, v in study.layers.items() if k not in ("mean", "variance")}:
            caption = "From the predictive distribution at each target."
            picture("distribution", caption, others, targets, title=response)
    if study.fields is not None:
        page.section("Simulation")
        page.code(study.simulation)
        caption = f"The first of {len(study.fields):,} draws, given the data."
        picture("fields", caption, study.fields, targets, title=f"Conditional draws of {response}")
    page.section("Files")
    page.text(f"Made by stjax {__version__}, with these files beside this one:")
    page.links(sorted(file.name for file in folder.iterdir()))
    page.code(config)
    (folder / "report.html").write_text(str(page), encoding="utf-8")
