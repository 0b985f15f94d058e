"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)


@contextmanager
def progress_bar(title: str, total: float, shown: bool = True) -> Iterator[Callable[..., None]]:
    """Show a bar for the length of a `with` block, and yield the function `update(done, note="")`."""
    text = TextColumn("{task.description}", markup=False)
    columns = (text, BarColumn(24), TaskProgressColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, disable=not shown, redirect_stdout=False, refresh_per_second=2
    ) as bar:
        task = bar.add_task(title, total=total)

        def update(done: float, note: str = "") -> None:
            bar.update(task, completed=done, description=f"{title} {note}".strip())

        yield update
