"""A comparison's tables. It also stacks its runs' ``ep``, ``capital`` and ``breakdown``."""

from catdfa.storage.schema.declaration import StoredTable, by_row, flag, money, text, whole

_RUN = text("run", "The run's label")

# fmt: off
TABLES = [
    StoredTable("runs", "The runs compared", "run", [
        text("run", "Its label. The first run is the base"),
        text("description", "That of its stress, or else its name"),
        whole("years", "The number of simulated years", header="Years simulated"),
        text("path", "Its folder"),
    ]),
    StoredTable("comparison", "Each run's main figures, and their changes from the first run's", "measure and run", [
        text("measure", "Named as in `Run.headlines()`"),
        text("unit", "`money` or `rate`"),
        _RUN,
        by_row("value", "The run's figure", se=True),
        by_row("change", "That less the base's figure", se=True),
        flag("no_effect", "Whether every simulated year and capital test of the run is the base's"),
    ], row_quantity=lambda row: "fraction" if row["unit"] == "rate" else "money"),
    StoredTable("changes", "The settings and files that differ from the first run's", "run and difference", [
        _RUN,
        text("kind", "`setting` or `file`"),
        text("name", "The model's key, or the file's name", header="Setting or file"),
        text("before", "The base's value, or the start of its file's hash"),
        text("after", "The same of this run"),
    ]),
    StoredTable("contract_changes", "Each contract's change in premium and expected loss", "run and contract", [
        _RUN,
        text("contract_id", "As in the contracts file", header="Contract"),
        text("status", "`added`, `removed`, `restructured` or `kept`"),
        money("premium_change", "The change in signed premium", header="Change in premium"),
        money("base_expected_loss", "Its expected loss in the base", header="Expected loss before"),
        money("expected_loss", "Its expected loss in this run", header="Expected loss after"),
        money("change", "`expected_loss - base_expected_loss`"),
    ]),
]
# fmt: on
