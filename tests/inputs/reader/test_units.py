"""A scale, currency or percent sign is applied or warned of, wherever it is written."""

import pytest

from catdfa.errors import InputError
from catdfa.flows.run import load
from catdfa.inputs.reader.units import ColumnUnit, split_header, unit_in_remark
from catdfa.scenarios.catastrophe.loss_rows import losses_today
from tests.inputs.workbook_files import xlsx

RATES = "exchange_rates = { EUR = 1.25, JPY = 0.01 }\n"
LOSSES = "event_id,rate,loss\n1,0.1,9000000"


def amounts(folder, **keys):
    inputs = load(folder, set=keys)
    return losses_today(inputs.losses, inputs.model).tolist()


def warned(folder, **keys):
    return "\n".join(load(folder, set=keys).warnings)


@pytest.mark.parametrize(
    ("header", "bare", "scale", "currency"),
    [
        ("Loss (USD 000)", "Loss", 1e3, "USD"),
        ("Loss $'000s", "Loss", 1e3, "$"),
        ("Loss (000's)", "Loss", 1e3, ""),
        ("Loss (1000)", "Loss", 1e3, ""),
        ("Loss (10^6)", "Loss", 1e6, ""),
        ("Loss (hundred thousands)", "Loss", 1e5, ""),
        ("LOSSEUR", "LOSS", None, "EUR"),
        ("Loss x1,000", "Loss", 1e3, ""),
        ("Loss in thousands of euros", "Loss", 1e3, "EUR"),
        ("Schaden TEUR", "Schaden", 1e3, "EUR"),
        ("Limit (m€)", "Limit", 1e6, "EUR"),
        ("LossUSDm", "Loss", 1e6, "USD"),
        ("loss_musd", "loss", 1e6, "USD"),
        ("Limit (100%, GBP mn)", "Limit (100%)", 1e6, "GBP"),
        ("Limit 2027 [$MM]", "Limit 2027", 1e6, "$"),
        ("Limit (m)", "Limit", 1e6, ""),
        ("Industry loss (US$ bn)", "Industry loss", 1e9, "USD"),
        ("Loss (百万円)", "Loss", 1e6, "JPY"),
        ("C$ Premium", "Premium", None, "CAD"),
        ("Signed line %", "Signed line", 0.01, ""),
        ("% Share", "Share", 0.01, ""),
        ("Share (in percent)", "Share", 0.01, ""),
        ("Rate (bps)", "Rate", 1e-4, ""),
        ("Rate per 1000", "Rate", 1e-3, ""),
    ],
)
def test_a_headers_unit(header, bare, scale, currency):
    assert split_header(header) == (bare, ColumnUnit(scale, currency))


@pytest.mark.parametrize(
    "header",
    ["Limit (100%)", "100% Limit", "Excess (B)", "Loss 1 in 1000", "Loss xs 5m", "Audit", "Try"],
)
def test_headers_with_no_unit(header):
    assert split_header(header) == (header, ColumnUnit())


@pytest.mark.parametrize(
    "remark", ["10,000 years", "$25 million programme", "Run 1.000", "I'm out", "Limit USD 5m"]
)
def test_a_figure_in_a_remark_is_no_scale(remark):
    assert unit_in_remark(remark).scale is None


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Loss (USD 000)", ["300", "7000"], [300_000, 7_000_000]),
        ("Loss (k)", ["\uff12\uff0e\uff15", "1e3"], [2500, 1_000_000]),
        ("Loss (m)", ["4.1", "250k"], [4_100_000, 250_000]),
        ("Loss (EUR m)", ["2", "€8"], [2_500_000, 10_000_000]),
        ("Loss (¥)", ["300", "7000"], [3, 70]),
        ("Loss", ["€4", "$7"], [5, 7]),
    ],
)
def test_a_unit_is_applied_whether_or_not_the_column_is_mapped(
    write_model, header, cells, expected
):
    rows = f"\n1,0.1,{cells[0]}\n2,0.2,{cells[1]}"
    assert amounts(write_model(RATES, losses=f"event_id,rate,{header}{rows}")) == expected
    header = header.replace("Loss", "Ultimate")
    folder = write_model(RATES, losses=f"event_id,rate,{header}{rows}")
    assert amounts(folder, **{"catastrophe.losses.columns": {"mean_loss": header}}) == expected


