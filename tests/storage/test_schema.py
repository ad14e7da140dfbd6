"""Tables are checked against their declarations, and the error says where to mend them."""

import pandas as pd
import pyarrow as pa
import pytest

from catdfa.components.study.strategy_settings import Strategy
from catdfa.storage.run_folder import RunFolder
from catdfa.storage.schema import GROUPS, TABLES
from catdfa.storage.schema.check import SchemaError, check_file

SUMMARY = {"measure": ["premium"], "mean": [1.0], "mean_se": [0.1], "sd": [2.0]}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (SUMMARY | {"skew": [0.0]}, "'skew' is not declared.*catdfa/storage/schema/results.py"),
        (SUMMARY | {"sd": ["2"]}, "'sd' is string, but declared as number"),
        ({"measure": ["premium"], "mean": [1.0], "sd": [2.0]}, "'mean_se' is missing"),
    ],
)
def test_a_table_that_differs_is_not_written(tmp_path, columns, message):
    with pytest.raises(SchemaError, match=message):
        RunFolder(tmp_path).write_table("summary.parquet", pa.table(columns))
    assert not list(tmp_path.iterdir())


def test_undeclared_tables_parts_and_measures_are_refused():
    table = pa.table({"measure": ["luck"], "value": [1.0], "value_se": [0.0]})
    with pytest.raises(SchemaError, match="'luck' is not among its measures.*schema/capital.py"):
        check_file("capital_measures.parquet", table)
    with pytest.raises(SchemaError, match="'omens' is not declared"):
        check_file("omens.parquet", table)
    with pytest.raises(SchemaError, match="schema/simulated.py"):
        check_file("payments.parquet/part-00000.parquet", table)
    for file in ("inputs/events.parquet", ".work/sums.parquet/part-00000.parquet"):
        check_file(file, table)


def test_labels_may_be_any_text_but_not_numbers(format_1):
    contracts = pd.read_parquet(format_1 / "study" / "contracts.parquet")
    check_file("contracts.parquet", pa.Table.from_pandas(contracts.assign(office="Zurich")))
    with pytest.raises(SchemaError, match="'office' is not declared"):
        check_file("contracts.parquet", pa.Table.from_pandas(contracts.assign(office=1.0)))


def test_every_released_column_is_still_declared(format_1):
    files = list(format_1.glob("*/*.parquet"))
    assert len(files) > 30
    for file in files:
        names = set(pd.read_parquet(file).columns) - {"desk"}
        assert [name for name in names if TABLES[file.stem].column(name) is None] == [], file


def test_declarations_are_complete_and_distinct():
    assert len(TABLES) == sum(len(group.TABLES) for group in GROUPS)
    for table in TABLES.values():
        assert len(table.columns) == sum(1 + column.se for column in table.declared), table.name
        depends_on_row = any(column.quantity == "by row" for column in table.declared)
        assert depends_on_row == bool(table.measures or table.row_quantity), table.name
    assert set(Strategy.model_fields) <= set(TABLES["strategies"].columns)
    assert TABLES["economy"].column("bond_return_7.5").quantity == "fraction"
