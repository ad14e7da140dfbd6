"""``catdfa event``."""

from typing import Annotated

from cyclopts import Parameter

from catdfa.cli.progress import progress_if_slow
from catdfa.cli.terminal import print_line, print_warnings
from catdfa.errors import Findings


def event(
    run: Annotated[str, Parameter(help="A stored run's folder.")],
    events: Annotated[
        list[str],
        Parameter(
            help="An event's id, the ids of equally likely similar events, or a table of "
            "`event_id` and optional `weight`, `date` and `name`.",
            json_list=False,
        ),
    ],
    /,
    *,
    date: Annotated[str | None, Parameter(help="The event's date, such as 2027-09-15.")] = None,
    trials: Annotated[int, Parameter(help="How many times the losses are drawn.")] = 10_000,
    out: Annotated[
        str | None, Parameter(help="A folder for the tables and the next run's losses to date.")
    ] = None,
) -> None:
    """Estimate the loss from an event that has happened, and the cover left."""
    with progress_if_slow("Drawing the event's losses"):
        from catdfa.cli.event_summary import print_event
        from catdfa.flows.event import event_on_run
        from catdfa.storage.run import simulated_run

        stored, findings = simulated_run(run), Findings()
        given = events[0] if len(events) == 1 else events
        tables = event_on_run(stored, given, date, trials, out, findings)
    print_line(f"{stored.name}: {trials:,} trials at today's prices, with no defaults", "bold")
    print_event(tables, stored.currency)
    print_line()
    for note in findings.notes:
        print_line(note)
    print_warnings(findings.warnings)
    if out is None:
        print_line("Add --out FOLDER to keep these tables and the next run's losses to date.")
    else:
        print_line(
            f"Wrote the tables to {out}. For the next run, move as_of past the event and set"
        )
        print_line(f"book.losses_to_date to {out.rstrip('/')}/losses_to_date.csv")
