"""A price equals the difference between two full runs on the same years."""

import shutil

import pandas as pd
import pytest

import catdfa

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_is_the_difference(quote, base, changed):
    before, after = base.headlines(), changed.headlines()
    for column, figure in (
        ("expected_profit", "expected_operating_result"),
        ("surplus_change", "surplus_employed"),
    ):
        assert after[figure] != before[figure]
        assert quote[column] == pytest.approx(after[figure] - before[figure], rel=1e-7)


def rerun(model, tmp_path, table, rows, loss_table=None):
    folder = shutil.copytree(model, tmp_path / "model")
    pd.concat([pd.read_csv(folder / table, dtype=str), rows]).to_csv(folder / table, index=False)
    settings = {}
    if loss_table:
        losses = catdfa.flows.run.load(model).model.catastrophe.losses
        settings["catastrophe.losses"] = [*(file.path for file in losses), loss_table]
    return catdfa.run(folder, out=tmp_path / "run", years=3000, set=settings, direct=True)


def test_inward_contracts_with_a_new_cedant(example_model, example_run, tmp_path):
    file = example_model / "candidates.csv"
    prices = catdfa.price(example_run, file, losses=example_model / "new_cedant.csv")
    whole_terms = pd.read_csv(file, dtype=str).assign(term_basis="whole")
    changed = rerun(example_model, tmp_path, "contracts.csv", whole_terms, "new_cedant.csv")
    assert_is_the_difference(prices.iloc[-1], example_run, changed)
    own = changed.contracts.set_index("contract_id")["expected_loss"][prices["contract_id"][:-1]]
    assert prices["expected_loss"][:-1].tolist() == pytest.approx(own.tolist())


def test_retrocession(example_model, example_run, tmp_path):
    file = example_model / "retro_candidates.csv"
    prices = catdfa.price(example_run.path, file, retro=True)
    changed = rerun(example_model, tmp_path, "retro.csv", pd.read_csv(file, dtype=str)[:1])
    assert_is_the_difference(prices.iloc[0], example_run, changed)
    held = changed.retrocession.iloc[-1][["surplus_saved", "marginal_cost"]]
    assert held.tolist() == pytest.approx(
        (-prices[["surplus_change", "expected_profit"]].iloc[0]).tolist()
    )


LOSSES = "year,event_id,day,cedant,loss\n" + "".join(
    f"{y},{y},5,A,{y * y / 50}\n" for y in range(1, 101)
)
BOOK = "contract_id,cedant,type,attachment,limit,share,premium,reinstatements,brokerage\n"
HELD = "Held,A,xl,0,100,1,40,0,0\n"
RULE = "years = 100\ncompany.constraints = [{ tvar_return_period = 10 }]"


def test_quoted_premiums_break_even_and_earn_the_cost_of_capital(run_model, tmp_path):
    run = run_model(RULE, losses=LOSSES, contracts=BOOK + HELD)

    def quote(premium):
        (tmp_path / "new.csv").write_text(BOOK + f"New,A,xl,100,50,0.2,{premium},1,0.1\n")
        return catdfa.price(run, tmp_path / "new.csv", cost_of_capital=0.15).iloc[0]

    first = quote(3)
    layer = pd.Series([min(max(y * y / 50 - 100, 0), 50) for y in range(1, 101)]).mean()
    assert first["break_even_premium"] == pytest.approx(layer / (0.9 * (1 + layer / 50)))
    assert quote(first["target_premium"])["return_on_surplus"] == pytest.approx(0.15, rel=1e-5)


def test_a_new_cedants_year_table_is_matched_to_the_run(run_model, tmp_path):
    run = run_model(RULE, losses=LOSSES, contracts=BOOK + HELD)
    new, rows = "New,B,xl,5,50,1,2,0,0\n", "99,99,5,B,70\n3,3,5,B,20\n"
    (tmp_path / "new.csv").write_text(BOOK + new)
    (tmp_path / "b.csv").write_text(LOSSES.splitlines()[0] + "\n" + rows)
    quote = catdfa.price(run, tmp_path / "new.csv", losses=[tmp_path / "b.csv"]).iloc[0]
    assert_is_the_difference(
        quote, run, run_model(RULE, losses=LOSSES + rows, contracts=BOOK + HELD + new)
    )

    (tmp_path / "b.csv").write_text(LOSSES.splitlines()[0] + "\n4,99,5,B,70\n")
    with pytest.raises(
        catdfa.InputError, match="row 2, column event_id: event 99 is not in that year"
    ):
        catdfa.price(run, tmp_path / "new.csv", losses=tmp_path / "b.csv")


def test_a_quota_share_that_follows_the_book_breaks_even_at_a_fixed_premium(run_model, tmp_path):
    run = run_model(RULE, losses=LOSSES, contracts=BOOK + "Held,A,xl,0,100,1,40,1,0\n")
    (tmp_path / "new.csv").write_text("contract_id,type,share,commission\nQ,qs,0.5,0.3\n")
    quote, mean = catdfa.price(run, tmp_path / "new.csv", retro=True).iloc[0], run.years.mean()
    # At a fixed premium it takes no share of the book's reinstatement premiums, so those count in
    # the quoted premium, which can then be set against the break-even.
    assert quote["quoted_premium"] == pytest.approx(40 + mean["reinstatement_premium"] / 0.7)
    spare = quote["break_even_premium"] - quote["quoted_premium"]
    assert quote["expected_profit"] == pytest.approx(0.5 * 0.7 * spare)
    assert quote["break_even_premium"] == pytest.approx(mean["gross_loss"] / 0.7)


def test_a_new_table_from_another_catalogue_is_refused(run_model, tmp_path):
    run = run_model("years = 50", losses="event_id,rate,peril,loss\n1,0.5,wind,9\n")
    (tmp_path / "new.csv").write_text(BOOK + "New,b,xl,5,50,1,2,0,0\n")
    (tmp_path / "b.csv").write_text("event_id,rate,peril,loss\n1,0.001,quake,500\n")
    with pytest.raises(catdfa.InputError, match="(?s)is wind in the run.*is 0.5 in the run"):
        catdfa.price(run, tmp_path / "new.csv", losses=tmp_path / "b.csv")


def test_mistakes_in_candidates_come_at_once(run_model, tmp_path, cli):
    run = run_model(RULE, losses=LOSSES, contracts=BOOK + HELD)
    (tmp_path / "new.csv").write_text(BOOK + HELD + "New,Z,xl,1,1,2,1,0,0\n")
    code, printed = cli("price", run.path, tmp_path / "new.csv")
    assert code == 2
    for message in ("already has Held", "unknown cedant 'Z'", "--losses", "row 3, column share"):
        assert message in printed


def test_a_cover_that_contradicts_the_programme_is_refused(run_model, tmp_path):
    covers = "contract_id,type,attachment,limit,premium\n"
    run = run_model(RULE, losses=LOSSES, retrocession=covers + "Held,xl,50,50,1\n")
    (tmp_path / "new.csv").write_text(covers + "Twice,xl,60,10,1\n")
    with pytest.raises(catdfa.InputError, match="Held, Twice share a priority"):
        catdfa.price(run, tmp_path / "new.csv", retro=True)
    (tmp_path / "new.csv").write_text(covers + "One,xl,100,10,1\nOther,xl,100,20,1\n")
    assert catdfa.price(run, tmp_path / "new.csv", retro=True)["contract_id"].tolist() == [
        "One",
        "Other",
    ]
