"""A page for each entity of a group. One with collateral gets its investors' view."""

import math

import pandas as pd

from catdfa.reports.labels import label
from catdfa.reports.page import Block, Facts, Section
from catdfa.reports.run_view import RunView
from catdfa.reports.sections.balance_sheet import COVERAGE, risk_table, varying_risks
from catdfa.reports.sections.capital import constraint_table, histogram
from catdfa.reports.sections.group import is_short
from catdfa.reports.sections.losses import QUOTED_PERIODS
from catdfa.reports.table import HALF, Column, Row, Table
from catdfa.reports.units import CHANCE, PERCENT, MoneyUnit

_OWN_TABLES = {
    "capital": "entity_capital",
    "risk_capital": "entity_risk_capital",
    "operating_tail": "entity_tail",
}
_INCOME = (
    "premium", "reinstatement_premium", "assumed_premium", "assumed_reinstatement_premium",
    "ceded_loss", "other_result", "investment_result",
)  # fmt: skip
_ITEMS = (
    *_INCOME[:4], "acquisition_cost", "ceded_premium", "ceded_reinstatement_premium", "gross_loss",
    "assumed_loss", "ceded_loss", "reserve_development", "expenses", *_INCOME[5:],
    "reserve_revaluation", "operational_loss",
)  # fmt: skip


class _EntityView(RunView):
    """A run in which one entity's tables and settings stand in for the company's."""

    def __init__(self, group: RunView, entity: Row, settings: Row) -> None:
        super().__init__(group.run)
        self.entity, self.sample = entity["entity"], group.sample
        self.model = self.model | {"company": self.model["company"] | settings}
        self.capital = {
            key: x for key, x in entity.items() if key != "entity" and not math.isnan(x)
        }
        sizes = ("premium", "assumed_premium", "surplus", "surplus_employed", "collateral")
        self.money = MoneyUnit(self.currency, [entity[key] for key in sizes])

    def frame(self, table: str) -> pd.DataFrame:
        if table not in _OWN_TABLES and table != "entity_years":
            return super().frame(table)
        every = super().frame(_OWN_TABLES.get(table, table))
        own: pd.DataFrame = every[every["entity"] == self.entity]
        return own.dropna(axis="columns", how="all")


def entity_sections(view: RunView) -> list[Section]:
    pairs = zip(view.rows("entities"), view.model.get("entities", ()), strict=False)
    return [_section(_EntityView(view, row, own["company"]), row) for row, own in pairs]


def _section(view: _EntityView, entity: Row) -> Section:
    money, years = view.money, view.frame("entity_years")
    lead = f"{view.entity} requires a surplus of {money.full(entity['surplus_employed'])}"
    if "surplus" in view.capital:
        gap = money.full(abs(entity["excess_surplus"]))
        state = f"it is short by {gap}" if is_short(view, entity) else f"its headroom is {gap}"
        lead += f" and holds {money.full(entity['surplus'])}, so {state}"
    lead += f". The group has {COVERAGE(entity['owned'])} of its result."
    blocks: list[Block] = [
        *histogram(view, years["operating_result"].to_numpy(), "Operating result")
    ]
    if "collateral" in view.capital:
        blocks.append(_investors(view, entity))
    blocks += [_accounts(view, years), _tail(view)]
    if len(varying_risks(view)) > 1:
        blocks.append(risk_table(view))
    return Section(view.entity, lead, [constraint_table(view), *blocks])


def _investors(view: RunView, entity: Row) -> Facts:
    """Describe what the investors in an entity with collateral earn and risk."""
    units = {"expected_return": PERCENT, "loss_probability": CHANCE}
    facts = [(label("collateral"), view.money.full(entity["collateral"]))]
    for key, unit in (units | {"exhaustion_probability": CHANCE}).items():
        figure = f"{unit(entity[key])} \N{PLUS-MINUS SIGN} {unit(entity[f'{key}_se'])}"
        facts.append((label(key, "entities"), figure))
    capital = "surplus" if "surplus" in view.capital else "collateral"
    note = (
        f"The return is the expected operating result over the {capital} of "
        f"{view.money.full(entity[capital])}. \N{PLUS-MINUS SIGN} is one standard error."
    )
    return Facts("The investors' view", facts, note, HALF)


def _accounts(view: RunView, years: pd.DataFrame) -> Table:
    """Describe the mean accounts, with costs below zero so that they add up to the result."""
    rows = []
    for item in (*_ITEMS, "operating_result"):
        mean = view.sample.average(years[item].to_numpy()) if item in years else 0.0
        is_total = item == "operating_result"
        if mean or is_total:
            row = {"item": label(item, "entity_years"), "style": "total" * is_total}
            rows.append(row | {"mean": mean if is_total or item in _INCOME else -mean})
    columns = [Column("", "item"), Column("Mean", "mean", view.money)]
    return Table("The accounts", columns, rows, "Costs are below zero.", HALF)


def _tail(view: RunView) -> Table:
    table = view.table("operating_tail", "return_period", "var", "var_se", "tvar")
    rows = [row for row in table.rows if row["return_period"] in QUOTED_PERIODS] or table.rows
    return Table("Operating loss", table.columns, rows, "Below zero is a profit.", HALF)
