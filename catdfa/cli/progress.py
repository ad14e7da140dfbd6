"""Progress on standard error: a bar on a terminal, a line for each stage in a log."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from catdfa.cli.terminal import plain

if TYPE_CHECKING:
    from catdfa.flows.runtime.executor import Execution

PATIENCE = 2.0
"""The seconds for which a command that is usually quick works before it shows progress."""


@contextmanager
def executing(
    direct: bool, cluster: str | None, workers: int | None, chunks: int | None = None
) -> Iterator["Execution"]:
    """Yield a command's execution options, with progress shown and Prefect's server loading."""
    from catdfa.flows.runtime.prefect_api import loading_server

    with nullcontext() if direct else loading_server(), progress_display() as progress:
        progress("Reading the inputs", 0, 0)
        from catdfa.flows.runtime.executor import Execution

        yield Execution(direct, cluster, workers, chunks, progress)


@contextmanager
def progress_if_slow(work: str) -> Iterator[None]:
    """Show that ``work`` is going on, with the time taken, if the block outlasts PATIENCE."""
    with ExitStack() as shown:
        timer = threading.Timer(
            PATIENCE, lambda: shown.enter_context(progress_display())(work, 0, 0)
        )
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()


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
