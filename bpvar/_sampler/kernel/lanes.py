"""SIMD vectors of sixteen or eight lanes, for loops that the compiler would not vectorise.

Arithmetic works lane by lane, also with a plain number on either side. LLVM maps it to whatever
vector registers the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
LOG2_E = 1 / math.log(2.0)

Lanes = Any


def aligned(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no load of lanes straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    first = -room.ctypes.data % 64
    return room[first : first + size].view(dtype).reshape(shape)


class _LanesType(types.Type):
    def __init__(self, dtype: Any, count: int = LANES) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes{dtype.bitwidth}x{count}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, lanes.count))


def _shuffled(builder: Any, vector: Any, order: Any) -> Any:
    positions = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
    return builder.shuffle_vector(vector, vector, positions)


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: _LanesType) -> Any:
    if isinstance(given, _LanesType):
        return value
    number, empty = context.cast(builder, value, given, lanes.dtype), context.get_value_type(lanes)
    first = builder.insert_element(empty(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * lanes.count)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _define(function: Any, emit: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        return next((side for side in (a, b) if isinstance(side, _LanesType)), None)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sides = zip(args, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *s, signature.return_type) for s in sides))

    type_callable(function)(lambda _: typer)
    for pair in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *pair)(lower)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


def _address(context: Any, builder: Any, signature: Any, args: Any, lanes: _LanesType) -> Any:
    """Of `array[index]`, for a tuple of positions that are not negative."""
    (array, kinds), index = signature.args[:2], cgutils.unpack_tuple(builder, args[1])
    index = [context.cast(builder, *pair, types.intp) for pair in zip(index, kinds, strict=True)]
    made = context.make_array(array)(context, builder, args[0])
    number = cgutils.get_item_pointer(context, builder, array, made, index)
    return builder.bitcast(number, context.get_value_type(lanes).as_pointer())


def _loader(count: int) -> Any:
    def load(context: Any, array: Any, index: Any) -> Any:
        """The numbers from `array[index]` on."""
        lanes = _LanesType(array.dtype, count)

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, signature, args, lanes), align=4)

        return lanes(array, index), lower

    return intrinsic(load)


def _store(context: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes, or one number to all sixteen, from `array[index]` on."""
    lanes = value if isinstance(value, _LanesType) else _LanesType(array.dtype)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = _spread(context, builder, args[2], value, lanes)
        builder.store(vector, _address(context, builder, signature, args, lanes), align=4)

    return (types.void(array, index, value), lower) if lanes.dtype == array.dtype else None


def _filled(context: Any, array: Any, value: Any) -> Any:
    """A number in every lane, of the array's precision."""
    lanes = _LanesType(array.dtype)
    return lanes(array, value), lambda c, builder, _, args: _spread(
        c, builder, args[1], value, lanes
    )


def _clip(context: Any, lanes: Any, low: Any, high: Any) -> Any:
    """Each lane held between two numbers. A NaN becomes the lower."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        least = _spread(context, builder, args[1], low, lanes)
        most = _spread(context, builder, args[2], high, lanes)
        return _smaller(builder, _larger(builder, args[0], least), most)

    return lanes(lanes, low, high), lower


def _across(emit: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while half := vector.type.count // 2:
            sides = (_shuffled(builder, vector, range(at, at + half)) for at in (0, half))
            vector = emit(builder, *sides)
        return builder.extract_element(vector, ir.IntType(32)(0))

    def across(context: Any, lanes: Any) -> Any:
        return lanes.dtype(lanes), lower

    return intrinsic(across)


def _exp2(context: Any, lanes: Any) -> Any:
    """2 to a power within the float range: to 14 digits, or to 4 in single precision."""
    width = lanes.dtype.bitwidth
    mantissa, bias, degree = (52, 1023, 11) if width == 64 else (23, 127, 4)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        floats, whole = args[0].type, ir.VectorType(ir.IntType(width), lanes.count)
        shift = floats(1.5 * 2**mantissa + bias)  # leaves the integer in the low bits
        rounded = builder.fadd(args[0], shift)
        rest = builder.fsub(args[0], builder.fsub(rounded, shift))
        terms = [floats(LOG2_E**-n / math.factorial(n)) for n in range(degree + 1)]
        while len(terms) > 1:  # Estrin's scheme, whose chain of dependent steps is short
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[-1:] * (len(terms) % 2)
            terms = [builder.fadd(a, builder.fmul(b, rest)) for a, b in pairs] + odd_one
            rest = builder.fmul(rest, rest)
        power = builder.shl(builder.bitcast(rounded, whole), whole(mantissa))
        return builder.fmul(terms[0], builder.bitcast(power, floats))

    return lanes(lanes), lower


def _root(context: Any, lanes: Any) -> Any:
    """The square root of each lane."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = args[0].type, f"llvm.sqrt.v{lanes.count}f{lanes.dtype.bitwidth}"
        sqrt = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        return builder.call(sqrt, args)

    return lanes(lanes), lower


load: Any = _loader(LANES)
load_half: Any = _loader(LANES // 2)
store: Any = intrinsic(_store)
filled: Any = intrinsic(_filled)
clip: Any = intrinsic(_clip)
exp2: Any = intrinsic(_exp2)
root: Any = intrinsic(_root)
lane_sum: Any = _across(ir.IRBuilder.fadd)
lane_product: Any = _across(ir.IRBuilder.fmul)
