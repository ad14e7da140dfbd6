"""``catdfa validate``."""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from catdfa.cli.options import Cluster, Direct, Out, Workers, parse_set
from catdfa.cli.progress import executing
from catdfa.cli.terminal import print_table, print_verdict, print_warnings

if TYPE_CHECKING:
    from catdfa.storage.run import Run


def validate(
    run: Annotated[str, Parameter(help="A stored run's folder.")],
    /,
    *,
    history: Annotated[
        str | None, Parameter(help="A table of the book's gross `loss` by past `year` or event.")
    ] = None,
    out: Out = None,
    set: Annotated[
        list[str] | None,
        Parameter(
            name="--set",
            help="`KEY=VALUE` for a threshold, such as `validation.max_error=0.01`, or a read "
            "option, such as `validation.history.scale=1e6`. Repeatable.",
            json_list=False,
        ),
    ] = None,
    cluster: Cluster = None,
    direct: Direct = False,
    workers: Workers = None,
) -> None:
    """Test a run's model: stability, sensitivities, reverse stresses and a back-test."""
    with executing(direct, cluster, workers) as execution:
        from catdfa.cli.run_summary import print_stored
        from catdfa.flows.validate import run_validation

        stored = run_validation(run, history, out, parse_set(set), execution)
    print_validation(stored)
    print_stored(stored)


def print_validation(run: "Run") -> None:
    """Print a validation's reverse stresses, its tests and its verdict."""
    from catdfa.reports.run_view import RunView
    from catdfa.reports.sections import validation

    view = RunView(run)
    print_table(validation.reverse_stress_table(view))
    print_table(validation.tests_table(view).without("detail"), f"{run.name}: tests")
    print_verdict(validation.validation_verdict(view))
    print_warnings(run.warnings)
