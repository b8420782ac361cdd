"""Operators of your own, for own_operator.toml."""

import numpy as np
from scipy import ndimage

import seiscube as sc


@sc.operator(halo=lambda size: size // 2, long_name="Lateral median")
def median(traces: np.ndarray, *, size: int = 3) -> np.ndarray:
    """The median over `size` traces each way, at each time. It removes spikes and keeps faults."""
    return ndimage.median_filter(traces, size=(size,) * (traces.ndim - 1) + (1,))
