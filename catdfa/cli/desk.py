"""``catdfa desk`` and ``catdfa users``."""

import sys
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from catdfa.cli.progress import progress_display, progress_if_slow
from catdfa.cli.terminal import print_line, print_rows, print_warnings

if TYPE_CHECKING:
    from catdfa.storage.run import Run

Folder = Annotated[
    str | None, Parameter(help="Where the basket is kept. Default: `RUN.desk`, beside the run.")
]


def desk(
    run: Annotated[
        str | None, Parameter(help="A stored run's folder. Default: a run of the example.")
    ] = None,
    /,
    *,
    port: Annotated[int | None, Parameter(help="Default: 8642, or any if that is taken.")] = None,
    basket: Annotated[
        str | None, Parameter(help="A result of `optimise`, whose shares fill the basket.")
    ] = None,
    folder: Folder = None,
    no_browser: Annotated[bool, Parameter(help="Only print the link.", show_default=False)] = False,
    host: Annotated[
        str, Parameter(help="The address to listen on. Any other needs users, and TLS or a proxy.")
    ] = "127.0.0.1",
    certificate: Annotated[str | None, Parameter(help="A PEM file, to serve https.")] = None,
    key: Annotated[str | None, Parameter(help="The certificate's key, as a PEM file.")] = None,
    proxy: Annotated[
        str | None, Parameter(help="The https address of a proxy in front of the desk.")
    ] = None,
) -> None:
    """Quote against a stored run in the browser, and pencil deals in a basket."""
    from catdfa.desk.desk import Desk
    from catdfa.desk.folder import DeskFolder
    from catdfa.desk.optimised import load_optimisation
    from catdfa.desk.users import Users
    from catdfa.desk.web.server import Address, listen, serve
    from catdfa.storage.run import simulated_run

    def on_ready(link: str) -> None:
        print_line(f"The desk of {stored.name} is open until Ctrl-C, at", "bold")
        print_line(f"  {link}")
        if access.link_token is None:
            print_line("Each of its users signs in with their own token.")
        print_line(f"The basket is saved at each change in {opened.folder.url}")
        sys.stdout.flush()
        if not no_browser and sys.stdout.isatty():
            _open_in_browser(link)

    stored = _example_run() if run is None else simulated_run(run)
    address = Address(host, certificate, key, proxy)
    access = address.access(Users(DeskFolder(stored.path, folder).store))
    with listen(port, host) as listener:
        with progress_if_slow("Opening the book"):
            opened = Desk(stored, folder)
        with closing(opened):
            print_warnings(opened.warnings())
            if basket is not None:
                print_warnings(load_optimisation(opened, basket))
            serve(opened, listener, address, access, on_ready)


def users(
    run: Annotated[str, Parameter(help="A stored run's folder.")],
    /,
    *,
    add: Annotated[
        str | None, Parameter(help="Add a user of this name, or give one a new role and token.")
    ] = None,
    role: Annotated[
        Literal["reader", "underwriter", "manager"] | None,
        Parameter(help="A reader quotes, an underwriter also saves, and a manager also binds."),
    ] = None,
    revoke: Annotated[str | None, Parameter(help="End this user's access.")] = None,
    folder: Folder = None,
) -> None:
    """List, add or revoke the people who may use a run's desk, even while it is open."""
    from catdfa.desk.folder import DeskFolder
    from catdfa.desk.users import Users
    from catdfa.errors import InputError
    from catdfa.storage.run import Run

    if (add is None) != (role is None):
        raise InputError("--add and --role go together, as in --add NAME --role underwriter")
    place = DeskFolder(Run(run, verify=False).path, folder)
    people = Users(place.store)
    if revoke is not None:
        people.revoke(revoke)
    token = people.add(add, role) if add is not None and role else None
    if found := people.all():
        rows = [[u.name, u.role, u.added[:10], u.revoked[:10]] for u in found]
        print_rows(f"The users of {place.url}", ["User", "Role", "Added", "Revoked"], rows, 4)
    if not people.active():
        print_line("The desk has no users, so it starts with one link, on this machine alone.")
    if token:
        print_line(f"The token of {add}, which is shown only now:", "bold")
        print_line(f"  {token}")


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
