"""Stand-ins for dead traces and for traces outside the survey."""

import math

import numpy as np

from seiscube.kernels.jit import kernel


def stand_in_reach(margin: tuple[int, ...]) -> int:
    """How far away the stand-in can be, for a trace within ``margin`` of a live one."""
    return math.isqrt(sum(width * width for width in margin))


def nearest_live(live: np.ndarray, margin: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Row and column of the nearest live trace, for a 2D mask widened by ``margin`` on each side.

    Ties go to the lowest row, then the lowest column, so the choice does not depend on the tile.
    A halo of ``margin + stand_in_reach(margin)`` holds every candidate. Cells too far from any
    live trace to matter point to the closest cell of the mask.
    """
    reach = stand_in_reach(margin)
    rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    order = np.argsort(rows**2 + columns**2, kind="stable")
    mask = np.array(live, dtype=np.bool_, order="C")
    return _search(mask, margin[0], margin[1], rows[order], columns[order])


@kernel
def _search(
    live: np.ndarray, top: int, left: int, row_steps: np.ndarray, column_steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    height, width = live.shape
    rows = np.empty((height + 2 * top, width + 2 * left), np.int64)
    columns = np.empty((height + 2 * top, width + 2 * left), np.int64)
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            rows[i, j] = min(max(i - top, 0), height - 1)
            columns[i, j] = min(max(j - left, 0), width - 1)
            for step in range(row_steps.size):
                row, column = i - top + row_steps[step], j - left + column_steps[step]
                if 0 <= row < height and 0 <= column < width and live[row, column]:
                    rows[i, j], columns[i, j] = row, column
                    break
    return rows, columns
