"""Hold the unit of a run's time to the charge that it implies and to what the voltage does."""

import numpy as np

from ..._description.checks import Array
from ..._description.constants import HOUR
from ..._description.remedies import setting
from ..._description.runs.measurement import Measurement, discharge_of

# Hardly any cell is half emptied in less time [s].
_SHORTEST_SWEEP = 240
# The share of its voltage that a cell loses at 1C. Most lose 0.01 to 0.05, and cold ones 0.25.
_LEAST_DROP, _MOST_DROP = 8e-4, 0.5


def time_scale_doubt(run: Measurement, time_has_unit: bool) -> str | None:
    """Say so if the run as read moves far more or far less charge than its cell could hold.

    A cell's resistance times its capacity is much the same at any size. The first is measured
    without the time, and the second is in proportion to it.
    """
    level, length = float(np.median(abs(run.voltage))), np.ptp(run.time)
    discharged, current = discharge_of(run), run.current
    causes = np.column_stack([discharged, current, np.ones(len(current))])
    swept = abs(np.linalg.lstsq(causes, run.voltage)[0][0]) * np.ptp(discharged)
    ohms = _resistances(run, level)
    low = np.quantile(ohms, 0.25, method="lower") if len(ohms) else 0.0
    if (drop := low * (held := _least_charge(run))) > _MOST_DROP * level:
        return (
            f"in a run of {length:.6g} s the current moves {held:.3g} A.h, and a cell that large "
            f"would lose {drop:.2g} V at 1C in the {low:.2g} Ohm that the voltage shows; "
            f"give the true unit of the time, as in {setting('units', {'time': 'ms'})}"
        )
    # A knee also moves the voltage with little charge, so a stated unit takes more to doubt.
    is_whole_sweep = swept > (0.25 if time_has_unit else 0.15) * level
    is_too_small = len(ohms) and ohms.max() * np.ptp(discharged) < _LEAST_DROP * level
    is_too_short = not time_has_unit and length < _SHORTEST_SWEEP and swept > 0.06 * level
    if is_too_short or (is_whole_sweep and is_too_small):
        return (
            f"the charge moves the voltage by {swept:.2g} V in a run of {length:.3g} s, "
            "which is very fast; if the time is in minutes or hours, say so with "
            + setting("units")
        )
    return None


def _resistances(run: Measurement, level: float) -> Array:
    """Measure the resistance at each large step of the current, away from the knee at empty."""
    amps, volts = np.diff(run.current), np.diff(run.voltage)
    is_large = abs(amps) > 0.25 * abs(run.current).max()
    rows = np.flatnonzero(is_large & (abs(run.voltage[1:]) > 0.9 * level))
    # What the voltage goes on to do under the new current is not the resistance's doing.
    drift = np.r_[np.where(is_large, 0.0, volts)[1:], 0.0]
    ohms = (drift[rows] - volts[rows]) / amps[rows]
    # Steps that mostly go the wrong way are a sensor's noise.
    return ohms[ohms > 0] if 4 * (ohms > 0).sum() >= 3 * len(ohms) else ohms[:0]


def _least_charge(run: Measurement) -> float:
    """Find the range of charge [A.h], with the smaller current of two rows between them."""
    before, after = run.current[:-1], run.current[1:]
    smaller = np.where(abs(before) < abs(after), before, after) * (before * after > 0)
    # A sensor's offset adds up over a long rest.
    smaller *= abs(smaller) > 0.02 * abs(run.current).max()
    return float(np.ptp(np.r_[0.0, np.cumsum(smaller * np.diff(run.time))])) / HOUR
