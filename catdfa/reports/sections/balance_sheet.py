"""The board's view: the balance sheet, the capital that each risk takes, and the coverage."""

from catdfa.reports.labels import label
from catdfa.reports.page import Block, Chart, Section
from catdfa.reports.run_view import RunView
from catdfa.reports.table import HALF, Column, Row, Table
from catdfa.reports.units import PERCENT, YEARS, Percent, words
from catdfa.reports.waterfall import Step, waterfall

COVERAGE = Percent(0)
_RISK_NAMES = {"lines": "Lines of business", "other": "Other business, expenses"}


def balance_sheet_section(view: RunView) -> Section:
    """Return the section, which a company with one risk and no reserves goes without."""
    risks = varying_risks(view)
    blocks: list[Block] = []
    if len(risks) > 1:
        blocks += [_waterfall(view, risks), risk_table(view)]
    if has_liabilities(view) or (blocks and "surplus" in view.capital):
        blocks += [balance_sheet_table(view), *_class_table(view)]
    return Section("Balance sheet and risks", _lead(view, risks) if blocks else "", blocks)


def varying_risks(view: RunView) -> list[Row]:
    """Return the rows of ``risk_capital`` for the risks that take any capital."""
    return [row for row in view.rows("risk_capital")[:-1] if row["standalone"]]


def has_liabilities(view: RunView) -> bool:
    return len(view.rows("balance_sheet")) > 2


def balance_sheet_table(view: RunView) -> Table:
    """Describe the balance sheet, with the liabilities below zero so that each column adds up."""
    rows = []
    for row in view.rows("balance_sheet"):
        sign = 1 if row["item"] in ("invested_assets", "surplus") else -1
        amounts = {key: sign * row[key] for key in ("opening", "expected_closing")}
        style = "total" if row["item"] == "surplus" else ""
        rows.append(amounts | {"item": words(row["item"]), "style": style})
    columns = view.columns("balance_sheet", Column("", "item"), "opening", "expected_closing")
    note = "Liabilities are below zero. Closing amounts are before tax and dividends."
    return Table("The balance sheet", columns, rows, note, HALF)


def risk_table(view: RunView) -> Table:
    """Describe the capital that each risk takes alone, and its part of the whole company's."""
    *risks, total = view.rows("risk_capital")
    rows = [row | {"risk": _name(row), "share": _share(row, total)} for row in risks]
    rows.append({"risk": "Diversification", "standalone": _diversification(view)})
    rows.append(total | {"risk": "Total", "share": 1.0, "style": "total"})
    figures = ("expected_loss", "standalone", "contribution", Column("Of total", "share", PERCENT))
    note = (
        f"Capital is the {_period(view)}-year TVaR less the expected loss. Below zero is a profit."
    )
    columns = view.columns("risk_capital", Column("", "risk"), *figures)
    return Table("Capital by risk", columns, rows, note, HALF)


def _class_table(view: RunView) -> list[Table]:
    """Describe the reserve classes, undiscounted and at today's exchange rates."""
    rows = []
    for own in view.model["company"].get("reserve_classes", ()):
        currency = own["currency"] or view.currency
        amount = own["amount"] * view.model["exchange_rates"].get(currency, 1)
        rows.append(own | {"currency": currency, "amount": amount})
    columns = [Column("", "name"), Column("Paid in", "currency")]
    columns += [
        Column("Opening", "amount", view.money),
        Column("Volatility", "volatility", PERCENT),
    ]
    rows.sort(key=lambda row: -row["amount"])
    note = "Amounts are undiscounted. Volatility is that of one year's change in the estimate."
    return [Table("Reserves by class", columns, rows, note, HALF).largest(12)] if rows else []


def _waterfall(view: RunView, risks: list[Row]) -> Chart:
    steps = [Step(_name(row), row["standalone"]) for row in risks]
    steps.append(Step("Diversification", _diversification(view)))
    steps.append(Step("Total", view.rows("risk_capital")[-1]["standalone"], is_total=True))
    figure = waterfall(steps, view.money, f"{_period(view)}-year TVaR less the mean")
    note = (
        "The risks do not all strike in the same year, so together they need less than their sum."
    )
    return Chart("Each risk alone, and all together", figure, note)


def _lead(view: RunView, risks: list[Row]) -> str:
    money, figures, total = view.money, view.capital, view.rows("risk_capital")[-1]
    sentences = []
    if "coverage_ratio" in figures:
        sentences.append(
            f"The {label('coverage_ratio').lower()} is {COVERAGE(figures['coverage_ratio'])}: "
            f"{money.full(figures['surplus'])} of surplus is held, and the constraints require "
            f"{money.full(figures['surplus_employed'])}."
        )
    if len(risks) > 1:
        largest = max(risks, key=lambda row: row["contribution"])
        sentences.append(
            f"The worst one year in {_period(view)} is on average "
            f"{money.full(total['standalone'])} worse than expected. Of that, "
            f"{COVERAGE(_share(largest, total))} comes from “{_name(largest)}”, the largest risk."
        )
    return " ".join(sentences)


def _name(row: Row) -> str:
    return _RISK_NAMES.get(row["risk"]) or words(row["risk"])


def _share(row: Row, total: Row) -> float:
    return float(row["contribution"] / total["contribution"]) if total["contribution"] else 0.0


def _diversification(view: RunView) -> float:
    *risks, total = view.rows("risk_capital")
    return float(total["standalone"] - sum(row["standalone"] for row in risks))


def _period(view: RunView) -> str:
    return YEARS(min(view.model["company"]["allocation_return_period"], view.manifest["years"]))
