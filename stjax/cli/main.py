"""The commands and their flags."""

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


@app.command()
def run(
    config: Annotated[Path, Argument(help="A study in TOML.")],
    out: Annotated[Path, Option(help="The folder for the results.")],
) -> None:
    """Run a study: fit, krige, simulate and draw maps."""
    result, files = jobs.run_study(config, out)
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
) -> None:
    """Fit a model to a CSV file and save the fit."""
    jobs.require_output(out, data)
    columns = {"coords": coords, "formula": formula, "time": time, "variable": variable}
    study = jobs.load_study(data, model, noise_variance, crs=crs, missing=missing, **columns)
    result = st.fit(*study, method, mean, max_steps=max_steps, starts=starts)
    st.save(result, out)
    print(result)
    _mention_failure(result)


@app.command()
def krige(saved: SavedFit, targets: Targets, out: OutTable, noise: WithNoise = False) -> None:
    """Predict at targets. The columns are the coordinates, mean and variance."""
    jobs.require_output(out, saved, targets)
    result = st.load(saved)
    points = st.read_targets(targets, result.data)
    jobs.write_prediction(out, points, result.krige(points, noise=noise))
    print(f"Wrote {len(points):,} predictions to {out}")


@app.command()
def simulate(
    saved: SavedFit,
    targets: Targets,
    out: OutTable,
    draws: Annotated[int, Option(help="The number of fields.")] = 1,
    seed: Annotated[int, Option(help="The same seed gives the same fields.")] = 0,
    method: Annotated[str, Option(help="auto, cholesky or circulant.")] = "auto",
    noise: WithNoise = False,
) -> None:
    """Draw fields given the data. The columns are the coordinates, draw_1, draw_2 and so on."""
    jobs.require_output(out, saved, targets)
    result = st.load(saved)
    points = st.read_targets(targets, result.data)
    jobs.write_draws(out, points, result.simulate(points, seed, draws, method, noise=noise))
    print(f"Wrote {draws:,} draws at {len(points):,} targets to {out}")


@app.command()
def models(name: Annotated[str | None, Argument(help="A model to describe.")] = None) -> None:
    """List the models, or describe one."""
    print(catalog.overview() if name is None else catalog.details(name))


def main() -> None:
    """The entry point. Bad input ends with one message and status 1."""
    _keep_compiled_programs()
    warnings.showwarning = _show_warning
    try:
        app(prog_name="stjax")
    except (st.StjaxError, OSError) as error:
        sys.exit(f"Error: {error}")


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
