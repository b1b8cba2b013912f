"""512-bit vectors of bytes, int16 or float32 for Numba.

The operations are plain LLVM vector instructions, so LLVM splits them for AVX2, SSE or NEON, and
integer results are the same on every CPU. With AVX2 they beat vectors of its own width, since two then share the work
of each address. Integer sums saturate.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, registry
from numba.extending import intrinsic, models, register_model

from ems_phy.support.jit import inline

VECTOR_BYTES = 64
FLOAT_LANES = VECTOR_BYTES // 4
_LN2 = math.log(2)


class VectorType(types.Type):  # type: ignore[misc]
    """The Numba type of one vector."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.lanes))


register_model(VectorType)(_Model)


def _intrinsic(typer: Callable[..., Any]) -> Any:
    return intrinsic(typer)


def _is_float(x: Any) -> bool:
    return isinstance(x.type.element, ir.FloatType)


def _constant(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * like.type.count)


def _raw(b: Any, x: Any) -> Any:
    """The bits of a vector, as integers."""
    return b.bitcast(x, ir.VectorType(ir.IntType(32), x.type.count)) if _is_float(x) else x


def _llvm(b: Any, name: str, *args: Any) -> Any:
    vector = args[0].type
    lane = "f32" if _is_float(args[0]) else f"i{vector.element.width}"
    signature = ir.FunctionType(vector, [a.type for a in args])
    function = cgutils.get_or_insert_function(b.module, signature, f"llvm.{name}.v{vector.count}{lane}")
    return b.call(function, args)


def _compare(b: Any, relation: str, x: Any, y: Any) -> Any:
    return b.fcmp_ordered(relation, x, y) if _is_float(x) else b.icmp_signed(relation, x, y)


def _sign_set(b: Any, x: Any) -> Any:
    return b.icmp_signed("<", _raw(b, x), _constant(_raw(b, x), 0))


def _pointer(context: Any, b: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, b, array).data
    return b.bitcast(b.gep(data, [index]), context.get_value_type(VectorType(array_type.dtype)).as_pointer())


@_intrinsic
def lanes(_: Any, array: Any) -> Any:
    """How many elements of `array` a vector holds, as a compile-time constant."""
    return types.intp(array), lambda c, b, s, x: c.get_constant(types.intp, VectorType(array.dtype).lanes)


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector at a flat index, which need not be aligned."""
    signature = VectorType(array.dtype)(array, types.intp)
    return signature, lambda c, b, s, x: b.load(_pointer(c, b, array, x[0], x[1]), align=1)


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector at a flat index."""

    def generate(c: Any, b: Any, s: Any, x: Any) -> None:
        b.store(x[2], _pointer(c, b, array, x[0], x[1]), align=1)

    return types.none(array, types.intp, VectorType(array.dtype)), generate


@_intrinsic
def store_rounded(_: Any, array: Any, index: Any, floats: Any) -> Any:
    """Write a vector of floats in the element type of `array`. For integers they must be in range; ties go to even."""

    def generate(c: Any, b: Any, s: Any, x: Any) -> None:
        values, kind = x[2], ir.VectorType(c.get_value_type(array.dtype), floats.lanes)
        if isinstance(array.dtype, types.Integer):  # adding 1.5 * 2^23 leaves the rounded value in the low bits
            values = b.trunc(_raw(b, b.fadd(values, _constant(values, 12582912.0))), kind)
        b.store(values, b.bitcast(_pointer(c, b, array, x[0], x[1]), kind.as_pointer()), align=1)

    return types.none(array, types.intp, floats), generate


@_intrinsic
def copy(_: Any, source: Any, target: Any) -> Any:
    """Copy a contiguous row to the start of another. Numba's own slice assignment goes entry by entry."""
    if source.layout != "C" or target.layout != "C" or source.dtype != target.dtype:
        return None

    def generate(c: Any, b: Any, s: Any, x: Any) -> None:
        origin, destination = (c.make_array(kind)(c, b, value) for kind, value in zip(s.args, x, strict=True))
        cgutils.raw_memmove(b, destination.data, origin.data, origin.nitems, origin.itemsize)

    return types.none(source, target), generate


