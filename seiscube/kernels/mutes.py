"""Mutes: the runs of exact zeros at the two ends of a trace, which a filter leaves alone."""

import numpy as np

from seiscube.kernels.jit import kernel


@kernel
def unmuted_spans(traces: np.ndarray) -> np.ndarray:
    """Where each trace's data start and stop. A trace of zeros has the empty span (0, 0).

    The zeros round a few lone spikes are no mute, so a filter's impulse response can be seen.
    """
    spans = np.zeros((len(traces), 2), np.int64)
    samples = traces.shape[1]
    for row in range(len(traces)):
        trace = traces[row]
        start, stop = 0, samples
        while stop > 0 and trace[stop - 1] == 0:
            stop -= 1
        while start < stop and trace[start] == 0:
            start += 1
        if 0 < stop - start < samples:
            filled = 0
            for t in range(samples):
                filled += trace[t] != 0
            if filled == 1 or 8 * filled < stop - start:
                start, stop = 0, samples
        spans[row, 0], spans[row, 1] = start, stop
    return spans


@kernel
def apply_mutes(traces: np.ndarray, spans: np.ndarray) -> None:
    for row in range(len(traces)):
        traces[row, : spans[row, 0]] = 0
        traces[row, spans[row, 1] :] = 0
