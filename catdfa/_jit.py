"""How hot loops are compiled."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first call, release the GIL, and keep the machine code between processes.

    numba caches beside the source or, for a read-only install, in the user's cache folder.
    Where it can write neither, each process compiles afresh.
    """
    _mark_dependencies(function)
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(F, compiled)


def inlined(function: F) -> F:
    """Compile a helper of a kernel's inner loop into its caller, whatever its size."""
    _mark_dependencies(function)
    return cast(F, numba.njit(forceinline=True, error_model="numpy")(function))


def _mark_dependencies(function: Callable[..., Any]) -> None:
    """Rename a kernel after a hash of the release and of the kernels that its file imports.

    numba caches by name and watches only a kernel's own file, so it would otherwise run stale code.
    """
    kernels = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    imported = [callee for callee in kernels if callee.__module__ != function.__module__]
    marks = {f"{callee.__qualname__} {_digest(callee.__code__.co_filename)}" for callee in imported}
    release = _digest(str(Path(__file__).with_name("_version.py")))
    function.__qualname__ += f"_{zlib.crc32(repr([release, *sorted(marks)]).encode()):08x}"


@cache
def _digest(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes()) if Path(file).is_file() else 0


def frozen(values: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """Return a read-only, contiguous view of one type, so that a kernel compiles only once."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view
