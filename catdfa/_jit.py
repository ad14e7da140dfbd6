"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first call, release the GIL, and keep the machine code between processes.

    numba caches beside the source or, for a read-only install, in the user's cache folder.
    Where it can write neither, each process compiles afresh.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(F, compiled)


def inlined(function: F) -> F:
    """A helper of a kernel's inner loop, which is compiled into its caller whatever its size."""
    return cast(F, numba.njit(forceinline=True, error_model="numpy")(function))


def frozen(values: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """A read-only, contiguous view of one type, so that a kernel is compiled only once."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view
