"""The first moment at which one of several margins reaches zero."""

import numpy as np
from scipy.optimize import brentq

from .._description.checks import Array
from ._segment import Signal

_SAMPLES_PER_DECADE = 24


def first_zero(margins: Signal, duration: float) -> tuple[float, int] | None:
    """Return the time and the row of the first zero, if any. The margins start above zero."""
    time = _samples(margins.rates, duration)
    value, slope = margins(time), margins.derivative(time)
    crosses = value[:, 1:] <= 0
    # A margin can dip below zero and return between two samples, but only by turning there.
    reach = np.maximum(-slope[:, :-1], slope[:, 1:]) * np.diff(time)
    dips = (slope[:, :-1] < 0) & (slope[:, 1:] > 0) & (value[:, :-1] < 2 * reach)
    for interval in np.flatnonzero((crosses | dips).any(axis=0)):
        zeros = []
        for row in np.flatnonzero(crosses[:, interval] | dips[:, interval]).tolist():
            zero = _zero(margins.row(row), time[interval], time[interval + 1])
            zeros += [] if zero is None else [(zero, row)]
        if zeros:
            return min(zeros)
    return None


def _samples(rates: Array, duration: float) -> Array:
    """Space times evenly in their logarithm, which resolves every mode alike."""
    first = min(duration / 100, 0.05 / rates.max()) if rates.any() else duration / 100
    count = int(_SAMPLES_PER_DECADE * np.log10(duration / first)) + 2
    return np.r_[0.0, np.geomspace(first, duration, count)]


def _zero(margin: Signal, early: float, late: float) -> float | None:
    def value(time: float) -> float:
        return float(margin(np.array([time]))[0, 0])

    def slope(time: float) -> float:
        return float(margin.derivative(np.array([time]))[0, 0])

    if value(late) > 0 and slope(early) < 0 < slope(late):
        late = brentq(slope, early, late)
    if value(late) > 0:
        return None
    return early if value(early) <= 0 else brentq(value, early, late, xtol=1e-14, maxiter=500)
