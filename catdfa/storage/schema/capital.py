"""A run's tables of capital."""

from catdfa.storage.schema.declaration import (
    StoredTable,
    by_row,
    flag,
    fraction,
    money,
    number,
    period,
    text,
    whole,
)

RUN_LABEL = text("run", "In a comparison only: the run's label", optional=True)
RETURN_PERIOD = period("return_period", "A return period of 100 is a chance of 1 in 100 a year")
GROUP = [
    text("by", "`peril`, `region`, `zone`, or a label of the contracts", header="Grouped by"),
    text("group", "Its value"),
]
TAIL_YEARS = whole(
    "tail_years",
    "With weighted years only: the number of equally likely ones that the tail is worth",
    optional=True,
    header="Effective years",
)

# fmt: off
TABLES = [
    StoredTable("capital", "The surplus that each constraint requires", "constraint", [
        RUN_LABEL,
        text("constraint", "Its name, or its rule in words"),
        money("required_surplus", "The least surplus that meets it", se=True),
        flag("binding", "Whether it requires more than any other"),
        whole("tail_years", "The number of years on which the figure rests; if weighted, of equally likely ones that they are worth", header="Years in the tail"),
        fraction("allowed", "The chance, deficit ratio or share of surplus that it allows"),
        fraction("actual", "That figure at the surplus held", optional=True, header="At the surplus held"),
        flag("met", "Whether the surplus held is enough", optional=True),
        fraction("coverage_ratio", "The surplus held over the required surplus; infinite if none is required", optional=True),
    ]),
    StoredTable("capital_measures", "Capital adequacy and return", "measure", [
        text("measure", "One of those below. Those from `surplus` on need `company.surplus`"),
        by_row("value", "Its value", se=True),
    ], measures=(
        money("expected_operating_result", "The mean operating result"),
        fraction("loss_probability", "The chance of an operating loss", header="Chance of a loss"),
        money("surplus_employed", "The surplus that the binding constraint requires", header="Required surplus"),
        fraction("return_on_surplus_employed", "The mean result over the required surplus", header="Return on required surplus"),
        money("opening_revaluation", "Only if a stress revalues the opening balance sheet: what that adds to the surplus"),
        money("surplus", "The surplus held", header="Surplus held"),
        money("excess_surplus", "The surplus held less the required surplus", header="Headroom"),
        fraction("coverage_ratio", "The surplus held over the required surplus"),
        fraction("return_on_surplus", "The mean result over the surplus held", header="Return on surplus held"),
        fraction("ruin_probability", "The chance of losing more than the surplus held", header="Chance of ruin"),
        money("expected_policyholder_deficit", "The mean of the claims left unpaid by ruin"),
        fraction("epd_ratio", "That deficit over expected net claims", header="Policyholder deficit ratio"),
    )),
    StoredTable("balance_sheet", "The balance sheet", "item", [
        text("item", "`invested_assets`; the liabilities `reserves` (undiscounted), `discount`, `risk_margin` and `other_liabilities`; then `surplus`. A liability that is 0 is left out"),
        money("opening", "Its amount at the start of the year"),
        money("expected_closing", "Its mean at the end of the year, before tax and dividends"),
    ]),
    StoredTable("risk_years", "Each year's loss from each risk", "simulated year and item of a risk", [
        whole("year", "The simulated year, from 1"),
        text("risk", "`catastrophe`, `lines`, `reserves`, `market`, `credit`, `operational` or `other`"),
        text("item", "A class of reserves, a line, a holding or another part of the risk"),
        money("loss", "A profit is negative. A year's rows add up to minus its operating result"),
    ], simulated=True),
    StoredTable("risk_capital", "Capital by risk", "risk", [
        text("risk", "As in `risk_years`, and last `total`"),
        money("expected_loss", "Its mean loss; a profit is negative"),
        money("standalone", "Its own TVaR at `allocation_return_period`, less that mean", se=True, header="Alone"),
        money("contribution", "Its co-TVaR, less that mean. The risks' add up to the total"),
    ]),
    StoredTable("operating_tail", "VaR and TVaR of the operating loss", "return period", [
        RETURN_PERIOD,
        money("var", "The operating loss at that return period; a profit is negative", se=True, header="VaR"),
        money("tvar", "The mean operating loss in years at least as bad", se=True, header="TVaR"),
        TAIL_YEARS,
    ]),
    StoredTable("underwriting_tail", "VaR and TVaR of the underwriting loss", "basis and return period", [
        text("basis", "`gross`, as if no retrocession were bought, or `net`"),
        RETURN_PERIOD,
        money("var", "The underwriting loss at that return period; a profit is negative", se=True, header="VaR"),
        money("tvar", "The mean underwriting loss in years at least as bad", se=True, header="TVaR"),
    ]),
    StoredTable("surplus_declines", "Chances of a fall in surplus", "size of fall", [
        fraction("surplus_decline", "The fall, as a share of the surplus held", header="Fall of at least"),
        money("loss", "The same as an amount"),
        fraction("probability", "The chance of an operating loss at least that large", se=True, header="Chance in a year"),
    ]),
    StoredTable("dependence", "Dependence, as asked for and as achieved", "pair of drivers that move some risk", [
        text("driver", "One driver"),
        text("other_driver", "The other"),
        number("correlation", "Their correlation in the copula", header="Correlation asked for"),
        number("rank_correlation", "Spearman's, in the simulated years; a little nearer 0 than `correlation`", se=True),
        fraction("both_worst_10", "The chance that both are in their worst tenth", se=True, header="Both beyond 1 in 10"),
        fraction("both_worst_100", "The chance that both are in their worst hundredth", se=True, header="Both beyond 1 in 100"),
    ]),
    StoredTable("allocation", "The tail and the required surplus, by contract, cedant and zone", "item of each grouping", [
        text("by", "The grouping: `contract`, `cedant` or `zone`", header="Grouped by"),
        text("kind", "The same, or `line`, `retrocession` or `company` for items that every grouping has"),
        text("name", "The item"),
        money("co_tvar", "Its mean operating loss in the years that make up the company's TVaR", header="Co-TVaR"),
        money("allocated_surplus", "Its part of the required surplus, in proportion to `co_tvar`"),
    ]),
    StoredTable("deficit_allocation", "The required surplus, shared by equal deficit ratios", "group", [
        *GROUP,
        money("expected_loss", "The group's mean annual gross loss"),
        money("allocated_surplus", "Its part of the required surplus. Those of one grouping add up to it"),
        fraction("capital_ratio", "`allocated_surplus / expected_loss`", header="Surplus over expected loss"),
        fraction("deficit_ratio", "Its mean loss beyond those two amounts together, over `expected_loss`"),
    ]),
    StoredTable("deficit_curves", "The capital that each deficit ratio requires", "group and deficit ratio", [
        *GROUP,
        fraction("deficit_ratio", "The group's mean gross loss beyond its expected loss and `capital`, over its expected loss"),
        money("capital", "The capital that gives that ratio. At a ratio of 1 it is minus the expected loss"),
    ], simulated=True),
]
# fmt: on
