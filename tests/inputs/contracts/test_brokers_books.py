"""Whole models with brokers' sheets: the figures, and what `check` shows and warns of."""

import pytest

import catdfa
from catdfa.flows.run import load

# The mean annual loss is 0.4 * 3m + 0.1 * 20m + 0.02 * 80m = 4.8m.
LOSSES = "event_id,rate,loss\n1,0.4,3000000\n2,0.1,20000000\n3,0.02,80000000\n"
SLIP = """
    Layer,Reinsured,Type,Limit (100%),Excess,Signed line %,ROL,Reinstatements,Brokerage %,Desk
    1,losses,Cat XL,"8,000,000","4,000,000",20,25%,1@100%,10,North
    2,losses,Cat XL,"30,000,000","12,000,000",7.5,6%,2 @ 50%,,North
"""
LAYER = "contract_id,type,attachment,limit,premium,reinstatements\nA,xl,{},{},{},1\n"


def test_a_brokers_sheet_gives_the_figures_of_its_terms(run_model):
    """Layer 1 pays 8m and 6m, and 8m is reinstated; layer 2 pays 8m, reinstated at half price."""
    run = run_model("years = 1", losses="year,loss\n1,20000000\n1,10000000\n", contracts=SLIP)
    assert run.contracts["expected_loss"].tolist() == pytest.approx([0.2 * 14e6, 0.075 * 8e6])
    reinstated = 0.2 * 2e6 + 0.075 * 1.8e6 * 0.5 * 8 / 30
    assert run.years["reinstatement_premium"].item() == pytest.approx(reinstated)


def test_aggregate_terms_under_their_usual_headers(run_model):
    """Three losses of 60 to the layer, less 20, are capped at 120 by the one reinstatement."""
    contracts = """
        Ref,Type,Attachment,Limit,Premium,Agg Attachment,Agg Limit,Participation,Reinstatement Count
        A,xl,30,60,5,20,150,0.5,1
        B,xl,30,60,5,20,110,0.5,2
    """
    run = run_model("years = 1", losses="year,loss\n1,100\n1,100\n1,100\n", contracts=contracts)
    assert run.contracts["expected_loss"].tolist() == [60, 55]


def test_another_reinsured_does_not_take_the_only_loss_table(write_model):
    model = write_model(losses=LOSSES, contracts="contract_id,Reinsured,type\nA,Baltic Re,qs\n")
    with pytest.raises(catdfa.InputError, match="column Reinsured: unknown cedant 'Baltic Re'"):
        catdfa.check(model)
    named = {"catastrophe.losses": {"path": "losses.csv", "cedant": "Baltic Re"}}
    assert catdfa.check(model, set=named).totals["cedant"].tolist() == ["Baltic Re"]


def test_check_shows_each_column_the_defaults_and_totals(write_model, cli):
    losses = LOSSES.replace("\n", ",x\n").replace("loss,x", "loss,Vendor")
    model = write_model(losses=losses, contracts=SLIP)
    checked = catdfa.check(model)
    assert dict(zip(checked.columns["column"], checked.columns["read_as"], strict=True)) == {
        "event_id": "event_id",
        "rate": "rate",
        "loss": "mean_loss",
        "Vendor": "not used",
        "Layer": "contract_id (a part of it), label",
        "Reinsured": "contract_id (a part of it), cedant, label",
        "Type": "type",
        "Limit (100%)": "limit",
        "Excess": "attachment",
        "Signed line %": "share (percent)",
        "ROL": "premium (this times the limit), label",
        "Reinstatements": "reinstatements, reinstatement_rates",
        "Brokerage %": "brokerage (percent)",
        "Desk": "label",
    }
    blank = checked.defaults.set_index("term")["blank"]
    assert (blank["brokerage"], blank["tax"], "share" in blank) == (1, 2, False)
    assert checked.totals.iloc[0].tolist()[1:] == pytest.approx(
        [2, 0, 38e6, 1.6e6 + 2.25e6, 3.8e6, 0.4e6 + 0.135e6, 4.8e6, 80e6]
    )
    printed = " ".join(cli("check", model)[1].split())
    assert "Signed line % share (percent)" in printed and "brokerage (0) in 1 of 2" in printed
    assert "losses 2 38,000,000 3,850,000 3,800,000 535,000 4,800,000 80,000,000" in printed


def test_totals_are_in_the_companys_currency_and_count_empty_years(write_model):
    model = write_model(
        "years = 10\nexchange_rates.EUR = 1.5",
        losses="year,event_id,cedant,loss,currency\n1,1,A,40,EUR\n3,2,A,20,USD\n3,2,B,30,USD\n",
        contracts="contract_id,cedant,type,limit,premium,currency\nQ,A,qs,,4,EUR\nR,A,qs,8,2,EUR\n",
    )
    totals = catdfa.check(model).totals.set_index("cedant")
    assert totals.loc["A"].tolist() == [2, 1, 12, 12, 9, 9, 8, 60]
    assert totals.loc["B"].tolist() == [0, 0, 0, 0, 0, 0, 3, 30]


