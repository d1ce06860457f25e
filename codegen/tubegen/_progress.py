"""A progress bar on standard error."""

import importlib.util
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 10.0


@contextmanager
def progress_bar(title: str, total: int, enabled: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that adds to the count. A log gets a line now and then instead of a bar."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    widgets = console.is_jupyter and importlib.util.find_spec("ipywidgets") is not None
    drawn = enabled and (widgets if console.is_jupyter else console.is_terminal)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task, due = bar.add_task(title, total=total), time.monotonic() + _LOG_SECONDS

    def advance(count: int) -> None:
        nonlocal due
        bar.advance(task, count)
        if enabled and not drawn and time.monotonic() >= due:
            print(f"tubegen: {title}: {bar.tasks[0].completed:.0f} of {total}", file=sys.stderr)
            due = time.monotonic() + _LOG_SECONDS

    if drawn:
        with bar:
            yield advance
    else:
        yield advance
