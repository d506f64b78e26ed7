"""Moving lanes to and from NumPy arrays, and tiles: small matrices of lanes on the stack.

Lanes run along an array's first axis. Any strides work, and neighbours in memory are fastest.
Nothing here checks the other indices: the callers of kernels check shapes.
"""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from channels.linalg.compiled.lanes import (
    COMPLEXES,
    LANES,
    PAIR,
    REALS,
    indices,
    intrinsic,
    join,
    split,
)

Tile: TypeAlias = Any
"""In a kernel: a matrix of complex lanes, indexed as `tile[row, column]`."""

PLACES = np.arange(LANES, dtype=np.float64)
"""Read as lanes, each lane's own number."""
CACHE_LINE = 64
STRETCHES_AHEAD = 2


class TileType(types.Type):
    """The Numba type of a `Tile`."""


TILE, PLACE = TileType("bmac_tile"), types.UniTuple(types.intp, 2)


@register_model(TileType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: TileType) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([PAIR.as_pointer(), cgutils.intp_t]))


@intrinsic
def tile(context: Any, rows: Any, columns: Any) -> Any:
    """Return an unfilled tile, which lasts until this function returns. Never call it in a loop."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        space = builder.alloca(PAIR, builder.mul(*values))
        return cgutils.make_anonymous_struct(builder, [space, values[1]])

    return TILE(types.intp, types.intp), generate


def _parts_in_tile(builder: Any, matrix: Any, place: Any) -> list[Any]:
    space, columns = (builder.extract_value(matrix, field) for field in (0, 1))
    row, column = cgutils.unpack_tuple(builder, place)
    entry = builder.add(builder.mul(row, columns), column)
    return [builder.gep(space, [entry, ir.IntType(32)(part)], inbounds=True) for part in (0, 1)]


@type_callable(operator.getitem)
def _type_of_entry(context: Any) -> Any:
    return lambda matrix, place: COMPLEXES(TILE, PLACE) if matrix == TILE else None


@type_callable(operator.setitem)
def _type_of_assignment(context: Any) -> Any:
    return lambda matrix, _, value: types.none(TILE, PLACE, COMPLEXES) if matrix == TILE else None


@lower_builtin(operator.getitem, TileType, PLACE)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return join(builder, [builder.load(part) for part in _parts_in_tile(builder, *values)])


@lower_builtin(operator.setitem, TileType, PLACE, COMPLEXES)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    parts = split(context, builder, COMPLEXES, values[2])
    for part, pointer in zip(parts, _parts_in_tile(builder, *values[:2]), strict=True):
        builder.store(part, pointer)
    return context.get_dummy_value()


class _Stretch:
    """The entries of an array that the lanes stand for, and a contiguous buffer for them."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, place: Any) -> None:
        self.builder = builder
        fields = context.make_array(kind)(context, builder, array)
        place, strides = (cgutils.unpack_tuple(builder, each) for each in (place, fields.strides))
        self.start = builder.bitcast(fields.data, cgutils.voidptr_t)
        for index, stride in zip(place, strides, strict=True):
            self.start = builder.gep(self.start, [builder.mul(index, stride)])
        self.stride, size = strides[0], kind.dtype.bitwidth // 8
        self.parts = size // 8
        self.entry = ir.VectorType(ir.DoubleType(), self.parts)
        self.whole = ir.VectorType(ir.DoubleType(), self.parts * LANES)
        lanes = cgutils.intp_t(LANES)
        left = builder.sub(builder.extract_value(fields.shape, 0), place[0])
        full = builder.icmp_signed(">=", left, lanes)
        self.count = builder.select(full, lanes, left)
        self.direct = builder.and_(full, builder.icmp_signed("==", self.stride, lanes.type(size)))
        with builder.goto_entry_block():
            self.buffer = builder.alloca(self.whole)

    def load(self, pointer: Any, kind: Any) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, kind.as_pointer()), align=8)

    def store(self, value: Any, pointer: Any) -> None:
        self.builder.store(value, self.builder.bitcast(pointer, value.type.as_pointer()), align=8)

    def memory(self) -> Any:
        """Emit the address of the whole stretch: in the array if it can be, else the buffer."""
        buffer = self.builder.bitcast(self.buffer, cgutils.voidptr_t)
        return self.builder.select(self.direct, self.start, buffer)

    def prefetch(self) -> None:
        """Emit a request for a later stretch. A kernel walks more rows than hardware can follow."""
        builder, word = self.builder, ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], signature)
        size, for_reading_data_soon = 8 * self.whole.count, (word(0), word(2), word(1))
        for offset in range(STRETCHES_AHEAD * size, (STRETCHES_AHEAD + 1) * size, CACHE_LINE):
            address = builder.gep(self.start, [word(offset)])
            builder.call(function, [address, *for_reading_data_soon])

    def copy(self, count: Any, *, inwards: bool) -> None:
        """Emit a loop that copies entries one by one, into the buffer or out of it."""
        builder = self.builder
        entries = builder.bitcast(self.buffer, self.entry.as_pointer())
        with cgutils.for_range(builder, count) as loop:
            outside = builder.gep(self.start, [builder.mul(loop.index, self.stride)])
            inside = builder.gep(entries, [loop.index])
            source, target = (outside, inside) if inwards else (inside, outside)
            self.store(self.load(source, self.entry), target)


@intrinsic
def read(context: Any, array: Any, place: Any) -> Any:
    """Return the lanes from `array[place]` on. Lanes past the end repeat the first one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stretch = _Stretch(context, builder, array, *values)
        with builder.if_then(builder.not_(stretch.direct), likely=False):
            first = stretch.load(stretch.start, stretch.entry)
            repeated = indices([*range(stretch.parts)] * LANES)
            stretch.store(builder.shuffle_vector(first, first, repeated), stretch.buffer)
            zero = stretch.count.type(0)
            constant = builder.icmp_signed("==", stretch.stride, zero)
            stretch.copy(builder.select(constant, zero, stretch.count), inwards=True)
        stretch.prefetch()
        whole = stretch.load(stretch.memory(), stretch.whole)
        picks = (indices(range(p, whole.type.count, stretch.parts)) for p in range(stretch.parts))
        return join(builder, [builder.shuffle_vector(whole, whole, pick) for pick in picks])

    result = COMPLEXES if array.dtype == types.complex128 else REALS
    return result(array, types.UniTuple(types.intp, array.ndim)), generate


@intrinsic
def write(context: Any, array: Any, place: Any, value: Any) -> Any:
    """Store lanes from `array[place]` on, but none past the end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stretch = _Stretch(context, builder, array, *values[:2])
        stretch.prefetch()
        parts = split(context, builder, signature.args[2], values[2])
        order = indices(lane + LANES * part for lane in range(LANES) for part in range(len(parts)))
        stretch.store(builder.shuffle_vector(parts[0], parts[-1], order), stretch.memory())
        with builder.if_then(builder.not_(stretch.direct), likely=False):
            stretch.copy(stretch.count, inwards=False)

    kind = COMPLEXES if array.dtype == types.complex128 else REALS
    return types.none(array, types.UniTuple(types.intp, array.ndim), kind), generate
