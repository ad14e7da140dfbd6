"""The warnings that go with a table of prices, in the terminal, in Python and at the desk."""

from collections.abc import Iterator

import pandas as pd

from catdfa.components.company.adequacy import THIN_TAIL
from catdfa.errors import Code, Finding
from catdfa.reports.table import Row
from catdfa.reports.units import MoneyUnit, Unit


def price_findings(prices: pd.DataFrame, currency: str, *, retro: bool) -> Iterator[Finding]:
    """Yield a warning for each row whose verdict needs one. ``currency`` is the company's."""
    for row in prices.to_dict("records"):
        name = row["contract_id"] if row["currency"] else "all the candidates together"
        if short := row.get("entities_short"):
            message = f"{name} would leave {short} short of the surplus that it requires"
            yield Code.entity_short.finding(message)
        if row["at_step"]:
            figures = row["marginal_surplus"], row["surplus_change"]
            both = two_stories(*figures, MoneyUnit(currency, figures))
            message = f"there is no verdict on {name}: its marginal surplus is {both}"
            yield Code.quantile_at_step.finding(message)
        elif row["verdict"] == "unclear" or (
            row.get("reinsurer") and pd.isna(row["target_premium"])
        ):
            continue
        elif row["value_added"] * row["sustainable_value_added"] < 0:
            yield Code.fixed_price_cover.finding(_reversed_at_renewal(name, row, currency))
        elif retro and _premiums_contradict(row):
            yield Code.approximate_term.finding(
                f"judge {name} by its verdict: its premiums are fixed amounts, which would save "
                "more or less surplus than a premium that follows the book's"
            )


def thin_tail_findings(capital: pd.DataFrame) -> Iterator[Finding]:
    """Yield a warning if the binding row of a run's ``capital`` rests on too few years to price on.

    A standard error cannot allow for the large losses that so few years have not met.
    """
    thin = (capital["tail_years"] < THIN_TAIL) & (capital["required_surplus"] > 0)
    for name in capital.loc[thin & capital["binding"], "constraint"]:
        yield Code.few_years.finding(
            f"the run's required surplus, for '{name}', rests on fewer than {THIN_TAIL} years, so "
            "marginal surplus may be out by far more than its standard error; run more years"
        )


def two_stories(smoothed: float, plain: float, money: Unit) -> str:
    """Describe a change in surplus that a step in the losses leaves in doubt."""
    return (
        f"{money.full(smoothed)} smoothed but {money.full(plain)} between two runs, because a "
        "constraint tests the losses close to a step; a slightly different return period would "
        "give another answer"
    )


def _reversed_at_renewal(name: str, row: Row, currency: str) -> str:
    figures = row["value_added"], row["sustainable_value_added"]
    now, later = map(MoneyUnit(currency, figures).full, figures)
    worth = "is worth it" if row["verdict"] == "yes" else "is not worth it"
    message = (
        f"{name} {worth} only while retrocession keeps its price: when that renews at today's "
        f"multiples, the value added goes from {now} to {later}"
    )
    if pd.isna(premium := row["sustainable_premium"]):
        return message
    own = MoneyUnit(row["currency"], [premium])
    return f"{message}, and the sustainable premium is {own.full(premium)}"


def _premiums_contradict(row: Row) -> bool:
    """Return whether a cover's quoted premium lies on the other side of its target."""
    room = row["target_premium"] - row["quoted_premium"]
    return bool(room * row["value_added"] < 0 and abs(room) > 1e-6 * abs(row["quoted_premium"]))
