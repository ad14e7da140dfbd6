"""Tell glibc's allocator what to do with freed memory. On other systems this does nothing."""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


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
