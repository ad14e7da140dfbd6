"""The model file takes amounts as people write them, and explains its mistakes."""

import pytest

from catdfa.errors import InputError
from catdfa.flows.run import load
from catdfa.inputs.model_file import load_model

LOSSES = "event_id,rate,loss\n1,0.1,5"


def test_numbers_may_have_scales_and_percent_signs(write_model):
    text = "years = {}\n[company]\nsurplus = {}\nconstraints = [{{ ruin_probability = {} }}]"
    spelt = write_model(text.format('"20k"', '"60.1m"', '"0.5%"'), losses=LOSSES)
    plain = write_model(text.format(20_000, 60_100_000, 0.005), losses=LOSSES)
    assert load(spelt, set={"name": "a"}).fingerprint == load(plain, set={"name": "a"}).fingerprint
    assert load_model(plain, {"company.surplus": "1.5bn"}).model.company.surplus == 1.5e9
    assert load_model(plain, {"name": "60m"}).model.name == "60m"


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ('company.surplus = "1,250"', "not a valid number"),
        ('company.surplus = "€60m"', "with no currency"),
        ("company.surplus = 60m", 'between quotes: "60m"'),
        (r'book.contracts = "C:\Users\me\book.csv"', 'write "C:/Users/me/book.csv"'),
        (r'book.contracts = "data\new.csv"', "a backslash between double quotes"),
    ],
)
def test_a_mistake_is_explained(write_model, line, cure):
    with pytest.raises(InputError, match=cure):
        load(write_model(line, losses=LOSSES))
