"""An explanation's tables. It also has a comparison's ``changes``."""

from catdfa.storage.schema.declaration import StoredTable, by_row, money, text

_STEP = text("step", "`opening`, or the group of inputs that is brought in; joined ones are named with `and`")  # fmt: skip

# fmt: off
TABLES = [
    StoredTable("steps", "Each figure after each step from the first run to the second", "step and measure", [
        _STEP,
        text("measure", "Named as in `Run.headlines()`. Or `constraint: LABEL` or `entity: NAME` for its required surplus, or `risk: NAME` for its `contribution`; these are 0 while the model lacks them"),
        text("unit", "`money` or `rate`"),
        by_row("value", "The figure after the step"),
        by_row("change", "That less the figure before it", se=True),
    ], row_quantity=lambda row: "fraction" if row["unit"] == "rate" else "money"),
    StoredTable("step_contracts", "The contracts and covers that mattered most in each step", "step and contract", [
        _STEP,
        text("kind", "`contract` or `retrocession`"),
        text("contract_id", "As in its table", header="Contract or cover"),
        money("before", "Its co-TVaR before the step, as in `allocation`", header="Co-TVaR before"),
        money("after", "The same after the step", header="Co-TVaR after"),
        money("change", "`after - before`. A step has the ten largest"),
    ]),
]
# fmt: on
