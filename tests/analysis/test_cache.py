"""The cache stays within its budget, and keeps the latest value of each kind."""

import numpy as np

from catdfa.analysis.cache import Cache


def test_the_values_unused_for_longest_go_first():
    cache = Cache(budget=2_500_000)
    for number in (1, 2, 3, 1, 4):
        cache.get(("years", number), lambda: np.zeros(1_000_000, np.uint8))
    assert [n for n in (2, 3, 1, 4) if cache.find(("years", n)) is not None] == [3, 1, 4]


def test_without_a_budget_only_the_latest_of_each_kind_is_kept():
    cache, keys = Cache(), [("a", 1), ("b", 1), ("a", 2)]
    for key in keys:
        cache.put(key, "kept")
    assert [cache.find(key) for key in keys] == [None, "kept", "kept"]


def test_a_value_beyond_the_budget_does_not_drive_out_the_others():
    cache = Cache(budget=100_000)
    for number, size in enumerate((10, 200_000, 10)):
        cache.put(("years", number), np.zeros(size, np.uint8))
    assert [cache.find(("years", n)) is not None for n in range(3)] == [True, False, True]
