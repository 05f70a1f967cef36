"""Progress bars for long jobs."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

PATIENCE = 2.0
"""Seconds before a bar that nobody asked for appears."""


@contextmanager
def progress_bar(
    wanted: bool | None, total: int | None = None
) -> Iterator[Callable[[str, int], None]]:
    """Yield a function to call with a description and the work done. It draws on standard error.

    Unless `wanted` says otherwise, a terminal or a notebook gets a bar after a while.
    """
    watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    due = time.monotonic() + (0.0 if wanted else PATIENCE)
    bar: Any = None
    with ExitStack() as stack:

        def report(description: str, done: int) -> None:
            nonlocal bar
            if bar is None and (watched if wanted is None else wanted) and time.monotonic() >= due:
                bar = stack.enter_context(_new_bar(transient=not wanted))
                bar.add_task("", total=total)
            if bar is not None:
                bar.update(bar.task_ids[0], description=description, completed=done)

        yield report


def _new_bar(transient: bool) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}"), BarColumn(20), TimeElapsedColumn()
    return Progress(
        *columns, console=Console(stderr=True), transient=transient, refresh_per_second=4
    )
