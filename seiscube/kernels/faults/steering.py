"""Reads a window's traces along the reflectors."""

import numpy as np

from seiscube.kernels.jit import kernel
from seiscube.kernels.simd import (
    WIDTH,
    Lanes,
    aligned_zeros,
    all_equal,
    any_less,
    filled,
    floor,
    if_less,
    load,
    lowest,
    maximum,
    minimum,
    prefetch,
    store,
    whole_lanes,
)

HALF_KEPT = 0.501  # off the round number, where round dips would put it at the mercy of rounding
LONGEST_FADE = 128  # samples at either end, past which none is filled from another
DONE = 1e9  # marks a lane that needs no more reading
ROW_DIP, COLUMN_DIP, SAMPLE, KEPT = range(4)  # the rows of a window's workspace


@kernel
def steer(
    source: np.ndarray,
    firsts: np.ndarray,
    steps: np.ndarray,
    row_dips: np.ndarray,
    column_dips: np.ndarray,
    targets: np.ndarray,
    dt: np.float32,
    steered: np.ndarray,
    stride: int,
    first_sample: int,
    all_samples: int,
) -> np.ndarray:
    """Flatten each window's traces into consecutive rows of ``steered``, ``stride`` apart.

    Trace j of window n starts at ``firsts[n, j]`` in ``source``, and lies ``steps[n, j]`` rows and
    columns from the trace whose dips are in row ``targets[n]``, in the units of ``dt``.
    Where a reflector leaves the top or bottom of any trace, it fades from all: otherwise the ends
    of the record would look like a fault. Returns each window's first and last sample that is at
    least half kept.

    The dips start at ``first_sample`` of traces that have ``all_samples``.
    """
    samples, members = row_dips.shape[1], firsts.shape[1]
    span = whole_lanes(samples)
    work = aligned_zeros((4, span), source.dtype)
    for sample in range(span):
        work[SAMPLE, sample] = first_sample + sample if sample < samples else -DONE
    ends = np.empty((firsts.shape[0], 2), np.int64)
    for window in range(firsts.shape[0]):
        _in_samples(row_dips, targets[window], dt, work[ROW_DIP])
        _in_samples(column_dips, targets[window], dt, work[COLUMN_DIP])
        _find_kept(work, steps[window], all_samples)
        first_row = window * members * stride
        for member in range(members):
            rows, columns = steps[window, member, 0], steps[window, member, 1]
            place = first_row + member * stride
            _flatten(source, firsts[window, member], rows, columns, work, steered, place)
        for at in range(0, span, WIDTH):
            kept = load(work, KEPT * span + at)
            if any_less(kept, 1):
                for place in range(first_row + at, first_row + members * stride, stride):
                    store(steered, place, load(steered, place) * kept)
        top, bottom = 0, samples - 1
        deepest = LONGEST_FADE if first_sample == 0 else 0
        while top < min(bottom, deepest) and work[KEPT, top] < HALF_KEPT:
            top += 1
        highest = bottom - LONGEST_FADE if first_sample + samples == all_samples else bottom
        while bottom > max(top, highest) and work[KEPT, bottom] < HALF_KEPT:
            bottom -= 1
        ends[window, 0], ends[window, 1] = top, bottom
    return ends


@kernel
def extend_ends(out: np.ndarray, targets: np.ndarray, ends: np.ndarray) -> None:
    """Where the reflectors have faded, too little of a window is left: repeat the nearest value."""
    for window in range(targets.size):
        trace, top, bottom = out[targets[window]], ends[window, 0], ends[window, 1]
        for sample in range(top):
            trace[sample] = trace[top]
        for sample in range(bottom + 1, trace.size):
            trace[sample] = trace[bottom]


@kernel
def _in_samples(dips: np.ndarray, target: int, dt: np.float32, out: np.ndarray) -> None:
    """Where a dip is unknown, the layers count as flat."""
    for sample in range(dips.shape[1]):
        slope = dips[target, sample] / dt
        out[sample] = slope if abs(slope) < np.inf else 0
    for sample in range(0, dips.shape[1], WIDTH):
        prefetch(dips, (target + 1) * dips.shape[1] + sample)


