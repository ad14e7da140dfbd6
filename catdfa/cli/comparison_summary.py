"""A stored comparison in the terminal."""

from catdfa.cli.terminal import print_line, print_table, print_verdict, print_warnings
from catdfa.reports.labels import label
from catdfa.reports.run_view import RunView
from catdfa.reports.sections import comparison
from catdfa.reports.sections.group import compared_entities
from catdfa.reports.table import Column, Table
from catdfa.storage.run import Run

_MEASURES = (
    *("premium", "expected_gross_loss", "expected_operating_result", "net_aep_100_tvar"),
    *("surplus_employed", "return_on_surplus_employed"),
)
_IF_REVALUED = (
    *("expected_gross_loss", "expected_operating_result", "opening_revaluation"),
    *("surplus_employed", "excess_surplus", "coverage_ratio"),
)
_CONTRACTS_SHOWN, _INPUTS_SHOWN = 6, 12


def print_comparison(run: Run) -> None:
    """Print a row for each run: the base's figures, and then each other run's changes."""
    view = RunView(run)
    runs = comparison.ComparedRuns(view)
    base, *others = runs.names
    wanted = _IF_REVALUED if runs.is_revalued else _MEASURES
    measures = [name for name in wanted if base in runs.figures.get(name, ())]
    columns = [Column("", "run"), *(Column(label(m), m, runs.unit(m)) for m in measures)]
    rows = [{"run": base} | {m: runs.figures[m][base]["value"] for m in measures}]
    rows += [{"run": name} | {m: runs.change(m, name) for m in measures} for name in others]
    print_table(Table(f"{run.name}: changes from {base}", columns, rows, comparison.NOISE_NOTE))
    if "met" in view.frame("capital"):
        for row in view.rows("capital"):
            if row["met"] is False:
                print_line(f"Breached in {row['run']}: {row['constraint']}", "red")
    print_table(compared_entities(view).without("ruin_probability"))
    if len(others) == 1:
        causes = comparison.changed_inputs(runs, _INPUTS_SHOWN)
        for table in causes + comparison.moved_contracts(runs, _CONTRACTS_SHOWN):
            print_table(table.without("run"))
    print_verdict(comparison.comparison_verdict(runs)._replace(tiles=()))
    print_warnings(run.warnings)
