"""A default that is likelier in the industry's worst years, against its closed form."""

import numpy as np
import pandas as pd
import pytest

from catdfa.components.retrocession.default_risk import IndustryYears
from catdfa.errors import InputError

HEADER = "contract_id,type,share,premium,reinsurer,default_probability,"
HEADER += "stressed_default_probability,stressed_return_period\n"


def test_the_worst_years_add_up_to_their_chance_despite_ties_and_weights():
    loss, weight = np.array([0.0, 5, 5, 9, 0]), np.array([40.0, 10, 30, 5, 15])
    worst = IndustryYears.of(loss, weight).among_worst(loss, 4)
    assert worst == pytest.approx([0, 0.5, 0.5, 1, 0])


def test_bad_debt_matches_its_closed_form(run_model):
    """A quarter of the years are bad, and weigh a tenth. In the rest the chance is 1/18."""
    bad = np.arange(8000) % 4 == 0
    losses = pd.DataFrame({"year": np.arange(8000) + 1, "event_id": bad + 1})
    losses = losses.assign(
        loss=np.where(bad, 100, 10), weight=np.where(bad, 0.1 / 2000, 0.9 / 6000)
    )
    run = run_model(
        "years = 8000",
        losses=losses,
        events="event_id,industry_loss\n1,50\n2,700",
        retrocession=HEADER + "Q,qs,0.5,1,Re,0.1,0.5,10\nR,qs,0.5,1,Re,,,",
    )
    lost = (run.years["bad_debt"] / run.years["gross_loss"]).to_numpy()
    assert set(lost) == {0, 1}
    for years, chance in ((bad, 0.5), (~bad, 1 / 18)):
        error = np.sqrt(chance * (1 - chance) / years.sum())
        assert lost[years].mean() == pytest.approx(chance, abs=3.5 * error)
    assert lost @ run.years["weight"] == pytest.approx(0.1, abs=0.01)
    bad_debt = run.table("retrocession")["expected_bad_debt"].sum()
    assert bad_debt == pytest.approx(0.1 * 0.5 * 100 + 0.9 / 18 * 10, rel=0.07)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Q,qs,0.5,1,,0.01,0.5,20", "row 2, column stressed_default_probability.*comes to 0.025"),
        ("Q,qs,0.5,1,,0.01,0.005,", "is below the default_probability"),
        ("Q,qs,0.5,1,,0.01,,50", "needs a stressed_default_probability"),
        ("Q,qs,0.5,1,Re,0.01,0.1,\nR,qs,0.5,1,Re,,0.2,", "is 0.2 on another cover"),
        ("Q,qs,0.5,1,,0.01,0.1,", "needs the events' industry_loss"),
    ],
)
def test_contradictory_chances_are_refused(book_of, rows, message):
    with pytest.raises(InputError, match=message):
        book_of(losses="event_id,rate,loss\n1,0.1,5", retrocession=HEADER + rows)
