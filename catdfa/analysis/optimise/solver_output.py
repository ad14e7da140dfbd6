"""Keep a debugging line that HiGHS prints, whatever its options, out of the user's output."""

import ctypes
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_STRAY = b"HighsMipSolverData::"
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def without_stray_lines() -> Iterator[None]:
    """Hold back what the process prints in the block, and then print all but the solver's lines."""
    with _ONE_AT_A_TIME, tempfile.TemporaryFile() as held:
        try:
            output = os.dup(1)
        except OSError:  # a windowed program has no standard output
            yield
            return
        os.dup2(held.fileno(), 1)
        try:
            yield
        finally:
            with suppress(OSError, TypeError):  # Windows has no C library of this name
                ctypes.CDLL(None).fflush(None)
            os.dup2(output, 1)
            held.seek(0)
            with os.fdopen(output, "wb") as printed:
                printed.writelines(line for line in held if not line.startswith(_STRAY))
