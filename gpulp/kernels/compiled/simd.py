"""Vectors of eight float64 for Numba kernels.

Numba calls the scalar C library for exp, log and sin, and leaves loops that hold them
unvectorised. This module gives kernels an LLVM vector type with arithmetic, comparisons and
those functions. LLVM splits the vectors to fit the processor, so one text serves AVX-512, AVX2
and NEON. Scalars mix freely with vectors. Indices are flat, into C-contiguous arrays of either
precision, and are not checked.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

# Inside kernels an intrinsic is called without its first parameter, which mypy cannot know.
intrinsic: Any = extending.intrinsic

LANES = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_INT32 = ir.IntType(32)
_FUSE = ("contract",)
# Adding this rounds to a whole number, which then stands in the low bits.
_ROUNDER = 1.5 * 2.0**52


class _Vector(types.Type):
    pass


class _Mask(types.Type):
    pass


vector, mask = _Vector("gpulp.vector"), _Mask("gpulp.mask")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_Mask)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _constant(value: float) -> Any:
    return ir.Constant(_INTEGERS if isinstance(value, int) else _DOUBLES, [value] * LANES)


def _vectors(context: Any, b: Any, kinds: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    """The arguments of a call, with scalars copied to every lane."""
    result = []
    for kind, value in zip(kinds, values, strict=True):
        if kind not in (vector, mask):
            scalar = context.cast(b, value, kind, types.float64)
            value = b.insert_element(_constant(0.0), scalar, _INT32(0))
            value = b.shuffle_vector(value, value, ir.VectorType(_INT32, LANES)([0] * LANES))
        result.append(value)
    return result


def _call(b: Any, name: str, returns: Any, *values: Any) -> Any:
    signature = ir.FunctionType(returns, [value.type for value in values])
    return b.call(cgutils.get_or_insert_function(b.module, signature, name), values)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, b, signature, values: emit(
        b, *_vectors(context, b, signature.args, values)
    )


def _define(operation: Any, returns: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(kind == vector or isinstance(kind, types.Number) for kind in (left, right))
        return returns if fits and vector in (left, right) else None

    type_callable(operation)(lambda context: typer)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(operation, *kinds)(_lanewise(emit))


for _name, _code in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operation in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operation, vector, lambda b, x, y, f=_code: getattr(b, f)(x, y, flags=_FUSE))
for _name, _code in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _define(getattr(operator, _name), mask, lambda b, x, y, f=_code: b.fcmp_ordered(f, x, y))


def _address(context: Any, b: Any, kinds: Any, values: Any) -> tuple[Any, Any, str, int]:
    """Where a vector starts in an array, its type there, that type's LLVM name and alignment."""
    if kinds[0].layout != "C":
        raise TypeError("vectors need a C-contiguous array")
    data = context.make_array(kinds[0])(context, b, values[0]).data
    stored = ir.VectorType(context.get_data_type(kinds[0].dtype), LANES)
    element = b.gep(data, [context.cast(b, values[1], kinds[1], types.intp)])
    bits = kinds[0].dtype.bitwidth
    return b.bitcast(element, stored.as_pointer()), stored, f"v{LANES}f{bits}", bits // 8


def _converted(b: Any, value: Any, kind: Any) -> Any:
    if value.type == kind:
        return value
    return b.fpext(value, kind) if kind == _DOUBLES else b.fptrunc(value, kind)


def _first(context: Any, b: Any, kind: Any, count: Any) -> Any:
    (limit,) = _vectors(context, b, [kind], [count])
    return b.fcmp_ordered("<", _DOUBLES([float(lane) for lane in range(LANES)]), limit)


@intrinsic
def load(typer: Any, array: Any, index: Any) -> Any:
    """Eight values from `index` on."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        address, _, _, align = _address(context, b, signature.args, values)
        return _converted(b, b.load(address, align=align), _DOUBLES)

    return vector(array, index), emit


@intrinsic
def store(typer: Any, array: Any, index: Any, value: Any) -> Any:
    """Write eight values from `index` on."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> None:
        address, stored, _, align = _address(context, b, signature.args, values)
        b.store(_converted(b, values[2], stored), address, align=align)

    return types.void(array, index, vector), emit


@intrinsic
def load_first(typer: Any, array: Any, index: Any, count: Any, fill: Any) -> Any:
    """Up to `count` values from `index` on, then `fill`; memory past them is not touched."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        address, stored, name, align = _address(context, b, signature.args, values)
        wanted = _first(context, b, signature.args[2], values[2])
        rest = _converted(b, _vectors(context, b, signature.args[3:], values[3:])[0], stored)
        found = _call(
            b, f"llvm.masked.load.{name}.p0", stored, address, _INT32(align), wanted, rest
        )
        return _converted(b, found, _DOUBLES)

    return vector(array, index, count, fill), emit


@intrinsic
def store_first(typer: Any, array: Any, index: Any, count: Any, value: Any) -> Any:
    """Write up to `count` values from `index` on."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> None:
        address, stored, name, align = _address(context, b, signature.args, values)
        wanted = _first(context, b, signature.args[2], values[2])
        arguments = _converted(b, values[3], stored), address, _INT32(align), wanted
        _call(b, f"llvm.masked.store.{name}.p0", ir.VoidType(), *arguments)

    return types.void(array, index, count, vector), emit


@intrinsic
def first_lanes(typer: Any, count: Any) -> Any:
    """The mask of the first `count` lanes."""
    return mask(count), lambda context, b, _, values: _first(context, b, count, values[0])


@intrinsic
def splat(typer: Any, value: Any) -> Any:
    """`value` in every lane."""
    return vector(value), _lanewise(lambda b, x: x)


