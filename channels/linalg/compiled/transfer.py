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
    splat,
    split,
)

Tile: TypeAlias = Any
"""In a kernel: a matrix of complex lanes, indexed as `tile[row, column]`."""

PLACES = np.arange(LANES, dtype=np.float64)
"""Read as lanes, each lane's own place."""
ORDER = [lane + (0, 1, -1, 0)[lane % 4] for lane in range(LANES)]
"""Each lane's place in memory. AVX2 parts real from imaginary in half the steps in this order."""
CACHE_LINE = 64
STRETCHES_AHEAD = 2
ADDRESS, NOTHING = cgutils.voidptr_t, ir.VoidType()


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


@intrinsic
def spread(context: Any, matrix: Any, entry: Any, place: Any) -> Any:
    """Return one lane of `matrix[entry]` in every lane: the one that `PLACES` gives this number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = ir.Constant(ir.ArrayType(ir.IntType(8), LANES), ORDER)
        lanes = cgutils.global_constant(builder, builder.module.get_unique_name("order"), table)
        lane = builder.load(builder.gep(lanes, [cgutils.intp_t(0), values[2]]))
        index, number = [builder.zext(lane, cgutils.intp_t)], ir.DoubleType().as_pointer()
        parts = (builder.bitcast(part, number) for part in _parts_in_tile(builder, *values[:2]))
        return join(builder, [splat(builder, builder.load(builder.gep(p, index))) for p in parts])

    return COMPLEXES(TILE, PLACE, types.intp), generate


def _stretch(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> list[Any]:
    """Emit the address of `array[place]`, the step between lanes, and how many entries are left."""
    model = context.data_model_manager[kind]
    data, shape, strides = (model.get(builder, array, k) for k in ("data", "shape", "strides"))
    place, strides = cgutils.unpack_tuple(builder, place), cgutils.unpack_tuple(builder, strides)
    start = builder.bitcast(data, ADDRESS)
    for index, stride in zip(place, strides, strict=True):
        start = builder.gep(start, [builder.mul(index, stride)])
    return [start, strides[0], builder.sub(builder.extract_value(shape, 0), place[0])]


def _call(builder: Any, body: Any, parts: int, inlining: str, result: Any, *values: Any) -> Any:
    """Emit a call to a function whose `body` is emitted just once, which speeds up compiling."""
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"bmac{body.__name__}{parts}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add(inlining)
        inside = ir.IRBuilder(function.append_basic_block())
        found = body(inside, parts, *function.args)
        inside.ret_void() if result == NOTHING else inside.ret(found)
    return builder.call(function, values)


def _entries(builder: Any, address: Any, count: int) -> Any:
    return builder.bitcast(address, ir.VectorType(ir.DoubleType(), count).as_pointer())


def _memory(builder: Any, parts: int, start: Any, stride: Any, left: Any) -> tuple[Any, Any, Any]:
    """Emit whether the lanes need a buffer, that buffer, and where they lie side by side.

    Also ask for a later stretch, since a kernel walks more rows than the hardware can follow.
    """
    size, word = 8 * parts * LANES, ir.IntType(32)
    signature = ir.FunctionType(NOTHING, [ADDRESS, word, word, word])
    prefetch = builder.module.declare_intrinsic("llvm.prefetch", [ADDRESS], signature)
    for offset in range(STRETCHES_AHEAD * size, (STRETCHES_AHEAD + 1) * size, CACHE_LINE):
        builder.call(prefetch, [builder.gep(start, [word(offset)]), word(0), word(2), word(1)])
    buffer = builder.bitcast(builder.alloca(ir.VectorType(ir.DoubleType(), parts * LANES)), ADDRESS)
    short = builder.icmp_signed("<", left, left.type(LANES))
    apart = builder.or_(short, builder.icmp_signed("!=", stride, stride.type(8 * parts)))
    return apart, buffer, _entries(builder, builder.select(apart, buffer, start), parts * LANES)


def _load(builder: Any, parts: int, *stretch: Any) -> Any:
    apart, buffer, memory = _memory(builder, parts, *stretch)
    with builder.if_then(apart, likely=False):
        _call(builder, _gather, parts, "noinline", NOTHING, *stretch, buffer)
    whole = builder.load(memory, align=8)
    picks = (indices(parts * place + part for place in ORDER) for part in range(parts))
    return join(builder, [builder.shuffle_vector(whole, whole, pick) for pick in picks])


def _store(builder: Any, parts: int, start: Any, stride: Any, left: Any, *vectors: Any) -> None:
    apart, buffer, memory = _memory(builder, parts, start, stride, left)
    order = indices(lane + LANES * part for lane in ORDER for part in range(parts))
    builder.store(builder.shuffle_vector(vectors[0], vectors[-1], order), memory, align=8)
    with builder.if_then(apart, likely=False):
        _call(builder, _scatter, parts, "noinline", NOTHING, start, stride, left, buffer)


def _gather(builder: Any, parts: int, start: Any, stride: Any, left: Any, buffer: Any) -> None:
    with cgutils.for_range(builder, left.type(LANES)) as loop:
        lane = loop.index
        index = builder.select(builder.icmp_signed("<", lane, left), lane, left.type(0))
        outside = _entries(builder, builder.gep(start, [builder.mul(index, stride)]), parts)
        inside = builder.gep(_entries(builder, buffer, parts), [lane])
        builder.store(builder.load(outside, align=8), inside, align=8)


def _scatter(builder: Any, parts: int, start: Any, stride: Any, left: Any, buffer: Any) -> None:
    lanes = left.type(LANES)
    count = builder.select(builder.icmp_signed("<", left, lanes), left, lanes)
    with cgutils.for_range(builder, count) as loop:
        outside = _entries(builder, builder.gep(start, [builder.mul(loop.index, stride)]), parts)
        inside = builder.gep(_entries(builder, buffer, parts), [loop.index])
        builder.store(builder.load(inside, align=8), outside, align=8)


@intrinsic
def read(context: Any, array: Any, place: Any) -> Any:
    """Return the lanes from `array[place]` on. Lanes past the end repeat the first one."""
    result, parts = (COMPLEXES, 2) if array.dtype == types.complex128 else (REALS, 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stretch, kind = _stretch(context, builder, array, *values), context.get_value_type(result)
        return _call(builder, _load, parts, "alwaysinline", kind, *stretch)

    return result(array, types.UniTuple(types.intp, array.ndim)), generate


@intrinsic
def write(context: Any, array: Any, place: Any, value: Any) -> Any:
    """Store lanes from `array[place]` on, but none past the end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stretch = _stretch(context, builder, array, *values[:2])
        vectors = split(context, builder, signature.args[2], values[2])
        _call(builder, _store, len(vectors), "alwaysinline", NOTHING, *stretch, *vectors)

    kind = COMPLEXES if array.dtype == types.complex128 else REALS
    return types.none(array, types.UniTuple(types.intp, array.ndim), kind), generate
