"""``catdfa serve``."""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from catdfa.cli.options import Cluster, Set, Workers, parse_set
from catdfa.cli.terminal import print_line

if TYPE_CHECKING:
    from catdfa.flows.serve import Service

QUARTERLY = "0 6 1 1,4,7,10 *"


def serve(
    model: Annotated[str, Parameter(help="A model file or its folder.")],
    /,
    *,
    out: Annotated[
        str | None,
        Parameter(help="The folder for all its runs, local or `s3://`. Default: `runs/NAME`."),
    ] = None,
    cron: Annotated[str, Parameter(help="When the quarterly run fires.")] = QUARTERLY,
    timezone: Annotated[
        str, Parameter(help="The time zone of the schedule and of the quarters.")
    ] = "UTC",
    set: Set = None,
    cluster: Cluster = None,
    workers: Workers = None,
) -> None:
    """Serve the quarterly run and on-demand study on the Prefect server at PREFECT_API_URL."""
    from catdfa.flows import serve as serving
    from catdfa.flows.runtime.executor import Execution

    serving.serve(
        model,
        out=out,
        cron=cron,
        timezone=timezone,
        set=parse_set(set),
        execution=Execution(cluster=cluster, workers=workers),
        on_ready=_print_service,
    )


def _print_service(service: "Service") -> None:
    print_line("Serving until Ctrl-C.", "bold")
    print_line(f"  Next quarterly run  {service.next_run:%Y-%m-%d %H:%M} {service.next_run.tzinfo}")
    print_line(f"  Runs are stored in  {service.out}")
    print_line(f"  Run a quarter now   prefect deployment run {service.quarterly}")
    print_line(f"  Start a study       prefect deployment run {service.study}")
