"""Numba types that hold one number for each of several trials, in the processor's vectors.

A kernel written with them reads like code for one matrix, and runs on `LANES` matrices at once.
Every lane goes through the same instructions, with no fast-math and no scalar remainder loop,
so a trial's result does not depend on its place in a batch. LLVM splits the vectors to suit the
processor.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16

intrinsic: Any = extending.intrinsic
"""Marks a function that emits instructions. Kernels call it without its first argument."""

Lanes: TypeAlias = Any
"""In a kernel: real numbers, complex numbers or truth values, one for each lane."""

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
PAIR = ir.LiteralStructType([VECTOR, VECTOR])
FLAGS = ir.VectorType(ir.IntType(1), LANES)
WORDS = ir.VectorType(ir.IntType(64), LANES)
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class LanesType(types.Type):
    """The Numba type of a `Lanes` value."""


REALS, COMPLEXES, MASK = (LanesType(f"bmac_{kind}") for kind in ("reals", "complexes", "mask"))


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, {REALS: VECTOR, COMPLEXES: PAIR, MASK: FLAGS}[kind])


def indices(numbers: Any) -> ir.Constant:
    """Return the lane numbers for a shuffle."""
    numbers = list(numbers)
    return ir.Constant(ir.VectorType(ir.IntType(32), len(numbers)), numbers)


def splat(builder: Any, scalar: Any) -> Any:
    """Emit a scalar in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, indices([0] * LANES))


