"""A stored study, in the terminal. One from an earlier release lacks some columns."""

import math
from typing import Any

import pandas as pd

from catdfa.cli.terminal import Money, percent, print_line, print_table, print_warnings
from catdfa.storage.run import Run

ROWS_SHOWN = 30
_ACCOUNTS = {
    "premium": "Written premium",
    "underwriting_result": "Underwriting result",
    "profit": "Profit",
    "dividends": "Dividends",
    "capital_raised": "Capital raised",
    "closing_surplus": "Closing surplus",
}
_IF_ANY = {"reserves": "Reserves", "aps_benefit": "APS benefit"}


def print_study(run: Run) -> None:
    study, strategies = run.manifest["study"], run.table("strategies")
    print_line(f"{run.name}: {study['trials']:,} trials of {study['horizon']} years", "bold")
    print_line(f"Return: {study['return_label']}")
    print_line(f"Risk:   {study['risk_label']}")
    _print_strategies(strategies, study)
    _print_years(run)
    _print_markets(run.table("frontiers"))
    _print_search(run)
    if not strategies["feasible"].any():
        _print_nearest(run, strategies)
    print_line()
    print_line(study["verdict"], "bold")
    print_warnings(dict.fromkeys([*run.warnings, *study["warnings"]]))


def _figure(value: float, is_percent: bool) -> str:
    if is_percent:
        return percent(value, 2)
    return "-" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def _standing(row: dict[Any, Any]) -> str:
    if not row["feasible"]:
        standing = "infeasible"
    elif row["efficient"]:
        standing = "efficient"
    else:
        standing = "within noise" if row["near_frontier"] else ""
    return standing if row.get("meets_company_constraints", True) else f"{standing} *".lstrip()


def _print_strategies(strategies: pd.DataFrame, study: dict[str, Any]) -> None:
    """A long list shows the current strategy, then the efficient, then the nearest to feasible."""
    shown, title = strategies, "Strategies, from least risk to most"
    if len(strategies) > ROWS_SHOWN:
        frontier = strategies[strategies["efficient"]].sort_values("risk")
        spread = frontier.iloc[:: max(math.ceil(len(frontier) / (ROWS_SHOWN - 1)), 1)]
        nearest = strategies.nsmallest(0 if len(frontier) else 10, "shortfall")
        shown = pd.concat([strategies.head(1), spread, nearest]).drop_duplicates("strategy")
        title += f" ({len(shown)} of {len(strategies):,}; the strategies table has all)"
    figures = [
        (name + error, study[f"{kind}_is_percent"])
        for name, kind in (("expected_return", "return"), ("risk", "risk"))
        for error in ("", "_se")
    ]
    rows = (
        [row["label"], row["title"], _standing(row), *(_figure(row[c], p) for c, p in figures)]
        for row in shown.sort_values(["risk", "expected_return"]).to_dict("records")
    )
    print_table(title, ["", "Strategy", "", "Return", "s.e.", "Risk", "s.e."], rows, 3)
    if not all(shown.get("meets_company_constraints", ())):
        print_line(
            "* Its first year breaks company.constraints; see the strategy_constraints table."
        )


def _print_years(run: Run) -> None:
    years = run.table("strategy_years").query("strategy == 'current'").head(10)
    money = Money(run.currency, years[list(_ACCOUNTS)].abs().to_numpy().max())
    shown = _ACCOUNTS | {name: label for name, label in _IF_ANY.items() if any(years.get(name, ()))}
    rows = [[label, *map(money, years[name])] for name, label in shown.items()]
    if any(years.get("aps_pivot", ())):
        rows.append(["APS pivot", *map(percent, years["aps_pivot"])])
    rows.append(["Ruined by then", *(percent(p, 2) for p in years["ruin_probability"])])
    title = f"Expected results of the current strategy ({money.unit})"
    print_table(title, ["Year", *map(str, years["year"])], rows)


def _print_markets(frontiers: pd.DataFrame) -> None:
    rows = []
    for market, table in frontiers.groupby("market", sort=False):
        labels = table[table["efficient"]].sort_values("risk")["label"].tolist()
        if len(labels) > ROWS_SHOWN:
            labels = [*labels[:ROWS_SHOWN], "..."]
        rows.append([market, " ".join(labels)])
    if len(rows) > 1 and frontiers["efficient"].any():
        print_table("The frontier in each market", ["Market", "Efficient"], rows, 2)


def _bound(row: dict[Any, Any]) -> str:
    for key in ("at_most", "at_least"):
        if not math.isnan(row[key]):
            text = f"{key.replace('_', ' ')} {_figure(row[key], row['is_percent'])}"
            return text if row["met"] else f"{text}: not met"
    return ""


def _print_search(run: Run) -> None:
    search, settings = run.table("search"), run.table("search_settings")
    if search.empty:
        return
    rows = (
        [row["setting"], *(_figure(row[key], False) for key in ("low", "high", "value"))]
        for row in settings.to_dict("records")
    )
    print_table("The search", ["Setting", "From", "To", "Found"], rows)
    _print_layer(run)
    found, fresh = (search[search["sample"] == s].to_dict("records") for s in ("search", "fresh"))
    rows = (
        [
            new["description"],
            *(_figure(v, new["is_percent"]) for v in (old["value"], new["value"], new["se"])),
            _bound(new),
        ]
        for old, new in zip(found, fresh, strict=True)
    )
    headers = ["Measure", "In search", "Fresh", "s.e.", "Constraint"]
    print_table("The strategy found, on fresh trials", headers, rows)


def _print_layer(run: Run) -> None:
    found = run.table("strategies").query("strategy == 'searched'").iloc[0]
    amounts = found.reindex(
        [f"first_year_layer_{name}" for name in ("limit", "attachment", "premium")]
    )
    if amounts.notna().all():
        money = Money(run.currency, amounts.max())
        limit, attachment, premium = map(money, amounts)
        print_line(
            f"To buy in the first year ({money.unit}): {percent(found['layer_share'])} of {limit} "
            f"xs {attachment}, for a premium of {premium}; reinstatements: "
            f"{found['layer_reinstatements']}."
        )


def _print_nearest(run: Run, strategies: pd.DataFrame) -> None:
    name = strategies.sort_values("shortfall", kind="stable")["strategy"].iloc[0]
    measures = run.table("strategy_measures")
    rows = [
        [row["description"], *(_figure(row[k], row["is_percent"]) for k in ("value", "se")), bound]
        for row in measures[measures["strategy"] == name].to_dict("records")
        if (bound := _bound(row))
    ]
    if run.manifest["model"]["study"]["apply_company_constraints"]:
        rows += _company_rows(run, name)
    print_table(f"Nearest to feasible: {name}", ["Measure", "Value", "s.e.", "Constraint"], rows)


def _company_rows(run: Run, strategy: str) -> list[list[str]]:
    table, held = run.table("strategy_constraints"), run.manifest["model"]["company"]["surplus"]
    return [
        [
            f"Surplus for {row['constraint']}",
            *(_figure(row[key], False) for key in ("surplus_needed", "surplus_needed_se")),
            _bound({"at_most": held, "is_percent": False, "met": row["met"]}),
        ]
        for row in table[table["strategy"] == strategy].to_dict("records")
    ]
