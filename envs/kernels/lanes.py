"""What lets one function serve a CUDA thread and a CPU's vector unit.

A kernel is given `lane`: 0 on a GPU, and the vector 0, 1, 2, ... on the CPU. What it computes from
that is a number in one case and lanes in the other. Each function here is written for numbers, as
CUDA and its simulator run it, and is followed by its meaning for lanes. Integer lanes have 32 bits.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from spsa_torch.envs.kernels.vectors import (
    BOOLS,
    FLOATS,
    INTS,
    WIDTH,
    WORDS,
    Lanes,
    call,
    constant,
    convert,
    on_lanes,
    suffix,
    widest,
)

Array = Any  # of NumPy or of CUDA
NEAR = 128  # bytes that `near` may read; a table for `at` has as many to spare at its end
shared: Any = register_jitable(forceinline=True)  # compiled into kernels for any device
_I32 = cgutils.int32_t


def _on_numbers(function: Callable[..., Any]) -> Any:
    def choose(*kinds: Any) -> Any:
        return None if any(isinstance(kind, Lanes) for kind in kinds) else function

    overload(function, jit_options={"forceinline": True}, strict=False)(choose)
    return function


def _cast(number: Any, lanes: Lanes) -> Any:
    cast = _on_numbers(lambda value: number(value))
    on_lanes(cast, lambda value: lanes)(
        lambda context, builder, kinds, values: convert(context, builder, *values, *kinds, lanes)
    )
    return cast


to_int, to_word = _cast(np.int64, INTS), _cast(np.uint64, WORDS)
to_float = _cast(np.float32, FLOATS)


@_on_numbers
def width(lane: Any) -> int:
    return 1


on_lanes(width, lambda lane: types.int64)(lambda *_: cgutils.intp_t(WIDTH))


@_on_numbers
def where(condition: Any, yes: Any, no: Any) -> Any:
    return yes if condition else no


@on_lanes(where, lambda condition, yes, no: widest(yes, no))
def _where(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    wanted = BOOLS, widest(*kinds[1:]), widest(*kinds[1:])
    parts = zip(values, kinds, wanted, strict=True)
    return builder.select(*(convert(context, builder, *part) for part in parts))


@_on_numbers
def total(value: Any) -> Any:
    """The sum over the lanes."""
    return value


def _fold(builder: Any, value: Any, join: Any) -> Any:
    """Half with half, in a fixed order, so that all processors round alike."""
    while (count := value.type.count) > 1:
        picks = (list(range(start, start + count // 2)) for start in (0, count // 2))
        halves = (ir.Constant(ir.VectorType(_I32, count // 2), pick) for pick in picks)
        value = join(*(builder.shuffle_vector(value, value, half) for half in halves))
    return builder.extract_element(value, _I32(0))


@on_lanes(total, lambda value: value.dtype)
def _total(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    return _fold(builder, values[0], builder.fadd if kinds[0] == FLOATS else builder.add)


@_on_numbers
def largest(value: Any) -> Any:
    """The greatest float in any lane."""
    return value


@on_lanes(largest, lambda value: value.dtype)
def _largest(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    def greater(a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return _fold(builder, values[0], greater)


def _address(context: Any, builder: Any, kinds: Any, values: Any, pointee: Any = None) -> Any:
    """Of `array[start]`, which are the first two arguments."""
    assert kinds[0].ndim == 1 and kinds[0].layout == "C"
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    address = builder.gep(data, [context.cast(builder, values[1], kinds[1], types.intp)])
    return address if pointee is None else builder.bitcast(address, pointee.as_pointer())


def _entries(builder: Any, words: Any, table: Any) -> Any:
    """A table's entries, from words that begin with them."""
    if widest(table) == FLOATS:
        return builder.bitcast(words, ir.VectorType(ir.FloatType(), WIDTH))
    return builder.and_(words, constant(2 ** min(table.dtype.bitwidth, 31) - 1))


@_on_numbers
def at(table: Array, start: Any, index: Any) -> Any:
    """`table[start + index]`, of floats or of integers from 0 on. Only `index` may be lanes."""
    return table[np.uint64(start + index)]


