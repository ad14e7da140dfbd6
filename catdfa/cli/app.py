"""The ``catdfa`` command. Commands import what they need when called, so help is instant."""

import atexit
import ctypes
import gc
import io
import sys

from cyclopts import App, CycloptsError, Parameter

from catdfa._version import __version__
from catdfa.cli.terminal import print_error
from catdfa.errors import InputError, RunError

app = App(
    name="catdfa",
    help="Dynamic financial analysis for property catastrophe reinsurers.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
)

COMMANDS = [
    ("run", "run", "Simulate the book and store the run."),
    ("study", "study", "Compare five-year strategies and find the efficient frontier."),
    ("price", "price", "Price contracts or retrocession against a stored run."),
    ("desk", "desk", "Quote against a stored run in the browser, as you type."),
    ("users", "desk", "List, add or revoke the people who may use a run's desk."),
    ("event", "event", "Estimate the loss from an event that has happened, and the cover left."),
    ("optimise", "optimise", "Choose the shares that earn most for a required surplus."),
    ("stress", "compare", "Run the model's named stresses and compare them."),
    ("compare", "compare", "Show what changed between stored runs."),
    ("explain", "explain", "Say why capital moved between two runs, step by step."),
    ("validate", "validate", "Test a run's model: stability, sensitivities and a back-test."),
    ("show", "run", "Print a stored run's summary, or its results by any label."),
    ("report", "report", "Redraw a run's report, or export it to Excel or Oasis."),
    ("init", "run", "Write an example model to edit."),
    ("check", "run", "Validate a model without running it."),
    ("read", "read", "Show how one file is read, cell by cell, and give its recipe."),
    ("serve", "serve", "Serve the quarterly run and on-demand study on a Prefect server."),
    ("fit", "fit", "Rank claim-size or claim-count laws on a file of claims."),
    ("aggregate", "aggregate", "The exact distribution of a year's total claims."),
    ("ruin", "ruin", "The probability of ruin."),
    ("retention", "retention", "The best reinsurance retentions."),
]
for position, (name, module, summary) in enumerate(COMMANDS):
    app.command(f"catdfa.cli.{module}:{name}", name=name, help=summary, sort_key=position)


def _keep_freed_memory() -> None:
    """Ask glibc to reuse freed arrays. Fresh pages for every block cost a tenth of a run."""
    trim_threshold, mmap_threshold = -1, -3
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(trim_threshold, 128 << 20)
        set_option(mmap_threshold, 32 << 20)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit with 2 for a user's mistake, 1 for a fault and 130 on Ctrl-C."""
    if arguments is None:
        # catdfa owns this process, so it may hold back the garbage collector, whose searches of
        # the libraries' objects, on import and at exit, would take a fifth of a short command.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        _keep_freed_memory()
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
