"""A stored run in the terminal: the main tables of its report, and then its verdict."""

from pathlib import Path

from catdfa.cli.terminal import print_line, print_table, print_verdict, print_warnings
from catdfa.reports.run_view import RunView, records
from catdfa.reports.sections import balance_sheet, group
from catdfa.reports.sections.capital import accounts_table, constraint_table
from catdfa.reports.sections.losses import QUOTED_PERIODS, period_table
from catdfa.reports.sections.verdict import run_subtitle, run_verdict
from catdfa.reports.sections.views import views_table
from catdfa.reports.table import Column, Table
from catdfa.reports.units import YEARS
from catdfa.storage.run import Run


def print_run(run: Run) -> None:
    view = RunView(run)
    print_line(f"\n{run.name}: {run_subtitle(view)}", "bold")
    print_table(accounts_table(view))
    curves = period_table(view).without("chance", ("net", "AEP", "loss_se"))
    if len(curves.rows) > len(QUOTED_PERIODS) + 2:
        curves.rows = [row for row in curves.rows if row["period"] in QUOTED_PERIODS] or curves.rows
    print_table(curves)
    if view.rows("views"):
        table = views_table(view).without("years", "net_aep_100", "expected_operating_result")
        print_table(table, "The whole book under each view")
    if balance_sheet.has_liabilities(view):
        print_table(balance_sheet.balance_sheet_table(view))
        if len(balance_sheet.varying_risks(view)) > 1:
            print_table(balance_sheet.risk_table(view))
    if view.has_capital:
        unshown = ["allowed", "actual"] if view.is_weighted else ["allowed", "actual", "tail_years"]
        print_table(constraint_table(view).without(*unshown), "Capital constraints")
    if view.rows("entities"):
        print_table(
            group.entities_table(view).without("premium", "surplus_employed_se"), "Each entity"
        )
    print_verdict(run_verdict(view))
    if view.rows("entities"):
        print_verdict(group.group_verdict(view))
    if run.warnings or run.manifest["notes"]:
        print_line()
    for note in run.manifest["notes"]:
        print_line(f"Note: {note}")
    print_warnings(run.warnings)


def print_stored(run: Run) -> None:
    here = Path.cwd()
    local = "://" not in run.path and Path(run.path).is_relative_to(here)
    folder = Path(run.path).relative_to(here).as_posix() if local else run.path
    print_line(f"\nStored in {folder}\nReport:   {folder}/report.html")


def print_breakdown(run: Run, by: str) -> None:
    """Print a run's gross loss by peril, region, zone or any column of its contracts."""
    view, groups, ep = RunView(run), run.by(by), run.ep_by(by)
    name, money = groups.columns[0], view.money.finer()
    figures = ("expected_loss", "expected_loss_se", "loss_on_line")
    chances = ("attachment_probability", "exhaustion_probability")
    groups = groups.sort_values("expected_loss", ascending=False)
    rows = {row[name]: row | {name: row[name] or "(blank)"} for row in records(groups)}
    columns = view.columns("breakdown", Column(name, name), *figures, *chances, money=money)
    print_table(Table(f"{run.name}: gross loss by {name}", columns, list(rows.values())))
    if period := max((p for p in ep["return_period"] if p <= 100), default=None):
        for point in records(ep[ep["return_period"] == period]):
            curve = point["curve"]
            rows[point[name]] |= {curve: point["loss"], f"{curve} TVaR": point["tvar"]}
        columns[1:] = [Column(key, key, money) for key in ("OEP", "AEP", "AEP TVaR")]
        print_table(Table(f"{YEARS(period)}-year gross loss", columns, list(rows.values())))
