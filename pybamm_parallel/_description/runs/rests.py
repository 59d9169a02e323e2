"""What a log's rests say of the load that it does not show."""

import numpy as np
from numpy.typing import NDArray

from .measurement import Measurement

#: A load is taken to be forgotten after this time [s].
SETTLING = 1000.0


def _resting(run: Measurement) -> NDArray[np.bool_]:
    return abs(run.current) < 0.01 * abs(run.current).max()


def unexplained_gap(run: Measurement, least: float = 0.005) -> float | None:
    """Find a long gap at rest, in which the voltage moves on, or recovers too far.

    It must move on by ``least`` [V], or recover too far by four times that.
    """
    steps, resting = np.diff(run.time), _resting(run)
    rows = np.arange(len(resting))
    last_loaded = np.maximum.accumulate(np.where(resting, 0, rows))
    before_the_load = np.maximum.accumulate(np.where(resting, rows, 0))[last_loaded]
    direction = np.sign(run.current[last_loaded[:-1]])
    onward = -np.diff(run.voltage) * direction > least
    too_far_back = (run.voltage[1:] - run.voltage[before_the_load[:-1]]) * direction > 4 * least
    # A rest's first minutes hold most of its recovery.
    recovered = abs(run.voltage - run.voltage[last_loaded])[:-1]
    has_rested = (run.time - run.time[last_loaded])[:-1] > 120
    too_far_back |= has_rested & (abs(np.diff(run.voltage)) > np.maximum(recovered, 4 * least))
    is_long = steps > max(20 * np.median(steps), 120)
    gaps = resting[1:] & resting[:-1] & is_long & (onward | too_far_back)
    return float(run.time[gaps.argmax()]) if gaps.any() else None


def starts_unsettled(run: Measurement) -> bool:
    """Whether a log opens under load, or in a rest in which the voltage still moves."""
    resting = _resting(run)
    amps = run.current[: len(resting) if resting.all() else resting.argmin()]
    # Even a small current moves the voltage, so only the rows count that have the first one.
    scatter = np.median(abs(np.diff(amps, 2))) if len(amps) > 2 else 0.0
    has_changed = abs(amps - amps[:1]) > max(1e-3 * abs(run.current).max(), 4 * scatter)
    opening = run.voltage[: has_changed.argmax() if has_changed.any() else len(amps)]
    if len(opening) < 3:
        return not len(opening)
    noise = np.median(abs(np.diff(opening, 2)))
    return bool(abs(opening[-1] - opening[0]) > max(4e-4 * abs(opening[0]), 4 * noise))
