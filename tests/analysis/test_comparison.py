import numpy as np
import pytest

import catdfa

TABLES = {
    "events": "event_id,rate,peril,industry_loss\n1,2,wind,100\n2,0.5,wind,900\n3,0.2,quake,500\n",
    "losses": "event_id,cedant,loss,currency\n1,A,1,USD\n2,A,10,USD\n3,B,20,EUR\n",
    "vendor": "event_id,cedant,loss,currency\n1,A,3,USD\n2,A,10,USD\n3,B,20,EUR\n",
    "contracts": "contract_id,cedant,type,premium,desk\na,A,qs,9,north\nb,B,qs,7,south\n",
}
STRESSES = """
    years = 20000
    exchange_rates.EUR = 1.25
    company.surplus = 100
    [stresses]
    busy.description = "More wind"
    busy.catastrophe.adjustments = [{ perils = "Wind", frequency = 1.5 }]
    surge.catastrophe.adjustments = [{ severity = 1.2, above_industry_loss = 500 }]
    euro.exchange_rates.EUR = 1.5
    vendor.catastrophe.losses = "vendor.csv"
    north.book.only.desk = "north"
"""


def test_each_stress_moves_the_expected_loss_as_it_should(write_model, tmp_path):
    comparison = catdfa.stress(write_model(STRESSES, **TABLES), out=tmp_path / "out", direct=True)
    loss = comparison.comparison.query("measure == 'expected_gross_loss'").set_index("run")
    changes = {"base": 0, "busy": 3.5, "surge": 1, "euro": 1, "vendor": 4, "north": -5}
    assert loss["change"].to_dict() == pytest.approx(changes, abs=0.12)
    assert loss["value"]["base"] == pytest.approx(12, abs=0.12)
    assert comparison.runs["description"][1] == "More wind"
    causes = comparison.changes.set_index(["run", "name"])
    assert causes.loc["euro", "exchange_rates.EUR"][["before", "after"]].tolist() == ["1.25", "1.5"]
    assert causes.loc["vendor", "vendor.csv"]["kind"] == "file"
    moved = comparison.contract_changes.query("run == 'north'")
    assert moved[["contract_id", "status"]].to_numpy().tolist() == [["b", "removed"], ["a", "kept"]]
    stressed = catdfa.open_run(tmp_path / "out" / "stress-surge")
    assert set(stressed.occurrences["industry_loss"]) == {100, 1080, 500}


def test_quarters_are_named_by_date_and_agree_with_their_headlines(run_model, tmp_path, cli):
    settings = "years = 1000\nexchange_rates.EUR = 1.25\ncompany.surplus = 40\n"
    runs = [
        run_model(settings + f"as_of = 2027-0{month}-01\nseed = {month}", **TABLES)
        for month in (1, 4)
    ]
    code, printed = cli("compare", *(run.path for run in runs), "--out", tmp_path / "out")
    assert code == 0 and "changes from 2027-01-01" in printed
    table = catdfa.open_run(tmp_path / "out").comparison.query("run == '2027-04-01'")
    before, after = (run.headlines() for run in runs)
    assert len(table) > 15
    np.testing.assert_allclose(
        table["change"], [after[m] - before[m] for m in table["measure"]], atol=1e-9
    )


def test_runs_in_different_currencies_are_not_compared(run_model):
    runs = [
        run_model(f"years = 9\ncurrency = '{c}'", losses="event_id,rate,loss\n1,1,1\n")
        for c in ("USD", "EUR")
    ]
    with pytest.raises(catdfa.InputError, match="EUR and USD"):
        catdfa.compare(*runs)


def test_a_broken_stress_stops_everything_before_any_run(write_model, tmp_path):
    model = write_model(STRESSES + "    lost.book.contracts = 'gone.csv'", **TABLES)
    for verb in (catdfa.check, lambda m: catdfa.stress(m, out=tmp_path / "out", direct=True)):
        with pytest.raises(catdfa.InputError, match=r"gone.csv.*\(in stress lost\)"):
            verb(model)
    assert not (tmp_path / "out").exists()


def test_runs_that_lack_each_others_columns_are_compared(run_model, tmp_path):
    """Only weighted years count those behind each tail, and only a surplus is tested."""
    losses = "event_id,rate,loss\n1,0.5,10\n"
    plain = run_model("years = 200", losses=losses)
    weighted = run_model(
        "years = 200\ncatastrophe.sampling = 'tail'\ncompany.surplus = 1", losses=losses
    )
    assert "tail_years" in weighted.ep
    comparison = catdfa.compare(plain, weighted, out=tmp_path / "out")
    assert list(comparison.ep["loss"]) == [*plain.ep["loss"], *weighted.ep["loss"]]
    assert list(comparison.capital["met"].dropna()) == list(weighted.capital["met"])


def test_changed_files_of_one_name_are_each_listed(tmp_path):
    runs = []
    for label, loss in (("before", 10), ("after", 20)):
        for number, cedant in enumerate("ab", 1):
            (folder := tmp_path / label / cedant).mkdir(parents=True)
            rows = f"event_id,cedant,rate,loss\n{number},{cedant},0.1,{loss}\n"
            (folder / "losses.csv").write_text(rows)
        (model := tmp_path / label / "model.toml").write_text('catastrophe.losses = "*/losses.csv"')
        runs.append(catdfa.run(model, out=tmp_path / f"{label}-run", years=100, direct=True))
    changes = catdfa.compare(*runs, out=tmp_path / "compared").changes
    assert list(changes.query("kind == 'file'")["name"]) == ["a/losses.csv", "b/losses.csv"]
