"""Each trace's own gradient structure tensor, in bins of time, from its neighbours in a line.

Samples are held by their place in the bin and then by bin, so that a vector runs across bins and a
bin's sum needs no shuffling. Each trace is scaled by a power of two, which changes no digit and
lets its squares fit single precision.
"""

import math

import numpy as np

from seiscube.kernels.jit import kernel
from seiscube.kernels.simd import (
    WIDTH,
    aligned_zeros,
    alternate,
    filled,
    if_less,
    load,
    prefetch,
    store,
    whole_lanes,
)

STENCIL_REACH = 2
BAND_SIGMA, BAND_REACH = 2.0, 10  # in samples, of the band-pass that comes before the gradients
FIELDS = 5  # the tensor's tt, xx and xt, and the energy of a trace and of its time derivative

# Each lateral derivative comes with the smoother that the time derivative must get, so that their
# ratio is the wavenumber. The first pair is a minimax fit up to 3/4 of the Nyquist wavenumber.
# Beside holes and edges shorter ones take over, with so little say that they count only when
# nothing better is near.
DERIVATIVES = np.array(
    [[-0.0905, -0.319, 0, 0.319, 0.0905], [0, -0.5, 0, 0.5, 0], [0, 0, -1, 1, 0]],
    np.float32,
)
SMOOTHERS = np.array(
    [[0.0265, 0.2437, 0.4596, 0.2437, 0.0265], [0, 1 / 6, 2 / 3, 1 / 6, 0], [0, 0, 0.5, 0.5, 0]],
    np.float32,
)
VOTES = np.array([1, 1e-3, 1e-6])
NOISE_BALANCE = float(np.sum(SMOOTHERS[0] ** 2) / np.sum(DERIVATIVES[0] ** 2))
PEAK_POWER, NEGLIGIBLE = 48, 1e-36


def _band_filters() -> np.ndarray:
    """A Gaussian's first derivative, and its second.

    The band-pass drops the high frequencies that steep dips alias, and gives noise of any colour
    about the signal's mean frequency, which solving counts on.
    """
    x = np.arange(-BAND_REACH, BAND_REACH + 1) / BAND_SIGMA
    bell = np.exp(-0.5 * x * x)
    second = (x * x - 1) * bell / BAND_SIGMA
    return np.stack([x * bell, second - second.mean()])


BAND_FILTERS = _band_filters().astype(np.float32)


