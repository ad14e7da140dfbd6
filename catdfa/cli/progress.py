"""Progress on standard error: a bar on a terminal, a line for each stage in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from catdfa.cli.terminal import plain


@contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a callback that takes a stage's name, its finished tasks and its number of tasks."""
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    if not console.is_interactive:
        yield _log_lines(console)
        return
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        yield _bar(display)


def _log_lines(console: Console) -> Callable[[str, int, int], None]:
    def show(name: str, done: int, total: int) -> None:
        if done == 0:
            console.print(plain(f"{name}..."), soft_wrap=True)

    return show


def _bar(display: Progress) -> Callable[[str, int, int], None]:
    task = display.add_task("Starting", total=None)

    def show(name: str, done: int, total: int) -> None:
        nonlocal task
        if done == 0:
            display.remove_task(task)
            task = display.add_task(plain(name).plain, total=total or None)
        display.update(task, completed=done)

    return show
