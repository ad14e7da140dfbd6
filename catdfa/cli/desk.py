"""``catdfa desk``."""

import sys
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from catdfa.cli.progress import progress_display
from catdfa.cli.terminal import print_line, print_warnings

if TYPE_CHECKING:
    from catdfa.storage.run import Run


def desk(
    run: Annotated[
        str | None, Parameter(help="A stored run's folder. Default: a run of the example.")
    ] = None,
    /,
    *,
    port: Annotated[
        int | None, Parameter(help="On 127.0.0.1. Default: 8642, or any if that is taken.")
    ] = None,
    basket: Annotated[
        str | None, Parameter(help="A result of `optimise`, whose shares fill the basket.")
    ] = None,
    folder: Annotated[
        str | None, Parameter(help="Where the basket is kept. Default: `RUN.desk`, beside the run.")
    ] = None,
    no_browser: Annotated[bool, Parameter(help="Only print the link.", show_default=False)] = False,
) -> None:
    """Quote against a stored run in the browser, and pencil deals in a basket."""
    from catdfa.desk.desk import Desk
    from catdfa.desk.optimised import load_optimisation
    from catdfa.desk.web.server import listen, serve
    from catdfa.storage.run import simulated_run

    def on_ready(link: str) -> None:
        print_line(f"The desk of {stored.name} is open until Ctrl-C, at", "bold")
        print_line(f"  {link}")
        print_line(f"The basket is saved at each change in {opened.folder.url}")
        sys.stdout.flush()
        if not no_browser and sys.stdout.isatty():
            _open_in_browser(link)

    with listen(port) as listener:
        stored = _example_run() if run is None else simulated_run(run)
        with closing(Desk(stored, folder)) as opened:
            if basket is not None:
                print_warnings(load_optimisation(opened, basket))
            serve(opened, listener, on_ready)


def _example_run() -> "Run":
    """Run the example once, and keep it under ``runs/``, so that its basket is there next time."""
    from catdfa.flows.run import load, run_inputs
    from catdfa.flows.runtime.executor import Execution
    from catdfa.storage.run import Run
    from catdfa.storage.run_folder import RunFolder

    with progress_display() as progress:
        progress("Reading the inputs", 0, 0)
        inputs = load()
        out = f"runs/example-{inputs.fingerprint[:8]}"
        if RunFolder(out).is_finished():
            return Run(out, verify=False)
        return run_inputs(inputs, out, Execution(direct=True, progress=progress))


def _open_in_browser(link: str) -> None:
    """Open the link through a private file, since other users can read a command's arguments."""
    import atexit
    import os
    import tempfile
    import threading
    import webbrowser
    from pathlib import Path

    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        return  # a text browser would take over the terminal
    handle, name = tempfile.mkstemp(prefix="catdfa-desk-", suffix=".html")
    atexit.register(Path(name).unlink, missing_ok=True)
    with os.fdopen(handle, "w") as page:
        page.write(f'<meta http-equiv="refresh" content="0;url={link}">')
    threading.Thread(target=webbrowser.open, args=[Path(name).as_uri()], daemon=True).start()
