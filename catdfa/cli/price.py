"""``catdfa price``."""

from typing import Annotated, Any

from cyclopts import Parameter

from catdfa.cli.terminal import Money, percent, print_line, print_table, print_warnings
from catdfa.errors import Findings

_AMOUNTS = ("premium", "expected_loss", "expected_profit", "surplus_change", "surplus_change_se")
_PREMIUMS = ("quoted_premium", "break_even_premium", "target_premium")
_RETURN = "Return is the profit over the further surplus required; - where none is."
_COST = "Cost is the profit given up over the surplus saved."


def price(
    run: Annotated[str, Parameter(help="A stored run's folder.")],
    contracts: Annotated[str, Parameter(help="A table of candidates, laid out as the model's.")],
    /,
    *,
    retro: Annotated[bool, Parameter(help="They are covers to buy.", show_default=False)] = False,
    losses: Annotated[
        list[str] | None, Parameter(help="A new cedant's loss table. Repeatable.", json_list=False)
    ] = None,
    cost_of_capital: Annotated[float, Parameter(help="The return that surplus must earn.")] = 0.1,
    out: Annotated[str | None, Parameter(help="Also write the figures to this CSV file.")] = None,
) -> None:
    """Price contracts or retrocession against a stored run."""
    from catdfa.flows.price import price_on_run
    from catdfa.storage.run import simulated_run

    stored, findings = simulated_run(run), Findings()
    prices = price_on_run(stored, contracts, retro, losses or (), cost_of_capital, findings)
    rows = prices.to_dict("records")
    money = _money(stored.currency, prices[list(_AMOUNTS)].abs().to_numpy().max())
    headers = ["", "Premium", "Recovery" if retro else "Loss", "Profit", "Surplus", "Std error"]
    print_table(
        f"Marginal effect on {stored.name} ({money.unit}, at the signed share)",
        [*headers, "Cost" if retro else "Return", "Worth it"],
        (_effect(row, money, retro) for row in rows),
    )
    print_table(
        "Premium for 100%, in the contract's currency",
        ["", "", "Quoted", "Break-even", f"At {percent(cost_of_capital)} on surplus"],
        (_premiums(row) for row in rows if row["currency"]),
        text_columns=2,
    )
    print_line(f"\n{_COST if retro else _RETURN}")
    if any(_verdict(row) == "unclear" for row in rows):
        print_line("Unclear means within two standard errors; a run of more years may settle it.")
    print_warnings(findings.warnings)
    if out is not None:
        from catdfa.reports.csv_export import write_csv

        write_csv(prices, out)
        print_line(f"Wrote {out}")


def _money(currency: str, largest: float) -> Money:
    """In millions from one million up, as single contracts are small beside a book."""
    return Money(currency, max(largest, 1e9) if largest >= 1e6 else largest)


def _effect(row: dict[Any, Any], money: Money, retro: bool) -> list[str]:
    # The ratio means nothing when surplus moves the unusual way.
    rate = percent(row["return_on_surplus"]) if (row["surplus_change"] < 0) == retro else "-"
    return [row["contract_id"], *(money(row[name]) for name in _AMOUNTS), rate, _verdict(row)]


def _verdict(row: dict[Any, Any]) -> str:
    if abs(row["value_added"]) < 2 * row["value_added_se"]:
        return "unclear"
    return "yes" if row["value_added"] > 0 else "no"


def _premiums(row: dict[Any, Any]) -> list[str]:
    money = _money(row["currency"], row["quoted_premium"])
    return [row["contract_id"], money.unit, *(money(row[name]) for name in _PREMIUMS)]