def test_a_row_of_units_under_the_header_is_applied(write_model):
    inputs = load(write_model(losses="event_id,rate,loss\n,%,USD 000\n1,2,300\n2,5,70"))
    assert inputs.losses["mean_loss"].tolist() == [300_000, 70_000]
    assert inputs.events["rate"].tolist() == [0.02, 0.05]


@pytest.mark.parametrize(
    "table",
    [
        "Gulf book ($000)\nevent_id,rate,loss\n1,0.1,300",
        "event_id,rate,loss\n1,0.1,300\n\nAll amounts in thousands",
        "event_id,rate,loss,Exposure (000)\n1,0.1,300,900",
    ],
)
def test_a_scale_beside_the_table_is_warned_of_and_the_option_settles_it(write_model, table):
    folder = write_model(losses=table)
    assert "speaks of thousands" in warned(folder)
    assert "scale = 1000" in warned(folder)
    for scale in (1000, 1):
        assert amounts(folder, **{"catastrophe.losses.scale": scale}) == [300 * scale]
        assert "speaks of" not in warned(folder, **{"catastrophe.losses.scale": scale})


def test_a_column_of_scales_is_refused_and_a_recipe_applies_it(write_model):
    folder = write_model(losses="event_id,rate,loss,unit\n1,0.1,3,millions\n2,0.1,3,thousands")
    with pytest.raises(InputError, match="holds scales .'millions', 'thousands'"):
        warned(folder)
    keys = {
        "files.values.unit": {"millions": 1e6, "thousands": 1e3},
        "files.computed.loss": "[loss] * [unit]",
    }
    assert (amounts(folder, **keys), warned(folder, **keys)) == ([3e6, 3e3], "")


def test_a_doubtful_scale_is_warned_of_and_can_be_denied(write_model):
    folder = write_model(losses="event_id,rate,Loss M\n1,0.1,3")
    assert (amounts(folder), "read as millions" in warned(folder)) == ([3e6], True)
    assert amounts(folder, **{"files.scale": 1}) == [3]


def test_scale_applies_to_a_contracts_money_alone_and_only_once(write_model):
    contracts = """
        contract_id,type,attachment,Limit (USD m),share,premium,reinstatements
        A,xl,4000,12,0.3,1.5m,2

        Figures in thousands
    """
    folder = write_model(losses=LOSSES, contracts=contracts)
    assert "'Figures in thousands' speaks of thousands" in warned(folder)
    row = load(folder, set={"book.contracts.scale": 1000}).contracts.iloc[0]
    terms = ["attachment", "limit", "share", "premium", "reinstatements"]
    assert row[terms].tolist() == [4e6, 12e6, 0.3, 1.5e6, 2]


@pytest.mark.parametrize(
    ("header", "cell", "share", "is_warned"),
    [
        ("Our part %", "0.6", 0.006, True),
        ("Our part %", "12.5", 0.125, False),
        ("Our part %", "12.5%", 0.125, False),
        ("our_part_pct", "12.5", 0.125, False),
        ("our_part_pct", "0.6", 0.6, True),
    ],
)
def test_a_percent_sign_in_a_header(write_model, header, cell, share, is_warned):
    contracts = f"contract_id,type,premium,{header}\nA,quota_share,5000000,{cell}"
    folder = write_model(losses=LOSSES, contracts=contracts)
    inputs = load(folder, set={"book.contracts.columns": {"share": header}})
    assert inputs.contracts["share"][0] == pytest.approx(share)
    assert ("with its % sign" in "".join(inputs.warnings)) == is_warned


