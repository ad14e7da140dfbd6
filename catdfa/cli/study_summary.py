"""A stored study in the terminal: the main tables of its report, and then its verdict."""

from catdfa.cli.terminal import print_line, print_rows, print_table, print_verdict, print_warnings
from catdfa.reports.run_view import RunView
from catdfa.reports.sections import frontier, projection
from catdfa.storage.run import Run


def print_study(run: Run) -> None:
    view = RunView(run)
    study = frontier.StudyView(view)
    record, verdict = study.record, frontier.study_verdict(study)
    print_line(f"{run.name}: {record['trials']:,} trials of {record['horizon']} years", "bold")
    print_line(verdict.detail)
    _print_strategies(study)
    print_table(projection.years_table(study, "Today", study.current), "The current strategy")
    _print_markets(view, study.outside)
    for table in projection.search_tables(study):
        print_table(table)
    if study.nearest_to_feasible:
        for table in projection.measure_tables(study):
            print_table(table)
    print_verdict(verdict._replace(detail="", tiles=()))
    print_warnings(view.warnings)


def _print_strategies(study: frontier.StudyView) -> None:
    """Print the report's table of strategies, with each one's standing in fewer words."""
    table = frontier.strategy_table(study)
    for row in table.rows:
        row["status"] = frontier.standing(row) + " *" * frontier.breaks_company_constraints(row)
    print_table(table)
    if any(map(frontier.breaks_company_constraints, table.rows)):
        print_line("* Its first year breaks company.constraints; see strategy_constraints.", "dim")


def _print_markets(view: RunView, outside: set[str]) -> None:
    frontiers, rows = view.frame("frontiers"), []
    for market, table in frontiers.groupby("market", sort=False):
        efficient = table[table["efficient"]].sort_values("risk")["label"]
        labels = [label + "*" * (label in outside) for label in efficient]
        more = " ..." if len(labels) > frontier.MAX_ROWS else ""
        rows.append([str(market), " ".join(labels[: frontier.MAX_ROWS]) + more])
    if len(rows) > 1 and frontiers["efficient"].any():
        print_rows(
            "The frontier in each market", ["Market", "On the frontier"], rows, text_columns=2
        )
