"""A validation's tables."""

from catdfa.storage.schema.declaration import (
    StoredTable,
    by_row,
    fraction,
    money,
    number,
    text,
    whole,
)

_LEVER = [
    text("lever", "The assumption that is moved, such as `severity`, `frequency` or `reserves`", header="Assumption"),
    text("scope", "`all`, or the peril, line, class, holding or currency"),
]  # fmt: skip
_REQUIRED = money("surplus_employed", "The required surplus at that factor", header="Required surplus")  # fmt: skip
_SET = text("set", "The text after `--set` with which `catdfa run` gives that figure", header="--set")  # fmt: skip

# fmt: off
TABLES = [
    StoredTable("tests", "The validation's tests", "test", [
        text("test", "`reproduction`, `stability`, `sensitivity`, `reverse stress` or `back-test`"),
        text("subject", "What is tested"),
        number("value", "The result", header="Result"),
        number("threshold", "From `[validation]`"),
        text("outcome", "`pass`, `fail`, or `inconclusive` for a history too short to tell"),
        text("rule", "`at most` or `at least`: how the value must stand to the threshold"),
        text("purpose", "What the test asks, and what its value is"),
        text("detail", "The result in words"),
    ]),
    StoredTable("stability", "The headline figures on other seeds and on fewer years", "measure and run", [
        text("measure", "Named as in `Run.headlines()`"),
        text("unit", "`money` or `rate`"),
        text("trial", "`as run`, `another seed` or `fewer years`", header="Run"),
        whole("seed", "The run's seed"),
        whole("years", "Its number of years"),
        by_row("value", "Its figure", se=True),
    ], row_quantity=lambda row: "fraction" if row["unit"] == "rate" else "money"),
    StoredTable("sensitivities", "Each assumption moved down and up, largest effect first", "assumption and factor", [
        whole("rank", "The assumption's place, from 1, by its larger change"),
        *_LEVER,
        number("factor", "What the assumption is multiplied by"),
        _REQUIRED,
        money("change", "That less today's", se=True),
        money("profit_change", "The change in the expected operating result", header="Change in profit"),
        _SET,
    ]),
    StoredTable("reverse_stress", "The least factors at which the surplus held is not enough", "assumption", [
        *_LEVER,
        number("factor", "The least factor on it that breaks a constraint; blank if none was found"),
        _REQUIRED,
        text("outcome", "The result in words"),
        _SET,
    ]),
    StoredTable("ruin_years", "What the years that break each constraint are made of", "constraint and part", [
        text("constraint", "The years are those that cost more than it lets the surplus bear"),
        text("kind", "`years` for them all, or `risk`, `event` (the ten largest) or `cover`"),
        text("name", "The risk, event or cover"),
        whole("years", "In how many of them the risk makes a loss, the event occurs or the cover is exhausted"),
        fraction("probability", "That share of them, by weight. For `years`, the chance of such a year", header="Chance"),
        money("mean_loss", "The mean in those years of the operating loss, the risk's part of it, the event's gross loss, or minus the cover's recoveries"),
    ]),
    StoredTable("back_test", "Past years among the modelled years", "past year", [
        whole("year", "The calendar year"),
        money("actual", "The book's gross loss in it, at today's values", header="Gross loss"),
        fraction("percentile", "The model's chance of a smaller loss, plus half that of an equal one"),
    ]),
    StoredTable("burning_cost", "Each layer's cost in past years, beside the model's", "contract or cover", [
        text("side", "`inward` or `outward`"),
        text("contract_id", "As in its table", header="Layer"),
        money("burning_cost", "Its mean annual loss or recoveries on today's terms, for the share"),
        money("expected_loss", "The same in the model", header="Modelled loss"),
        whole("years_hit", "The past years in which it would have paid"),
        number("expected_years_hit", "The same in the model", header="Modelled years hit"),
    ]),
]
# fmt: on