@kernel
def survey_traces(traces: np.ndarray) -> np.ndarray:
    """For each trace: the samples that the band-pass leaves clear of its ends and its mutes, and
    the power of two that scales it."""
    found = np.empty((traces.shape[0], 3), np.int64)
    samples = traces.shape[1]
    for row in range(traces.shape[0]):
        top, bottom = 0, samples
        while top < bottom and traces[row, top] == 0:
            top += 1
        while top < bottom and traces[row, bottom - 1] == 0:
            bottom -= 1
        spoilt = min(BAND_REACH, (bottom - top) // 4)
        bits, largest = traces[row].view(np.int32), np.int32(0)
        for sample in range(samples):  # as integers, because a maximum of floats will not vectorise
            largest = max(largest, np.int32(bits[sample] & 0x7FFFFFFF))
        power = min(PEAK_POWER + 127 - int(largest >> 23), 120)
        found[row, 0], found[row, 1], found[row, 2] = top + spoilt, bottom - spoilt, power
    return found


@kernel
def held_bins(margin: int, step: int) -> int:
    """How far past a trace's usable range its first and last tensors are repeated."""
    return margin + BAND_REACH // step + 1


@kernel
def line_tensors(
    traces: np.ndarray,
    surveyed: np.ndarray,
    line: np.ndarray,
    step: int,
    in_time: np.ndarray,
    needed: tuple[int, int],
    first_bin: int,
    out: np.ndarray,
) -> None:
    """A row of ``out`` for each trace of ``line``: its fields, from ``first_bin`` on.

    They are smoothed by ``in_time``, for which ``needed`` gives the first bin and the count.
    """
    count, bins, margin = line.size, needed[1], in_time.size // 2
    offset, spare = needed[0] * step, -(-BAND_REACH // step)
    by_place = aligned_zeros((step, whole_lanes(bins + 2 * spare + 1)), np.float32)
    padded = aligned_zeros((by_place.size,), np.float32)
    taps = np.arange(step + 2 * BAND_REACH + 1) + spare * step - BAND_REACH
    taps = taps % step * by_place.shape[1] + taps // step
    filtered = aligned_zeros((5, step, 2, bins), np.float32)  # the last five traces, and slopes
    near = np.zeros((count + 4, 3), np.int64)
    binned = np.zeros((FIELDS, bins + 2 * margin), np.float32)
    smoothed = aligned_zeros((FIELDS, bins + WIDTH), np.float32)
    scales, ramp = np.zeros(5, np.float32), np.arange(WIDTH).astype(np.float32)
    for newest in range(count + 2):
        if newest < count:
            for column in range(3):
                near[newest + 2, column] = surveyed[line[newest], column]
            scale = np.float32(math.ldexp(1.0, int(near[newest + 2, 2])))
            _by_place(traces[line[newest]], offset - spare * step, scale, padded, by_place)
            coming = line[min(newest + 1, count - 1)] * traces.shape[1] + offset
            _band_pass(by_place, taps, filtered[newest % 5], traces, coming)
        middle = newest - 2
        if middle >= 0:
            stencil, top, bottom = _widest_stencil(near, middle, scales)
            usable = top - offset, bottom - offset
            _bin_products(filtered, middle, stencil, scales, usable[0], usable[1], ramp, binned)
            _smooth_and_equalise(binned, in_time, VOTES[stencil], smoothed)
            first, last = top // step - needed[0], (bottom - 1) // step - needed[0]
            held = held_bins(margin, step)
            _hold_ends(smoothed, first, last, held, first_bin - needed[0], ramp, out[middle])


@kernel
def _by_place(
    trace: np.ndarray, start: int, scale: np.float32, padded: np.ndarray, out: np.ndarray
) -> None:
    """From the sample ``start`` on. Places outside the trace are the same for all, and stay 0."""
    step, bins = out.shape
    first, stop = max(start, 0), min(start + padded.size, trace.size)
    source, target = trace[first:stop], padded[first - start :]
    for sample in range(source.size):
        target[sample] = source[sample] * scale
    if step != 4:  # the default, for which shuffles are several times faster
        for place in range(step):
            for index in range(bins):
                out[place, index] = padded[np.uint64(index * step + place)]
        return
    for at in range(0, bins, WIDTH):
        a, b = load(padded, 4 * at), load(padded, 4 * at + WIDTH)
        c, d = load(padded, 4 * at + 2 * WIDTH), load(padded, 4 * at + 3 * WIDTH)
        a, b, c, d = alternate(a, b, 0), alternate(c, d, 0), alternate(a, b, 1), alternate(c, d, 1)
        store(out, at, alternate(a, b, 0))
        store(out, bins + at, alternate(c, d, 0))
        store(out, 2 * bins + at, alternate(a, b, 1))
        store(out, 3 * bins + at, alternate(c, d, 1))


@kernel
def _band_pass(
    by_place: np.ndarray, taps: np.ndarray, filtered: np.ndarray, traces: np.ndarray, coming: int
) -> None:
    """One filter is odd and the other even, so they share their loads, as do two places.

    Meanwhile the samples from ``coming`` on are fetched from ``traces``.
    """
    step, _, bins = filtered.shape
    for place in range(0, step, 2):
        centre = np.uint64(place + BAND_REACH)
        for at in range(0, bins, WIDTH):
            prefetch(traces, coming + place * bins + 2 * at)
            prefetch(traces, coming + place * bins + 2 * at + WIDTH)
            above = load(by_place, taps[centre] + at)
            below = load(by_place, taps[centre + np.uint64(1)] + at)
            value = next_value = filled(filtered, 0.0)
            slope = value + above * BAND_FILTERS[1, BAND_REACH]
            next_slope = value + below * BAND_FILTERS[1, BAND_REACH]
            for lag in range(1, BAND_REACH + 1):
                odd, even = BAND_FILTERS[0, BAND_REACH + lag], BAND_FILTERS[1, BAND_REACH + lag]
                higher = load(by_place, taps[centre - np.uint64(lag)] + at)
                lower = load(by_place, taps[centre + np.uint64(lag + 1)] + at)
                value, slope = value + (below - higher) * odd, slope + (below + higher) * even
                next_value = next_value + (lower - above) * odd
                next_slope = next_slope + (lower + above) * even
                above, below = higher, lower
            store(filtered, 2 * place * bins + at, value)
            store(filtered, (2 * place + 1) * bins + at, slope)
            if place + 1 < step:
                store(filtered, (2 * place + 2) * bins + at, next_value)
                store(filtered, (2 * place + 3) * bins + at, next_slope)


@kernel
def _widest_stencil(near: np.ndarray, middle: int, scales: np.ndarray) -> tuple[int, int, int]:
    """The first stencil whose traces share some usable samples, and which those are.

    ``scales`` gets what brings each of its traces to the scale of the strongest.
    """
    top = bottom = power = 0
    for stencil in range(VOTES.size):
        top, bottom, power = near[middle + 2, 0], near[middle + 2, 1], near[middle + 2, 2]
        for tap in range(5):
            if SMOOTHERS[stencil, tap] > 0:
                top = max(top, near[middle + tap, 0])
                bottom = min(bottom, near[middle + tap, 1])
                power = min(power, near[middle + tap, 2])
        if top < bottom:
            break
    for tap in range(5):
        is_used = top < bottom and SMOOTHERS[stencil, tap] > 0
        scales[tap] = math.ldexp(1.0, int(power - near[middle + tap, 2])) if is_used else 0
    return stencil, top, bottom


@kernel
def _bin_products(
    filtered: np.ndarray,
    middle: int,
    stencil: int,
    scales: np.ndarray,
    top: int,
    bottom: int,
    ramp: np.ndarray,
    binned: np.ndarray,
) -> None:
    _, step, _, bins = filtered.shape
    size, width = 2 * step * bins, binned.shape[1]
    derivative, smoother = DERIVATIVES[stencil], SMOOTHERS[stencil]
    first_trace = (middle + 3) % 5 * size
    for at in range(0, bins, WIDTH):
        tt = xx = xt = energy = slope_energy = filled(binned, 0.0)
        is_inside = top <= at * step and (at + WIDTH) * step <= bottom
        for place in range(step):
            start = 2 * place * bins + at
            own_at = middle % 5 * size + start
            own, own_slope = load(filtered, own_at), load(filtered, own_at + bins)
            trace = first_trace
            down = along = filled(binned, 0.0)
            for tap in range(5):
                # Against the middle trace, so that flat layers give exactly 0.
                change = load(filtered, trace + start) * scales[tap] - own * scales[2]
                along = along + change * derivative[tap]
                down = down + load(filtered, trace + start + bins) * (smoother[tap] * scales[tap])
                trace = trace + size if trace < 4 * size else 0
            if not is_inside:
                sample = (load(ramp, 0) + at) * step + place
                say = if_less(sample, top, 0, if_less(sample, bottom, filled(binned, 1.0), 0))
                down, along, own, own_slope = down * say, along * say, own * say, own_slope * say
            tt, xx, xt = tt + down * down, xx + along * along, xt + along * down
            energy, slope_energy = energy + own * own, slope_energy + own_slope * own_slope
        first = (width - bins) // 2 + at
        store(binned, first, tt)
        store(binned, first + width, xx)
        store(binned, first + 2 * width, xt)
        store(binned, first + 3 * width, energy)
        store(binned, first + 4 * width, slope_energy)


@kernel
def _smooth_and_equalise(
    binned: np.ndarray, weights: np.ndarray, vote: float, out: np.ndarray
) -> None:
    """Give each trace the same say, so that no wild trace or fault outvotes the layers."""
    bins, width = out.shape[1], binned.shape[1]
    for at in range(0, bins - WIDTH, WIDTH):
        tt = xx = xt = energy = slope_energy = filled(out, 0.0)
        for tap in range(weights.size):
            weight, start = weights[tap], at + tap
            tt = tt + load(binned, start) * weight
            xx = xx + load(binned, start + width) * weight
            xt = xt + load(binned, start + 2 * width) * weight
            energy = energy + load(binned, start + 3 * width) * weight
            slope_energy = slope_energy + load(binned, start + 4 * width) * weight
        total = tt + NOISE_BALANCE * slope_energy / energy * xx
        say = if_less(NEGLIGIBLE, energy, if_less(NEGLIGIBLE, total, filled(out, vote), 0), 0)
        # Divided, not multiplied by an inverse, which would be too small for single precision.
        total = if_less(0, say, total, 1)
        both = if_less(0, say, energy + slope_energy, 1)
        store(out, at, tt / total * say)
        store(out, bins + at, xx / total * say)
        store(out, 2 * bins + at, xt / total * say)
        store(out, 3 * bins + at, energy / both * say)
        store(out, 4 * bins + at, slope_energy / both * say)


@kernel
def _hold_ends(
    fields: np.ndarray,
    first: int,
    last: int,
    extra: int,
    start: int,
    ramp: np.ndarray,
    out: np.ndarray,
) -> None:
    """From bin ``start`` on, copy ``first`` to ``last``, and repeat those two for ``extra`` more.

    The bins outside have a tensor of their own, but it rests on a few samples.
    """
    bins, width = out.size // FIELDS // WIDTH * WIDTH, fields.shape[1]
    if last < first:
        first = last = -extra - 1
    for field in range(FIELDS):
        # An end that was not computed is too far away to be held.
        top = fields[field, min(max(first, 0), width - 1)]
        bottom = fields[field, min(max(last, 0), width - 1)]
        for at in range(0, bins, WIDTH):
            value = load(fields, field * width + start + at)
            if start + at < first or last < start + at + WIDTH:
                index = load(ramp, 0) + (start + at)
                value = if_less(index, first, top, if_less(last, index, bottom, value))
                value = if_less(index, first - extra, 0, if_less(last + extra, index, 0, value))
            store(out, field * bins + at, value)
