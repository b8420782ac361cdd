"""Single-frequency amplitudes, by filtering in time.

A Gaussian is the convolution of two narrower ones. So a voice is first measured with one of them
at widely spaced nodes, and then spread back over the samples with the other. That takes about 46
multiplications a sample at any frequency. Unlike an FFT it is local: nothing wraps round, and a
strong event leaves no rounding error in quiet parts of the trace.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seiscube.kernels.jit import kernel
from seiscube.kernels.lanes import LANES, from_lanes, normalisers, to_lanes, weighted_sum
from seiscube.kernels.simd import aligned_zeros
from seiscube.kernels.tapers import moving_mean, taper

# In standard deviations. The spacing errs by 2·exp(−π²/(2 · 0.65²)) = 2e-5 of each weight, and
# a Gaussian is cut where it has fallen to 8e-7.
_NODE_SPACING = 0.65
_REACH = 5.3


class Voice(NamedTuple):
    """The filters of one frequency."""

    frequency: float  # cycles a sample
    measure: np.ndarray  # (real and imaginary, lag), centred on a node
    step: int  # samples between nodes
    spread: np.ndarray  # (samples since a node, nodes around it); empty if step is 1


def _direct(frequency: float, window: np.ndarray, gain: float) -> Voice:
    lags = np.arange(len(window)) - len(window) // 2
    # A cosine is two half-amplitude exponentials, except at Nyquist, where they coincide.
    doubling = 1 if frequency > 0.5 - 1e-9 else 2
    taps = doubling * gain * window * np.exp(-2j * np.pi * frequency * lags)
    measure = np.array([taps.real, taps.imag], np.float32)
    return Voice(frequency, measure, 1, np.zeros((1, 0), np.float32))


def _bell(lags: np.ndarray, sigma: float) -> np.ndarray:
    return np.exp(-0.5 * (lags / sigma) ** 2)


def gaussian_sigma(frequency: float, width: float, samples: int) -> float:
    """The window's standard deviation in samples: ``width`` periods, or more close to Nyquist.

    There the window must be long enough to tell a frequency from its alias, 1 − 2f away.
    """
    gap = 1 - 2 * frequency
    return max(width / frequency, min(0.5 / gap, samples / 10) if gap > 2e-9 else 0)


@lru_cache(maxsize=512)
def gaussian_voice(frequency: float, width: float, samples: int) -> Voice:
    """The S-transform's voice at a frequency in cycles a sample."""
    sigma = gaussian_sigma(frequency, width, samples)
    step = int(_NODE_SPACING * sigma)
    if step < 2 or sigma > 4 * samples:
        reach = int(min(np.sqrt(2) * _REACH * sigma + 1, samples - 1))
        area = _bell(np.arange(-30, 31), sigma).sum() if sigma < 2 else np.sqrt(2 * np.pi) * sigma
        return _direct(frequency, _bell(np.arange(-reach, reach + 1), sigma), 1 / area)
    narrow = sigma / np.sqrt(2)
    reach, area = int(_REACH * narrow) + 1, np.sqrt(2 * np.pi) * narrow
    voice = _direct(frequency, _bell(np.arange(-reach, reach + 1), narrow), 1 / area)
    nodes = -(-reach // step)
    lags = np.arange(step)[:, None] - step * np.arange(1 - nodes, nodes + 1)
    return voice._replace(step=step, spread=(_bell(lags, narrow) * step / area).astype(np.float32))


@lru_cache(maxsize=512)
def tapered_voice(frequency: float, name: str, half: int, samples: int) -> Voice:
    """The short-time Fourier transform's voice, with a window of 2 · half + 1 samples."""
    window = taper(name, half, min(half, samples - 1))
    return _direct(frequency, window, 1 / window.sum())


def band_weights(
    centres: Sequence[float], half_width: float, nyquist: float
) -> tuple[list[float], np.ndarray]:
    """The frequencies at 1 Hz steps from each centre, and raised cosines as (centre, frequency)."""
    columns: dict[float, np.ndarray] = {}
    for row, centre in enumerate(centres):
        columns.setdefault(round(centre, 9) or centre, np.zeros(len(centres)))[row] = 2
        for step in range(-int(min(half_width, centre)), int(min(half_width, nyquist)) + 1):
            frequency = round(centre + step, 9)  # so that bands share their voices
            if 0 < abs(step) < half_width and 0 < frequency < nyquist:
                weight = 1 + np.cos(np.pi * step / half_width)
                columns.setdefault(frequency, np.zeros(len(centres)))[row] = weight
    weights = np.array(list(columns.values())).T
    return list(columns), weights / weights.sum(axis=1, keepdims=True)


@kernel
def _amplitude(
    lanes: np.ndarray,
    frequency: float,
    measure: np.ndarray,
    step: int,
    spread: np.ndarray,
    nodes: np.ndarray,
    pair: np.ndarray,
    out: np.ndarray,
) -> None:
    """One voice of (time, lane). ``nodes`` and ``pair`` are workspace."""
    samples, reach, around = len(lanes), measure.shape[1] // 2, spread.shape[1]
    first_node = 1 - around // 2 if around else 0
    turn = np.exp(-2j * np.pi * frequency * step)
    phase = 1 + 0j
    for node in range((samples - 1) // step + max(around, 1)):
        start = (node + first_node) * step - reach
        low = max(-start, 0)
        high = max(min(2 * reach + 1, samples - start), low)
        for part in range(2):
            weights = measure[part, low:high]
            weighted_sum(pair, part * LANES, lanes, (start + low) * LANES, LANES, weights)
        if not around:
            for lane in range(LANES):
                out[node, lane] = np.sqrt(pair[0, lane] ** 2 + pair[1, lane] ** 2)
            continue
        # With the carrier taken out, the nodes vary slowly enough to be spread.
        cosine, sine = np.float32(phase.real), np.float32(phase.imag)
        for lane in range(LANES):
            real, imaginary = pair[0, lane], pair[1, lane]
            nodes[node, 0, lane] = real * cosine - imaginary * sine
            nodes[node, 1, lane] = real * sine + imaginary * cosine
        phase *= turn
    for time in range(samples if around else 0):
        node, since = divmod(time, step)
        for part in range(2):
            start = (2 * node + part) * LANES
            weighted_sum(pair, part * LANES, nodes, start, 2 * LANES, spread[since])
        for lane in range(LANES):
            out[time, lane] = np.sqrt(pair[0, lane] ** 2 + pair[1, lane] ** 2)


def amplitudes(
    traces: np.ndarray, voices: Sequence[Voice], mix: np.ndarray | None = None
) -> np.ndarray:
    """The voices of (trace, time) as (voice, trace, time), or their sums by ``mix``.

    ``mix`` holds weights as (sum, voice). The voices are then added as they are made.
    """
    count, samples = traces.shape
    result = np.empty((len(voices if mix is None else mix), count, samples), np.float32)
    lanes, voice_lanes = aligned_zeros((2, samples, LANES), "f4")
    most_nodes = samples // 2 + 1 + max(voice.spread.shape[1] for voice in voices)
    nodes, pair = aligned_zeros((most_nodes, 2, LANES), "f4"), aligned_zeros((2, LANES), "f4")
    sums = aligned_zeros((0 if mix is None else len(mix), samples, LANES), "f4")
    for first in range(0, count, LANES):
        part = slice(first, first + LANES)
        scales = normalisers(traces[part])
        to_lanes(traces[part], scales, lanes)
        sums[:] = 0
        for index, voice in enumerate(voices):
            _amplitude(lanes, *voice, nodes, pair, voice_lanes)
            if mix is None:
                from_lanes(voice_lanes, scales, result[index, part])
                continue
            for row in np.flatnonzero(mix[:, index]):
                sums[row] += np.float32(mix[row, index]) * voice_lanes
        for row, total in enumerate(sums):
            from_lanes(total, scales, result[row, part])
    return result


def shadow(traces: np.ndarray, low: Voice, high: Voice, half: int) -> np.ndarray:
    """(low − high) / (low + high) of two voices, each averaged over 2 · half + 1 samples."""
    pair = amplitudes(traces * normalisers(traces), (low, high))
    lows, highs = (moving_mean(voice, half, False) for voice in pair)
    total = lows + highs
    return np.divide(lows - highs, total, out=np.zeros_like(total), where=total > 0)