VIEWS = """
    [[catastrophe.views]]
    name = "first"
    weight = 0.25
    losses = { path = "one.csv", cedant = "A" }
    [[catastrophe.views]]
    name = "second"
    weight = 0.75
    losses = { path = "two.csv", cedant = "A" }
"""


@pytest.mark.parametrize(
    ("settings", "tables", "mean"),
    [
        ("", {"losses": "year,weight,loss\n1,0.5,10\n2,0.4,50\n3,0.1,200\n"}, 45),
        (VIEWS, {"one": LOSSES, "two": "event_id,rate,loss\n1,0.1,8000000\n"}, 1.2e6 + 0.6e6),
        (
            "years = 4\ncatastrophe.adjustments = [{ frequency = 1.5, severity = 2 }]",
            {"losses": "year,event_id,loss\n1,1,10\n3,2,30\n"},
            30,
        ),
    ],
)
def test_the_mean_loss_allows_for_weights_and_adjustments(write_model, settings, tables, mean):
    totals = catdfa.check(write_model(settings, **tables)).totals
    assert totals["mean_loss"].item() == pytest.approx(mean)


TWO_CEDANTS = "event_id,cedant,rate,loss\n1,A,0.1,80000000\n1,B,0.1,{}\n"
TWO_LAYERS = "contract_id,cedant,type,attachment,limit\nA,A,xl,5m,10m\nB,B,xl,{}\n"


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"losses": TWO_CEDANTS.format(8e4), "contracts": TWO_LAYERS.format("5m,10m")}, "of B end"),
        ({"losses": TWO_CEDANTS.format(8e7), "contracts": TWO_LAYERS.format("5k,10k")}, "of B end"),
        ({"retrocession": LAYER.format("10k", "20k", "2k")}, "the retrocession's layers end"),
        ({"retrocession": LAYER.format("10bn", "20bn", "2bn")}, "the retrocession's layers end"),
        ({"contracts": LAYER.format("5m", "10m", "2k")}, "a premium of 2,000 for a limit"),
    ],
)
def test_amounts_a_thousandfold_apart(write_model, tables, words):
    warnings = catdfa.check(write_model(**{"losses": LOSSES} | tables)).warnings
    assert [words in warning for warning in warnings if "same units" in warning] == [True]


def test_a_candidate_in_thousands_is_warned_of(run_model, tmp_path):
    run = run_model("years = 200", losses=LOSSES)
    (tmp_path / "quote.csv").write_text(LAYER.format(5000, 10000, 2000))
    with pytest.warns(UserWarning, match="same units"):
        catdfa.price(run, tmp_path / "quote.csv")


def test_the_scale_that_the_warning_suggests_gives_the_layer(write_model):
    model = write_model(losses=LOSSES, contracts=LAYER.format(5000, 10000, 2000))
    assert "set scale = 1000" in catdfa.check(model).warnings[0]
    checked = catdfa.check(model, set={"book.contracts": {"path": "contracts.csv", "scale": 1000}})
    assert checked.warnings == []
    assert checked.totals[["limit", "premium"]].iloc[0].tolist() == [10e6, 2e6]


def test_the_example_has_no_label_or_scale_in_doubt(example_model):
    warnings = load(example_model).warnings
    assert [warning for warning in warnings if "label" in warning or "units" in warning] == []


def test_rows_not_taken_up_are_warned_of_until_left_out(write_model):
    contracts = "contract_id,type,premium,Status\nA,qs,5m,Bound\nB,qs,7m,NTU\n"
    model = write_model(losses=LOSSES, contracts=contracts)
    assert "'Status' ('Bound', 'NTU')" in catdfa.check(model).warnings[0]
    checked = catdfa.check(model, set={"book.without.status": ["NTU"]})
    assert (checked.warnings, checked.totals["premium"].item()) == ([], 5e6)


def test_a_footnote_that_states_a_term_is_warned_of(write_model):
    contracts = LAYER.format("5m", "10m", "2m") + "\nNote: the layer has an AAD of 3m\n"
    warning, offer = catdfa.check(write_model(losses=LOSSES, contracts=contracts)).warnings
    assert "row 4, 'Note: the layer has an AAD of 3m'" in warning
    assert 'constants = { aggregate_deductible = "3m" }' in offer


def test_undated_contracts_of_several_years_are_warned_of(write_model):
    contracts = "contract_id,type,premium,YOA\nA,qs,5m,2026\nB,qs,7m,2027\n"
    model = write_model(losses=LOSSES, contracts=contracts)
    assert "'YOA' ('2026', '2027')" in catdfa.check(model).warnings[0]
    checked = catdfa.check(model, set={"book.only.yoa": ["2027"]})
    assert (checked.warnings, checked.totals["premium"].item()) == ([], 7e6)
