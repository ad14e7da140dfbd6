import numpy as np
import pytest
from scipy import stats

from catdfa.errors import InputError
from catdfa.estimates import Sample
from catdfa.scenarios.catastrophe.event_days import EventDays
from catdfa.scenarios.catastrophe.sampler import EventSet, event_sets
from catdfa.scenarios.catastrophe.settings import EventCount
from catdfa.scenarios.catastrophe.tail_sampler import TailSampler

YEARS = np.arange(1, 40_001)
RATES, LOSSES = [0.9, 0.3, 0.04, 2.0, 0.02, 1e-5], [1, 7, 40, 0, 65, 900]
IN_SET = np.array([True, True, True, False, False, False])


def tail_sampler(rates=RATES, guide=LOSSES, law=None):
    rates, guide = np.array(rates, dtype=float), np.array(guide, dtype=float)
    sets = event_sets(rates, guide, [(EventCount(**law), IN_SET)] if law else [])
    return TailSampler(sets, guide, EventDays(np.full(len(rates), -1)), 1)


def plain_totals(count, rates, losses, points=2048):
    """The chances of each whole annual total, by a transform of the count's own chances."""
    transform = np.fft.rfft(np.bincount(losses, rates, points) / np.sum(rates))
    return np.polyval(count.pmf(np.arange(60))[::-1], transform)


def totals(drawn, losses=LOSSES):
    return drawn.annual_total(np.array(losses, dtype=float)[drawn.event])


@pytest.mark.parametrize(
    ("law", "count"),
    [
        ({"law": "poisson"}, stats.poisson(1.24)),
        ({"law": "negative_binomial", "variance_to_mean": 2}, stats.nbinom(1.24, 0.5)),
        ({"law": "binomial", "trials": 4}, stats.binom(4, 0.31)),
    ],
)
def test_weighted_years_have_the_exact_distribution_under_any_count_law(law, count):
    others = plain_totals(stats.poisson(sum(RATES[3:])), RATES[3:], LOSSES[3:])
    chances = np.fft.irfft(plain_totals(count, RATES[:3], LOSSES[:3]) * others)
    drawn = tail_sampler(law=law).select(YEARS)
    sample, total = Sample((YEARS - 1) % 10, drawn.weight), totals(drawn)
    for amount in (0, 10, 50, 70, 110):  # the last is passed once in over 2,000 years
        assert sample.average(total > amount) == pytest.approx(
            chances[amount + 1 :].sum(), rel=0.02
        )
    in_set = drawn.annual_total(IN_SET[drawn.event] * 1.0)
    found = [sample.average(in_set == k) for k in range(6)]
    np.testing.assert_allclose(found, count.pmf(range(6)), atol=0.006)
    assert sample.average(drawn.annual_total((drawn.event == 3) * 1.0)) == pytest.approx(
        2, rel=0.02
    )
    assert drawn.weight.max() <= 2.5 + 1e-9
    assert np.mean(total > 60) > 10 * chances[61:].sum()


def test_a_misleading_guide_leaves_every_event_its_rate():
    rates = [0.5, 0.2, 1.0]
    drawn = tail_sampler(rates, guide=[0, 50, 3]).select(YEARS)
    found = np.bincount(drawn.event, drawn.weight[drawn.slot]) / drawn.weight.sum()
    np.testing.assert_allclose(found, rates, rtol=0.025)


def test_totals_beyond_the_table_keep_their_chances():
    """One annual count in a thousand is 30, far past the highest total that is tabulated."""
    (events,) = event_sets(np.array([0.02, 0.01]), np.array([1.0, 2.0]), [])
    cdf = np.where(np.arange(31) < 30, 0.999, 1.0)
    events = type(events)("", events.events, events.cumulative_rate, count_cdf=cdf)
    sampler = TailSampler((events,), np.array([1.0, 2.0]), EventDays(np.full(2, -1)), 1)
    drawn = sampler.select(YEARS)
    assert set(np.diff(drawn.start)) == {0, 30}
    found = np.bincount(drawn.event, drawn.weight[drawn.slot]) / drawn.weight.sum()
    np.testing.assert_allclose(found, [0.02, 0.01], rtol=0.015)


def test_a_book_that_no_event_reaches_gets_equal_weights():
    assert set(tail_sampler([1, 2], [0, 0]).select(YEARS[:50]).weight) == {1.0}


def test_a_year_depends_only_on_its_number():
    some = np.array([2, 77, 1500, 1501])
    whole, alone = tail_sampler().select(YEARS[:2000]).select(some), tail_sampler().select(some)
    assert len(alone) > 5
    for name in ("start", "event", "day", "weight"):
        np.testing.assert_array_equal(getattr(whole, name), getattr(alone, name))


def test_a_count_too_long_to_tabulate_is_refused():
    with pytest.raises(InputError, match="5,000 events in one annual count"):
        tail_sampler(law={"law": "negative_binomial", "variance_to_mean": 500})


@pytest.mark.parametrize("mean", [1e-4, 1.24, 400])
@pytest.mark.parametrize("ratio", [1, 1.001, 30])
def test_a_sets_count_has_scipys_chances(mean, ratio):
    law = stats.poisson(mean) if ratio == 1 else stats.nbinom(mean / (ratio - 1), 1 / ratio)
    chances = EventSet("all", np.array([0]), np.array([mean]), ratio).count_chances()
    np.testing.assert_allclose(chances, law.pmf(np.arange(len(chances))), atol=2e-12)
    assert law.sf(len(chances)) < 1e-12 < law.sf(len(chances) - 4)
