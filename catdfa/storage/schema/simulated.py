"""A run's simulated years, occurrences, payments and economic scenarios."""

from catdfa.storage.schema.declaration import (
    StoredTable,
    flag,
    fraction,
    identifier,
    money,
    number,
    text,
    whole,
)

_YEAR = whole("year", "The simulated year, from 1")
_OCCURRENCE = whole("occurrence", "Its place in the year, from 1")

# fmt: off
TABLES = [
    StoredTable("years", "The accounts of each simulated year", "simulated year", [
        _YEAR,
        whole("replicate", "Its independent group of years, from 0"),
        whole("scenario", "Its economic scenario, from 1"),
        fraction("weight", "Its probability; the weights add up to 1", optional=True),
        money("premium", "Inward premium"),
        money("reinstatement_premium", "Inward reinstatement premium"),
        money("acquisition_cost", "Brokerage and tax on both premiums, commission and profit commission", header="Brokerage, tax and commission"),
        money("gross_loss", "The book's loss before retrocession"),
        money("largest_gross_loss", "The largest gross loss from one occurrence"),
        money("ceded_premium", "Outward premium, net of commission"),
        money("ceded_reinstatement_premium", "Outward reinstatement premium"),
        money("ceded_loss", "Recoveries collected", header="Recoveries"),
        money("bad_debt", "Recoveries lost to default"),
        money("net_loss", "`gross_loss - ceded_loss`"),
        money("largest_net_loss", "The largest net loss from one occurrence, before any APS treaty"),
        money("other_result", "The result of other business", header="Other business"),
        money("reserve_development", "The rise in the estimate of earlier years' claims; only with [reserves](economy.md#reserves)", optional=True),
        money("closing_reserves", "Claims unpaid at the end of the year; only with reserves", optional=True),
        money("expenses", "Operating expenses"),
        money("underwriting_result", "Premiums less costs, net losses, reserve development and expenses, plus other business"),
        money("investment_result", "Investment income and gains"),
        money("operating_result", "`underwriting_result + investment_result`"),
        money("industry_loss", "The whole market's loss; 0 if unknown"),
        money("industry_ceded_loss", "Its [reinsured part](model.md#industry); 0 if unknown", header="Reinsured industry loss"),
    ], simulated=True),
    StoredTable("occurrences", "Each simulated event or claim", "occurrence", [
        _YEAR,
        _OCCURRENCE,
        identifier("event_id", "As in the catalogue; blank for a line's claims"),
        whole("day", "The day of the calendar year, from 1"),
        text("peril", "The event's peril, or the line's name"),
        text("region", "The event's region; its main one if it strikes several"),
        money("industry_loss", "The whole market's loss; 0 if unknown"),
        money("gross_loss", "The book's loss before retrocession"),
        money("net_loss", "The loss after retrocession, but before any APS treaty"),
        flag("exhausted", "Whether it exhausts any inward layer"),
        flag("pooled", "Whether it is the sum of a line's small claims in the year"),
        whole("event_row", "The event's row of `inputs/events.parquet`, from 0; for a claim, minus its line's number"),
    ], simulated=True),
    StoredTable("payments", "What each contract pays", "payment by an inward contract", [
        _YEAR,
        _OCCURRENCE,
        text("contract_id", "As in the contracts file"),
        money("loss", "The payment"),
        money("reinstatement_premium", "Received because of it"),
        flag("exhausted", "Whether it exhausts the layer"),
        text("region", "Only if events strike several regions: a payment then has a row for each", optional=True),
    ], simulated=True),
    StoredTable("economy", "The economic scenarios", "scenario, year and currency", [
        whole("scenario", "From 1"),
        whole("year", "The year of the scenario, from 1"),
        text("currency", "The currency whose economy this is"),
        fraction("inflation", "Over the year"),
        number("exchange_rate", "The company's currency for one unit of this one, at the year's end"),
        fraction("short_yield", "At the year's end"),
        fraction("long_yield", "At the year's end"),
        fraction("cash_return", "Over the year"),
        fraction("equity_return", "Over the year"),
        fraction("bond_return_<duration>", "Over the year, where a vendor's file gives it", optional=True),
        number("initial_exchange_rate", "Today's"),
        fraction("initial_short_yield", "Today's"),
        fraction("initial_long_yield", "Today's"),
    ], simulated=True),
]
# fmt: on
