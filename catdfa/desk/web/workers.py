"""The threads that do the desk's work, so that the server itself is always free to answer."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
_AT_ONCE, _EACH = 3, 2


class Workers:
    """One thread changes the basket, in turn. Others quote, and no user can take all of them."""

    def __init__(self) -> None:
        self._changing = ThreadPoolExecutor(1, "change")
        self._quoting = ThreadPoolExecutor(_AT_ONCE, "quote")
        self._turns: defaultdict[str, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_EACH)
        )

    async def change(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._changing.submit(work))

    async def quote(self, user: str, work: Callable[[], T]) -> T:
        """Do any slow work that changes nothing, such as a quote or an export."""
        async with self._turns[user]:
            return await asyncio.wrap_future(self._quoting.submit(work))

    def start(self, work: Callable[[], object]) -> None:
        self._quoting.submit(work)

    def close(self) -> None:
        for threads in (self._quoting, self._changing):
            threads.shutdown(cancel_futures=True)
