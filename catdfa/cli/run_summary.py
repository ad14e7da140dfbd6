"""A stored run in the terminal."""

from pathlib import Path
from typing import Any

import pandas as pd

from catdfa.cli.terminal import Money, percent, print_line, print_table, print_warnings
from catdfa.components.company.settings import asks_about_capital
from catdfa.storage.run import Run

_PERIODS = (10, 50, 100, 250, 1000)
_MEASURES = {
    "premium": "Premium",
    "reinstatement_premium": "Reinstatement premium",
    "acquisition_cost": "Brokerage, tax and commission",
    "gross_loss": "Gross loss",
    "ceded_premium": "Ceded premium",
    "ceded_reinstatement_premium": "Ceded reinstatement premium",
    "ceded_loss": "Ceded loss",
    "reserve_development": "Reserve development",
    "other_result": "Other business",
    "expenses": "Expenses",
    "underwriting_result": "Underwriting result",
    "investment_result": "Investment result",
    "operating_result": "Operating result",
}


def money_of(run: Run) -> Money:
    """One unit for all of a run's figures."""
    return Money(
        run.currency, max(run.ep["loss"].to_numpy().max(initial=0), run.summary["mean"].iloc[0])
    )


def print_run(run: Run) -> None:
    money, as_of = money_of(run), run.manifest["model"]["as_of"]
    start = f" from {as_of}" if as_of else ""
    versions = "weighted versions" if _is_weighted(run) else "versions"
    print_line(f"\n{run.name}: {run.manifest['years']:,} {versions} of the year{start}", "bold")
    means = run.summary.set_index("measure")
    priced = bool(means["mean"]["premium"])
    _print_means(means, money, priced)
    _print_curves(run, money)
    has_capital = asks_about_capital(run.manifest["model"]["company"], priced)
    if "views" in run.tables:
        _print_views(run, money, has_capital)
    if has_capital:
        _print_capital(run, money)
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


def _is_weighted(run: Run) -> bool:
    return "tail_years" in run.ep


def _print_views(run: Run, money: Money, has_capital: bool) -> None:
    figures = {"expected_gross_loss": "Mean loss", "gross_aep_100": "AEP 100"}
    if has_capital:
        figures |= {"surplus_employed": "Surplus", "surplus_employed_se": "Std error"}
    else:
        figures["gross_aep_100_se"] = "Std error"
    rows = [
        [
            row["view"],
            row["scope"],
            percent(row["weight"], 0),
            *(money(row[key]) for key in figures),
        ]
        for row in run.views.to_dict("records")
    ]
    headers = ["View", "Scope", "Weight", *figures.values()]
    print_table(f"The whole book under each view ({money.unit})", headers, rows, text_columns=2)


def _print_means(means: pd.DataFrame, money: Money, priced: bool) -> None:
    shown = {name for name in _MEASURES if name in means.index and means.loc[name].any()} | {
        "gross_loss"
    }
    if "investment_result" not in shown:
        shown -= {"operating_result"} if priced else {"operating_result", "underwriting_result"}
    rows = [
        [label, *(money(means[column][name]) for column in ("mean", "mean_se", "sd"))]
        for name, label in _MEASURES.items()
        if name in shown
    ]
    print_table(f"The year ({money.unit})", ["", "Mean", "Std error", "Std dev"], rows)


def _print_curves(run: Run, money: Money) -> None:
    ep = run.ep.set_index(["basis", "curve", "return_period"]).to_dict("index")
    periods = sorted(set(run.ep["return_period"]))
    if len(periods) > len(_PERIODS) + 2:
        periods = [period for period in periods if period in _PERIODS] or periods
    ceded = "retrocession" in run.tables
    headers = ["Years", "OEP", "AEP", "Std error", "AEP TVaR", "Std error"]
    if ceded:
        headers += ["Net AEP", "Net TVaR"]
    rows = []
    for period in periods:
        aep, net = ep["gross", "AEP", period], ep["net", "AEP", period]
        figures = [ep["gross", "OEP", period]["loss"]]
        figures += [aep[key] for key in ("loss", "loss_se", "tvar", "tvar_se")]
        if ceded:
            figures += [net["loss"], net["tvar"]]
        rows.append([f"{period:,g}", *map(money, figures)])
    if rows:
        title = f"{'Gross and net losses' if ceded else 'Losses'} by return period ({money.unit})"
        print_table(title, headers, rows, text_columns=0)
    if rows and _is_weighted(run):
        behind = (f"{ep['gross', 'AEP', p]['tail_years']:,} at {p:,g}" for p in periods)
        print_line(f"Effective years behind each AEP tail: {'; '.join(behind)}.")


def _status(constraint: dict[Any, Any]) -> str:
    applies = {"binding": constraint["binding"], "BREACHED": not constraint.get("met", True)}
    return ", ".join(word for word in applies if applies[word])


def _print_capital(run: Run, money: Money) -> None:
    capital, figures = run.capital, run.headlines()
    rows = [
        [
            row["constraint"],
            money(row["required_surplus"]),
            money(row["required_surplus_se"]),
            _status(row),
        ]
        for row in capital.to_dict("records")
    ]
    headers = ["Constraint", "Required", "Std error", ""]
    if _is_weighted(run):
        headers.insert(-1, "Eff. years")
        for row, years in zip(rows, capital["tail_years"], strict=True):
            row.insert(-1, f"{years:,}")
    print_table(f"Surplus required ({money.unit})", headers, rows)
    employed = money(figures["surplus_employed"])
    if "surplus" in figures:
        adequate = capital["met"].all()
        verdict = "adequate" if adequate else f"short by {money(-figures['excess_surplus'])}"
        print_line(
            f"\nSurplus of {money(figures['surplus'])} against {employed} required: {verdict}.",
            "bold green" if adequate else "bold red",
        )
        print_line(
            f"Expected return {percent(figures['return_on_surplus'])}; "
            f"chance of ruin {percent(figures['ruin_probability'], 2)}."
        )
    elif "return_on_surplus_employed" in figures:
        rate = percent(figures["return_on_surplus_employed"])
        print_line(f"\nExpected return on the {employed} required: {rate}.")


def print_breakdown(run: Run, column: str) -> None:
    groups, ep, money = run.by(column), run.ep_by(column), money_of(run)
    name = groups.columns[0]
    period = max((p for p in ep["return_period"] if p <= 100), default=None)
    tail = ep[ep["return_period"] == period].set_index([name, "curve"]).to_dict("index")
    headers = [name, "Mean", "Std error", "On line", "Attach", "Exhaust"]
    rows = []
    for group in groups.sort_values("expected_loss", ascending=False).to_dict("records"):
        label = group[name]
        row = [
            label or "(blank)",
            money(group["expected_loss"]),
            money(group["expected_loss_se"]),
            percent(group["loss_on_line"], 2),
            percent(group["attachment_probability"]),
            percent(group["exhaustion_probability"]),
        ]
        if period is not None:
            aep = tail[label, "AEP"]
            row += map(money, (tail[label, "OEP"]["loss"], aep["loss"], aep["tvar"]))
        rows.append(row)
    if period is not None:
        headers += [f"OEP {period:g}", f"AEP {period:g}", f"TVaR {period:g}"]
    print_table(f"{run.name}: gross loss by {name} ({money.unit})", headers, rows)
