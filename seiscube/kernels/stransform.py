"""The discrete S-transform (Stockwell, Mansinha and Lowe, 1996), which is periodic in time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft


def gaussian(offset: ArrayLike, frequency: ArrayLike, width: float = 1.0) -> np.ndarray:
    """The gain of the voice at ``frequency`` for a sinusoid that is ``offset`` away from it.

    Both are in the same units, and broadcast. The voice at 0 keeps only the mean.
    """
    offset, frequency = np.asarray(offset, float), np.asarray(frequency, float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        exponent = np.where(offset == 0, 0.0, 2 * (np.pi * width * offset / frequency) ** 2)
    # Gains far below float32's precision would only become denormal numbers, which are slow.
    return np.where(exponent < 40, np.exp(-exponent), 0).astype(np.float32)


def stransform(traces: np.ndarray, width: float = 1.0) -> np.ndarray:
    """S as (frequency, trace, time), at the frequencies of ``rfftfreq``."""
    samples = traces.shape[-1]
    spectrum = fft.fft(traces.astype(np.float64), norm="forward").astype(np.complex64)
    shifted = sliding_window_view(np.concatenate([spectrum, spectrum], axis=-1), samples, axis=-1)
    bins = np.arange(samples // 2 + 1)
    offsets = fft.fftfreq(samples, 1 / samples)
    planes = np.empty((len(bins), *traces.shape), np.complex64)
    for first in range(0, len(bins), 32):
        part = slice(first, min(first + 32, len(bins)))
        gains = gaussian(offsets, bins[part, None], width)
        np.multiply(shifted[:, part].swapaxes(0, 1), gains[:, None], out=planes[part])
    return fft.ifft(planes, norm="forward", overwrite_x=True)


def inverse_stransform(planes: np.ndarray) -> np.ndarray:
    """Traces from S, given as (frequency, trace, time)."""
    spectrum = planes.sum(axis=-1, dtype=np.complex128)
    return fft.irfft(spectrum.T, planes.shape[-1]).astype(np.float32)
