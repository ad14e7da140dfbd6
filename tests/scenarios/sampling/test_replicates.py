import numpy as np
import pytest

from catdfa.scenarios.sampling.replicates import shows_order

LOSSES = np.random.default_rng(1).lognormal(0, 2, 2000) * (np.arange(2000) % 3 == 0)


def worst_first(losses):
    worst = np.argsort(-losses)[:20]
    return np.concatenate([losses[worst], np.delete(losses, worst)])


@pytest.mark.parametrize(
    "arrange",
    [
        np.sort,
        lambda losses: np.sort(losses.reshape(20, -1)).ravel(),
        lambda losses: np.sort(losses).reshape(10, -1).T.ravel(),
        lambda losses: losses[np.argsort(losses == 0, kind="stable")],
        worst_first,
    ],
)
def test_any_order_that_would_spoil_the_errors_is_seen(arrange):
    assert shows_order(arrange(np.random.default_rng(2).permutation(LOSSES)))


@pytest.mark.parametrize("years", [5, 20, 45, 200, 2000])
@pytest.mark.parametrize("share_with_loss", [0.01, 0.3, 1])
def test_years_numbered_at_random_keep_their_numbers(years, share_with_loss):
    rng = np.random.default_rng(3)
    tables = rng.lognormal(0, 2, (100, years)) * (rng.random((100, years)) < share_with_loss)
    assert not any(map(shows_order, tables))
