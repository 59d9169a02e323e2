"""The best few straight segments along an OCV curve."""

import numpy as np

from ..checks import SOC, Array, vector, whole_number
from .ocv import Curve, piecewise_affine

_CANDIDATE_KNOTS = 801


def fit_piecewise(curve: Curve, segments: int, window: tuple[float, float] | None = None) -> Curve:
    """Approximate a curve by straight segments, so that the closed form can solve it.

    The knots lie on the curve, and are placed for the least RMS error.

    Parameters
    ----------
    curve : Curve
        The curve to follow.
    segments : int
        How many segments, from 1 to 200.
    window : (float, float), optional
        The SoCs to cover; by default, all that the curve does. The result describes this window
        alone, so a run on it ends if a cell leaves the window.
    """
    segments = whole_number("segments", segments, 1, 200)
    ends = vector("window", curve.window if window is None else window, SOC)
    if len(ends) != 2 or not curve.window[0] <= ends[0] < ends[1] <= curve.window[1]:
        raise ValueError(f"window is {window!r}; give a low and a high SoC within {curve.window}.")
    soc = _spread_along(curve, ends)
    voltage = curve(soc)
    cost = _chord_errors(soc, voltage - voltage.mean())

    # Dynamic programming: best[j] is the least error of a chain of segments that ends at point j.
    best, origins = cost[0], []
    for _ in range(segments - 1):
        totals = best[:, None] + cost
        origins.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    knots = [len(soc) - 1]
    for origin in reversed(origins):
        knots.append(origin[knots[-1]])
    knots.append(0)
    return piecewise_affine(soc[knots], voltage[knots])


def _spread_along(curve: Curve, ends: Array) -> Array:
    """Space points evenly along the curve's length, so that a steep knee gets its share."""
    soc = np.linspace(ends[0], ends[1], 20_001)
    voltage = curve(soc)
    length = (soc - soc[0]) / np.ptp(soc) + (voltage - voltage[0]) / (np.ptp(voltage) or 1.0)
    return np.interp(np.linspace(0, length[-1], _CANDIDATE_KNOTS), length, soc)


def _chord_errors(x: Array, y: Array) -> Array:
    """Integrate the squared error of the chord from point i to point j, for each i < j."""
    cost = np.full((len(x), len(x)), np.inf)
    weights = np.gradient(x)
    for i in range(len(x) - 1):
        dx, dy, w = x[i + 1 :] - x[i], y[i + 1 :] - y[i], weights[i + 1 :]
        slope = dy / dx
        yy, xy, xx = (np.cumsum(w * product) for product in (dy * dy, dx * dy, dx * dx))
        cost[i, i + 1 :] = yy - 2 * slope * xy + slope**2 * xx
    return cost
