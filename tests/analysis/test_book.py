"""A changed book has the accounts of a model that was written that way from the start."""

import pandas as pd
import pytest

from catdfa.analysis.cache import Cache
from catdfa.components.contracts.change import BookChange, Candidates
from catdfa.errors import InputError

MODEL = """
years = 2600
company.surplus = 100
economy.scenarios = 20
[[lines]]
name = "motor"
premium = 12
frequency = { mean = 3 }
severity = { law = "gamma", shape = 9, scale = 0.3 }
"""


@pytest.fixture(params=["streamed", "held"])
def book(request, book_of, company_tables):
    book = book_of(MODEL, **company_tables)
    return book if request.param == "streamed" else book.held()


def assert_same(book, other):
    pd.testing.assert_frame_equal(book.accounts.years, other.accounts.years, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("summed", [False, True])
def test_changes_give_the_same_book_one_by_one_and_added_up(summed, book, book_of, company_tables):
    before = book.accounts.years.copy()
    extra = book.contracts.iloc[[2, 2]].assign(contract_id=["B2", "B3"], attachment=90.0)
    changes = [
        BookChange.resizing({"A1": 0.3, "A2": 0.2}),
        BookChange.adding(Candidates(extra.reset_index(drop=True), book.simulator.inputs.losses)),
        BookChange.removing(["A1", "B3"]),
        BookChange.resizing({"B2": 0.1, "A2": 1}),
    ]
    changed = book
    for change in [sum(changes, BookChange())] if summed else changes:
        changed = changed.apply(change)
    written = company_tables["contracts"].iloc[[1, 2, 2]]
    written = written.assign(contract_id=["A2", "B1", "B2"], attachment=[70, 60, 90])
    written = written.assign(share=[1, 0.5, 0.1])
    assert_same(changed, book_of(MODEL, **company_tables | {"contracts": written}))
    assert changed.contracts["contract_id"].tolist() == ["A2", "B1", "B2"]
    pd.testing.assert_frame_equal(book.accounts.years, before, check_exact=True)


def test_covers_are_removed_added_and_resized(book, book_of, company_tables):
    header, quota_share, layer, stop_loss = company_tables["retrocession"].splitlines()

    def written(*rows):
        return book_of(MODEL, **company_tables | {"retrocession": "\n".join([header, *rows])})

    without = book.apply(BookChange.removing(["XL"], outward=True))
    assert_same(without, written(quota_share, stop_loss))
    assert_same(without.apply(BookChange.adding(Candidates(book.covers[1:2], outward=True))), book)
    resized = written(quota_share.replace("0.2", "0.6"), layer, stop_loss)
    assert_same(book.apply(BookChange.resizing({"QS": 0.6}, outward=True)), resized)


def test_some_years_of_a_book_are_those_years_of_the_whole(book):
    years = book.accounts.amounts["year"][[0, 7, 2499, 2500]]
    paid = sum(block.payments.loss.sum() for block in book.years.select(years))
    alone = book.simulator.simulate(years).payments.loss.sum()
    assert paid == pytest.approx(alone)
    assert alone > 0


def test_mistaken_changes_are_refused(book):
    with pytest.raises(InputError, match="no 'A3'; use one of A1, A2, B1"):
        book.apply(BookChange.removing(["A3"]))
    with pytest.raises(InputError, match="write 10% as 0.1"):
        book.apply(BookChange.resizing({"QS": 10}, outward=True))
    with pytest.raises(InputError, match="A1 has a share of 0"):
        book.apply(BookChange.resizing({"A1": 0})).apply(BookChange.resizing({"A1": 0.1}))


@pytest.mark.parametrize("name", ["A1", "XL", "QS"])
def test_a_candidate_at_another_premium_equals_one_added_afresh(book, name):
    outward = name != "A1"
    table = book.covers if outward else book.contracts
    table = table[table["contract_id"] == name].reset_index(drop=True)
    losses = {} if outward else {"losses": book.simulator.inputs.losses}
    first, dearer = (
        Candidates(own, **losses, outward=outward) for own in (table, table.assign(premium=40.0))
    )
    base = book.apply(BookChange.removing([name], outward=outward))
    repriced = base.with_repriced(dearer, base.apply(BookChange.adding(first)), Cache())
    assert_same(repriced, base.apply(BookChange.adding(dearer)))
