"""What follows from the terms' declarations."""

import pandas as pd
import pytest

from catdfa.components.contracts.term import Kind, Shortcut, Term
from catdfa.components.contracts.term_tables import shortcut_holds, with_all_terms
from catdfa.components.contracts.terms import TERMS, TYPES
from catdfa.inputs.contracts.sheet import whole_losses


@pytest.fixture
def later_term(monkeypatch):
    term = Term("sunset", Kind.COUNT, 1.0, "A term of a later release", types=TYPES)
    monkeypatch.setitem(TERMS, term.name, term)


@pytest.mark.parametrize("shortcut", list(Shortcut))
def test_a_term_that_has_not_allowed_a_shortcut_turns_it_off_where_used(later_term, shortcut):
    contracts = whole_losses(["A", "B"], "USD").assign(sunset=[1.0, 2.0])
    assert shortcut_holds(shortcut, contracts).tolist() == [True, False]


def test_an_old_label_does_not_become_a_later_term(later_term):
    stored = pd.DataFrame({"contract_id": ["a"], "sunset": ["2"], "label_sunset": ["red"]})
    filled = with_all_terms(stored, None, outward=False).iloc[0]
    assert filled[["sunset", "label_sunset", "label_label_sunset"]].tolist() == [1.0, "red", "2"]


def test_a_stored_term_is_kept(later_term):
    stored = whole_losses(["A"], "USD").assign(sunset=3.0)
    pd.testing.assert_frame_equal(with_all_terms(stored, list(TERMS), outward=False), stored)
