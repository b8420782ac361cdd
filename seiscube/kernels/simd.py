"""Sixteen samples as one value, for Numba kernels that keep their sums in registers.

LLVM vectorises only an innermost loop, so a sum over a window's traces would otherwise go through
memory once for each trace. These are LLVM's own vectors, which it fits to any processor. They take
``+ - * /`` with each other and with numbers. Each function's NumPy body is its definition, and is
what runs under ``NUMBA_DISABLE_JIT=1``. Compiled, nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

WIDTH = 16
Lanes = Any


@register_jitable
def whole_lanes(samples: int) -> int:
    """The least multiple of ``WIDTH`` that holds so many samples."""
    return -(-samples // WIDTH) * WIDTH


@register_jitable
def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line: a load that straddles two costs double."""
    size = 1
    for length in shape:
        size *= length
    spare = np.zeros(size + WIDTH, dtype)
    first = -np.int64(spare.ctypes.data % 64) % 64 // spare.itemsize
    return spare[first : first + size].reshape(shape)


def prefetch(array: np.ndarray, start: int) -> None:
    """Ask for the cache line at a flat position, without waiting. Any position is harmless."""


def load(array: np.ndarray, start: int) -> Lanes:
    """The samples from a flat position in a C-contiguous array."""
    return array.reshape(-1)[start : start + WIDTH].reshape(WIDTH).copy()


def store(array: np.ndarray, start: int, value: Lanes) -> None:
    array.reshape(-1)[start : start + WIDTH].reshape(WIDTH)[:] = value


def filled(array: np.ndarray, value: float) -> Lanes:
    """One value in every lane, with the precision of ``array``."""
    return np.full(WIDTH, value, array.dtype)


def delayed(earlier: Lanes, current: Lanes, samples: int) -> Lanes:
    """A stream's lanes, a constant number of samples before ``current``."""
    return np.concatenate([earlier, current])[WIDTH - samples : 2 * WIDTH - samples]


def alternate(earlier: Lanes, later: Lanes, first: int) -> Lanes:
    """Every other lane of the two, from a constant 0 or 1 on."""
    return np.concatenate([earlier, later])[first::2]


def if_less(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(left < right, then, otherwise)


def minimum(left: Lanes, right: Lanes) -> Lanes:
    """``right`` where either is NaN."""
    return if_less(left, right, left, right)


def maximum(left: Lanes, right: Lanes) -> Lanes:
    """``right`` where either is NaN."""
    return if_less(right, left, left, right)


def sqrt(value: Lanes) -> Lanes:
    return np.sqrt(value)


def floor(value: Lanes) -> Lanes:
    return np.floor(value)


def lowest(value: Lanes) -> float:
    """The least lane. None may be NaN."""
    return value.min()


def any_less(left: Lanes, right: float) -> bool:
    return bool((left < right).any())


def all_equal(left: Lanes, right: Lanes) -> bool:
    return bool((left == right).all())


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    indices = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), list(picks))
    return builder.shuffle_vector(first, second, indices)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: _LanesType) -> Any:
    if given == wanted:
        return value
    blank = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    number = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(blank, number, ir.IntType(32)(0))
    return _shuffle(builder, first, blank, [0] * WIDTH)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, position = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    element = builder.gep(data, [context.cast(builder, arguments[1], position, types.intp)])
    return builder.bitcast(element, context.get_value_type(_LanesType(array.dtype)).as_pointer())


def _intrinsic(builder: Any, name: str, value: Any) -> Any:
    bits = 32 if value.type.element == ir.FloatType() else 64
    signature = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.v{WIDTH}f{bits}")
    return builder.call(function, [value])