@intrinsic
def where(typer: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes of `condition`, `no` in the others."""
    return vector(condition, yes, no), _lanewise(lambda b, m, x, y: b.select(m, x, y))


@intrinsic
def anywhere(typer: Any, condition: Any) -> Any:
    """Whether `condition` holds in some lane."""
    byte = ir.IntType(LANES)
    return types.boolean(condition), _lanewise(
        lambda b, m: b.icmp_unsigned("!=", b.bitcast(m, byte), byte(0))
    )


def _pick(b: Any, comparison: str, x: Any, y: Any) -> Any:
    return b.select(b.fcmp_ordered(comparison, x, y), x, y)


@intrinsic
def maximum(typer: Any, x: Any, y: Any) -> Any:
    """The larger, lane by lane; `y` where either is NaN."""
    return vector(x, y), _lanewise(lambda b, x, y: _pick(b, ">", x, y))


@intrinsic
def minimum(typer: Any, x: Any, y: Any) -> Any:
    """The smaller, lane by lane; `y` where either is NaN."""
    return vector(x, y), _lanewise(lambda b, x, y: _pick(b, "<", x, y))


@intrinsic
def sqrt(typer: Any, x: Any) -> Any:
    """The square root."""
    return vector(x), _lanewise(lambda b, x: _call(b, f"llvm.sqrt.v{LANES}f64", _DOUBLES, x))


@intrinsic
def floor(typer: Any, x: Any) -> Any:
    """The largest whole number not above `x`."""
    return vector(x), _lanewise(lambda b, x: _call(b, f"llvm.floor.v{LANES}f64", _DOUBLES, x))


@intrinsic
def total(typer: Any, x: Any) -> Any:
    """The sum of the lanes, always in the same order."""

    def emit(b: Any, x: Any) -> Any:
        for width in (4, 2, 1):
            lanes = ir.VectorType(_INT32, width)
            halves = [b.shuffle_vector(x, x, lanes(list(range(k, k + width)))) for k in (0, width)]
            x = b.fadd(*halves)
        return b.extract_element(x, _INT32(0))

    return types.float64(x), _lanewise(emit)


def _multiply_add(b: Any, x: Any, y: Any, z: Any) -> Any:
    return b.fadd(b.fmul(x, y, flags=_FUSE), z, flags=_FUSE)


def _polynomial(b: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """Even and odd powers apart, which halves the chain of dependent steps."""
    square, halves = b.fmul(x, x), []
    for terms in (coefficients[1::2], coefficients[::2]):
        value = _constant(terms[-1])
        for term in terms[-2::-1]:
            value = _multiply_add(b, value, square, _constant(term))
        halves.append(value)
    return _multiply_add(b, halves[0], x, halves[1])


def _reduce(b: Any, x: Any, period: Sequence[float]) -> tuple[Any, Any]:
    """Split x into k periods (k in the low bits) and a rest; the period is given in parts."""
    shifted = _multiply_add(b, x, _constant(1 / sum(period)), _constant(_ROUNDER))
    whole = b.fsub(shifted, _constant(_ROUNDER))
    for part in period:
        x = _multiply_add(b, whole, _constant(-part), x)
    return b.bitcast(shifted, _INTEGERS), x


@intrinsic
def exp(typer: Any, x: Any) -> Any:
    """e^x to a few units in the last place, with x clipped to ±700."""

    def emit(b: Any, x: Any) -> Any:
        x = _pick(b, "<", _constant(700.0), _pick(b, ">", _constant(-700.0), x))
        k, rest = _reduce(b, x, (0.6931471803691238, 1.9082149292705877e-10))
        scale = b.bitcast(b.shl(b.add(k, _constant(1023)), _constant(52)), _DOUBLES)
        return b.fmul(_polynomial(b, rest, [1 / math.factorial(n) for n in range(13)]), scale)

    return vector(x), _lanewise(emit)


@intrinsic
def log(typer: Any, x: Any) -> Any:
    """ln x to a few units in the last place, for positive normal numbers only."""

    def emit(b: Any, x: Any) -> Any:
        root_half = 0x3FE6A09E667F3BCD
        bits = b.add(b.bitcast(x, _INTEGERS), _constant((1023 << 52) - root_half))
        biased = b.bitcast(b.or_(b.lshr(bits, _constant(52)), _constant(1075 << 52)), _DOUBLES)
        exponent = b.fsub(biased, _constant(2.0**52 + 1023))
        m = b.bitcast(b.add(b.and_(bits, _constant(2**52 - 1)), _constant(root_half)), _DOUBLES)
        s = b.fdiv(b.fsub(m, _constant(1.0)), b.fadd(m, _constant(1.0)))
        series = _polynomial(b, b.fmul(s, s), [2 / (2 * n + 1) for n in range(10)])
        return _multiply_add(b, exponent, _constant(math.log(2)), b.fmul(s, series))

    return vector(x), _lanewise(emit)


@intrinsic
def sincos(typer: Any, x: Any) -> Any:
    """(sin x, cos x), with an error no larger than the rounding of x itself."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        (x,) = _vectors(context, b, signature.args, values)
        k, rest = _reduce(b, x, (3.1415926534682512, 1.2154201013012384e-10))
        square, sign = b.fmul(rest, rest), b.shl(k, _constant(63))
        sine, cosine = (
            _polynomial(b, square, [(-1) ** n / math.factorial(2 * n + odd) for n in range(11)])
            for odd in (1, 0)
        )
        signed = [b.xor(b.bitcast(v, _INTEGERS), sign) for v in (b.fmul(rest, sine), cosine)]
        return context.make_tuple(
            b, signature.return_type, [b.bitcast(v, _DOUBLES) for v in signed]
        )

    return types.UniTuple(vector, 2)(x), emit
