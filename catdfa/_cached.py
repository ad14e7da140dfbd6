"""A cached property for objects of which each thread works on its own."""

import functools
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    def cached_property(method: Callable[[Any], Any]) -> Any:
        """Cache a property without Python 3.11's shared lock, for which threads would queue."""
        cached = functools.cached_property(method)
        cached.lock = nullcontext()
        return cached


__all__ = ["cached_property"]
