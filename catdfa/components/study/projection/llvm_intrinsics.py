"""What the projection needs of the processor and numba has no word for, in LLVM instructions."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from catdfa._jit import F, inlined
from catdfa.components.study.projection.memory_layout import LANES

_LINE = 64
_WORD = ir.IntType(32)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def fused(function: F) -> F:
    """Compiled into its caller, with a product and the sum that follows it as one instruction."""
    options = {"forceinline": True, "error_model": "numpy", "fastmath": {"contract"}}
    return cast(F, numba.njit(**options)(function))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(data, [index], inbounds=True)


@_intrinsic
def _prefetch_line(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _WORD, _WORD, _WORD])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(hint, [builder.inttoptr(arguments[0], pointer), _WORD(0), _WORD(2), _WORD(1)])

    return types.void(types.intp), emit


@inlined
def prefetch(records: NDArray[Any], position: int, size: int, part: int, parts: int) -> None:
    """Ask for one part of a record's first bytes to be cached. It may lie past the array's end.

    Records are read in many short runs, which the processor does not foresee by itself.
    """
    address, lines = np.intp(records.ctypes.data) + position * records.itemsize, size // _LINE
    for line in range(lines * part // parts, lines * (part + 1) // parts):
        _prefetch_line(address + line * _LINE)


@_intrinsic
def accumulate(_: Any, totals: Any, weight: Any, values: Any) -> Any:
    """The tuple totals + weight x values. The compiler may reorder these sums, and no others."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        before, terms = (cgutils.unpack_tuple(builder, arguments[k]) for k in (0, 2))
        products = [builder.fmul(arguments[1], term, flags=("contract",)) for term in terms]
        pairs = zip(before, products, strict=True)
        after = [builder.fadd(a, b, flags=("reassoc", "contract")) for a, b in pairs]
        return context.make_tuple(builder, totals, after)

    return totals(totals, types.float64, values), emit


@_intrinsic
def post(_: Any, ledger: Any, lane: Any, values: Any) -> Any:
    """Put a tuple in one lane of a flat ledger [account, lane]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = _address(context, builder, ledger, arguments[0], arguments[1])
        for k, value in enumerate(cgutils.unpack_tuple(builder, arguments[2])):
            builder.store(value, builder.gep(first, [arguments[1].type(k * LANES)], inbounds=True))

    return types.void(ledger, types.intp, values), emit


@_intrinsic
def stream(_: Any, out: Any, to: Any, ledger: Any, at: Any) -> Any:
    """Copy LANES numbers between ``aligned`` arrays, without first reading what they replace."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        line = ir.VectorType(ir.DoubleType(), _LINE // 8).as_pointer()
        target = builder.bitcast(_address(context, builder, out, *arguments[:2]), line)
        source = builder.bitcast(_address(context, builder, ledger, *arguments[2:]), line)
        for k in range(LANES * 8 // _LINE):
            values = builder.load(builder.gep(source, [_WORD(k)]), align=_LINE)
            store = builder.store(values, builder.gep(target, [_WORD(k)]), align=_LINE)
            store.set_metadata("nontemporal", builder.module.add_metadata([_WORD(1)]))

    return types.void(out, types.intp, ledger, types.intp), emit
