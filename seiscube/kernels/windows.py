"""Slides a window over a block of traces: the part that all discontinuity measures share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seiscube.kernels.jit import kernel
from seiscube.kernels.nearest import nearest_live
from seiscube.kernels.simd import WIDTH, aligned_zeros, whole_lanes
from seiscube.kernels.steering import steer

PATCH_SAMPLES = 1 << 18  # a patch is copied once and read many times, so it should stay in cache
STEERED_SAMPLES = 1 << 19
# Sums of products of samples in this range neither overflow nor underflow in float32.
SMALLEST, LARGEST = 2.0**-60, 2.0**48


@dataclass(frozen=True)
class Measure:
    """A value computed from the traces of a window.

    ``compute(source, corners, cells, length, fields, out, targets, *options)`` fills the rows
    ``targets`` of ``out``. The traces of window n start at ``corners[n] + cells`` in the flat array
    ``source``, with zeros around them. ``length`` counts the window's samples.
    """

    compute: Callable[..., None]
    fields: int  # rows of workspace
    centred: bool = False  # whether each trace's mean is removed
    lag: int = 0  # how far past its window, in samples, it reads
    options: tuple[object, ...] = ()


def sweep(
    measure: Measure,
    traces: np.ndarray,
    live: np.ndarray,
    keep: tuple[slice, ...],
    window: tuple[int, ...],
    dips: tuple[np.ndarray, ...] = (),
    dt: float = 1.0,
) -> np.ndarray:
    """The measure at the live traces ``keep`` of a cube or a line; dead traces give 0.

    ``dips``, if any, cover ``keep``: one for each lateral axis, in the units of ``dt`` a trace.
    """
    if traces.ndim == 2:
        dips = tuple(dip[None] for dip in dips) * 2  # no step crosses rows, so any dip will do
        row = traces[None], live[None], (slice(1), *keep), (1, *window)
        return sweep(measure, *row, dips, dt)[0]

    samples = traces.shape[-1]
    height, width = window[:2]
    length = min(window[2], 2 * (samples + measure.lag) - 1)  # any longer adds only zeros
    span = whole_lanes(samples + length // 2 + measure.lag)
    gap = whole_lanes(measure.lag + WIDTH)
    stride = (span + gap) | WIDTH  # an odd number of cache lines spreads traces over the cache

    wanted = live[keep]
    stand_ins = _stand_ins(live, keep, height, width)
    places = np.arange(live.size).reshape(live.shape)[keep]
    traces = traces.reshape(-1, samples)
    out = np.zeros((wanted.size, samples), np.float32)
    patch_shape = _patch_shape(wanted.shape, PATCH_SAMPLES // stride)
    slots = (patch_shape[0] + height - 1) * (patch_shape[1] + width - 1)
    batch = max(STEERED_SAMPLES // (height * width * stride), 1)
    buffers: dict[type, tuple[np.ndarray, ...]] = {}

    def workspace(precision: type) -> tuple[np.ndarray, ...]:
        if precision not in buffers:
            steered = batch * height * width if dips else 0
            buffers[precision] = (
                aligned_zeros((slots * stride + 2 * gap,), precision),
                aligned_zeros((steered * stride,), precision),
                aligned_zeros((measure.fields + 2, span), precision),
            )
        return buffers[precision]

    def fill(precision: type, ids: np.ndarray) -> np.ndarray:
        patch = workspace(precision)[0][gap : gap + ids.size * stride].reshape(-1, stride)
        return _copy_traces(traces, ids.ravel(), measure.centred, patch).reshape(ids.shape)

    def compute(precision: type, ids: np.ndarray, chosen: np.ndarray, top: int, left: int) -> None:
        patch, steered, fields = workspace(precision)
        rows, columns = np.nonzero(chosen)
        targets = (rows + top) * wanted.shape[1] + columns + left
        corners = rows * ids.shape[1] + columns
        cells = np.arange(height)[:, None] * ids.shape[1] + np.arange(width)
        if not dips:
            starts = gap + corners * stride, cells * stride
            measure.compute(patch, *starts, length, fields, out, targets, *measure.options)
            return
        members = corners[:, None] + cells.ravel()
        own = np.divmod(places.ravel()[targets, None], live.shape[1])
        theirs = np.divmod(ids.ravel()[members], live.shape[1])
        steps = np.stack([theirs[0] - own[0], theirs[1] - own[1]], axis=-1)
        slopes = [_in_samples(dip[rows + top, columns + left], dt) for dip in dips]
        firsts = gap + members * stride
        corners = np.arange(batch) * cells.size * stride
        cells = np.arange(cells.size).reshape(cells.shape) * stride
        for start in range(0, targets.size, batch):
            part = slice(start, start + batch)
            steer(
                patch, firsts[part], steps[part], slopes[0][part], slopes[1][part], steered, stride
            )
            measure.compute(
                steered, corners, cells, length, fields, out, targets[part], *measure.options
            )

    for top, left, chosen in _patches(wanted, patch_shape):
        bottom, right = top + chosen.shape[0] + height - 1, left + chosen.shape[1] + width - 1
        ids = np.ascontiguousarray(stand_ins[top:bottom, left:right])
        extreme = fill(np.float32, ids)
        if extreme.any():
            # Chosen by each window's own traces, so that the result cannot depend on the tile.
            needs_double = sliding_window_view(extreme, (height, width)).any(axis=(2, 3))
            fill(np.float64, ids)
            compute(np.float64, ids, chosen & needs_double, top, left)
            chosen = chosen & ~needs_double
        compute(np.float32, ids, chosen, top, left)
    return out.reshape(*wanted.shape, samples)


def _in_samples(dips: np.ndarray, dt: float) -> np.ndarray:
    """Where a dip is unknown, the layers count as flat."""
    slopes = np.divide(dips, dt, dtype=np.float32)
    slopes[~np.isfinite(slopes)] = 0
    return slopes


def _stand_ins(live: np.ndarray, keep: tuple[slice, ...], height: int, width: int) -> np.ndarray:
    """The flat index of the trace to read, from the first corner of the first kept window on."""
    rows, columns = nearest_live(live, (height // 2, width // 2))
    top, left = (part.indices(size)[0] for part, size in zip(keep, live.shape, strict=True))
    return (rows * live.shape[1] + columns)[top:, left:]


def _patch_shape(shape: tuple[int, ...], traces: int) -> tuple[int, int]:
    """Equal, roughly square patches of about so many traces."""

    def even_part(size: int, most: int) -> int:
        return -(-size // -(-size // max(most, 4)))

    rows = even_part(shape[0], round(traces**0.5))
    return rows, even_part(shape[1], traces // rows)


def _patches(wanted: np.ndarray, shape: tuple[int, int]) -> Iterator[tuple[int, int, np.ndarray]]:
    for top in range(0, wanted.shape[0], shape[0]):
        for left in range(0, wanted.shape[1], shape[1]):
            chosen = wanted[top : top + shape[0], left : left + shape[1]]
            if chosen.any():
                yield top, left, chosen


@kernel(reorder=True)
def _copy_traces(
    traces: np.ndarray, ids: np.ndarray, centred: bool, patch: np.ndarray
) -> np.ndarray:
    """Copy traces, less their means if ``centred``, and say which need double precision."""
    extreme = np.empty(ids.size, np.bool_)
    for slot in range(ids.size):
        trace, copy = traces[ids[slot]], patch[slot]
        first, last = 0, trace.size
        while first < last and trace[first] == 0:
            copy[first] = 0
            first += 1
        while first < last and trace[last - 1] == 0:
            last -= 1
            copy[last] = 0
        unmuted = range(np.uint64(first), np.uint64(last))
        mean = 0.0
        if centred and first < last:
            for sample in unmuted:
                mean += trace[sample]
            mean /= last - first
        outliers = False
        for sample in unmuted:
            value = trace[sample] - mean
            copy[sample] = value
            outliers |= (abs(value) > LARGEST) | ((abs(value) < SMALLEST) & (value != 0))
        extreme[slot] = outliers
    return extreme
