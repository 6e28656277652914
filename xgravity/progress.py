"""Progress bars, for people only: a log file gets none."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

_PATIENCE = 2.0  # seconds
_TICKS = 1000


@contextmanager
def progress_bar(
    description: str, total: int | None, shown: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Give a function that advances the bar. By default it shows on a terminal or in a notebook."""
    console = Console(stderr=True)
    if console.is_jupyter and shown is not False:
        with _notebook_bar(description, total) as advance:
            yield advance
    elif shown or (shown is None and console.is_terminal):
        columns = (*Progress.get_default_columns(), TimeElapsedColumn())
        with Progress(*columns, console=console, transient=not shown, redirect_stdout=False) as bar:
            task = bar.add_task(description, total=total)
            yield lambda steps: bar.advance(task, steps)
    else:
        yield lambda steps: None


@contextmanager
def late_progress(description: str, shown: bool | None = None) -> Iterator[Callable[[float], None]]:
    """Give a function that is told the share done. Unasked, a bar shows only if work is long."""
    with ExitStack() as stack:
        due, advance, reached = time.monotonic() + (0 if shown else _PATIENCE), None, 0

        def reach(share: float) -> None:
            nonlocal advance, reached
            if time.monotonic() >= due:
                advance = advance or stack.enter_context(progress_bar(description, _TICKS, shown))
                steps = max(0, round(share * _TICKS) - reached)
                reached += steps
                advance(steps)

        yield reach
        if advance:
            reach(1.0)


@contextmanager
def _notebook_bar(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """rich's own bar would need ipywidgets here."""
    from IPython.display import ProgressBar

    bar = ProgressBar(total or 1)
    print(description)
    bar.display()

    def advance(steps: int) -> None:
        bar.progress += steps

    yield advance
