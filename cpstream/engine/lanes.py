"""Eight single-precision numbers as one value inside a kernel, with +, -, *, / and abs.

The compiler vectorises plain loops only when they are long, and checks for overlapping arrays each time it enters
one. The screen's loops are as short as 16, so it asks for vectors outright; LLVM maps them to any processor.
Numba's cache does not see this file: after an edit here, touch sweep.py and detection/chain.py.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
Lanes = Any  # exists only in compiled code

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_BITS = ir.VectorType(ir.IntType(32), LANES)
_ONE, _SQRT_HALF, _EXPONENT, _MANTISSA = 0x3F800000, 0x3F3504F3, -0x800000, 0x7FFFFF


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _vectors(context: Any, builder: Any, kinds: Any, arguments: Any) -> list[Any]:
    """A plain number stands for eight copies of itself."""
    vectors = []
    for value, kind in zip(arguments, kinds, strict=True):
        if kind != _lanes:
            single = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_FLOATS(None), single, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, _BITS(None))
        vectors.append(value)
    return vectors


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(
        builder, *_vectors(context, builder, signature.args, values)
    )


def _define_operator(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    lower = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Float), (types.Float, _LanesType)):
        lower_builtin(operation, *kinds)(lower)


def _masked(builder: Any, vector: Any, mask: int) -> Any:
    return builder.bitcast(builder.and_(builder.bitcast(vector, _BITS), _BITS(mask)), _FLOATS)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
type_callable(abs)(lambda _: lambda a: _lanes if a == _lanes else None)
lower_builtin(abs, _LanesType)(_lowering(lambda builder, a: _masked(builder, a, 0x7FFFFFFF)))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + 8], of a contiguous float32 array. Not bounds-checked."""
    return _lanes(array, types.intp), lambda *call: call[1].load(_address(*call), align=4)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (vector,) = _vectors(context, builder, signature.args[2:], arguments[2:])
        builder.store(vector, _address(context, builder, signature, arguments), align=4)

    return types.none(array, types.intp, value), lower


@intrinsic
def repeated(_: Any, value: Any) -> Any:
    return _lanes(value), _lowering(lambda builder, vector: vector)


@intrinsic
def lane_sum(_: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        for shift in (4, 2, 1):
            swapped = _BITS([lane ^ shift for lane in range(LANES)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, swapped))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(value), _lowering(emit)


@intrinsic
def if_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a > b, and `otherwise` in the rest."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)

    return _lanes(a, b, then, otherwise), _lowering(emit)


@intrinsic
def nearest_power(_: Any, value: Any) -> Any:
    """For the power 2**k within a factor of sqrt(2) of a positive value: (k * 2**23, 2**-k)."""

    def emit(builder: Any, value: Any) -> Any:
        exponent = builder.and_(builder.sub(builder.bitcast(value, _BITS), _BITS(_SQRT_HALF)), _BITS(_EXPONENT))
        inverse = builder.bitcast(builder.sub(_BITS(_ONE), exponent), _FLOATS)
        return _pair(builder, builder.sitofp(exponent, _FLOATS), inverse)

    return types.UniTuple(_lanes, 2)(value), _lowering(emit)


@intrinsic
def split_power(_: Any, scaled: Any) -> Any:
    """For (y + 127) * 2**23, with y from -126 to 0: (2**floor(y), 1 + y - floor(y))."""

    def emit(builder: Any, scaled: Any) -> Any:
        bits = builder.fptosi(scaled, _BITS)
        fraction = builder.bitcast(builder.or_(builder.and_(bits, _BITS(_MANTISSA)), _BITS(_ONE)), _FLOATS)
        return _pair(builder, _masked(builder, bits, _EXPONENT), fraction)

    return types.UniTuple(_lanes, 2)(scaled), _lowering(emit)


def _pair(builder: Any, first: Any, second: Any) -> Any:
    return builder.insert_value(builder.insert_value(ir.ArrayType(_FLOATS, 2)(None), first, 0), second, 1)
