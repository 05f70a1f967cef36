"""The commands and their flags."""

import gc
import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from shlex import quote
from typing import Annotated, Any

import jax
import typer
from typer import Argument, Option

import stjax as st
from stjax.cli import checking, jobs
from stjax.cli import flags as f
from stjax.cli.starter import starter
from stjax.cli.study import run_study
from stjax.io.config import KEYS, files_named, read_config
from stjax.io.files import replacing
from stjax.io.results import require_format
from stjax.report import catalog
from stjax.report.plot import require_picture
from stjax.simulation.methods import METHODS

app = typer.Typer(
    help="Fit covariance models, krige and simulate.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.command()
def init(
    file: f.Source,
    out: Annotated[
        Path | None, Option(help="The config. By default DATA's name with .toml.")
    ] = None,
    coords: f.Coords = None,
    formula: f.Formula = None,
    time: f.Time = None,
    variable: f.Variable = None,
    crs: f.Crs = None,
    stations: f.Stations = None,
    layer: f.Layer = None,
    missing_codes: f.MissingCodes = None,
    date_format: f.DateFormat = None,
) -> None:
    """Write a commented config for a file, ready for 'stjax run'."""
    out = out or Path(f"{file.name.lstrip('.').partition('.')[0]}.toml")
    if out.is_file():
        raise st.OptionError(f"{out} exists, and is left as it is. Name another with --out.")
    jobs.require_output(out)
    text = starter(out, f.section(locals(), KEYS["data"]))
    with replacing(out) as draft:
        draft.write_text(text, encoding="utf-8")
    print(f"Wrote {out}. Check its guesses, and then: stjax run {quote(str(out))} --out results")


@app.command()
def run(
    config: Annotated[Path, Argument(help="A study in TOML.")],
    out: Annotated[Path, Option(help="The folder for the results.")],
    distributed: f.Distributed = False,
) -> None:
    """Run a study, and write its tables, maps and HTML report."""
    study, files = run_study(config, out, distributed)
    if files:
        print(study, "", "Wrote:", *(f"  {file}" for file in files), sep="\n")
        _mention_failure(study.fit)


@app.command()
def variogram(
    file: Annotated[Path, Argument(metavar="DATA", help="A file of observations, or a config.")],
    coords: f.Coords = None,
    formula: f.Formula = None,
    out: f.OutTable = None,
    plot: f.Plot = None,
    bins: Annotated[
        f.Text, Option(help="A count, by default 15, or edges such as 0,50,100.")
    ] = None,
    cutoff: Annotated[float | None, Option(help="The greatest distance.")] = None,
    estimator: Annotated[f.Text, Option(help="matheron (the default) or cressie.")] = None,
    azimuth: Annotated[f.Text, Option(help="Degrees clockwise from north, such as 0,90.")] = None,
    tolerance: Annotated[
        float | None, Option(help="Degrees to either side; by default 22.5.")
    ] = None,
    dip: Annotated[f.Text, Option(help="In 3-D, the directions' dip in degrees.")] = None,
    bandwidth: Annotated[
        float | None, Option(help="The most by which a lag is off its axis.")
    ] = None,
    time_lags: Annotated[f.Text, Option(help="Such as 0,1,2.")] = None,
    time_tolerance: Annotated[float | None, Option(help="To either side of a time lag.")] = None,
    model: Annotated[f.Text, Option(help="A model to fit by weighted least squares.")] = None,
    time: f.Time = None,
    variable: f.Variable = None,
    crs: f.Crs = None,
    to_crs: f.ToCrs = None,
    stations: f.Stations = None,
    layer: f.Layer = None,
    missing: f.Missing = None,
    missing_codes: f.MissingCodes = None,
    date_format: f.DateFormat = None,
) -> None:
    """Print the empirical variogram: of residuals, across variables and in time, as they apply."""
    flags = dict(locals())
    source, options = f.section(flags, KEYS["data"]), f.section(flags, KEYS["variogram"])
    config = {"data": source}
    if file.suffix.lower() == ".toml":
        config = read_config(file, ("data",))
        config["data"] |= {name: value for name, value in source.items() if name != "file"}
    _begin(False, out, plot, file, *files_named(config))
    start = None if model is None else st.parse(model)
    found = st.variogram(jobs.load_data(config["data"])[0], **config.get("variogram", {}) | options)
    fitted = None if start is None else st.fit_variogram(start, found)
    _finish(found, out, plot, fitted)


@app.command()
def fit(
    file: f.Source,
    formula: f.Formula,
    model: Annotated[str, Option(help='Such as "Matern() + Nugget()". See "stjax models".')],
    out: Annotated[Path, Option(help="The JSON file to save the fit in.")],
    coords: f.Coords = None,
    time: f.Time = None,
    variable: f.Variable = None,
    crs: f.Crs = None,
    to_crs: f.ToCrs = None,
    stations: f.Stations = None,
    layer: f.Layer = None,
    missing: f.Missing = None,
    missing_codes: f.MissingCodes = None,
    date_format: f.DateFormat = None,
    noise_variance: Annotated[f.Text, Option(help="A column of known error variances.")] = None,
    method: Annotated[str, Option(help="reml or ml.")] = "reml",
    mean: Annotated[f.Text, Option(help="The mean if it is known, for each variable.")] = None,
    transform: Annotated[
        f.Text, Option(help='log, boxcox, normalscore, or such as "Log(1)".')
    ] = None,
    max_steps: Annotated[int, Option(help="The most evaluations in one climb.")] = 500,
    starts: Annotated[int | None, Option(help="Starts from the data to climb from.")] = None,
    approximation: f.Approximation = None,
    checkpoint: Annotated[Path | None, Option(help="A file to go on from if interrupted.")] = None,
    distributed: f.Distributed = False,
) -> None:
    """Fit a model to a file of observations and save the fit."""
    flags = dict(locals())
    _begin(distributed, out, None, file, stations)
    options = jobs.parsed(f.section(flags, KEYS["fit"]))
    result = jobs.fit_model(*jobs.load_data(f.section(flags, KEYS["data"])), options)
    if jobs.is_writer():
        st.save(result, out)
        print(result)
        _mention_failure(result)


@app.command()
def validate(
    saved: Annotated[Path, Argument(metavar="FIT", help="A saved fit, or a config to fit first.")],
    out: f.OutTable = None,
    plot: f.Plot = None,
    folds: Annotated[f.Text, Option(help="A number, stations, times or points.")] = None,
    block_size: Annotated[f.Text, Option(help="Leave out whole squares of this side.")] = None,
    seed: Annotated[int | None, Option(help="For dealing rows into folds; by default 0.")] = None,
    level: Annotated[float | None, Option(help="Of the intervals; by default 0.95.")] = None,
    neighbors: f.Neighbors = None,
    radius: f.Radius = None,
    approximation: f.Approximation = None,
) -> None:
    """Cross-validate a fit, by default one observation at a time, and print its scores."""
    options = f.section(locals() | {"folds": folds and jobs.folds_of(folds)}, KEYS["validate"])
    config = read_config(saved) if saved.suffix.lower() == ".toml" else {}
    _begin(False, out, plot, saved, *files_named(config))
    options = jobs.parsed(config.get("validate", {}) | options)
    if config:
        result = jobs.fit_model(*jobs.load_data(config["data"]), jobs.parsed(config["fit"]))
        _mention_failure(result)
    else:
        result = st.load(saved)
    _finish(result.cross_validate(**options), out, plot)


@app.command()
def krige(
    saved: f.SavedFit,
    out: f.OutMap,
    targets: f.Targets = None,
    cell: f.Cell = None,
    mask: f.Mask = None,
    time: f.Times = None,
    variable: f.Variables = None,
    layer: f.Layer = None,
    neighbors: f.Neighbors = None,
    radius: f.Radius = None,
    approximation: f.Approximation = None,
    block: Annotated[f.Text, Option(help="Predict means over blocks of this size.")] = None,
    quantiles: Annotated[f.Text, Option(help="Add quantiles, such as 0.05,0.95.")] = None,
    thresholds: Annotated[f.Text, Option(help="Add the probability of exceeding each.")] = None,
    noise: f.WithNoise = False,
    plot: f.Plot = None,
    distributed: f.Distributed = False,
) -> None:
    """Predict at targets. The columns are the coordinates, mean and variance."""
    flags = dict(locals())
    options = jobs.parsed(f.section(flags, KEYS["krige"]))
    result, points = _fit_and_targets(flags)
    prediction, layers = jobs.predict(result, points, options)
    if jobs.is_writer():
        st.write(layers, points, out)
        if plot is not None:
            st.plot(prediction, points, data=result.data, path=plot)
        print(f"Wrote {len(points):,} predictions to {out}")


@app.command()
def simulate(
    saved: f.SavedFit,
    out: f.OutMap,
    targets: f.Targets = None,
    cell: f.Cell = None,
    mask: f.Mask = None,
    time: f.Times = None,
    variable: f.Variables = None,
    layer: f.Layer = None,
    draws: Annotated[int, Option(help="The number of fields.")] = 1,
    seed: Annotated[int, Option(help="The same seed gives the same fields.")] = 0,
    method: Annotated[str, Option(help=f'auto, {", ".join(METHODS)}, or "Vecchia(30)".')] = "auto",
    approximation: f.Approximation = None,
    noise: f.WithNoise = False,
    plot: f.Plot = None,
    distributed: f.Distributed = False,
) -> None:
    """Draw fields given the data. The columns are the coordinates, draw_1, draw_2 and so on."""
    flags = dict(locals())
    options = jobs.simulation_options(f.section(flags, KEYS["simulate"]))
    result, points = _fit_and_targets(flags)
    fields, account = jobs.simulate(result, points, options)
    if jobs.is_writer():
        st.write(fields, points, out)
        if plot is not None:
            st.plot(fields, points, path=plot)
        print(f"{account}\nWrote {draws:,} draws at {len(points):,} targets to {out}")


@app.command()
def models(name: Annotated[str | None, Argument(help="A model to describe.")] = None) -> None:
    """List the models, or describe one."""
    print(catalog.overview() if name is None else catalog.details(name))


@app.command()
def check(
    model: Annotated[str, Argument(help='A model, or a formula in r and u such as "exp(-r^3)".')],
    dim: Annotated[int, Option(help="The number of spatial coordinates.")] = 2,
    variogram: Annotated[bool, Option("--variogram", help="The formula is a variogram.")] = False,
    order: Annotated[int | None, Option(help="It is a generalized covariance.")] = None,
    out: Annotated[Path | None, Option(help="A CSV file for the witness.")] = None,
) -> None:
    """Search for points and weights that refute validity. The status is 1 if it finds them."""
    verdict = st.check(checking.suspect(model), dim, variogram=variogram, order=order)
    print(verdict)
    if verdict.witness is not None:
        if out is not None:
            checking.write_witness(out, verdict.witness)
        raise typer.Exit(1)


def main() -> None:
    """The entry point. Bad input ends with one message and status 1."""
    gc.freeze()  # tracing makes many objects, and each collection would walk all of JAX again
    gc.set_threshold(100_000)
    _keep_compiled_programs()
    warnings.showwarning = _show_warning
    try:
        app(prog_name="stjax")
    except (st.StjaxError, OSError) as error:
        sys.exit(f"Error: {error}")


def _begin(distributed: bool, out: Path | None, plot: Path | None, *inputs: Any) -> None:
    if distributed:
        st.distribute()
    for path in filter(None, (out, plot)):
        jobs.require_output(path, *inputs)
    if plot is not None:
        require_picture(plot)


def _fit_and_targets(flags: dict[str, Any]) -> tuple[st.Fit, st.Points]:
    options = f.section(flags | {"file": flags["targets"]}, KEYS["targets"])
    options |= {name: f.words(options[name]) for name in ("time", "variable") if name in options}
    inputs = flags["saved"], flags["targets"], flags["mask"] and Path(flags["mask"])
    _begin(flags["distributed"], flags["out"], flags["plot"], *inputs)
    result = st.load(flags["saved"])
    points = jobs.load_targets(options, result.data)
    require_format(flags["out"], points)
    return result, points


def _finish(result: Any, out: Path | None, plot: Path | None, fitted: Any = None) -> None:
    if out is not None:
        jobs.write_result(out, result)
    if plot is not None:
        st.plot(result if fitted is None else fitted, path=plot)
    print(*(part for part in (result, fitted) if part is not None), sep="\n\n")


def _mention_failure(result: st.Fit) -> None:
    if not result.converged:
        print("Warning: the fit did not converge. Its summary says why.", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _keep_compiled_programs() -> None:
    """Use JAX's persistent cache, so that a second run of a job compiles nothing."""
    with suppress(OSError, RuntimeError):  # without a home to write in, every run compiles
        if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stjax"
            folder.mkdir(parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    # On each load from the cache, some XLA versions log pages of false alarms about the processor.
    if "JAX_LOGGING_LEVEL" not in os.environ:
        jax.config.update("jax_logging_level", "CRITICAL")
