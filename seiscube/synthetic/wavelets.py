"""Source wavelets."""

import numpy as np
from numpy.typing import ArrayLike


def ricker(time_ms: ArrayLike, frequency_hz: ArrayLike) -> np.ndarray:
    """The zero-phase Ricker wavelet of a peak frequency, which is 1 at time 0."""
    square = (np.pi * np.asarray(frequency_hz) * np.asarray(time_ms) / 1000) ** 2
    return (1 - 2 * square) * np.exp(-square)
