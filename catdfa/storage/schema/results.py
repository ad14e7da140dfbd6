"""A run's tables of losses, contracts and retrocession."""

from catdfa.storage.schema.capital import RETURN_PERIOD, RUN_LABEL, TAIL_YEARS
from catdfa.storage.schema.declaration import (
    ColumnKind,
    StoredTable,
    contract_money,
    fraction,
    identifier,
    money,
    text,
    whole,
)

_CURVE = text("curve", "`AEP` for the year's total, or `OEP` for its largest occurrence")
_CURVE_POINT = [
    _CURVE,
    RETURN_PERIOD,
    money("loss", "The loss at that return period", se=True),
    money("tvar", "The mean loss in years at least as bad", se=True, header="TVaR"),
]
_GROUP = [
    text("by", "`peril`, `region`, `zone`, or a label of the contracts", header="Grouped by"),
    text("group", "Its value"),
]
_LAYER = [
    text("currency", "The currency of its terms"),
    contract_money("attachment", "For 100% of the layer"),
    contract_money("limit", "For 100% of the layer; infinite if there is none"),
    fraction("share", "The share signed or placed"),
]
_ZONE = text("zone", "A peril in a region")
_rank = ColumnKind("number", "whole")

# fmt: off
TABLES = [
    StoredTable("summary", "Mean and spread of each line of the accounts", "amount in `years`", [
        text("measure", "The column of `years`"),
        money("mean", "Its mean", se=True),
        money("sd", "Its standard deviation", header="Standard deviation"),
    ]),
    StoredTable("ep", "Gross and net exceedance curves", "basis, curve and return period", [
        RUN_LABEL,
        text("basis", "`gross` or `net` of retrocession"),
        *_CURVE_POINT,
        TAIL_YEARS,
    ]),
    StoredTable("views", "Each view's figures beside the blend's", "view, after a row for the blend", [
        text("view", "Its name, or `blend`"),
        text("scope", "Its perils and regions", header="Perils and regions"),
        fraction("weight", "Its weight among the views of that scope"),
        whole("years", "The years that it serves. Its figures are the whole book's in those years"),
        money("expected_gross_loss", "The mean annual loss before retrocession", se=True),
        money("expected_net_loss", "The same after it", se=True),
        money("expected_operating_result", "The mean operating result", se=True),
        money("gross_aep_100", "The 100-year annual gross loss; blank if the years are too few", se=True, header="100-year gross loss"),
        money("gross_aep_250", "The same at 250 years", se=True, header="250-year gross loss"),
        money("net_aep_100", "The 100-year annual net loss", se=True, header="100-year net loss"),
        money("net_aep_250", "The same at 250 years", se=True, header="250-year net loss"),
        money("surplus_employed", "The surplus that the binding constraint requires", se=True),
    ]),
    StoredTable("exact", "The exact gross curves", "curve and return period", [
        _CURVE,
        RETURN_PERIOD,
        money("loss", "The loss at that return period, worked out with no simulation"),
        money("tvar", "The mean loss in years at least as bad", header="TVaR"),
        money("mean", "The mean of the whole curve"),
    ]),
    StoredTable("contracts", "Terms and results of each contract", "inward contract", [
        text("contract_id", "As in the contracts file"),
        text("cedant", "Whose losses it covers"),
        text("type", "The type of contract"),
        *_LAYER,
        money("signed_limit", "The company's share of the limit, at today's exchange rate"),
        money("signed_premium", "The mean premium earned in the year"),
        money("expected_loss", "The mean annual loss", se=True),
        money("loss_sd", "The standard deviation of the annual loss", header="Standard deviation of loss"),
        fraction("loss_on_line", "`expected_loss / signed_limit`; 0 when unlimited"),
        fraction("attachment_probability", "The chance of any payment in a year"),
        fraction("exhaustion_probability", "The chance that an occurrence takes the whole limit; for an `aggregate_xl`, that the year does"),
        fraction("aggregate_exhaustion_probability", "The chance that all cover, reinstatements included, is used up"),
        money("expected_reinstatement_premium", "The mean received in a year"),
        money("expected_profit", "After acquisition costs, and before retrocession"),
    ], with_labels=True),
    StoredTable("contract_zones", "Each contract's expected loss by zone", "contract and zone in which it has losses", [
        text("contract_id", "As in the contracts file"),
        text("peril", "The zone's peril"),
        text("region", "The zone's region"),
        _ZONE,
        money("expected_loss", "The contract's mean annual loss there"),
    ]),
    StoredTable("breakdown", "Gross loss by peril, region, zone and label", "group", [
        RUN_LABEL,
        *_GROUP,
        money("expected_loss", "The group's mean annual gross loss", se=True),
        fraction("loss_on_line", "Expected loss over limit, of the contracts that have a limit"),
        fraction("attachment_probability", "The chance of any loss in a year"),
        fraction("exhaustion_probability", "The chance that some layer is exhausted in a year"),
    ]),
    StoredTable("breakdown_ep", "Gross curves by peril, region, zone and label", "group, curve and return period", [
        *_GROUP,
        *_CURVE_POINT,
    ]),
    StoredTable("retrocession", "Cost and benefit of each cover", "outward cover", [
        text("contract_id", "As in the retrocession file"),
        text("type", "The type of cover"),
        _rank("priority", "Lower priorities recover first, and inure to the benefit of higher ones"),
        text("reinsurer", "Who gives the cover"),
        *_LAYER,
        money("premium", "The mean premium paid, before commission"),
        money("commission", "The mean commission and profit commission received"),
        money("expected_reinstatement_premium", "The mean paid in a year"),
        money("expected_bad_debt", "The mean recoveries lost to default"),
        fraction("attachment_probability", "The chance of any recovery in a year"),
        fraction("exhaustion_probability", "The chance that the cover is exhausted in a year"),
        money("expected_recovery", "The mean recoveries collected", se=True),
        money("expected_cost", "Premiums, less commission and recoveries"),
        money("marginal_cost", "The further operating profit without this cover, while the others stay", optional=True),
        money("surplus_saved", "The further surplus required without it", se=True, optional=True),
        money("marginal_surplus", "The same from smoothed quantiles, which is steadier", se=True, optional=True),
    ]),
    StoredTable("net_zone_ep", "Net curves by zone, before any APS treaty", "zone, curve and return period", [
        _ZONE,
        *_CURVE_POINT,
    ]),
    StoredTable("industry_share", "The book's share of industry loss by zone", "zone and return period", [
        _ZONE,
        RETURN_PERIOD,
        money("industry_loss", "The industry's occurrence loss at that return period"),
        money("gross_loss", "The book's occurrence loss at that return period"),
        fraction("share", "`gross_loss / industry_loss`"),
    ]),
    StoredTable("named_events", "Losses from named events", "named event", [
        identifier("event_id", "As in the catalogue"),
        text("name", "As in the file of named events"),
        _ZONE,
        money("gross_loss", "The book's loss from this event alone, at mean losses and today's prices"),
        money("net_loss", "The same after retrocession"),
        money("reinstatement_premium", "Received because of it"),
        money("industry_loss", "The industry's loss, if known", optional=True),
        fraction("share", "`gross_loss / industry_loss`", optional=True),
    ]),
    StoredTable("index_fund", "The company beside an index fund", "portfolio", [
        text("portfolio", "The company, with and without retrocession, or a fund that takes a fixed share of the market for the same premium, costs and assets"),
        fraction("market_share", "Its expected gross loss over the market's expected reinsured loss"),
        money("expected_result", "Its mean operating result"),
        money("sd", "The standard deviation of that result", header="Standard deviation"),
        money("surplus_employed", "The surplus that the company's constraints would require of it"),
        fraction("return_on_surplus_employed", "`expected_result / surplus_employed`"),
    ]),
]
# fmt: on
