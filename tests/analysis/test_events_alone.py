"""Named and landed events under weights, blends and seasons."""

import pytest

import catdfa

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAMED = "event_id,name\n7,Storm"
WEIGHTED = "year,weight,event_id,loss\n1,0.6,7,10\n2,0.2,7,50\n3,0.2,8,1\n4,0,7,900\n"
SAMPLED = "year,weight,sample,event_id,loss\n1,0.75,1,7,10\n1,0.75,2,7,30\n2,0.25,2,7,40\n"
AS_A_VIEW = '[[catastrophe.views]]\nname = "only"\nlosses = "table.csv"'


@pytest.mark.parametrize("settings", ['catastrophe.losses = "table.csv"', AS_A_VIEW])
@pytest.mark.parametrize(
    ("table", "trials"), [(WEIGHTED, {10: 150, 50: 50}), (SAMPLED, {10: 75, 30: 75, 40: 25, 0: 25})]
)
def test_a_year_tables_occurrences_are_as_likely_as_their_years(run_model, settings, table, trials):
    years = "years = 200\n" if settings == AS_A_VIEW else ""
    run = run_model(years + settings, table=table, named_events=NAMED)
    assert run.named_events["expected_gross_loss"][0] == pytest.approx(20)
    drawn = catdfa.event(run, 7, trials=200)["trials"]
    assert drawn["gross_loss"].value_counts().to_dict() == trials


def test_samples_of_occurrences_leave_an_events_loss_whole(run_model):
    run = run_model(
        "years = 2",
        losses="event_id,loss\n7,10\n8,1",
        occurrences="year,sample,event_id\n1,1,7\n2,2,8",
        named_events=NAMED,
    )
    assert run.named_events["expected_gross_loss"][0] == pytest.approx(10)


def test_an_undated_event_meets_the_contracts_of_its_season(run_model):
    settings = """
        as_of = 2027-01-01
        years = 200
        catastrophe.seasonality = [{ months = [0, 0, 0, 0, 0, 5, 8, 27, 36, 19, 5, 0] }]
    """
    run = run_model(
        settings,
        losses="event_id,rate,loss\n7,0.1,30",
        contracts="contract_id,type,attachment,limit,premium,inception,expiry\n"
        "Season,xl,10,15,2,2027-06-01,2027-11-30",
        named_events=NAMED,
    )
    assert run.named_events["gross_loss"][0] == 15
