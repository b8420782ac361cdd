"""Arithmetic on groups of ``LANES`` numbers that are held in vector registers.

Filters and small Fourier transforms are all sums of weighted rows. Written as loops, Numba stores
the running sum after every term, which is several times slower than the one instruction here.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from seiscube.kernels.jit import kernel

LANES = 64


def weighted_sum(
    out: np.ndarray, at: int, source: np.ndarray, start: int, stride: int, weights: np.ndarray
) -> None:
    """out[at + lane] = Σⱼ weights[j] · source[start + j · stride + lane], for every lane.

    The arrays are contiguous float32 and are indexed as if flat. Compiled code checks no bounds;
    this form, which does, runs under NUMBA_DISABLE_JIT.
    """
    rows = start + stride * np.arange(len(weights))[:, None] + np.arange(LANES)
    out.reshape(-1)[at : at + LANES] = (weights[:, None] * source.reshape(-1)[rows]).sum(axis=0)


@overload(weighted_sum, inline="always")
def _compiled(out: Any, at: Any, source: Any, start: Any, stride: Any, weights: Any) -> Any:
    def in_registers(out: Any, at: Any, source: Any, start: Any, stride: Any, weights: Any) -> None:
        _emit(out, at, source, start, stride, weights)

    # Numba demands the same annotations on both.
    in_registers.__annotations__ = _compiled.__annotations__
    return in_registers


@intrinsic
def _emit(
    typing: Any, out: Any, at: Any, source: Any, start: Any, stride: Any, weights: Any
) -> Any:
    if any(array.dtype != types.float32 or array.layout != "C" for array in (out, source, weights)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        out, source, weights = (
            context.make_array(signature.args[index])(context, builder, values[index])
            for index in (0, 2, 5)
        )
        at, start, stride = values[1], values[3], values[4]
        vector = ir.VectorType(ir.FloatType(), LANES)
        first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)

        def row(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

        total = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        with cgutils.for_range(builder, weights.nitems) as loop:
            weight = builder.load(builder.gep(weights.data, [loop.index]))
            single = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
            spread = builder.shuffle_vector(single, single, first_lane)
            index = builder.add(start, builder.mul(loop.index, stride))
            term = builder.fmul(
                spread, builder.load(row(source, index), align=4), flags=["contract"]
            )
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        builder.store(builder.load(total), row(out, at), align=4)

    return types.void(out, types.intp, source, types.intp, types.intp, weights), generate


def aligned_zeros(*shape: int) -> np.ndarray:
    """float32 zeros that start on a cache line, so that no row of lanes straddles an extra one."""
    size = int(np.prod(shape))
    room = np.zeros(size + 16, np.float32)
    first = -room.ctypes.data % 64 // 4
    return room[first : first + size].reshape(shape)


def normalisers(traces: np.ndarray) -> np.ndarray:
    """The power of two that brings each trace's peak near 2²⁰, as a float32 column.

    Scaling by it is exact, and keeps squares inside float32 whatever the data's units.
    """
    peaks = np.maximum(traces.max(axis=-1, keepdims=True), -traces.min(axis=-1, keepdims=True))
    return np.ldexp(np.float32(1), np.minimum(20 - np.frexp(peaks)[1], 120))


@kernel
def to_lanes(traces: np.ndarray, scales: np.ndarray, lanes: np.ndarray) -> None:
    """Turn up to ``LANES`` traces into (time, lane), scaling each. Spare lanes are left alone."""
    count, samples = traces.shape
    for first in range(0, samples, LANES):
        block = lanes[first : first + LANES]
        for lane in range(count):
            part, scale = traces[lane, first : first + LANES], scales[lane, 0]
            for time in range(len(part)):
                block[time, lane] = part[time] * scale


@kernel
def from_lanes(lanes: np.ndarray, scales: np.ndarray, traces: np.ndarray) -> None:
    """Undo ``to_lanes``."""
    count, samples = traces.shape
    for first in range(0, samples, LANES):
        block = lanes[first : first + LANES]
        for lane in range(count):
            part, scale = traces[lane, first : first + LANES], np.float32(1) / scales[lane, 0]
            for time in range(len(part)):
                part[time] = block[time, lane] * scale
