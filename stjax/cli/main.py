"""The commands and their flags."""

import gc
import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import jax
import typer
from typer import Argument, Option

import stjax as st
from stjax.cli import jobs
from stjax.io.notation import parse_approximation
from stjax.report import catalog

app = typer.Typer(
    help="Fit covariance models, krige and simulate.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

SavedFit = Annotated[Path, Argument(metavar="FIT", help="A fit saved by 'stjax fit'.")]
Targets = Annotated[Path, Argument(help="CSV with the coordinates and the trend's columns.")]
OutTable = Annotated[Path, Option(help="The CSV file to write.")]
WithNoise = Annotated[bool, Option("--noise", help="New measurements in place of the signal.")]
Approximation = Annotated[
    str, Option(help='auto, exact, or such as "Vecchia(30)", "Whittle()" or "Pairwise()".')
]
Distributed = Annotated[bool, Option("--distributed", help="Share the job among processes.")]


@app.command()
def run(
    config: Annotated[Path, Argument(help="A study in TOML.")],
    out: Annotated[Path, Option(help="The folder for the results.")],
    distributed: Distributed = False,
) -> None:
    """Run a study: fit, krige, simulate and draw maps."""
    result, files = jobs.run_study(config, out, distributed)
    if files:
        print(result, "", "Wrote:", *(f"  {file}" for file in files), sep="\n")
        _mention_failure(result)


@app.command()
def fit(
    data: Annotated[Path, Argument(help="A CSV file of observations.")],
    coords: Annotated[str, Option(help="The coordinates' columns, such as x,y.")],
    formula: Annotated[str, Option(help='Response and trend, such as "log(zinc) ~ sqrt(dist)".')],
    model: Annotated[str, Option(help='Such as "Matern() + Nugget()". See "stjax models".')],
    out: Annotated[Path, Option(help="The JSON file to save the fit in.")],
    time: Annotated[str | None, Option(help="A column of numbers or dates.")] = None,
    variable: Annotated[str | None, Option(help="A column that names each row's variable.")] = None,
    crs: Annotated[str | None, Option(help="The planar coordinate system's name.")] = None,
    missing: Annotated[str, Option(help="error, or drop rows that lack a value.")] = "error",
    noise_variance: Annotated[str | None, Option(help="A column of known error variances.")] = None,
    method: Annotated[str, Option(help="reml or ml.")] = "reml",
    mean: Annotated[float | None, Option(help="The mean, if it is known.")] = None,
    max_steps: Annotated[int, Option(help="The most evaluations in one climb.")] = 500,
    starts: Annotated[int | None, Option(help="Starts from the data to climb from.")] = None,
    approximation: Approximation = "auto",
    checkpoint: Annotated[Path | None, Option(help="A file to go on from if interrupted.")] = None,
    distributed: Distributed = False,
) -> None:
    """Fit a model to a CSV file and save the fit."""
    _begin(distributed, out, data)
    columns = {"coords": coords, "formula": formula, "time": time, "variable": variable}
    chosen = parse_approximation(approximation)
    study = jobs.load_study(data, model, noise_variance, crs=crs, missing=missing, **columns)
    result = st.fit(
        *study, method, mean, chosen, max_steps=max_steps, starts=starts, checkpoint=checkpoint
    )
    if jobs.is_writer():
        st.save(result, out)
        print(result)
        _mention_failure(result)


@app.command()
def krige(
    saved: SavedFit,
    targets: Targets,
    out: OutTable,
    neighbors: Annotated[int | None, Option(help="Krige from this many nearest data.")] = None,
    radius: Annotated[
        float | None, Option(help="Krige from the data within this distance.")
    ] = None,
    approximation: Annotated[str, Option(help='auto, exact, or such as "Vecchia(60)".')] = "auto",
    noise: WithNoise = False,
    distributed: Distributed = False,
) -> None:
    """Predict at targets. The columns are the coordinates, mean and variance."""
    _begin(distributed, out, saved, targets)
    result, chosen = st.load(saved), parse_approximation(approximation)
    points = st.read_targets(targets, result.data)
    prediction = result.krige(points, neighbors, radius, approximation=chosen, noise=noise)
    if jobs.is_writer():
        jobs.write_prediction(out, points, prediction)
        print(f"Wrote {len(points):,} predictions to {out}")


@app.command()
def simulate(
    saved: SavedFit,
    targets: Targets,
    out: OutTable,
    draws: Annotated[int, Option(help="The number of fields.")] = 1,
    seed: Annotated[int, Option(help="The same seed gives the same fields.")] = 0,
    method: Annotated[str, Option(help='auto, cholesky, circulant or "Vecchia(30)".')] = "auto",
    noise: WithNoise = False,
    distributed: Distributed = False,
) -> None:
    """Draw fields given the data. The columns are the coordinates, draw_1, draw_2 and so on."""
    _begin(distributed, out, saved, targets)
    result, chosen = st.load(saved), jobs.simulation_method(method)
    points = st.read_targets(targets, result.data)
    fields = result.simulate(points, seed, draws, chosen, noise=noise)
    if jobs.is_writer():
        jobs.write_draws(out, points, fields)
        print(f"Wrote {draws:,} draws at {len(points):,} targets to {out}")


@app.command()
def models(name: Annotated[str | None, Argument(help="A model to describe.")] = None) -> None:
    """List the models, or describe one."""
    print(catalog.overview() if name is None else catalog.details(name))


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


def _begin(distributed: bool, out: Path, *inputs: Path) -> None:
    if distributed:
        st.distribute()
    jobs.require_output(out, *inputs)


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
