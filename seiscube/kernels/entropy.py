"""Local structural entropy."""

import math

import numpy as np

from seiscube.kernels.jit import kernel
from seiscube.kernels.simd import WIDTH, filled, if_less, load, maximum, minimum, sqrt, store
from seiscube.kernels.window_sums import centre_into, sum_windows
from seiscube.kernels.windows import Measure

PAIRS = 10  # distinct entries of the 4 x 4 matrix


def lse(*, line: bool) -> Measure:
    """A line is a cube of one row, whose four quadrants are its two halves, each taken twice."""
    scale = 1 / (math.sqrt(2) - 1) if line else 1.0
    return Measure(_lse, PAIRS, centred=True, options=(scale,))


@kernel
def _lse(
    source: np.ndarray,
    corners: np.ndarray,
    cells: np.ndarray,
    length: int,
    fields: np.ndarray,
    out: np.ndarray,
    targets: np.ndarray,
    scale: float,
) -> None:
    for window in range(targets.size):
        _quadrant_products(source, corners[window], cells, fields)
        sum_windows(fields, 0, PAIRS, length)
        _entropy(fields, scale)
        centre_into(out, targets[window], fields, length)


@kernel
def _quadrant_products(
    source: np.ndarray, corner: int, cells: np.ndarray, fields: np.ndarray
) -> None:
    """At each time, the dot products of the quadrants a, b, c and d: four own, then six cross."""
    height, width = cells.shape
    down, across = cells[height // 2, 0], cells[0, width // 2]
    span = fields.shape[1]
    for at in range(0, span, WIDTH):
        aa = bb = cc = dd = ab = ac = ad = bc = bd = cd = filled(fields, 0.0)
        for row in range((height + 1) // 2):
            for column in range((width + 1) // 2):
                first = corner + cells[row, column] + at
                a, b = load(source, first), load(source, first + across)
                c, d = load(source, first + down), load(source, first + down + across)
                aa, bb, cc, dd = aa + a * a, bb + b * b, cc + c * c, dd + d * d
                ab, ac, ad = ab + a * b, ac + a * c, ad + a * d
                bc, bd, cd = bc + b * c, bd + b * d, cd + c * d
        store(fields, at, aa)
        store(fields, at + span, bb)
        store(fields, at + 2 * span, cc)
        store(fields, at + 3 * span, dd)
        store(fields, at + 4 * span, ab)
        store(fields, at + 5 * span, ac)
        store(fields, at + 6 * span, ad)
        store(fields, at + 7 * span, bc)
        store(fields, at + 8 * span, bd)
        store(fields, at + 9 * span, cd)


@kernel
def _entropy(fields: np.ndarray, scale: float) -> None:
    """Row 0 becomes trace(S) / |S| - 1. Entries are divided first, or their squares overflow."""
    span = fields.shape[1]
    for at in range(0, span, WIDTH):
        energy = own = cross = filled(fields, 0.0)
        for pair in range(4):
            energy = energy + load(fields, at + pair * span)
        inverse = 1 / energy
        for pair in range(4):
            share = load(fields, at + pair * span) * inverse
            own = own + share * share
        for pair in range(4, PAIRS):
            share = load(fields, at + pair * span) * inverse
            cross = cross + share * share
        value = (1 / sqrt(own + 2 * cross) - 1) * scale
        store(fields, at, if_less(0, energy, minimum(maximum(value, 0), 1), 0))
