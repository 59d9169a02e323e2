"""Turn noisy or dense OCV data into a compact curve that never decreases."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from ..checks import Array
from .ocv import Curve, from_table

#: A table this short, if it never falls, is taken point for point.
_MOST_POINTS_KEPT = 256
#: Clean data is followed this closely [V].
_TOLERANCE = 1e-4
_MOST_KNOTS = 160


def smoothed_curve(soc: Array, voltage: Array) -> Curve:
    """Fit a curve to points in any order, which may repeat."""
    x, which, counts = np.unique(soc, return_inverse=True, return_counts=True)
    y = np.bincount(which, voltage) / counts
    if len(x) < 8 or (len(x) <= _MOST_POINTS_KEPT and (np.diff(y) >= 0).all()):
        return from_table(x, y)
    noise, knots = _noise(x, y), np.quantile(x, [0, 0.5, 1])
    tolerance = max(_TOLERANCE, 0.75 * _resolution(y))
    while True:
        spline = _rising_spline(x, y, knots)
        more = _knots_needed(x, y - spline(x), knots, noise, tolerance)[: _MOST_KNOTS - len(knots)]
        if not more:
            break
        knots = np.union1d(knots, more)
    points = np.interp(np.arange(3 * len(knots) - 2) / 3, np.arange(len(knots)), knots)
    return from_table(points, np.maximum.accumulate(spline(points)))


def _noise(x: Array, y: Array) -> float:
    """Estimate the noise from how far each point lies off the line through its neighbours."""
    near = (x[2:] - x[1:-1]) / (x[2:] - x[:-2])
    off_line = y[1:-1] - near * y[:-2] - (1 - near) * y[2:]
    misses = abs(off_line) / np.sqrt(1 + near**2 + (1 - near) ** 2)
    return 1.4826 * float(np.median(misses))


def _resolution(y: Array) -> float:
    """Find the step to which a logger rounded its values; that staircase is no signal."""
    rises = abs(np.diff(y))
    return min(rises[rises > 1e-9].min(), 0.01) if 0.1 < np.mean(rises < 1e-9) < 1 else 0.0


def _rising_spline(x: Array, y: Array, knots: Array) -> BSpline:
    """Fit a cubic spline by least squares. It rises because its coefficients do."""
    padded = np.r_[[knots[0]] * 3, knots, [knots[-1]] * 3]
    basis = sparse.csr_array(BSpline.design_matrix(x, padded, 3))
    size = basis.shape[1]
    # The unknowns are the first coefficient and the rise to each later one.
    summing = np.tril(np.ones((size, size)))
    normal = summing.T @ (basis.T @ basis).toarray() @ summing + 1e-9 * np.eye(size)
    floor = y.min() - np.ptp(y)
    factor = cholesky(normal)
    target = solve_triangular(factor, summing.T @ (basis.T @ (y - floor)), trans="T")
    rises = nnls(factor, target, maxiter=50 * size)[0]
    return BSpline(padded, floor + np.cumsum(rises), 3)


def _knots_needed(
    x: Array, residuals: Array, knots: Array, noise: float, tolerance: float
) -> list[float]:
    """Split each interval in which the residuals are more than noise, the worst first."""
    edges, splits = np.r_[np.searchsorted(x, knots[:-1]), len(x)], []
    for start, stop in pairwise(edges):
        if stop - start < 4:
            continue
        sums = np.r_[0.0, np.cumsum(residuals[start:stop])]
        # Short stretches catch a knee's few points, and long ones a faint bias.
        excess = 0.0
        for length in np.unique(np.geomspace(1, (stop - start) / 3, 4).astype(int)):
            means = abs(sums[length:] - sums[:-length]) / length
            excess = max(excess, means.max() / max(tolerance, 4.5 * noise / np.sqrt(length)))
        if excess > 1:
            splits.append((excess, x[(start + stop) // 2]))
    return [knot for _, knot in sorted(splits, reverse=True)]
