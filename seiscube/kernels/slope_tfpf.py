"""Peak filtering across the traces of a gather, along the local slope of its events."""

import numpy as np

from seiscube.kernels.jit import kernel
from seiscube.kernels.mutes import unmuted_spans
from seiscube.kernels.scaling import unit_scale
from seiscube.kernels.tfpf import tfpf, value_range
from seiscube.kernels.wigner_peak import BLOCK, SPAN, find_peaks, workspace

_APERTURE_M = 100
_FEWEST_TRACES, _MOST_TRACES = 7, 25
_LIGHT_PASS_MS = 7
_SLOWNESSES = (-0.25, 0.875)  # ms/m: from gentle dips towards the source, out to 1,140 m/s
_STEEPEST_MS = 40  # a trace; steeper events are aliased at every useful frequency
_SCAN_ERROR_MS = 2.5  # how far the nearest scanned slope may stray at the window's ends
_ENERGY_MS, _ENERGY_TRACES = 41, 15
_BEST_OF_SCAN = 3.0  # noise along the strongest slope has about this many times its mean energy
_FINEST_MS = 1  # shifts are rounded to this or less


def slope_tfpf(
    traces: np.ndarray, offsets: np.ndarray, dt: float, window: int | None, iterations: int
) -> np.ndarray:
    """Filter one side of a spread, whose offsets ascend. Units are metres and milliseconds."""
    if len(traces) < 3 or offsets[0] == offsets[-1]:
        return traces
    spacing = float(np.median(np.diff(np.unique(offsets))))
    if window is None:
        window = int(np.clip(_APERTURE_M / spacing, _FEWEST_TRACES, _MOST_TRACES))
    lags = min(window // 2, len(traces) - 1)
    spans = unmuted_spans(traces)
    scale = unit_scale(traces)
    start = traces * scale
    if (light := int(_LIGHT_PASS_MS / dt - 1) // 2 * 2 + 1) >= 3:
        start = tfpf(start, light, 1)

    phases = int(np.clip(np.ceil(dt / _FINEST_MS), 1, 8))
    slownesses = _scanned_slownesses(spacing, lags) * (phases / dt)
    neighbours, distances = _neighbours(offsets, lags)
    limit = traces.shape[1] * phases
    shifts = np.rint(slownesses[:, None, None] * distances).clip(-limit, limit).astype(np.int64)
    box = (_ENERGY_TRACES // 2, max(round(_ENERGY_MS / dt) // 2, 2))
    fine = _between_samples(start, phases)
    choice = _strongest_slopes(fine, neighbours, shifts, _weights(lags), box)

    result = start
    for iteration in range(iterations):
        fine = _between_samples(result, phases) if iteration else fine
        result = _filter_across(fine, spans, neighbours, shifts, choice)
    return result * _gain(start, result, lags, iterations, box) / scale


def _scanned_slownesses(spacing: float, lags: int) -> np.ndarray:
    """From the gentlest to the steepest, so that a tie goes to the gentlest."""
    step = 2 * _SCAN_ERROR_MS / (lags * spacing)
    low, high = np.clip(_SLOWNESSES, -_STEEPEST_MS / 4 / spacing, _STEEPEST_MS / spacing) / step
    numbers = np.arange(np.floor(low), np.ceil(high) + 1)
    return step * numbers[np.argsort(np.abs(numbers), kind="stable")]


def _neighbours(offsets: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's window, mirrored about it at the spread's ends, and how far off each lies."""
    count = len(offsets)
    own, lag = np.arange(count)[:, None], np.arange(-lags, lags + 1)
    rows = np.where((own + lag < 0) | (own + lag >= count), own - lag, own + lag).clip(0, count - 1)
    return rows, offsets[rows] - offsets[:, None]


def _weights(lags: int) -> np.ndarray:
    """The linear filter that a pass of peak filtering tends to for small amplitudes."""
    weights = lags * (lags + 1) - np.arange(-lags, lags + 1) ** 2
    return (weights / weights.sum()).astype(np.float32)


def _between_samples(traces: np.ndarray, phases: int) -> np.ndarray:
    """As (trace, phase, time), read ``phase / phases`` of a sample late by a windowed sinc."""
    distances = np.arange(-3, 5) - np.arange(phases)[:, None] / phases
    taps = np.sinc(distances) * np.sinc(distances / 4)
    taps = (taps / taps.sum(axis=1, keepdims=True)).round(12).astype(np.float32)
    return _correlate(np.pad(traces, ((0, 0), (3, 4)), "edge"), taps)


def _gain(
    start: np.ndarray, result: np.ndarray, lags: int, iterations: int, box: tuple[int, int]
) -> np.ndarray:
    """max(1 - N / E, 0), where the noise N that got through is judged from what was removed."""
    response = weights = _weights(lags)
    for _ in range(iterations - 1):
        response = np.convolve(response, weights)
    passed = float(response @ response)
    leak = passed / (1 - 2 * response[len(response) // 2] + passed)
    noise = np.float32(_BEST_OF_SCAN * leak) * _box_sum((start - result) ** 2, box)
    return np.maximum(1 - noise / np.maximum(_box_sum(result**2, box), np.float32(1e-37)), 0)


@kernel
def _correlate(padded: np.ndarray, taps: np.ndarray) -> np.ndarray:
    out = np.zeros((len(padded), len(taps), padded.shape[1] - taps.shape[1] + 1), np.float32)
    for row in range(len(padded)):
        for phase in range(len(taps)):
            for tap in range(taps.shape[1]):
                if taps[phase, tap] != 0:
                    _add_shifted(out[row, phase], padded[row], tap, taps[phase, tap])
    return out


@kernel
def _add_shifted(total: np.ndarray, trace: np.ndarray, shift: int, weight: np.float32) -> None:
    """total[t] += weight * trace[t + shift], wherever both exist."""
    first = max(-shift, 0)
    target, source = np.uint64(first), np.uint64(first + shift)
    for t in range(np.uint64(max(min(len(total), len(trace) - shift) - first, 0))):
        total[target + t] += weight * trace[source + t]


@kernel
def _box_sum(values: np.ndarray, box: tuple[int, int]) -> np.ndarray:
    """Sums over ``box`` traces and samples on either side. Running sums would lose quiet parts."""
    count, samples = values.shape
    total = np.zeros((count, samples), np.float32)
    across = np.empty(samples, np.float32)
    for row in range(count):
        across[:] = 0
        for other in range(max(row - box[0], 0), min(row + box[0] + 1, count)):
            _add_shifted(across, values[other], 0, np.float32(1))
        for shift in range(-box[1], box[1] + 1):
            _add_shifted(total[row], across, shift, np.float32(1))
    return total


@kernel
def _strongest_slopes(
    fine: np.ndarray,
    neighbours: np.ndarray,
    shifts: np.ndarray,
    weights: np.ndarray,
    box: tuple[int, int],
) -> np.ndarray:
    """At each sample, which slope's weighted stack has the most energy round about."""
    count, phases, samples = fine.shape
    choice = np.zeros((count, samples), np.int32)
    most = np.zeros((count, samples), np.float32)
    stacks = np.empty((count, samples), np.float32)
    for slope in range(len(shifts)):
        for row in range(count):
            stack = stacks[row]
            stack[:] = 0
            for lag in range(len(weights)):
                whole, phase = divmod(shifts[slope, row, lag], phases)
                _add_shifted(stack, fine[neighbours[row, lag], phase], whole, weights[lag])
            for t in range(samples):
                stack[t] *= stack[t]
        energy = _box_sum(stacks, box)
        for row in range(count):
            for t in range(samples):
                # The margin keeps rounding from deciding between equals.
                stronger = energy[row, t] > most[row, t] * np.float32(1.0001)
                choice[row, t] = slope if stronger else choice[row, t]
                most[row, t] = energy[row, t] if stronger else most[row, t]
    return choice


@kernel
def _filter_across(
    fine: np.ndarray,
    spans: np.ndarray,
    neighbours: np.ndarray,
    shifts: np.ndarray,
    choice: np.ndarray,
) -> np.ndarray:
    """One pass of peak filtering, whose window runs across the traces along the chosen slope."""
    count, _, samples = fine.shape
    lags = neighbours.shape[1] // 2
    result = np.zeros((count, samples), np.float32)
    ranges = np.empty((count, 2))
    for row in range(count):
        ranges[row, 0], ranges[row, 1] = value_range(fine[row, 0])
    values = np.empty((2 * lags + 1, BLOCK), np.float32)
    phases = np.empty((lags, BLOCK), np.float32)
    work = workspace(lags)
    for row in range(count):
        low = high = 0.0
        for other in neighbours[row]:
            low, high = min(low, ranges[other, 0]), max(high, ranges[other, 1])
        if not high - low > 1e-36:
            continue
        scale = SPAN / (high - low)
        for first in range(spans[row, 0], spans[row, 1], BLOCK):
            length = min(BLOCK, spans[row, 1] - first)
            chosen = choice[row, first : first + length]
            _read_windows(fine, spans, neighbours[row], shifts[:, row], chosen, first, values)
            _integrate_across(values, length, np.float32(scale / 2), phases)
            peaks = result[row, first:]
            find_peaks(phases, length, (low + high) / 2 * scale, peaks, work)
            for t in range(length):
                peaks[t] *= np.float32(1 / scale)
    return result


@kernel
def _read_windows(
    fine: np.ndarray,
    spans: np.ndarray,
    neighbours: np.ndarray,
    shifts: np.ndarray,
    chosen: np.ndarray,
    first: int,
    values: np.ndarray,
) -> None:
    """Fill (neighbour, time), a run of one slope at a time. Muted samples become NaN."""
    start = 0
    while start < len(chosen):
        stop = start + 1
        while stop < len(chosen) and chosen[stop] == chosen[start]:
            stop += 1
        for lag in range(len(neighbours)):
            other = neighbours[lag]
            whole, phase = divmod(shifts[chosen[start], lag], fine.shape[1])
            shift = first + whole
            begin = min(max(spans[other, 0] - shift, start), stop)
            end = max(min(spans[other, 1] - shift, stop), begin)
            for t in range(start, begin):
                values[lag, t] = np.nan
            for t in range(begin, end):
                values[lag, np.uint64(t)] = fine[other, phase, np.uint64(t + shift)]
            for t in range(end, stop):
                values[lag, t] = np.nan
        start = stop


@kernel
def _integrate_across(
    values: np.ndarray, count: int, half_scale: np.float32, phases: np.ndarray
) -> None:
    """The trapezoid rule. A muted neighbour is replaced by its mirror image, or else the last."""
    lags = len(phases)
    last = values[lags]
    for t in range(count):
        last[t] *= np.float32(2)
    for m in range(lags):
        before, after, row = values[lags - m - 1], values[lags + m + 1], phases[m]
        for t in range(count):
            a, b = before[t], after[t]
            pair = (b if np.isnan(a) else a) + (a if np.isnan(b) else b)
            pair = last[t] if np.isnan(pair) else pair
            row[t] = half_scale * (last[t] + pair)
            last[t] = pair
        if m:
            _add_shifted(row[:count], phases[m - 1], 0, np.float32(1))
