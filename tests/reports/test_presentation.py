"""Labels, money and noise are decided once, so every surface says the same."""

import math

import pytest

from catdfa.cli.terminal import print_table
from catdfa.reports.labels import label
from catdfa.reports.run_view import RunView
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
    names = ("required_surplus", "surplus_employed")
    found = {label(name, key) for key in TABLES for name in names if name in TABLES[key].columns}
    assert found == {label("surplus_employed")} == {"Required surplus"}
    assert label("surplus_needed", "strategy_constraints") != "Required surplus"  # another idea
    assert label("net_aep_250") == label("net_aep_250", "views") == "250-year net AEP"


def test_no_two_columns_of_a_table_share_a_label():
    for table in TABLES.values():
        headers = [column.header for column in table.columns.values()]
        assert len(set(headers)) == len(headers), table.name


def test_terms_are_written_as_the_market_writes_them():
    assert list(map(compact, (2.5e9, 12.5e6, 750e3, 40))) == ["2.5bn", "12.5m", "750k", "40"]


def test_a_stored_table_prints_from_its_declaration_alone(run_model, capsys):
    # Two years lose 3m and 5m, so the mean result is -4m, and half the years lose the surplus.
    losses = "year,event_id,loss\n1,1,3e6\n2,2,5e6\n"
    view = RunView(run_model("years = 2\ncompany.surplus = 4e6", losses=losses))
    capsys.readouterr()
    print_table(view.table("summary", measure="gross_loss"))
    print_table(view.table("capital_measures", "measure", "value"))
    printed = " ".join(capsys.readouterr().out.split())
    assert "(USD m) Measure Mean Standard error Standard deviation" in printed
    assert "gross_loss 4.00" in printed
    assert "expected_operating_result -USD 4.00m" in printed
    assert "ruin_probability 50.00%" in printed
