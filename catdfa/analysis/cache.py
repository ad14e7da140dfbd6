"""One cache within a memory budget, so that a book held open for days does not keep growing."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")
Key = tuple[Hashable, ...]
"""A key starts with the kind of value, such as "payments"."""

_SMALL = 20_000  # bytes, for a row of figures or a curve, with its key


class Cache:
    """Keeps the latest value of each kind, and up to ``budget`` bytes of earlier values.

    A large value states its size as ``nbytes``. The values unused for longest are dropped first.
    """

    def __init__(self, budget: int = 0) -> None:
        self._budget = self._spare = budget
        self._latest: dict[Hashable, tuple[Key, Any]] = {}
        self._earlier: OrderedDict[Key, tuple[Any, int]] = OrderedDict()

    def get(self, key: Key, make: Callable[[], T]) -> T:
        """Return the value kept under ``key``, or else make it and keep it."""
        found: T | None = self.find(key)
        return self.put(key, make()) if found is None else found

    def find(self, key: Key) -> Any:
        """Return the value kept under ``key``, or None."""
        if key in self._earlier:
            return self.put(key, self._earlier[key][0])
        latest, value = self._latest.get(key[0], (None, None))
        return value if latest == key else None

    def put(self, key: Key, value: T) -> T:
        """Keep a value as the latest of its kind, and return it."""
        self._spare += self._earlier.pop(key, (None, 0))[1]
        last_key, last = self._latest.get(key[0], (key, None))
        self._latest[key[0]] = key, value
        if last_key != key and (size := _SMALL + getattr(last, "nbytes", 0)) <= self._budget:
            self._earlier[last_key], self._spare = (last, size), self._spare - size
        while self._spare < 0:
            self._spare += self._earlier.popitem(last=False)[1][1]
        return value
