"""Progress bars, for people only: a log file gets none."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn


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
def _notebook_bar(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """rich's own bar would need ipywidgets here."""
    from IPython.display import ProgressBar

    bar = ProgressBar(total or 1)
    print(description)
    bar.display()

    def advance(steps: int) -> None:
        bar.progress += steps

    yield advance
