"""Net curves by zone, and zone limits, against pandas on the stored occurrences."""

from pathlib import Path

import pandas as pd
import pytest

import catdfa

LIMITS = """
years = 400
return_periods = [20]
company.surplus = 100
company.constraints = [
    { occurrence_return_period = 20, surplus_decline = 0.25 },
    { occurrence_return_period = 20, perils = ["Wind"] },
    { occurrence_return_period = 20, perils = ["quake", "wind"], name = "both" },
]
"""


def one_in_twenty(occurrences):
    return occurrences.groupby("year")["net_loss"].max().nlargest(20).iloc[-1]


def test_zone_limits_and_curves_follow_the_net_occurrences(run_model, company_tables, tmp_path):
    run = run_model(LIMITS, **company_tables)
    by_peril = {peril: one_in_twenty(own) for peril, own in run.occurrences.groupby("peril")}
    curves = run.net_zone_ep.set_index(["curve", "zone"])["loss"]
    assert curves["OEP"].to_dict() == pytest.approx(by_peril)
    wind = run.occurrences.query("peril == 'wind'").groupby("year")["net_loss"].sum()
    assert curves["AEP", "wind"] == pytest.approx(wind.nlargest(20).iloc[-1])
    required = [4 * max(by_peril.values()), by_peril["wind"], one_in_twenty(run.occurrences)]
    assert run.capital["required_surplus"].tolist() == pytest.approx(required)
    assert run.capital["actual"][0] == pytest.approx(required[0] / 4 / 100)
    assert run.capital["met"].tolist() == [amount <= 100 for amount in required]

    tables = company_tables | {"retrocession": company_tables["retrocession"].replace("QS,", "#")}
    tables["retrocession"] = "\n".join(
        r for r in tables["retrocession"].split("\n") if "#" not in r
    )
    without = run_model(LIMITS, **tables)
    saved = without.capital["required_surplus"].max() - max(required)
    assert run.retrocession["surplus_saved"][0] == pytest.approx(saved)
    assert saved > 0
    compared = catdfa.compare(run, without, out=tmp_path / "c").comparison
    assert compared.query("measure == 'surplus_employed'")["change"].max() == pytest.approx(saved)
    cover = pd.DataFrame({"contract_id": ["QS"], "type": "qs", "share": 0.2, "priority": 1})
    assert catdfa.price(without, cover, retro=True)["surplus_change"][0] == pytest.approx(-saved)


def test_a_zone_limit_on_an_unknown_peril_is_refused(write_model, company_tables):
    model = write_model(LIMITS.replace("Wind", "wnd"), **company_tables)
    with pytest.raises(
        catdfa.InputError, match="no event has the peril 'wnd'; did you mean 'wind'"
    ):
        catdfa.check(model)


def test_a_perils_net_curve_takes_its_regions_together(run_model):
    """Wind costs 30 and 50 in the worst year, and the cover takes all above 20 of each."""
    losses = "year,event_id,peril,region,loss\n1,1,wind,a,30\n1,2,wind,b,50\n2,3,quake,a,10\n"
    retro = "contract_id,type,attachment,limit,premium,reinstatements\nR,xl,20,100,1,0\n"
    run = run_model("years = 10\nreturn_periods = [10]", losses=losses, retrocession=retro)
    net = run.net_peril_ep.set_index(["peril", "curve"])["loss"].to_dict()
    assert net == {
        ("quake", "AEP"): 10,
        ("quake", "OEP"): 10,
        ("wind", "AEP"): 40,
        ("wind", "OEP"): 20,
    }
    assert "Net, 10 years" in Path(run.path, "report.html").read_text()
