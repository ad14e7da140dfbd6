"""Labels, money and noise are decided once, so every surface says the same."""

import math

import pytest

from catdfa.reports.labels import label
from catdfa.reports.units import compact, shown_return
from catdfa.storage.schema import TABLES


@pytest.mark.parametrize(
    ("surplus", "error", "retro", "is_shown"),
    [
        (10, 4.9, False, True),
        (10, 5.1, False, False),
        (10, math.nan, False, True),
        (-10, 1, False, False),
        (-10, 1, True, True),
        (10, 1, True, False),
        (0, 0, False, False),
    ],
)
def test_a_return_needs_a_clear_change_in_surplus(surplus, error, retro, is_shown):
    assert (shown_return(0.2, surplus, error, retro=retro) == 0.2) == is_shown


def test_one_idea_has_one_label_whatever_its_stored_name():
    names = ("required_surplus", "surplus_employed", "surplus_needed")
    found = {label(name, key) for key in TABLES for name in names if name in TABLES[key].columns}
    assert found == {label("surplus_employed")} == {"Required surplus"}
    assert label("net_aep_250") == label("net_aep_250", "views") == "250-year net AEP"


def test_no_two_columns_of_a_table_share_a_label():
    for table in TABLES.values():
        headers = [column.header for column in table.columns.values()]
        assert len(set(headers)) == len(headers), table.name


def test_terms_are_written_as_the_market_writes_them():
    assert list(map(compact, (2.5e9, 12.5e6, 750e3, 40))) == ["2.5bn", "12.5m", "750k", "40"]
