"""A cache of bounded size, so that a book held open for days does not grow."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """Keeps the ``size`` values that were last asked for."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, T] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The value kept under ``key``, or else the one that ``make`` returns."""
        return self.put(key, self._values[key] if key in self._values else make())

    def find(self, key: Hashable) -> T | None:
        return self.put(key, self._values[key]) if key in self._values else None

    def put(self, key: Hashable, value: T) -> T:
        self._values[key] = value
        self._values.move_to_end(key)
        while len(self._values) > self._size:
            self._values.popitem(last=False)
        return value
