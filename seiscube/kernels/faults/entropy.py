"""Local structural entropy. A window's quadrants are a and b, above c and d."""

import math

import numpy as np

from seiscube.kernels.faults.window_sums import centre_into, sum_windows
from seiscube.kernels.faults.windows import Measure
from seiscube.kernels.jit import kernel
from seiscube.kernels.simd import WIDTH, filled, if_less, load, maximum, minimum, sqrt, store

BETWEEN = 4  # entries of S between the left half and the right: ab, ad, cb and cd
WITHIN = 3  # entries within a half: aa, cc and ac on the left, or bb, dd and bd on the right


def lse(window: tuple[int, ...]) -> Measure:
    """A line is a cube of one row, whose four quadrants are its two halves, each taken twice."""
    scale = 1 / (math.sqrt(2) - 1) if len(window) == 2 else 1.0
    halves = window[-2] // 2 + 1
    return Measure(_lse, BETWEEN + WITHIN * halves, centred=True, options=(scale,))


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
    """A left half is mostly the right half of a recent window, so those are kept in a ring."""
    height, width = cells.shape
    back, down = width // 2, cells[height // 2, 0]
    quadrant = cells[: (height + 1) // 2, : (width + 1) // 2].flatten()
    for window in range(targets.size):
        left = BETWEEN + WITHIN * ((window + 1) % (back + 1))
        right = BETWEEN + WITHIN * (window % (back + 1))
        if window < back or corners[window] != corners[window - back] + cells[0, back]:
            _within(source, corners[window], down, quadrant, fields, left)
            sum_windows(fields, left, left + WITHIN, length)
        _products(source, corners[window], cells[0, back], down, quadrant, fields, right)
        sum_windows(fields, 0, BETWEEN, length)
        sum_windows(fields, right, right + WITHIN, length)
        _entropy(fields, left, right, scale)
        centre_into(out, targets[window], fields, length)


@kernel
def _products(
    source: np.ndarray,
    corner: int,
    across: int,
    down: int,
    quadrant: np.ndarray,
    fields: np.ndarray,
    half: int,
) -> None:
    """At each time, the entries of S for the half that lies ``across`` from the corner.

    Those between it and the left half go in the first rows, and its own from row ``half`` on.
    """
    span = fields.shape[1]
    for at in range(0, span, WIDTH):
        ab = ad = cb = cd = bb = dd = bd = filled(fields, 0.0)
        for cell in range(quadrant.size):
            first = corner + quadrant[cell] + at
            a, b = load(source, first), load(source, first + across)
            c, d = load(source, first + down), load(source, first + down + across)
            ab, ad, cb, cd = ab + a * b, ad + a * d, cb + c * b, cd + c * d
            bb, dd, bd = bb + b * b, dd + d * d, bd + b * d
        store(fields, at, ab)
        store(fields, at + span, ad)
        store(fields, at + 2 * span, cb)
        store(fields, at + 3 * span, cd)
        store(fields, at + half * span, bb)
        store(fields, at + (half + 1) * span, dd)
        store(fields, at + (half + 2) * span, bd)


@kernel
def _within(
    source: np.ndarray, corner: int, down: int, quadrant: np.ndarray, fields: np.ndarray, half: int
) -> None:
    """The left half's own entries, in the order of ``_products``, so that they round alike."""
    span = fields.shape[1]
    for at in range(0, span, WIDTH):
        aa = cc = ac = filled(fields, 0.0)
        for cell in range(quadrant.size):
            first = corner + quadrant[cell] + at
            a, c = load(source, first), load(source, first + down)
            aa, cc, ac = aa + a * a, cc + c * c, ac + a * c
        store(fields, at + half * span, aa)
        store(fields, at + (half + 1) * span, cc)
        store(fields, at + (half + 2) * span, ac)


@kernel
def _entropy(fields: np.ndarray, left: int, right: int, scale: float) -> None:
    """Row 0 becomes trace(S) / |S| - 1. Entries are divided first, or their squares overflow."""
    span = fields.shape[1]
    for at in range(0, span, WIDTH):
        energy = own = cross = filled(fields, 0.0)
        for row in left, left + 1, right, right + 1:
            energy = energy + load(fields, at + row * span)
        inverse = 1 / energy
        for row in left, left + 1, right, right + 1:
            share = load(fields, at + row * span) * inverse
            own = own + share * share
        for row in 0, 1, 2, 3, left + 2, right + 2:
            share = load(fields, at + row * span) * inverse
            cross = cross + share * share
        value = (1 / sqrt(own + 2 * cross) - 1) * scale
        store(fields, at, if_less(0, energy, minimum(maximum(value, 0), 1), 0))
