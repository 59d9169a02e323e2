"""Find the rows whose current and voltage were read on different sides of a change of step."""

import numpy as np
from numpy.typing import NDArray

from .measurement import Measurement, with_rows

# A change of step moves the current by at least this share of its range.
_STEP = 0.1
# A reading has not moved if it has made less than this share of its change.
_STILL = 0.12
# The change of voltage must be within this factor of what the log's other steps show.
_USUAL = 3.0
# In a drive cycle of so many steps, a few samples fall within a change. Up to this share stay in.
_MANY_STEPS, _BY_CHANCE = 200, 0.1


def stale_rows(run: Measurement) -> tuple[NDArray[np.intp], int]:
    """List the rows that have one neighbour's current and the other's voltage. Count the steps."""
    amps, volts = np.diff(run.current), -np.diff(run.voltage)
    least = max(_STEP * np.ptp(run.current), 1e-9)
    all_amps, all_volts = amps[:-1] + amps[1:], volts[:-1] + volts[1:]
    rows = np.flatnonzero((abs(all_amps) > least) & (all_amps * all_volts > 0))
    if not len(rows):
        return rows, 0
    ohms = all_volts[rows] / all_amps[rows]
    amps_share, volts_share = amps[rows] / all_amps[rows], volts[rows] / all_volts[rows]
    # The voltage's change must stand out from its noise.
    is_clear = abs(all_volts[rows]) > 10 * np.median(abs(volts))
    is_usual = abs(np.log(ohms / np.median(ohms))) < np.log(_USUAL)
    is_split = (abs(amps_share) < _STILL) & (abs(volts_share - 1) < _STILL)
    is_split |= (abs(amps_share - 1) < _STILL) & (abs(volts_share) < _STILL)
    return 1 + rows[is_split & is_usual & is_clear], int((abs(amps) > least).sum())


def without_stale_rows(run: Measurement, name: str) -> tuple[Measurement, str | None]:
    """Leave those rows out. Also return the words that say so."""
    stale, n_steps = stale_rows(run)
    if len(stale) <= _BY_CHANCE * n_steps * (n_steps > _MANY_STEPS):
        return run, None
    return with_rows(run, np.delete(np.arange(len(run.time)), stale)), (
        f"In {name}, {len(stale)} stale row(s) were left out, the first at "
        f"{run.time[stale[0]]:g} s: each has the current from one side of a change of step, and "
        "the voltage from the other."
    )
