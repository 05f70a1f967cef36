"""The progress bar of a long fit."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

PATIENCE = 2.0
"""Seconds before a bar that nobody asked for appears."""


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each log-likelihood. The bar goes to standard error."""
    watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    if not (watched if wanted is None else wanted):
        yield lambda value: None
        return

    due = time.monotonic() + (0.0 if wanted else PATIENCE)
    calls, best = 0, -float("inf")
    bar: Any = None
    with ExitStack() as stack:

        def report(value: float) -> None:
            nonlocal calls, best, bar
            calls, best = calls + 1, value if value > best else best
            if bar is None and time.monotonic() >= due:
                bar = stack.enter_context(_new_bar(transient=not wanted))
                bar.add_task("", total=None)
            if bar is not None:
                text = f"Fitting: {calls} evaluations, log-likelihood {best:.4f}"
                bar.update(bar.task_ids[0], description=text)

        yield report


def _new_bar(transient: bool) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}"), BarColumn(20), TimeElapsedColumn()
    return Progress(
        *columns, console=Console(stderr=True), transient=transient, refresh_per_second=4
    )
