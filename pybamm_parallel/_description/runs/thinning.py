"""Find the few rows of a log between which straight lines will do."""

import numpy as np
from numpy.typing import NDArray

from ..checks import Array


def corners(
    time: Array, values: Array, tolerance: float, kept: NDArray[np.bool_] | None = None
) -> NDArray[np.bool_]:
    """Mark rows, beside those ``kept``, until lines between them are within a tolerance.

    This is Douglas and Peucker's method, with every stretch split at once.
    """
    kept = np.zeros(len(time), bool) if kept is None else kept.copy()
    kept[[0, -1]] = True
    while True:
        misses = abs(values - np.interp(time, time[kept], values[kept]))
        stretch = np.cumsum(kept) - 1
        worst = np.maximum.reduceat(misses, np.flatnonzero(kept))[stretch]
        # Where many rows are nearly the worst, as in a ripple, the middle one halves the work.
        near = np.flatnonzero((misses >= 0.9 * worst) & (misses > tolerance) & ~kept)
        if not len(near):
            return kept
        _, first, count = np.unique(stretch[near], return_index=True, return_counts=True)
        kept[near[first + count // 2]] = True
