"""Symmetric windows in time, and the moving mean."""

from collections.abc import Callable

import numpy as np

from seiscube.kernels.jit import kernel

_SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "hann": lambda x: 0.5 + 0.5 * np.cos(np.pi * x),
    "hamming": lambda x: 0.54 + 0.46 * np.cos(np.pi * x),
    "blackman": lambda x: 0.42 + 0.5 * np.cos(np.pi * x) + 0.08 * np.cos(2 * np.pi * x),
    "gaussian": lambda x: np.exp(-0.5 * (3 * x) ** 2),
    "boxcar": np.ones_like,
}


def taper(name: str, half: int, reach: int) -> np.ndarray:
    """The middle 2 · reach + 1 values of a window of 2 · half + 1 samples whose peak is 1."""
    return _SHAPES[name](np.arange(-reach, reach + 1) / max(half, 1))


@kernel
def moving_mean(traces: np.ndarray, half: int, squared: bool) -> np.ndarray:
    """The mean, or else the root mean square, of the samples within ``half`` of each one.

    A running sum would leave the rounding error of a strong event in every later window. So the
    trace is cut into window-long pieces, and a window is the tail of one and the head of the next.
    """
    samples = traces.shape[1]
    length = 2 * half + 1
    values = np.zeros((samples // length + 2) * length)
    heads, tails = np.zeros(len(values)), np.zeros(len(values))
    shares = np.empty(samples)
    for time in range(samples):
        shares[time] = 1 / (min(time + half, samples - 1) - max(time - half, 0) + 1)
    result = np.empty(traces.shape, np.float32)
    inside, next_heads = values[half:], heads[length:]
    for index in range(len(traces)):
        for time in range(samples):
            value = np.float64(traces[index, time])
            inside[time] = value * value if squared else value
        for first in range(0, len(values), length):
            head = tail = 0.0
            for step in range(length):
                heads[first + step] = head
                head += values[first + step]
                tail += values[first + length - 1 - step]
                tails[first + length - 1 - step] = tail
        for time in range(samples):
            mean = (tails[time] + next_heads[time]) * shares[time]
            result[index, time] = np.sqrt(mean) if squared else mean
    return result


@kernel
def fill_silence(result: np.ndarray, traces: np.ndarray, reach: int, value: float) -> None:
    """Set ``result`` to ``value`` wherever the trace is zero for ``reach`` samples either way."""
    samples = traces.shape[1]
    for index in range(len(traces)):
        last_heard = -2 * reach - 1
        for time in range(samples + reach):
            if time < samples and traces[index, time] != 0:
                last_heard = time
            elif time >= reach and time - last_heard > 2 * reach:
                result[index, time - reach] = value