@on_lanes(at, lambda table, start, index: widest(table))
def _at(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    pointers = builder.gep(_address(context, builder, kinds, values), [_I32(0)])
    # LLVM takes a vector of indices, but llvmlite's check does not.
    pointers.indices, pointers.type = [values[2]], ir.VectorType(pointers.type, WIDTH)
    pointers = builder.bitcast(pointers, ir.VectorType(_I32.as_pointer(), WIDTH))
    name, zeros = f"llvm.masked.gather.v{WIDTH}i32.v{WIDTH}p0", constant(0)
    words = call(builder, name, zeros.type, pointers, _I32(1), constant(1, cgutils.bool_t), zeros)
    return _entries(builder, words, kinds[0])


@_on_numbers
def near(table: Array, start: Any, index: Any) -> Any:
    """`at`, for bytes or floats within `NEAR` bytes of the start: two registers of AVX-512."""
    return at(table, start, index)


@on_lanes(near, lambda table, start, index: widest(table))
def _near(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    if "+avx512f" not in context.codegen().magic_tuple()[2].split(","):
        return _at(context, builder, kinds, values)
    vector, index, of_bytes = constant(0).type, values[2], kinds[0].dtype == types.uint8
    address = _address(context, builder, kinds, values, vector)
    low, high = (builder.load(builder.gep(address, [_I32(half)]), align=1) for half in (0, 1))
    word = builder.lshr(index, constant(2)) if of_bytes else index
    words = call(builder, "llvm.x86.avx512.vpermi2var.d.512", vector, low, word, high)
    if of_bytes:
        words = builder.lshr(words, builder.and_(builder.shl(index, constant(3)), constant(24)))
    return _entries(builder, words, kinds[0])


def _run_of(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, Any, Any]:
    """The type and the address of `array[start:][:WIDTH]`, and which lanes lie in the array."""
    vector = ir.VectorType(context.get_data_type(kinds[0].dtype), WIDTH)
    size = context.make_array(kinds[0])(context, builder, values[0]).nitems
    left = builder.sub(size, context.cast(builder, values[1], kinds[1], types.intp))
    left = convert(context, builder, left, types.intp, INTS)
    inside = builder.icmp_signed("<", constant(range(WIDTH)), left)
    return vector, _address(context, builder, kinds, values, vector), inside


@_on_numbers
def load(array: Array, start: Any, lane: Any) -> Any:
    """`array[start + lane]`, of bytes, floats or seeds; 0 past its end."""
    return at(array, start, lane)


@on_lanes(load, lambda array, start, lane: WORDS if array.dtype == types.int64 else widest(array))
def _load(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    vector, address, inside = _run_of(context, builder, kinds, values)
    name, zeros = f"llvm.masked.load.{suffix(vector)}.p0", ir.Constant(vector, None)
    found = call(builder, name, vector, address, _I32(1), inside, zeros)
    return builder.zext(found, constant(0).type) if kinds[0].dtype == types.uint8 else found


@_on_numbers
def store(array: Array, start: Any, value: Any) -> None:
    """`array[start + lane] = value`, as far as the array goes."""
    array[start] = value


@on_lanes(store, lambda array, start, value: types.none)
def _store(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    vector, address, inside = _run_of(context, builder, kinds, values)
    value = builder.trunc(values[2], vector) if kinds[0].dtype == types.uint8 else values[2]
    name = f"llvm.masked.store.{suffix(vector)}.p0"
    call(builder, name, ir.VoidType(), value, address, _I32(1), inside)
    return context.get_dummy_value()


def room(size: int, like: Any) -> Any:
    """Space on the stack for a constant number of values of this one's type."""
    return [like] * size


@intrinsic(prefer_literal=True)
def _allocate(typing: Any, size: Any, like: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, values[1].type, size=size.literal_value)

    like = types.unliteral(like)
    return types.CPointer(like)(size, like), emit


# The space must be its caller's own.
overload(room, inline="always", prefer_literal=True, strict=False)(
    lambda size, like: lambda size, like: _allocate(size, like)  # type: ignore[call-arg]
)
