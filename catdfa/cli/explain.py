"""``catdfa explain``."""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from catdfa.cli.options import Cluster, Direct, Out, Workers
from catdfa.cli.progress import executing
from catdfa.cli.terminal import print_line, print_table, print_verdict, print_warnings

if TYPE_CHECKING:
    from catdfa.storage.run import Run


def explain(
    before: Annotated[str, Parameter(help="The earlier run's folder.")],
    after: Annotated[str, Parameter(help="The later run's folder.")],
    /,
    *,
    order: Annotated[
        list[str] | None,
        Parameter(
            help="The steps to take first, with commas between, such as `retrocession,losses`.",
            json_list=False,
        ),
    ] = None,
    out: Out = None,
    cluster: Cluster = None,
    direct: Direct = False,
    workers: Workers = None,
) -> None:
    """Say why capital moved between two runs, with a real run for each step."""
    with executing(direct, cluster, workers) as execution:
        from catdfa.cli.run_summary import print_stored
        from catdfa.flows.explain import run_explanation

        names = [name for given in order or () for name in given.split(",")]
        stored = run_explanation(before, after, out, names, execution)
    print_explanation(stored)
    print_stored(stored)


def print_explanation(run: "Run") -> None:
    """Print an explanation's steps and its verdict."""
    from catdfa.reports.run_view import RunView
    from catdfa.reports.sections import explanation

    view, ((first, _), (second, _)) = RunView(run), run.manifest["runs"]
    print_table(explanation.steps_table(view), f"{run.name}: from {first} to {second}")
    print_line("The order affects the split, and --order changes it.")
    print_verdict(explanation.explanation_verdict(view))
    print_warnings(run.warnings)
