"""A stored optimisation in the terminal: its answer, and the tables of its report."""

from catdfa.cli.terminal import print_line, print_table, print_verdict, print_warnings
from catdfa.reports.optimisation_text import OptimisedBook
from catdfa.reports.page import Verdict
from catdfa.reports.run_view import RunView
from catdfa.reports.sections.optimisation import frontier_table, limit_table, move_tables
from catdfa.storage.run import Run

_CONTRACTS_SHOWN = 5


def print_optimisation(run: Run) -> None:
    view = RunView(run)
    answer = OptimisedBook(view)
    print_verdict(Verdict(f"{run.name}: {answer.headline}", answer.detail))
    print_table(frontier_table(view, answer), "Frontier")
    for table in move_tables(view, answer, _CONTRACTS_SHOWN):
        print_table(table.without("cedant", "premium_change"))
    print_table(limit_table(view).without("shadow_price"), "What the limits cost")
    print_warnings(run.warnings)
    files = [name for name in run.manifest["files"] if name.endswith(".csv")]
    print_line(f"\nReady to run: {' and '.join(files)}, in the result's folder.")
