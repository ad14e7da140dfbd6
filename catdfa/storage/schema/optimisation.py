"""An optimisation's tables."""

from catdfa.storage.schema.declaration import (
    StoredTable,
    by_row,
    flag,
    fraction,
    money,
    number,
    text,
    whole,
)

_RETRO = flag("retro", "Whether it is a cover", header="Cover")

# fmt: off
TABLES = [
    StoredTable("shares", "The chosen shares, and what each earns at the margin", "contract, cover and candidate", [
        text("contract_id", "As in its table. A renewal may repeat the id of what it replaces", header="Contract"),
        fraction("share_before", "Today's share; 0 for a candidate", header="Today's share"),
        fraction("share", "The chosen share", header="Chosen share"),
        text("cedant", "Blank for a cover"),
        text("type", "The type of contract"),
        _RETRO,
        flag("offered", "Whether it is a candidate"),
        fraction("min_share", "The least share allowed"),
        fraction("max_share", "The greatest share allowed"),
        text("bound", "`min_share` or `max_share` if the share is at that bound; `fixed`; `replaced`; or blank"),
        text("capped_by", "The binding cap that weighs most on it, as named in `limits`; or blank"),
        money("marginal_profit", "The slope of expected profit at the chosen shares, for a share of 100%"),
        money("marginal_surplus", "The same of required surplus"),
        fraction("return_on_surplus", "`marginal_profit / marginal_surplus`. For a cover, the cost of the surplus that it frees"),
        money("marginal_value", "`marginal_profit` less the hurdle times `marginal_surplus`"),
        money("premium_change", "The change in a contract's signed premium, at today's exchange rates", header="Change in premium"),
    ]),
    StoredTable("frontier", "Today's book, and the most profit for each required surplus", "point", [
        whole("point", "0 for today's book; then in order of required surplus"),
        text("kind", "`today`, `chosen`, `least surplus`, `most profit` or `frontier`"),
        text("optimum", "`global`, `local`, or `unfinished` if the search was still gaining when it stopped"),
        money("required_surplus", "The largest of the constraints' requirements, on all the years", se=True),
        money("expected_profit", "The expected operating result, on all the years", se=True),
        money("searched_gain", "The change from today's expected profit, on the searched years"),
        money("gain", "The same on the held-out years, or on all if none was held out", se=True),
        money("surplus_change", "The change from today's required surplus on those years, with quantiles smoothed", se=True, header="Change in required surplus"),
        money("holdout_required_surplus", "Required surplus on the held-out years", optional=True, header="Required surplus, held-out years"),
        money("holdout_profit", "Expected profit on the held-out years", optional=True, header="Expected profit, held-out years"),
        money("net_gain", "Of the chosen point: `gain`, less the hurdle's charge for any surplus that only the held-out years need", se=True, optional=True),
        flag("efficient", "Whether no other row earns more for as little surplus"),
    ]),
    StoredTable("limits", "The limits on the chosen shares, and what each costs", "limit", [
        text("limit", "A constraint, a cap or a rule"),
        text("kind", "`surplus`, `limit`, `premium`, `turnover`, `placement`, `bounds`, `same line` or `step`"),
        by_row("allowed", "The most allowed"),
        by_row("used", "What the chosen shares use of it"),
        flag("binding", "Whether it holds profit back"),
        number("shadow_price", "The profit that one more of it would allow", header="Return on more of it"),
        money("cost", "The profit gained by solving again with a tenth more of it, or without `same line` or `step`"),
    ], row_quantity=lambda row: "fraction" if row["kind"] == "placement" else "money"),
    StoredTable("frontier_shares", "The shares at each point of the frontier", "point and share that may change", [
        whole("point", "As in `frontier`"),
        text("contract_id", "As in `shares`", header="Contract"),
        _RETRO,
        fraction("share", "Its share at that point"),
    ]),
]
# fmt: on