def test_a_percentage_is_no_amount(write_model):
    with pytest.raises(InputError, match="column Loss %: is a percentage"):
        load(write_model(losses="event_id,rate,Loss %\n1,0.1,3"))


def test_an_ambiguous_or_unknown_currency_is_asked_about(write_model):
    table = "event_id,rate,Loss (¥)\n1,0.1,300"
    folder = write_model("exchange_rates = { JPY = 0.01, CNY = 0.1 }", losses=table)
    with pytest.raises(InputError, match="¥ may be JPY or CNY"):
        load(folder)
    assert amounts(folder, **{"catastrophe.losses.currency": "CNY"}) == [30]
    with pytest.raises(InputError, match="CHF has no exchange rate"):
        load(write_model(losses="event_id,rate,Loss (CHF)\n1,0.1,300"))
    canadian = write_model('currency = "CAD"', losses="event_id,rate,Loss ($)\n1,0.1,300")
    assert (amounts(canadian), warned(canadian)) == ([300], "")


def test_a_currency_in_a_title_or_with_no_rate_is_warned_of(write_model):
    folder = write_model(RATES, losses="Amounts in €\nevent_id,rate,loss\n1,0.1,8")
    assert "row 1, 'Amounts in €'" in warned(folder)
    assert amounts(folder, **{"catastrophe.losses.currency": "EUR"}) == [10]
    folder = write_model(losses="event_id,rate,loss\n1,0.1,£8")
    assert "add exchange_rates.GBP" in warned(folder)
    assert amounts(folder, **{"exchange_rates.GBP": 1.5}) == [12]


def test_currencies_may_not_contradict_each_other(write_model):
    folder = write_model(RATES, losses="event_id,rate,Loss (USD),Currency\n1,0.1,8,EUR")
    with pytest.raises(InputError, match=r"is not in EUR.*ignore_columns"):
        load(folder)
    assert amounts(folder, **{"files.ignore_columns": ["Currency"]}) == [8]
    contracts = "contract_id,type,attachment,Limit (EUR),Premium (USD)\nA,xl,5m,5m,1m"
    with pytest.raises(InputError, match="another amount in the row is in EUR"):
        load(write_model(RATES, losses=LOSSES, contracts=contracts))
    with pytest.raises(InputError, match="is in EUR; give it in the company's currency"):
        load(write_model(RATES, losses=LOSSES, other_business="Result (EUR m)\n-3\n4"))


def test_formatted_cells_read_as_the_same_cells_in_csv(write_model):
    header = ["contract_id", "type", "attachment", "limit", "premium"]
    text = ",".join(header) + "\nA,xl,$2000000,$5000000,$400000\nB,xl,¥300m,¥500m,¥40m"
    folder = write_model(RATES, losses=LOSSES, contracts=text)
    dollars = [(amount, '_("$"* #,##0_)') for amount in (2e6, 5e6, 4e5)]
    yen = [(300, '[$¥-411]0"m"'), (5e8, '[$¥-411]0.0,,"m"'), (4e7, "¥#,##0;[Red]-¥#,##0")]
    rows = [header, ["A", "xl", *dollars], ["B", "xl", *yen]]
    (folder / "book.xlsx").write_bytes(xlsx({"Book": rows}))
    from_text = load(folder).contracts
    assert from_text["currency"].tolist() == ["USD", "JPY"]
    assert load(folder, set={"book.contracts": "book.xlsx"}).contracts.equals(from_text)


def test_a_scale_on_a_sheet_of_notes_is_warned_of(tmp_path):
    losses = [["event_id", "rate", "loss"], [1, 0.1, 300]]
    (tmp_path / "a.xlsx").write_bytes(xlsx({"Notes": [["Losses are in USD m"]], "ELT": losses}))
    assert "speaks of millions" in warned(tmp_path / "a.xlsx", **{"files.sheet": "ELT"})
