"""Slides a window over a block of traces: the part that all discontinuity measures share."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from seiscube.kernels.faults.steering import extend_ends, steer
from seiscube.kernels.jit import kernel
from seiscube.kernels.nearest import nearest_live
from seiscube.kernels.simd import WIDTH, aligned_zeros, whole_lanes

PATCH_SAMPLES = 1 << 19  # a patch is copied once and read many times, so it should stay in cache
STEERED_SAMPLES = 1 << 18  # steered traces are read once, straight after they are written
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
    times: slice | None = None,
) -> np.ndarray:
    """The measure at the live traces ``keep`` of a cube or a line; dead traces give 0.

    Only ``times`` are computed, as if the windows ended there. ``dips``, if any, cover ``keep``
    and ``times``: one for each lateral axis, in the units of ``dt`` a trace.
    """
    if traces.ndim == 2:
        dips = tuple(dip[None] for dip in dips) * 2  # no step crosses rows, so any dip will do
        row = traces[None], live[None], (slice(1), *keep), (1, *window)
        return sweep(measure, *row, dips, dt, times)[0]

    wanted, (height, width) = live[keep], window[:2]
    block = _Block.of(traces)
    stand_ins = block.ids(*_stand_ins(live, keep, height, width))
    places = block.ids(*np.indices(live.shape))[keep]
    targets = np.arange(wanted.size).reshape(wanted.shape)
    first, stop, _ = (times or slice(None)).indices(traces.shape[-1])
    out = np.empty((*wanted.shape, stop - first), np.float32)
    out[~wanted] = 0
    slopes = [np.require(dip, np.float32, ["C", "W"]).reshape(-1, stop - first) for dip in dips]
    single = _Patch(measure, block, window, out, first, np.float32)
    double = functools.cache(lambda: _Patch(measure, block, window, out, first, np.float64))

    def compute(patch: _Patch, part: tuple[slice, slice], chosen: np.ndarray) -> None:
        if dips:
            patch.measure_steered(chosen, targets[part][chosen], places[part][chosen], slopes, dt)
        else:
            patch.measure_plain(chosen, targets[part][chosen])

    for part in _parts(wanted, single.shape):
        rows, columns = part
        chosen = wanted[part]
        ids = stand_ins[rows.start :, columns.start :]
        ids = ids[: chosen.shape[0] + height - 1, : chosen.shape[1] + width - 1]
        extreme = single.read(ids)
        if not extreme.any():
            compute(single, part, chosen)
            continue
        # Chosen by each window's own samples, so that the result cannot depend on the tile.
        needs_double = sliding_window_view(extreme, (height, width)).any(axis=(2, 3))
        double().read(ids)
        compute(double(), part, chosen & needs_double)
        if dips or measure.centred:  # any sample of a trace may reach the window
            compute(single, part, chosen & ~needs_double)
        else:
            precise = out[part].copy()
            compute(single, part, chosen)
            near = _near_extremes(block.traces[ids], window, measure.lag)[..., first:stop]
            np.copyto(out[part], precise, where=near & chosen[..., None])
    return out


def _near_extremes(traces: np.ndarray, window: tuple[int, ...], lag: int) -> np.ndarray:
    """Which windows hold a sample that needs double precision."""
    from scipy.ndimage import maximum_filter1d

    size = np.abs(traces)
    near = (size > LARGEST) | ((size < SMALLEST) & (size != 0))
    for axis in 0, 1:
        near = sliding_window_view(near, window[axis], axis).any(-1)
    length = min(window[2] + 2 * lag, 2 * traces.shape[-1] + 1)
    return maximum_filter1d(near, length, mode="constant")


@dataclass(frozen=True)
class _Block:
    """A block's traces as the rows of one array. A cut from a wider block is not copied."""

    traces: np.ndarray
    width: int  # rows from one line to the next

    @classmethod
    def of(cls, block: np.ndarray) -> Self:
        width, rest = divmod(block.strides[0], block.shape[2] * block.itemsize)
        if rest or width < block.shape[1] or not block[0].flags.c_contiguous:
            block, width = np.ascontiguousarray(block), block.shape[1]
        shape = (len(block) - 1) * width + block.shape[1], block.shape[2]
        strides = block.shape[2] * block.itemsize, block.itemsize
        return cls(as_strided(block, shape, strides, writeable=False), width)

    def ids(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return rows * self.width + columns


class _Patch:
    """A padded copy, in one precision, of the traces that ``shape`` neighbouring windows need."""

    def __init__(
        self,
        measure: Measure,
        block: _Block,
        window: tuple[int, ...],
        out: np.ndarray,
        first: int,
        precision: type,
    ) -> None:
        samples = block.traces.shape[-1]
        self.measure, self.window, self.block_width = measure, window, block.width
        self.traces, self.out = block.traces, out.reshape(-1, out.shape[-1])
        self.first = first
        self.length = min(window[2], 2 * (samples + measure.lag) - 1)  # more adds only zeros
        past = self.length // 2 + measure.lag
        span = whole_lanes(out.shape[-1] + past)
        self.gap = whole_lanes(measure.lag + 2 * WIDTH)
        # An odd number of cache lines fills every set.
        self.stride = (whole_lanes(samples + past) + self.gap) | WIDTH
        self.steered_stride = (span + self.gap) | WIDTH
        self.shape = _patch_shape(out.shape, PATCH_SAMPLES // self.stride)
        slots = (self.shape[0] + window[0] - 1) * (self.shape[1] + window[1] - 1)
        self.source = aligned_zeros((slots * self.stride + self.gap,), precision)
        self.fields = aligned_zeros((measure.fields + 2, span), precision)

    def read(self, ids: np.ndarray) -> np.ndarray:
        """Take in a grid of traces, given by flat index, and say which need double precision."""
        self.ids = ids.flatten()
        self.slots = np.arange(ids.size).reshape(ids.shape)
        self.cells = self.slots[: self.window[0], : self.window[1]]
        rows = self.source[self.gap :].reshape(-1, self.stride)
        return _copy_traces(self.traces, self.ids, self.measure.centred, rows).reshape(ids.shape)

    def measure_plain(self, chosen: np.ndarray, targets: np.ndarray) -> None:
        corners = self.gap + self.first + self.slots[np.nonzero(chosen)] * self.stride
        self._measure(self.source, corners, self.cells * self.stride, targets)

    def measure_steered(
        self,
        chosen: np.ndarray,
        targets: np.ndarray,
        places: np.ndarray,
        dips: list[np.ndarray],
        dt: float,
    ) -> None:
        members = self.slots[np.nonzero(chosen)][:, None] + self.cells.ravel()
        firsts = self.gap + self.first + members * self.stride
        # A stand-in is shifted by where it really lies, not by the place that it fills.
        theirs = np.stack(np.divmod(self.ids[members], self.block_width), axis=-1)
        steps = theirs - np.stack(np.divmod(places, self.block_width), axis=-1)[:, None]
        steps, steered = steps.astype(self.source.dtype), self._steered
        corners = np.arange(len(steered)) * steered[0].size
        cells = np.arange(self.cells.size).reshape(self.cells.shape) * self.steered_stride
        within = self.first, self.traces.shape[1]
        for start in range(0, targets.size, len(steered)):
            batch = slice(start, start + len(steered))
            reading = firsts[batch], steps[batch], dips[0], dips[1], targets[batch], np.float32(dt)
            ends = steer(self.source, *reading, steered.ravel(), self.steered_stride, *within)
            self._measure(steered.ravel(), corners, cells, targets[batch])
            extend_ends(self.out, targets[batch], ends)

    @functools.cached_property
    def _steered(self) -> np.ndarray:
        """Room for the flattened traces of a few windows."""
        size = self.cells.size * self.steered_stride
        return aligned_zeros((max(STEERED_SAMPLES // size, 1), size), self.source.dtype)

    def _measure(
        self, source: np.ndarray, corners: np.ndarray, cells: np.ndarray, targets: np.ndarray
    ) -> None:
        arguments = source, corners, cells, self.length, self.fields, self.out, targets
        self.measure.compute(*arguments, *self.measure.options)


def _stand_ins(
    live: np.ndarray, keep: tuple[slice, ...], height: int, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of the trace to read, from the first kept window's first corner on."""
    rows, columns = nearest_live(live, (height // 2, width // 2))
    top, left = (part.indices(size)[0] for part, size in zip(keep, live.shape, strict=True))
    return rows[top:, left:], columns[top:, left:]


def _patch_shape(shape: tuple[int, ...], traces: int) -> tuple[int, int]:
    """Equal, roughly square patches of about so many traces."""

    def even_part(size: int, most: int) -> int:
        return -(-size // -(-size // max(most, 4)))

    rows = even_part(shape[0], round(traces**0.5))
    return rows, even_part(shape[1], traces // rows)


def _parts(wanted: np.ndarray, shape: tuple[int, int]) -> Iterator[tuple[slice, slice]]:
    for top in range(0, wanted.shape[0], shape[0]):
        for left in range(0, wanted.shape[1], shape[1]):
            part = slice(top, top + shape[0]), slice(left, left + shape[1])
            if wanted[part].any():
                yield part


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