@_intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, with the element type of the array or vector `like`."""
    vector = VectorType(like.dtype)

    def generate(c: Any, b: Any, s: Any, x: Any) -> Any:
        first = b.insert_element(ir.Constant(c.get_value_type(vector), None), x[1], ir.IntType(32)(0))
        return b.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), vector.lanes), None))

    return vector(like, like.dtype), generate


def _unary(build: Callable[[Any, Any], Any]) -> Any:
    return _intrinsic(lambda _, x: (x(x), lambda c, b, s, args: build(b, *args)))


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    return _intrinsic(lambda _, x, y: (x(x, x), lambda c, b, s, args: build(b, *args)))


def _shuffle(source: Callable[[int, int], int]) -> Any:
    """The operation whose lane i comes from the lane `source(i, lanes)` of two vectors."""
    return _binary(lambda b, x, y: _lanes_of(b, x, y, [source(i, x.type.count) for i in range(x.type.count)]))


def _mask(build: Callable[[Any, Any], Any]) -> Any:
    def generate(c: Any, b: Any, s: Any, x: Any) -> Any:
        word = b.bitcast(build(b, x[0]), ir.IntType(x[0].type.count))
        return word if word.type.width == 64 else b.zext(word, ir.IntType(64))

    return _intrinsic(lambda _, x: (types.int64(x), generate))


def _pick(b: Any, relation: str, name: str, x: Any, y: Any) -> Any:
    return b.select(_compare(b, relation, x, y), x, y) if _is_float(x) else _llvm(b, name, x, y)


def _excess(b: Any, x: Any, y: Any) -> Any:
    if _is_float(x):
        return _pick(b, ">", "smax", b.fsub(x, y), _constant(x, 0.0))
    return _llvm(b, "usub.sat", x, y)


def _lanes_of(b: Any, x: Any, y: Any, sources: Sequence[int]) -> Any:
    """The lanes `sources` of two vectors, counted on from the first into the second."""
    return b.shuffle_vector(x, y, ir.Constant(ir.VectorType(ir.IntType(32), len(sources)), list(sources)))


def _with_sign(b: Any, x: Any, sign: Any) -> Any:
    """-x where `sign` is negative, and else x. LLVM does not find AVX2's instruction, which needs a sign not 0."""
    features = registry.cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    if _is_float(x) or "+avx2" not in features or "+avx512bw" in features:
        return b.select(_sign_set(b, sign), b.fneg(x) if _is_float(x) else b.neg(x), x)
    count, never_zero = x.type.count, b.or_(sign, _constant(sign, 1))
    half, name = ir.VectorType(x.type.element, count // 2), "b" if x.type.element.width == 8 else "w"
    psign = cgutils.get_or_insert_function(b.module, ir.FunctionType(half, [half, half]), f"llvm.x86.avx2.psign.{name}")
    low, high = (
        b.call(psign, [_lanes_of(b, whole, whole, lanes) for whole in (x, never_zero)])
        for lanes in (range(count // 2), range(count // 2, count))
    )
    return _lanes_of(b, low, high, range(count))


def _polynomial(b: Any, x: Any, coefficients: list[float]) -> Any:
    total = _constant(x, coefficients[0])
    for coefficient in coefficients[1:]:
        total = _llvm(b, "fmuladd", total, x, _constant(x, coefficient))
    return total


def _exp(b: Any, x: Any) -> Any:
    # exp(x) = 2^i exp(r) with |r| <= ln(2)/2. Adding 1.5 * 2^23 leaves the rounded i in the low bits.
    magic = _constant(x, 12582912.0)
    shifted = _llvm(b, "fmuladd", x, _constant(x, 1 / _LN2), magic)
    rest = _llvm(b, "fmuladd", b.fsub(shifted, magic), _constant(x, -_LN2), x)
    series = _raw(b, _polynomial(b, rest, [1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0]))
    return b.bitcast(b.add(series, b.shl(_raw(b, shifted), _constant(series, 23))), x.type)


def _log_ratio(b: Any, x: Any, y: Any) -> Any:
    # Scale y by 2^i to within a factor of about 1.5 of x; the rest is 2 atanh((x - y) / (x + y)).
    bits = _raw(b, y)
    power = b.ashr(b.add(b.sub(_raw(b, x), bits), _constant(bits, 1 << 22)), _constant(bits, 23))
    near = b.bitcast(b.add(bits, b.shl(power, _constant(bits, 23))), y.type)
    t = b.fdiv(b.fsub(x, near), b.fadd(x, near))
    series = b.fmul(t, _polynomial(b, b.fmul(t, t), [2 / 7, 2 / 5, 2 / 3, 2.0]))
    return _llvm(b, "fmuladd", b.sitofp(power, x.type), _constant(x, _LN2), series)


def _fraction(b: Any, x: Any, sixteenths: Any) -> Any:
    if _is_float(x):
        return b.fmul(x, b.fmul(sixteenths, _constant(x, 1 / 16)))
    wide = ir.VectorType(ir.IntType(2 * x.type.element.width), x.type.count)
    product = b.mul(b.zext(x, wide), b.zext(sixteenths, wide))
    return b.trunc(b.lshr(product, _constant(product, 4)), x.type)


def _high_product(b: Any, x: Any, y: Any) -> Any:
    wide = ir.VectorType(ir.IntType(32), x.type.count)
    product = b.mul(b.zext(x, wide), b.zext(y, wide))
    return b.trunc(b.lshr(product, _constant(product, 16)), x.type)


def _rounded_product(b: Any, x: Any, y: Any) -> Any:
    wide = ir.VectorType(ir.IntType(32), x.type.count)
    product = b.mul(b.sext(x, wide), b.sext(y, wide))
    return b.trunc(b.ashr(b.add(product, _constant(product, 1 << 14)), _constant(product, 15)), x.type)


add = _binary(lambda b, x, y: b.fadd(x, y) if _is_float(x) else _llvm(b, "sadd.sat", x, y))
subtract = _binary(lambda b, x, y: b.fsub(x, y) if _is_float(x) else _llvm(b, "ssub.sat", x, y))
minimum = _binary(lambda b, x, y: _pick(b, "<", "smin", x, y))
maximum = _binary(lambda b, x, y: _pick(b, ">", "smax", x, y))
xor = _binary(lambda b, x, y: b.bitcast(b.xor(_raw(b, x), _raw(b, y)), x.type))
flip = _binary(_with_sign)  # -x where y has its sign bit set, else x

# Magnitudes. The integer ones are unsigned, so that the magnitude of -128 is 128.
magnitude = _unary(lambda b, x: _llvm(b, "fabs", x) if _is_float(x) else _llvm(b, "abs", x, ir.IntType(1)(0)))
smaller = _binary(lambda b, x, y: _pick(b, "<", "umin", x, y))
larger = _binary(lambda b, x, y: _pick(b, ">", "umax", x, y))
excess = _binary(_excess)  # max(x - y, 0)
quarter = _unary(lambda b, x: b.fmul(x, _constant(x, 0.25)) if _is_float(x) else b.lshr(x, _constant(x, 2)))
fraction = _binary(_fraction)  # x y / 16, rounded down for integers

# For int16 from 0 to 4095 and to 511, rounded down. The high half of a product is one instruction.
square_over_256 = _unary(lambda b, x: _high_product(b, b.shl(x, _constant(x, 4)), b.shl(x, _constant(x, 4))))
square_over_512 = _unary(lambda b, x: _high_product(b, b.shl(x, _constant(x, 7)), x))
product_over_32768 = _binary(_rounded_product)  # of int16, rounded to the nearest

# Floats only. `exp` takes -87 < x < 87 and `log_ratio` normal numbers; both are good to about 1e-6.
multiply = _binary(lambda b, x, y: b.fmul(x, y))
divide = _binary(lambda b, x, y: b.fdiv(x, y))
sqrt = _unary(lambda b, x: _llvm(b, "sqrt", x))
exp = _unary(_exp)
log_ratio = _binary(_log_ratio)
multiply_add = _intrinsic(lambda _, x, y, z: (x(x, x, x), lambda c, b, s, args: _llvm(b, "fmuladd", *args)))

# Taking lanes from two vectors in turn, and the inverse.
zip_low = _shuffle(lambda i, lanes: i // 2 + i % 2 * lanes)
zip_high = _shuffle(lambda i, lanes: (i + lanes) // 2 + i % 2 * lanes)
evens = _shuffle(lambda i, lanes: 2 * i)
odds = _shuffle(lambda i, lanes: 2 * i + 1)

# One bit for each lane, lane 0 lowest.
nan_lanes = _mask(lambda b, x: b.fcmp_unordered("uno", x, x))
negative_lanes = _mask(_sign_set)
zero_lanes = _mask(lambda b, x: _compare(b, "==", x, _constant(x, 0)))


@inline
def first_aligned(array: Any) -> Any:
    """The first index that starts a cache line. A vector that straddles two lines takes twice as long to move."""
    return -np.int64(array.ctypes.data) % VECTOR_BYTES // array.itemsize


@inline
def clip(x: Any, limit: float) -> Any:
    """x within +-`limit`."""
    return maximum(minimum(x, splat(x, limit)), splat(x, -limit))


@_intrinsic
def where_equal(_: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where x equals y, else `otherwise`."""
    return x(x, x, x, x), lambda c, b, s, v: b.select(_compare(b, "==", v[0], v[1]), v[2], v[3])


@_intrinsic
def count_ones(_: Any, mask: Any) -> Any:
    """How many bits of a lane mask are set."""
    return types.int64(types.int64), lambda c, b, s, x: b.ctpop(x[0])