def _choose(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def _common_type(*kinds: Any) -> _LanesType | None:
    lanes = {kind for kind in kinds if not isinstance(kind, types.Integer | types.Float)}
    return lanes.pop() if [type(kind) for kind in lanes] == [_LanesType] else None


def _lane_by_lane(function: Any, count: int, build: Callable[..., Any]) -> None:
    """Teach Numba a function of ``count`` arguments, of which at least one is lanes."""
    typers = {
        1: lambda a: _common_type(a),
        2: lambda a, b: _common_type(a, b),
        4: lambda a, b, c, d: _common_type(a, b, c, d),
    }
    type_callable(function)(lambda context: typers[count])

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        wanted = signature.return_type
        return build(builder, *(_as_lanes(context, builder, a, kind, wanted) for a, kind in pairs))

    if count == 2:  # operators have other meanings, so these must match lanes only
        for kinds in (_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType):
            lower_builtin(function, *kinds)(lower)
    else:
        lower_builtin(function, *[types.Any] * count)(lower)


_lane_by_lane(operator.add, 2, ir.IRBuilder.fadd)
_lane_by_lane(operator.sub, 2, ir.IRBuilder.fsub)
_lane_by_lane(operator.mul, 2, ir.IRBuilder.fmul)
_lane_by_lane(operator.truediv, 2, ir.IRBuilder.fdiv)
_lane_by_lane(if_less, 4, _choose)
_lane_by_lane(minimum, 2, lambda builder, a, b: _choose(builder, a, b, a, b))
_lane_by_lane(maximum, 2, lambda builder, a, b: _choose(builder, b, a, a, b))
_lane_by_lane(sqrt, 1, lambda builder, value: _intrinsic(builder, "llvm.sqrt", value))
_lane_by_lane(floor, 1, lambda builder, value: _intrinsic(builder, "llvm.floor", value))


def _lanes_of(array: Any) -> _LanesType | None:
    return _LanesType(array.dtype) if array.layout == "C" else None


type_callable(load)(lambda context: lambda array, start: _lanes_of(array))
type_callable(filled)(lambda context: lambda array, value: _lanes_of(array))
type_callable(lowest)(lambda context: lambda value: value.dtype)
type_callable(prefetch)(lambda context: lambda array, start: types.none)
type_callable(store)(
    lambda context: lambda array, start, value: types.none if value == _lanes_of(array) else None
)


@lower_builtin(load, types.Array, types.Integer)
def _lower_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4)


@lower_builtin(store, types.Array, types.Integer, _LanesType)
def _lower_store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


@lower_builtin(filled, types.Array, types.Number)
def _lower_filled(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _as_lanes(context, builder, arguments[1], signature.args[1], signature.return_type)


@lower_builtin(prefetch, types.Array, types.Integer)
def _lower_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, into_level_2, as_data = map(cgutils.int32_t, (0, 2, 1))
    builder.call(function, [address, to_read, into_level_2, as_data])
    return context.get_dummy_value()


def _picking(function: Any, picks: Callable[[int], range]) -> None:
    """Teach Numba a function that picks from two lanes, as its constant third argument says."""
    type_callable(function)(
        lambda context: lambda a, b, which: b if isinstance(which, types.IntegerLiteral) else None
    )

    @lower_builtin(function, _LanesType, _LanesType, types.IntegerLiteral)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], arguments[1], picks(signature.args[2].literal_value))


_picking(delayed, lambda samples: range(WIDTH - samples, 2 * WIDTH - samples))
_picking(alternate, lambda first: range(first, 2 * WIDTH, 2))


@lower_builtin(lowest, _LanesType)
def _lower_lowest(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value, half = arguments[0], WIDTH // 2
    while half:
        other = _shuffle(builder, value, value, [lane ^ half for lane in range(WIDTH)])
        value, half = _choose(builder, value, other, value, other), half // 2
    return builder.extract_element(value, ir.IntType(32)(0))


def _testing(function: Any, comparison: str, of_all: bool) -> None:
    """Teach Numba a function that says whether a comparison holds in any lane, or in all."""
    type_callable(function)(lambda context: lambda left, right: types.boolean)

    @lower_builtin(function, _LanesType, types.Any)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        right = _as_lanes(context, builder, arguments[1], signature.args[1], signature.args[0])
        holds = builder.fcmp_ordered(comparison, arguments[0], right)
        bits = builder.bitcast(holds, ir.IntType(WIDTH))
        return builder.icmp_unsigned("==" if of_all else "!=", bits, bits.type(-int(of_all)))


_testing(any_less, "<", of_all=False)
_testing(all_equal, "==", of_all=True)