@kernel
def _find_kept(work: np.ndarray, steps: np.ndarray, all_samples: int) -> None:
    """How much of each time is kept. Where none is, the dips become 0, so no read goes astray."""
    span, farthest = work.shape[1], 0.0
    for step in steps.flat:
        farthest = max(farthest, abs(step))
    for at in range(0, span, WIDTH):
        row_dip, column_dip = load(work, ROW_DIP * span + at), load(work, COLUMN_DIP * span + at)
        sample, kept = load(work, SAMPLE * span + at), filled(work, 1.0)
        most = farthest * (maximum(row_dip, 0 - row_dip) + maximum(column_dip, 0 - column_dip))
        if any_less(minimum(sample, all_samples - sample) - most, 4):
            for member in range(steps.shape[0]):
                shift = _shift(work, at, steps[member, 0], steps[member, 1])
                # Interpolation needs two more samples either side, unless there is no shift.
                needed = 2 * minimum(maximum(shift, 0 - shift), 1)
                inside = minimum(sample + shift + 1, all_samples - (sample + shift)) - needed
                kept = minimum(maximum(inside, 0), kept)
            store(work, ROW_DIP * span + at, if_less(0, kept, row_dip, 0))
            store(work, COLUMN_DIP * span + at, if_less(0, kept, column_dip, 0))
        store(work, KEPT * span + at, kept)


@kernel(inline=True)
def _shift(work: np.ndarray, at: int, rows: float, columns: float) -> Lanes:
    span = work.shape[1]
    along_rows = filled(work, 0.0) + load(work, ROW_DIP * span + at) * rows
    return along_rows + load(work, COLUMN_DIP * span + at) * columns


@kernel
def _flatten(
    source: np.ndarray,
    first: int,
    rows: float,
    columns: float,
    work: np.ndarray,
    steered: np.ndarray,
    place: int,
) -> None:
    """Read the trace at ``first`` along the dips.

    Dips are smooth, so most lanes share their whole number of samples, with each other and with
    the lanes before. Plain loads for each such number are much faster than fetching lane by lane.
    """
    if rows == 0 and columns == 0:
        for at in range(0, work.shape[1], WIDTH):
            store(steered, place + at, load(source, first + at))
        return
    step, usual = 0, filled(work, 0.0)
    for at in range(0, work.shape[1], WIDTH):
        shift = _shift(work, at, rows, columns)
        pending = floor(shift)
        x = shift - pending
        if all_equal(pending, usual):
            value = _interpolate(source, first + at + step, x)
        else:
            value = filled(work, 0.0)
            while any_less(pending, DONE):
                whole = lowest(pending)
                step, usual = int(whole), filled(work, whole)
                value = if_less(whole, pending, value, _interpolate(source, first + at + step, x))
                pending = if_less(whole, pending, pending, DONE)
        store(steered, place + at, value)


@kernel(inline=True)
def _interpolate(source: np.ndarray, at: int, x: Lanes) -> Lanes:
    """Six-point Lagrange interpolation, ``x`` of a sample on.

    The samples go in pairs, whose weights share a factor: that halves the work of six weights.
    Each sum takes one product, so that wherever this is inlined it is fused, and rounds, alike.
    """
    a, b, c = load(source, at - 2), load(source, at - 1), load(source, at)
    d, e, f = load(source, at + 1), load(source, at + 2), load(source, at + 3)
    near, mid, far = c + x * (d - c), x * (b - e) - (b + b + e), a + (x * 0.2 + 0.4) * (f - a)
    inner = x * x - x
    curve = filled(source, 0.0) + near * (inner * (1 / 12) - 2 / 3)
    curve = curve + mid * (inner * (1 / 24) - 1 / 4)
    curve = curve + far * (inner * (1 / 24) - 1 / 12)
    return near + inner * curve
