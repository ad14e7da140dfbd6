"""A group's tables, and what each cover does in each year."""

from dataclasses import replace

from catdfa.storage.schema import capital, simulated
from catdfa.storage.schema.declaration import (
    StoredColumn,
    StoredTable,
    by_row,
    fraction,
    money,
    text,
)

_ENTITY = text("entity", "Its name")
_DECLARED = {table.name: table for table in (*capital.TABLES, *simulated.TABLES)}
_SHARED = ("replicate", "scenario", "weight", "industry_loss", "industry_ceded_loss")
_YEAR, *_ITEMS = (column for column in _DECLARED["years"].declared if column.name not in _SHARED)
_IN_AN_ENTITY = {"net_loss": "`gross_loss + assumed_loss - ceded_loss`"}


def _by_entity(name: str, title: str, row: str, like: str) -> StoredTable:
    columns: list[StoredColumn] = [
        c for c in _DECLARED[like].declared if c is not capital.RUN_LABEL
    ]
    return StoredTable(name, title, row, [capital.RUN_LABEL, _ENTITY, *columns])


# fmt: off
TABLES = [
    StoredTable("entities", "Each entity's result and capital", "entity", [
        capital.RUN_LABEL,
        _ENTITY,
        fraction("owned", "The group's share of its result"),
        money("premium", "Its mean inward premium"),
        money("assumed_premium", "Its mean premium from other entities, net of commission"),
        money("ceded_premium", "Its mean outward premium, net of commission"),
        money("expected_net_loss", "Its mean loss after all covers"),
        money("expected_operating_result", "Its mean operating result", se=True),
        fraction("loss_probability", "The chance of an operating loss", se=True, header="Chance of a loss"),
        money("surplus", "Blank if it states none", header="Surplus held"),
        money("surplus_employed", "The surplus that its binding constraint requires", se=True, header="Required surplus"),
        money("excess_surplus", "The surplus held, less that required", header="Headroom"),
        fraction("coverage_ratio", "The surplus held, over that required"),
        fraction("ruin_probability", "The chance that it loses more than its surplus", se=True, header="Chance of ruin"),
        money("collateral", "Blank if it has none"),
        fraction("exhaustion_probability", "The chance that its collateral runs out", se=True, header="Chance that collateral runs out"),
        fraction("expected_return", "Its mean result over its surplus or, with none, its collateral", se=True),
    ]),
    StoredTable("group_measures", "What the entities gain and risk together", "measure", [
        capital.RUN_LABEL,
        text("measure", "Its name"),
        by_row("value", "Its value", se=True),
    ], measures=(
        money("entities_required_surplus", "The group's share of each entity's required surplus, added up", header="Required by the entities' own constraints"),
        money("diversification_benefit", "That sum if each were held to the group's constraints, less what those require of the group", header="Benefit from diversification"),
        fraction("entity_ruin_probability", "The chance that some entity is ruined", header="Chance that an entity is ruined"),
        fraction("hidden_ruin_probability", "The chance that one is while the group is solvent", header="Chance that one is ruined but not the group"),
    )),
    _by_entity("entity_capital", "Each entity's required surplus", "entity and constraint", "capital"),
    _by_entity("entity_risk_capital", "Each entity's capital by risk", "entity and risk", "risk_capital"),
    _by_entity("entity_tail", "Each entity's operating loss", "entity and return period", "operating_tail"),
    StoredTable("entity_years", "Each entity's accounts in each year", "entity and simulated year", [
        _YEAR,
        _ENTITY,
        money("assumed_premium", "Premium from other entities, net of commission"),
        money("assumed_reinstatement_premium", "Reinstatement premium from them"),
        money("assumed_loss", "What it pays them"),
        *(replace(c, meaning=_IN_AN_ENTITY.get(c.name, "As in `years`")) for c in _ITEMS),
    ], simulated=True),
    StoredTable("cover_years", "What each cover costs and recovers in each year", "cover and simulated year", [
        _YEAR,
        text("contract_id", "As in the retrocession file"),
        money("premium", "Paid, before commission"),
        money("recovery", "Collected, after any default and within any collateral"),
        money("reinstatement_premium", "Paid"),
        money("commission", "Received"),
    ], simulated=True),
]
# fmt: on
