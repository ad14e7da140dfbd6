"""Contract terms from users' files to a run's years, against amounts worked by hand."""

import math

import pandas as pd
import pytest

import catdfa
from catdfa.analysis.book import Book
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.flows.run import load


@pytest.fixture
def book_of(write_model):
    def build(settings="", **tables):
        simulator = Simulator(load(write_model(settings, **tables)))
        return Book.of(simulator, GeneratedYears(simulator).held())

    return build


@pytest.fixture(params=["contracts", "retrocession"])
def paid(request, book_of):
    """The payment for each of a year's losses and its reinstatement premium, on either side."""

    def apply(covers, losses, days=None, settings="", **columns):
        days = days or range(1, len(losses) + 1)
        table = pd.DataFrame({"year": 1, "event_id": days, "day": days, "loss": losses, **columns})
        settings = f"years = 1\nas_of = 2027-01-01\n{settings}"
        book = book_of(settings, losses=table, **{request.param: covers})
        ((block, cession),) = book.cessions()
        if request.param == "contracts":
            return block.gross.loss.tolist(), block.gross.reinstatement_premium.sum()
        return cession.collected.tolist(), cession.reinstatement_premium.sum()

    return apply


def layer(**terms):
    plain = {"type": "xl", "attachment": 10, "limit": 10, "premium": 2, "reinstatements": 1}
    return pd.DataFrame([{"contract_id": "a"} | plain | terms])


def test_losses_to_date_use_up_cover_and_reinstatements(paid):
    assert paid(layer(losses_to_date=15), [20, 20]) == ([5, 0], 0)


def test_losses_to_date_leave_the_renewal_whole(paid):
    july = layer(losses_to_date=15, inception="2026-07-01")
    assert paid(july, [20, 20, 20], days=[10, 20, 200]) == ([5, 0, 10], 2)


def test_cover_starts_with_the_nth_event_in_the_layer(paid):
    assert paid(layer(nth_event=2), [5, 25, 14, 30])[0] == [0, 0, 4, 10]


def test_a_whole_term_starts_on_its_inception(paid):
    july = layer(reinstatements=0, inception="2026-07-01")
    whole = 'book.term_basis = "whole"'
    assert paid(july, [20, 14], days=[10, 200], settings=whole)[0] == [6, 4]
    assert paid(july.assign(term_basis="whole"), [20, 14], days=[10, 200])[0] == [6, 4]


def test_reinstatement_pro_rata_to_time_counts_the_day_of_the_loss(paid):
    _, premium = paid(layer(reinstatement_basis="time"), [15], days=[293])
    assert premium == pytest.approx(2 * 0.5 * 73 / 365)


def test_cover_that_cannot_be_used_is_not_reinstated(paid):
    assert paid(layer(reinstatements=2, aggregate_limit=15), [20, 20]) == ([10, 5], 1)


def test_loss_factor_and_industry_trigger(paid):
    covers = layer(loss_factor=1.5, industry_trigger=1000)
    assert paid(covers, [10, 10], industry_loss=[999, 1000])[0] == [0, 5]


def test_a_top_layer_and_an_aggregate_share_a_limit(paid):
    covers = """
        contract_id,type,attachment,limit,premium,reinstatements,aggregate_limit,shared_limit
        top,xl,50,20,1,0,20,both
        drop,aggregate_xl,30,15,1,,,both
    """.rstrip(" ")
    assert paid(covers, [20, 18, 100])[0] == [0, 8, 12]


def test_a_fixed_exchange_rate_converts_the_loss_but_not_the_payment(paid):
    covers = layer(currency="EUR", fixed_exchange_rates="usd = 0.6")
    assert paid(covers, [25], settings="exchange_rates = { EUR = 2.0 }")[0] == [10]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"attachment": 10}, [5, 20, 15]),
        ({"attachment": 10, "exhaustion": 90}, [2.5, 10, 20]),
        ({"attachment": 40, "trigger_basis": "aggregate"}, [0, 5, 35]),
        ({"attachment": 1000, "exhaustion": 3000, "trigger": "industry_index"}, [0, 10, 30]),
    ],
)
def test_a_bond_pays_from_its_principal(paid, terms, expected):
    bond = pd.DataFrame([{"contract_id": "b", "type": "cat_bond", "limit": 40, **terms}])
    found = paid(bond.assign(spread="5%"), [15, 30, 50], industry_loss=[900, 1500, 9000])
    assert found == (pytest.approx(expected), 0)


def test_a_bond_costs_its_spread_each_year_and_never_defaults(book_of):
    covers = (
        "contract_id,type,attachment,limit,spread,expiry,inception,reinsurer,default_probability\n"
        "bond,cat_bond,10,40,5%,2029-12-31,2027-01-01,Re,\n"
        "layer,xl,50,10,,,,Re,1\n"
    )
    losses = "year,event_id,loss\n1,1,60\n"
    book = book_of("years = 1\nas_of = 2027-01-01", losses=losses, retrocession=covers)
    assert book.amounts["ceded_premium"] == pytest.approx([2])
    assert book.amounts["ceded_loss"].tolist() == [40]


