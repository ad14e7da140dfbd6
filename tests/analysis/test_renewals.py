"""Candidates are priced on whole terms, and renewals on the book without what they replace."""

import math

import pandas as pd
import pytest

import catdfa

RULE = "as_of = 2027-01-01\nyears = 200\ncompany.constraints = [{ tvar_return_period = 10 }]"
HEADER = "contract_id,cedant,type,attachment,limit,share,premium,reinstatements,inception,expiry"
# A has a September loss of 150 in one year of 20, and B a January loss of 80 in one of 10.
LOSSES = "year,event_id,day,cedant,loss\n" + "".join(
    [f"{y},{y},250,A,150\n" for y in range(1, 201, 20)]
    + [f"{y},{y},20,B,80\n" for y in range(2, 201, 10)]
)
HELD = f"""{HEADER}
A-26,A,xl,20,100,0.6,12,0,2026-01-01,2026-12-31
B-26,B,xl,20,40,1,6,0,2026-01-01,2026-12-31
"""
JULY = pd.DataFrame(
    [["J", "xl", 0, 10, 12, 0, "2026-07-01"]],
    columns=[
        "contract_id",
        "type",
        "attachment",
        "limit",
        "premium",
        "reinstatements",
        "inception",
    ],
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("renewals")
    (folder / "losses.csv").write_text(LOSSES)
    (folder / "held.csv").write_text(HELD)
    keys = 'catastrophe.losses = "losses.csv"\nbook.contracts = "held.csv"\n'
    (folder / "model.toml").write_text(keys + RULE)
    return catdfa.run(folder, out=folder / "run", direct=True)


def table(*rows, **more):
    return pd.DataFrame([row.split(",") for row in rows], columns=HEADER.split(",")).assign(**more)


def test_the_date_of_a_whole_term_does_not_change_its_price(run):
    terms = ["2027-01-01,2027-12-31", "2026-06-01,2027-05-31", "2027-10-01,2028-09-30"]
    offers = table(*(f"N{k},B,xl,60,20,1,3,0,{term}" for k, term in enumerate(terms)))
    prices = catdfa.price(run, offers)[:3]
    assert prices["premium"].tolist() == pytest.approx([3] * 3)
    for column in ("standalone_loss", "pure_premium", "break_even_premium"):
        assert prices[column].tolist() == pytest.approx([20 / 10] * 3)
    assert prices["attachment_probability"].tolist() == pytest.approx([0.1] * 3)
    assert prices["exhaustion_probability"].tolist() == pytest.approx([0.1] * 3)
    assert prices["loss_sd"][0] == pytest.approx(20 * math.sqrt(0.1 * 0.9 * 200 / 199))
    assert prices["technical_premium"][0] == pytest.approx((2 + 0.1 * 20) / 1.1)


def test_a_renewal_is_priced_on_the_book_without_the_expiring_contract(run):
    """Without A the worst tenth of years lose 40; with it, half of those lose 60 instead."""
    renewal = "A-27,A,xl,20,100,0.6,6,0,2027-01-01,2027-12-31"
    quote = catdfa.price(run, table(renewal, replaces="A-26")).iloc[0]
    assert quote["expected_profit"] == pytest.approx(0.6 * 6 - 3)
    assert quote["marginal_surplus"] == pytest.approx(10 - 0.6 * 6)
    assert quote["target_premium"] == pytest.approx((3 + 0.1 * 10) / 1.1 / 0.6)
    assert quote["renewal_expected_profit"] == pytest.approx(0.6 * (6 - 12))
    assert quote["renewal_marginal_surplus"] == pytest.approx(0.6 * (12 - 6))
    same_id = catdfa.price(run, table(renewal.replace("A-27", "A-26"), replaces="A-26")).iloc[0]
    assert same_id["target_premium"] == quote["target_premium"]
    with pytest.warns(UserWarning, match="A-26.*priced on top of it"):
        assert catdfa.price(run, table(renewal))["marginal_surplus"][0] == pytest.approx(30 - 3.6)


def test_a_revised_loss_table_serves_the_candidates_alone(run):
    revised = pd.DataFrame({"year": [1], "event_id": 1, "day": 250, "cedant": "A", "loss": 400})
    with pytest.warns(UserWarning, match="A's other contracts keep the run's losses"):
        prices = catdfa.price(run, table("N,A,xl,200,300,1,3,0,,"), losses=[revised])
    assert prices["expected_loss"][0] == pytest.approx(200 / 200)


def test_profit_commission_is_allowed_for_in_the_break_even_premium(run):
    """Nine years in ten give back half of the premium, and the tenth loses 20."""
    quote = catdfa.price(run, table("N,B,xl,60,20,1,9,0,,", profit_commission=0.5)).iloc[0]
    assert quote["break_even_premium"] == pytest.approx(2 / (1 - 0.9 * 0.5))
    assert quote["pure_premium"] == pytest.approx(quote["break_even_premium"])


@pytest.mark.parametrize(
    ("terms", "premium"),
    [
        # Nine years give back 50%. The tenth loses 20, and gives back 55% of the premium less 1.
        ({"sliding_scale": "100%:50%|1000%:5%"}, 1.9 / (1 - 0.9 * 0.5 - 0.1 * 0.55)),
        ({"profit_commission": 0.5, "profit_commission_cap": 0.2}, 2 / (1 - 0.9 * 0.2)),
    ],
)
def test_a_sliding_scale_or_cap_is_allowed_for_in_the_break_even_premium(run, terms, premium):
    quote = catdfa.price(run, table("N,B,xl,60,20,1,9,0,,", **terms)).iloc[0]
    assert quote[["break_even_premium", "pure_premium"]].tolist() == pytest.approx([premium] * 2)


def test_a_renewed_cover_may_take_the_place_of_the_one_that_it_overlaps(run_model, tmp_path, cli):
    covers = "contract_id,type,attachment,limit,premium,reinstatements,inception,replaces\n"
    run = run_model(RULE, losses=LOSSES, contracts=HELD, retrocession=covers + "X,xl,50,10,2,0,,")
    (tmp_path / "new.csv").write_text(covers + "Y,xl,45,15,1,0,2027-10-01,X")
    quote = catdfa.price(run, tmp_path / "new.csv", retro=True).iloc[0]
    assert quote[["premium", "standalone_loss"]].tolist() == pytest.approx([1, 15 / 20])
    assert quote["renewal_expected_profit"] == pytest.approx(2 - 1 + 5 / 20)
    assert (
        "Change from the expiring terms"
        in cli("price", run.path, tmp_path / "new.csv", "--retro")[1]
    )


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    """A loss of 20 in February and one in September. Both layers renew in July, part spent."""
    folder = tmp_path_factory.mktemp("rolled")
    rows = [f"{year},{day},{day},A,20\n" for year in range(1, 21) for day in (40, 250)]
    (folder / "losses.csv").write_text("year,event_id,day,cedant,loss\n" + "".join(rows))
    JULY.assign(cedant="A", losses_to_date=4).to_csv(folder / "held.csv", index=False)
    JULY.assign(limit=5, losses_to_date=2).to_csv(folder / "covers.csv", index=False)
    keys = 'catastrophe.losses = "losses.csv"\nbook.contracts = "held.csv"\n'
    keys += 'book.retrocession = "covers.csv"\nexchange_rates = { EUR = 2.0 }\n'
    (folder / "model.toml").write_text(keys + RULE.replace("200", "20"))
    return catdfa.run(folder, out=folder / "run", direct=True)


def test_a_renewal_is_compared_with_a_whole_expiring_term(rolled):
    dearer = JULY.assign(premium=13, inception="2027-07-01", replaces="J")
    inward = catdfa.price(rolled, dearer.assign(cedant="A"))
    outward = catdfa.price(rolled, dearer.assign(limit=5), retro=True)
    assert inward["renewal_expected_profit"].item() == pytest.approx(1)
    assert outward["renewal_expected_profit"].item() == pytest.approx(-1)


def test_a_candidate_on_a_part_spent_layer_is_warned_of(rolled):
    with pytest.warns(UserWarning, match="J, K share a priority and a layer"):
        catdfa.price(rolled, JULY.assign(contract_id="K", inception=None), retro=True)


@pytest.mark.parametrize(
    ("terms", "quoted", "break_even"),
    [
        ({}, 12, 16),
        ({"currency": "EUR"}, 6, 8),
        ({"inception": "2027-01-01", "expiry": "2029-12-31"}, 36, 48),
        ({"commission": 0.2, "profit_commission": 0.5, "loss_factor": 0.5}, 12, 10),
    ],
)
def test_a_quota_share_without_a_premium_is_quoted_as_a_fixed_one_is(
    rolled, terms, quoted, break_even
):
    """The book's premium is 12 and it loses 6 + 10."""
    cover = {"contract_id": "Q", "type": "quota_share", "share": 0.1, "priority": 0} | terms
    quote = catdfa.price(rolled, pd.DataFrame([cover]), retro=True).iloc[0]
    assert quote[["quoted_premium", "pure_premium"]].tolist() == pytest.approx([quoted, break_even])
