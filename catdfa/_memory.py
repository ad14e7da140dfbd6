"""How much memory this process may use, and what glibc's allocator does with freed memory."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def keep_freed_memory() -> None:
    """Have freed arrays reused, since fresh pages for each block of years cost a tenth of a run."""
    _call("mallopt", _TRIM_THRESHOLD, 128 << 20)
    _call("mallopt", _MMAP_THRESHOLD, 32 << 20)


def return_freed_memory() -> None:
    """Hand back to the system what has been freed between arrays that are still in use."""
    import pyarrow as pa  # slow to import

    pa.default_memory_pool().release_unused()
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def memory_limit() -> int:
    """Return the machine's memory in bytes, or its container's limit if that is lower."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limits)