def test_profit_commission_reaches_every_table(run_model):
    """Years lose 0, 40 and 200 of a premium of 100, of which 30 is commission and margin."""
    terms = "contract_id,type,share,premium,commission,profit_commission,reinsurer_margin\n"
    run = run_model(
        "years = 3\ncompany.allocation_return_period = 1.5",
        losses="year,event_id,loss\n2,1,10\n2,2,30\n3,3,200\n",
        contracts=terms + "in,quota_share,1,100,20%,50%,10%\n",
        retrocession=terms + "out,quota_share,0.5,,10%,20%,\n",
    )
    assert run.years["acquisition_cost"].tolist() == pytest.approx([55, 35, 20])
    assert run.years["ceded_premium"].tolist() == pytest.approx([36, 40, 45])
    assert run.contracts["expected_profit"].item() == pytest.approx((45 + 25 - 120) / 3)
    assert run.table("retrocession")["commission"].item() == pytest.approx((14 + 10 + 5) / 3)
    allocation = run.table("allocation").query("by == 'contract'").set_index("name")
    assert allocation["co_tvar"]["in"] == pytest.approx((120 - 25) / 2)


def test_a_sliding_scale_and_a_capped_profit_commission_reach_every_table(run_model):
    """Years lose 40, 60 and 90 of a premium of 100, so the scale gives 35, 27.5 and 20.

    That leaves profits of 25, 12.5 and 0. Half of each is 12.5, capped at 10, then 6.25 and 0.
    """
    terms = "contract_id,type,share,premium,sliding_scale,profit_commission,profit_commission_cap\n"
    run = run_model(
        "years = 3\ncompany.allocation_return_period = 1.5",
        losses="year,event_id,loss\n1,1,40\n2,2,45\n2,3,15\n3,4,90\n",
        contracts=terms + "in,quota_share,1,100,0.5:0.35|0.7:0.2,50%,10%\n",
        retrocession=terms + "out,quota_share,0.4,,50%:35%|70%:20%,50%,10%\n",
    )
    assert run.years["acquisition_cost"].tolist() == pytest.approx([45, 33.75, 20])
    assert run.years["ceded_premium"].tolist() == pytest.approx([22, 26.5, 32])
    assert run.contracts["expected_profit"].item() == pytest.approx((15 + 6.25 - 10) / 3)
    assert run.table("retrocession")["commission"].item() == pytest.approx(0.4 * 98.75 / 3)
    allocation = run.table("allocation").query("by == 'contract'").set_index("name")
    assert allocation["co_tvar"]["in"] == pytest.approx((10 - 6.25) / 2)
    # A loss of 40 leaves the commission at 45, and one of 90 takes it to 20, of which 40% is ceded.
    for event, costs in ((1, 0), (4, -25 * 0.6)):
        trials = catdfa.event(run, event, trials=100)["trials"]
        assert trials["other_costs"].tolist() == pytest.approx([costs] * 100)


JULY = """
    contract_id,type,attachment,limit,premium,reinstatements,inception
    aggregate,aggregate_xl,60,30,4,,2026-07-01
    layer,xl,0,10,10,0,2026-07-01
""".rstrip(" ")
FOUR_A_YEAR = "event_id,rate,loss\n1,4,10\n"


def test_july_contracts_on_whole_terms_cost_what_january_ones_do(run_model):
    run = run_model('years = 5000\nbook.term_basis = "whole"', losses=FOUR_A_YEAR, contracts=JULY)
    chance = [math.exp(-4) * 4**n / math.factorial(n) for n in range(40)]
    aggregate = sum(p * min(max(10 * n - 60, 0), 30) for n, p in enumerate(chance))
    expected = [aggregate, 10 * (1 - chance[0])]
    assert run.contracts["expected_loss"].tolist() == pytest.approx(expected, abs=0.1)
    assert run.contracts["signed_premium"].tolist() == pytest.approx([4, 10])
    assert not [w for w in run.manifest["warnings"] if "term" in w]


def test_a_split_term_is_warned_of_only_where_it_matters(run_model):
    ample = "ample,xl,5,10,10,20,2026-07-01\n"
    run = run_model(
        "years = 500\nas_of = 2027-01-01",
        losses=FOUR_A_YEAR,
        contracts=JULY + "    " + ample,
        retrocession=layer(contract_id="cover", attachment=0, limit=1, inception="2026-07-01"),
    )
    fresh = [w for w in run.manifest["warnings"] if "fresh limits" in w]
    assert [w.split()[0] for w in fresh] == ["layer", "cover"]
    assert "more" not in fresh[0]


def test_annual_limits_are_reinstated_at_the_annual_premium(book_of):
    terms = {"attachment": 50, "limit": 50, "premium": 30, "inception": "2027-01-01"}
    three_years = layer(**terms, expiry="2029-12-31", limits_reset="annual")
    losses = "event_id,rate,loss\n1,0.2,100\n"
    amounts = book_of("years = 4000", losses=losses, contracts=three_years).amounts
    assert amounts["premium"].mean() == pytest.approx(10)
    assert amounts["reinstatement_premium"].mean() == pytest.approx(
        10 * -math.expm1(-0.2), rel=0.01
    )
