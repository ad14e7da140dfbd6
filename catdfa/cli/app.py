"""The ``catdfa`` command. Commands import what they need when called, so help is instant."""

import atexit
import gc
import io
import sys

from cyclopts import App, CycloptsError, Group, Parameter

from catdfa._memory import keep_freed_memory
from catdfa._version import __version__
from catdfa.cli.commands import JOBS
from catdfa.cli.terminal import print_error
from catdfa.errors import InputError, RunError

app = App(
    name="catdfa",
    help="Dynamic financial analysis for property catastrophe reinsurers.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)

for job_position, (job, commands) in enumerate(JOBS.items()):
    group = Group(job, sort_key=job_position)
    for position, command in enumerate(commands):
        app.command(
            f"catdfa.cli.{command.module}:{command.name}",
            name=command.name,
            help=command.summary,
            help_epilogue=f"Example: `catdfa {command.name} {command.example}`",
            group=group,
            sort_key=position,
        )
app["--help"].group = app["--version"].group = Group("Options", sort_key=len(JOBS))


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit with 2 for a user's mistake, 1 for a fault and 130 on Ctrl-C."""
    if arguments is None:
        # catdfa owns this process, so it may hold back the garbage collector, whose searches of
        # the libraries' objects, on import and at exit, would take a fifth of a short command.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        keep_freed_memory()
    for stream in (sys.stdout, sys.stderr):
        # Windows encodes redirected output in a code page such as cp1252, which lacks most letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, exit_on_error=False, print_error=False)
    except CycloptsError as error:
        error.verbose = False
        print_error(str(error))
        sys.exit(2)
    except InputError as error:
        print_error(*map(str, error.problems))
        sys.exit(2)
    except RunError as error:
        print_error(str(error))
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
