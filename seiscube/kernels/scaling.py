"""Brings amplitudes near 1, so that their squares fit single precision."""

import numpy as np


def unit_scale(values: np.ndarray, axis: int | tuple[int, ...] | None = None) -> np.ndarray:
    """The power of two, which multiplies exactly, that takes the largest value to about 1."""
    largest = np.maximum(values.max(axis, keepdims=True), -values.min(axis, keepdims=True))
    return np.ldexp(np.float32(1), -np.frexp(largest)[1].clip(-120, 120))