def split(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """Emit a value as vectors: the real part, and the imaginary part if there is one."""
    if kind == COMPLEXES:
        return [builder.extract_value(value, part) for part in (0, 1)]
    if isinstance(kind, LanesType):
        return [value]
    return [splat(builder, context.cast(builder, value, kind, types.float64))]


def join(builder: Any, parts: list[Any]) -> Any:
    """Emit the value that `split` would take apart into these vectors."""
    return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    signature = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _widest(*kinds: Any) -> LanesType:
    return COMPLEXES if COMPLEXES in kinds else REALS


def _padded(*values: list[Any]) -> Any:
    """Pair up the parts of values, with zeros for the imaginary part of a real one."""
    count = max(map(len, values))
    return zip(*([*parts, VECTOR(None)][:count] for parts in values), strict=True)


def _emitter(emit: Callable[..., list[Any]]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = (split(context, builder, *of) for of in zip(signature.args, values, strict=True))
        return join(builder, emit(builder, *parts))

    return generate


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    if len(a) == 1 or len(b) == 1:
        return [builder.fmul(x, y) for x in a for y in b]
    return [
        _call(builder, "fmuladd", a[0], b[0], builder.fneg(builder.fmul(a[1], b[1]))),
        _call(builder, "fmuladd", a[0], b[1], builder.fmul(a[1], b[0])),
    ]


def _operator(symbol: Any, emit: Callable[..., list[Any]], result: Any = None) -> None:
    sides = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]

    def typer(a: Any, b: Any) -> Any:
        fits = any(isinstance(a, left) and isinstance(b, right) for left, right in sides)
        return (result or _widest(a, b)) if fits else None

    type_callable(symbol)(lambda context: typer)
    for pair in sides:
        lower_builtin(symbol, *pair)(_emitter(emit))


def _comparison(sign: str) -> Callable[..., list[Any]]:
    return lambda builder, a, b: [builder.fcmp_ordered(sign, *a, *b)]


for _symbol in (operator.add, operator.iadd):
    _operator(_symbol, lambda builder, a, b: [builder.fadd(*pair) for pair in _padded(a, b)])
for _symbol in (operator.sub, operator.isub):
    _operator(_symbol, lambda builder, a, b: [builder.fsub(*pair) for pair in _padded(a, b)])
_operator(operator.mul, _multiply)
_operator(operator.truediv, lambda builder, a, b: [builder.fdiv(part, *b) for part in a])
_operator(operator.gt, _comparison(">"), MASK)
_operator(operator.lt, _comparison("<"), MASK)
_operator(operator.and_, lambda builder, a, b: [builder.and_(*a, *b)], MASK)
_operator(operator.or_, lambda builder, a, b: [builder.or_(*a, *b)], MASK)


def _unary(result: LanesType, emit: Callable[..., list[Any]]) -> Any:
    return intrinsic(lambda context, value: (result(value), _emitter(emit)))


def _squared(builder: Any, z: list[Any]) -> list[Any]:
    return [_call(builder, "fmuladd", z[0], z[0], builder.fmul(z[1], z[1]))]


reals = _unary(REALS, lambda builder, x: x)
"""A number in every lane, or the lanes as they are."""
complexes = _unary(COMPLEXES, lambda builder, x: [*x, VECTOR(None)])
"""The same as complex numbers."""
real = _unary(REALS, lambda builder, z: z[:1])
imag = _unary(REALS, lambda builder, z: z[1:])
conj = _unary(COMPLEXES, lambda builder, z: [z[0], builder.fneg(z[1])])
abs2 = _unary(REALS, _squared)
"""|z|² of complex lanes."""
fabs = _unary(REALS, lambda builder, x: [_call(builder, "fabs", *x)])
sqrt = _unary(REALS, lambda builder, x: [_call(builder, "sqrt", *x)])
exp = _unary(REALS, lambda builder, x: [_call(builder, "exp", *x)])
unless = _unary(MASK, lambda builder, mask: [builder.not_(*mask)])
"""The opposite truth values."""


@intrinsic
def cartesian(context: Any, x: Any, y: Any) -> Any:
    """Return x + jy."""
    return COMPLEXES(x, y), _emitter(lambda builder, x, y: x + y)


def _fused(negated: bool) -> Any:
    def emit(builder: Any, start: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
        a = [builder.fneg(part) for part in a] if negated else a
        # Finishing with one part of b before the other leaves enough registers on AVX2.
        x, y = (_call(builder, "fmuladd", a[part], b[0], start[part]) for part in (0, 1))
        return [
            _call(builder, "fmuladd", builder.fneg(a[1]), b[1], x),
            _call(builder, "fmuladd", a[0], b[1], y),
        ]

    signature = COMPLEXES(COMPLEXES, COMPLEXES, COMPLEXES)
    return intrinsic(lambda context, start, a, b: (signature, _emitter(emit)))


plus_product, minus_product = _fused(negated=False), _fused(negated=True)
"""start ± ab for complex lanes, in four instructions where the operators take six."""


@intrinsic
def where(context: Any, mask: Any, a: Any, b: Any) -> Any:
    """Return `a` in the lanes where the mask holds, and `b` in the others."""

    def emit(builder: Any, mask: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
        return [builder.select(*mask, *pair) for pair in _padded(a, b)]

    return _widest(a, b)(mask, a, b), _emitter(emit)


@intrinsic
def anywhere(context: Any, mask: Any) -> Any:
    """Say whether the mask holds in some lane."""

    def emit(builder: Any, mask: list[Any]) -> list[Any]:
        packed = builder.bitcast(mask[0], ir.IntType(LANES))
        return [builder.icmp_unsigned("!=", packed, packed.type(0))]

    return types.boolean(mask), _emitter(emit)


@intrinsic
def total(context: Any, z: Any) -> Any:
    """Return the sum over complex lanes, as one number."""

    def emit(builder: Any, z: list[Any]) -> list[Any]:
        both = builder.shuffle_vector(*z, indices(range(2 * LANES)))
        while (width := both.type.count // 2) > 1:
            low = [part * width + lane for part in (0, 1) for lane in range(width // 2)]
            halves = (indices(low), indices(lane + width // 2 for lane in low))
            both = builder.fadd(*(builder.shuffle_vector(both, both, half) for half in halves))
        return [builder.extract_element(both, ir.IntType(32)(part)) for part in (0, 1)]

    return types.complex128(z), _emitter(emit)


@intrinsic
def polynomial(context: Any, x: Any, coefficients: Any) -> Any:
    """Return c₀ + c₁x + c₂x² + ... for a tuple of coefficients, by Horner's rule."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *lower, found = (splat(builder, c) for c in cgutils.unpack_tuple(builder, values[1]))
        for coefficient in reversed(lower):
            found = _call(builder, "fmuladd", found, values[0], coefficient)
        return found

    return REALS(x, coefficients), generate


def _twos(builder: Any, x: Any) -> Any:
    """Emit the e of x = 2ᵉm, for √½ ≤ m < √2, in the place of a number's exponent."""
    above = builder.sub(builder.bitcast(x, WORDS), WORDS([ROOT_HALF_BITS] * LANES))
    return builder.and_(above, WORDS([-(2**52)] * LANES))


def _mantissa(builder: Any, x: list[Any]) -> list[Any]:
    return [builder.bitcast(builder.sub(builder.bitcast(*x, WORDS), _twos(builder, *x)), VECTOR)]


def _exponent(builder: Any, x: list[Any]) -> list[Any]:
    biased = builder.add(_twos(builder, *x), WORDS([1023 * 2**52] * LANES))
    whole = _whole(builder, builder.lshr(biased, WORDS([52] * LANES)))
    return [builder.fsub(whole, VECTOR([1023.0] * LANES))]


mantissa, exponent = _unary(REALS, _mantissa), _unary(REALS, _exponent)
"""The m and e of a positive x = 2ᵉm that is not subnormal, with √½ ≤ m < √2."""


def _whole(builder: Any, words: Any) -> Any:
    # As the mantissa of 2⁵², the bits are their own value. AVX2 has no such conversion.
    large = VECTOR([2.0**52] * LANES)
    offset = builder.bitcast(builder.or_(words, builder.bitcast(large, WORDS)), VECTOR)
    return builder.fsub(offset, large)


@intrinsic
def bit_field(context: Any, x: Any, lowest: Any, count: Any) -> Any:
    """Return the whole number in `count` ≤ 52 bits of each lane, from bit `lowest` upwards."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one = WORDS([1] * LANES)
        shifted = builder.lshr(builder.bitcast(values[0], WORDS), splat(builder, values[1]))
        field = builder.and_(shifted, builder.sub(builder.shl(one, splat(builder, values[2])), one))
        return _whole(builder, field)

    return REALS(x, types.int64, types.int64), generate
