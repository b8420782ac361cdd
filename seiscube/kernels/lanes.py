"""Sums of weighted rows, which filters and small Fourier transforms both are.

A row is ``LANES`` numbers: four vectors, so that four sums are under way at once.
"""

import numpy as np

from seiscube.kernels.jit import kernel
from seiscube.kernels.scaling import unit_scale
from seiscube.kernels.simd import WIDTH, filled, load, store

LANES = 4 * WIDTH


@kernel
def weighted_sum(
    out: np.ndarray, at: int, source: np.ndarray, start: int, stride: int, weights: np.ndarray
) -> None:
    """out[at + lane] = Σⱼ weights[j] · source[start + j · stride + lane], with flat indices."""
    a = b = c = d = filled(source, 0)
    for index in range(len(weights)):
        weight, row = weights[index], start + index * stride
        a = a + weight * load(source, row)
        b = b + weight * load(source, row + WIDTH)
        c = c + weight * load(source, row + 2 * WIDTH)
        d = d + weight * load(source, row + 3 * WIDTH)
    store(out, at, a)
    store(out, at + WIDTH, b)
    store(out, at + 2 * WIDTH, c)
    store(out, at + 3 * WIDTH, d)


def normalisers(traces: np.ndarray) -> np.ndarray:
    """The power of two that takes each trace's peak near 2²⁰, as a column.

    The squares of a wavelet's faint tails then fit float32 too, whatever the data's units.
    """
    return np.minimum(unit_scale(traces, -1), np.float32(2.0**100)) * np.float32(2.0**20)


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
