"""``catdfa price``."""

from typing import Annotated

from cyclopts import Parameter

from catdfa.cli.progress import progress_if_slow
from catdfa.cli.terminal import print_line, print_warnings
from catdfa.errors import Findings


def price(
    run: Annotated[str, Parameter(help="A stored run's folder.")],
    contracts: Annotated[str, Parameter(help="A table of candidates, laid out as the model's.")],
    /,
    *,
    retro: Annotated[
        bool, Parameter(help="The candidates are covers to buy.", show_default=False)
    ] = False,
    losses: Annotated[
        list[str] | None, Parameter(help="A new cedant's loss table. Repeatable.", json_list=False)
    ] = None,
    cost_of_capital: Annotated[float, Parameter(help="The return that surplus must earn.")] = 0.1,
    out: Annotated[str | None, Parameter(help="Also write the figures to this CSV file.")] = None,
) -> None:
    """Price contracts or retrocession against a stored run."""
    with progress_if_slow("Pricing the candidates"):
        from catdfa.cli.price_summary import print_prices
        from catdfa.flows.price import price_on_run
        from catdfa.storage.run import simulated_run

        stored, findings = simulated_run(run), Findings()
        prices = price_on_run(stored, contracts, retro, losses or (), cost_of_capital, findings)
    print_prices(prices, stored.name, stored.currency, retro, cost_of_capital)
    print_warnings(findings.warnings)
    if out is not None:
        from catdfa.reports.csv_export import write_csv

        write_csv(prices, out)
        print_line(f"Wrote {out}")
