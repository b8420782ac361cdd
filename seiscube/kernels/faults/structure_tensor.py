"""Dips from the gradient structure tensor of the vertical sections along each lateral axis."""

import math
from typing import NamedTuple, Self

import numpy as np

from seiscube.kernels.faults.trace_tensors import (
    FIELDS,
    NOISE_BALANCE,
    held_bins,
    line_tensors,
    survey_traces,
)
from seiscube.kernels.jit import kernel
from seiscube.kernels.simd import (
    WIDTH,
    aligned_zeros,
    filled,
    if_less,
    load,
    maximum,
    minimum,
    prefetch,
    sqrt,
    store,
    whole_lanes,
)

TRUNCATE = 3  # a Gaussian's reach, in sigmas
TOGETHER = 6  # neighbours that are smoothed at once, and share their loads


def reach(sigma: float) -> int:
    return math.ceil(TRUNCATE * sigma)


def bin_samples(sigma: float) -> int:
    """The tensor is smooth in time, so it is kept only for bins of this many samples."""
    return max(int(sigma / 3), 1)


def dips(
    traces: np.ndarray,
    keep: tuple[slice, ...],
    sigma: tuple[float, ...],
    dt: float,
    times: slice | None = None,
) -> tuple[np.ndarray, ...]:
    """The dip along each lateral axis at ``keep`` and ``times``, in the units of ``dt`` a trace.

    Dead traces must be zero. They and mutes have no say.
    """
    samples = traces.shape[-1]
    rows = traces.reshape(-1, samples)
    ids = np.arange(len(rows)).reshape(traces.shape[:-1])
    step = min(bin_samples(sigma[-1]), samples)
    in_time = _gaussian(sigma[-1] / step, whole_lanes(-(-samples // step)))
    surveyed = survey_traces(rows)

    # Each sample lies between the centres of two bins.
    places = (np.arange(samples)[times or slice(None)] - (step - 1) / 2) / step
    places = np.clip(places, 0, (samples - 1) // step)
    first_bin = int(places[0])
    bins = whole_lanes(min(int(places[-1]) + 1, (samples - 1) // step) + 1 - first_bin)
    needed = _bins_needed(
        surveyed, first_bin, int(places[-1]) + 1, step, in_time.size // 2, samples
    )

    starts = np.searchsorted(places, first_bin + np.arange(bins + 1))
    shares = np.pad(places % 1, (0, WIDTH)).astype(np.float32)

    # An odd number of cache lines in a row fills every set.
    size = FIELDS * bins | WIDTH
    sections = [_Sections.along(axis, ids, keep, sigma) for axis in range(ids.ndim)]
    room = aligned_zeros((max(each.tensors for each in sections), size), np.float32)
    results = []
    for lines, slots, along, across in sections:
        # By place along the line first, so that what is smoothed next lies together.
        tensors = room[: slots.shape[1] * len(lines)].reshape(-1, len(lines), size)
        _along_lines(rows, surveyed, lines, step, in_time, needed, first_bin, *along, tensors)
        out = np.empty((slots.size, places.size), np.float32)
        _across_lines(tensors, *across, starts, shares, np.float32(dt), slots, out)
        results.append(out.reshape(*ids[keep].shape, -1))
    return tuple(results)


class _Sections(NamedTuple):
    """The vertical sections along one axis that have a say in the kept traces."""

    lines: np.ndarray  # their traces
    slots: np.ndarray  # where the dips of each kept trace go, by line
    lengthwise: tuple[np.ndarray, int]  # the smoothing's weights, and the first kept place
    crosswise: tuple[np.ndarray, int]

    @classmethod
    def along(
        cls, axis: int, ids: np.ndarray, keep: tuple[slice, ...], sigma: tuple[float, ...]
    ) -> Self:
        slots = np.arange(ids[keep].size).reshape(ids[keep].shape)
        lines, slots = (np.atleast_2d(np.moveaxis(index, axis, -1)) for index in (ids, slots))
        firsts = [part.indices(size)[0] for part, size in zip(keep, ids.shape, strict=False)]
        first, width = (firsts[1 - axis], sigma[1 - axis]) if ids.ndim == 2 else (0, 0)
        top = max(first - reach(width), 0)
        return cls(
            np.ascontiguousarray(lines[top : first + len(slots) + reach(width)]),
            np.ascontiguousarray(slots),
            (_gaussian(sigma[axis]), firsts[axis]),
            (_gaussian(width), first - top),
        )

    @property
    def tensors(self) -> int:
        return len(self.lines) * self.slots.shape[1]


def _bins_needed(
    usable: np.ndarray, first: int, last: int, step: int, margin: int, samples: int
) -> tuple[int, int]:
    """The first bin and the count of those that bins ``first`` to ``last`` are made from."""
    held = held_bins(margin, step)
    starts, ends = usable[:, 0] // step, (usable[:, 1] - 1) // step
    first = int(ends[ends >= first - held].min(initial=first))
    last = int(starts[starts <= last + held].max(initial=last))
    first, last = max(first - margin, 0), min(last + margin, (samples - 1) // step)
    return first, whole_lanes(last + 1 - first)


def _gaussian(sigma: float, most: float = math.inf) -> np.ndarray:
    half = min(reach(sigma), most)
    return np.exp(-0.5 * (np.arange(-half, half + 1) / max(sigma, 1e-3)) ** 2).astype(np.float32)


@kernel
def _along_lines(
    traces: np.ndarray,
    surveyed: np.ndarray,
    lines: np.ndarray,
    step: int,
    in_time: np.ndarray,
    needed: tuple[int, int],
    first_bin: int,
    weights: np.ndarray,
    first: int,
    tensors: np.ndarray,
) -> None:
    """Each line's tensors, smoothed along it, from its trace ``first`` on."""
    count, _, size = tensors.shape
    local = aligned_zeros((lines.shape[1], size), np.float32)
    for line in range(lines.shape[0]):
        line_tensors(traces, surveyed, lines[line], step, in_time, needed, first_bin, local)
        _smooth(local, weights, first, count, tensors.reshape(-1)[line * size :], tensors[0].size)


@kernel
def _smooth(
    rows: np.ndarray, weights: np.ndarray, first: int, count: int, out: np.ndarray, stride: int
) -> None:
    """``count`` weighted sums of rows, centred from ``first`` on, ``stride`` apart in ``out``."""
    size, half = rows.shape[1], weights.size // 2
    padded = np.zeros(weights.size + 2 * (TOGETHER - 1), np.float32)
    for index in range(weights.size):
        padded[TOGETHER - 1 + index] = weights[index]
    for kept in range(0, count, TOGETHER):
        top = first + kept - half
        start, stop = max(top, 0), min(top + weights.size + TOGETHER - 1, rows.shape[0])
        for at in range(0, size, WIDTH):
            for row in range(stop, stop + TOGETHER):  # too many streams for the processor to see
                prefetch(rows, row * size + at)
            a = b = c = d = e = f = filled(out, 0.0)
            for row in range(start, stop):
                value, tap = load(rows, row * size + at), np.uint64(row - top)
                a = a + value * padded[tap + np.uint64(5)]
                b = b + value * padded[tap + np.uint64(4)]
                c = c + value * padded[tap + np.uint64(3)]
                d = d + value * padded[tap + np.uint64(2)]
                e = e + value * padded[tap + np.uint64(1)]
                f = f + value * padded[tap]
            for index, total in enumerate((a, b, c, d, e, f)):
                if kept + index < count:
                    store(out, (kept + index) * stride + at, total)


@kernel
def _across_lines(
    tensors: np.ndarray,
    weights: np.ndarray,
    first: int,
    starts: np.ndarray,
    shares: np.ndarray,
    dt: np.float32,
    targets: np.ndarray,
    out: np.ndarray,
) -> None:
    """Smooth across the lines, from line ``first`` on, and make dips between the bins."""
    count, size = targets.shape[0], tensors.shape[2]
    smoothed = aligned_zeros((count, size), np.float32)
    slopes = np.zeros(size // FIELDS // WIDTH * WIDTH + 1, np.float32)
    spread = np.empty(shares.size, np.float32)
    for place in range(tensors.shape[0]):
        _smooth(tensors[place], weights, first, count, smoothed, size)
        for kept in range(count):
            _solve(smoothed[kept], slopes)
            _spread(slopes, starts, shares, spread)
            target = targets[kept, place]
            for sample in range(out.shape[1]):
                out[target, sample] = spread[sample] * dt


@kernel
def _spread(slopes: np.ndarray, starts: np.ndarray, shares: np.ndarray, out: np.ndarray) -> None:
    """Samples from ``starts[n]`` on lie ``shares`` of the way from bin n to the next.

    Each store runs on over the next bin's samples, which is faster than to write them one by one.
    """
    for index in range(starts.size - 1):
        upper, lower = slopes[index], slopes[index + 1]
        at = starts[index]
        while at < starts[index + 1]:
            store(out, at, upper + load(shares, at) * (lower - upper))
            at += WIDTH


@kernel
def _solve(fields: np.ndarray, slopes: np.ndarray) -> None:
    """The slope of each tensor's main axis, in samples a trace.

    The lateral axis is first scaled so that noise adds as much to xx as to tt. It then turns the
    main axis neither way, whatever the sample interval.
    """
    bins = slopes.size - 1
    for at in range(0, bins, WIDTH):
        frequency_squared = load(fields, 4 * bins + at) / load(fields, 3 * bins + at)
        balance = NOISE_BALANCE * frequency_squared
        tt, xx, xt = (
            load(fields, at),
            load(fields, bins + at) * balance,
            load(fields, 2 * bins + at),
        )
        half_gap, mean, cross = (tt - xx) * 0.5, (tt + xx) * 0.5, balance * xt * xt
        # With nothing but noise the axis points anywhere, so lean towards flat layers there.
        noise = 1 - sqrt(half_gap * half_gap + cross) / mean
        fourth = (noise * noise) * (noise * noise)
        half_gap = half_gap + 0.2 * mean * fourth * fourth
        slope = (0 - xt) / (half_gap + sqrt(half_gap * half_gap + cross))
        aliased = math.pi / sqrt(frequency_squared)
        limited = minimum(maximum(slope, 0 - aliased), aliased)
        store(slopes, at, if_less(-1, slope * slope, limited, 0))  # NaN gives 0
