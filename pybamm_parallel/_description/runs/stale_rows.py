"""Find the rows whose current and voltage were read on different sides of a change of step."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from .measurement import Measurement

# A change of step moves the current by at least this share of its range.
_STEP = 0.05
# A reading has not moved if it has made less than this share of its change.
_STILL = 0.12
# A voltage has jumped if it has made this share, and this many times its noise and its drift.
_MOVED, _SUDDEN = 0.35, 8.0
# The change of voltage must be within this factor of what the log's other steps show.
_USUAL = 3.0
# In a drive cycle of so many steps, a few samples fall within a change. Up to this share stay in.
_MANY_STEPS, _BY_CHANCE = 200, 0.1


def _stale_rows(run: Measurement) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """List the rows that have one neighbour's current and the other's voltage, and that other."""
    amps, volts, steps = np.diff(run.current), -np.diff(run.voltage), np.diff(run.time)
    least = max(_STEP * np.ptp(run.current), 1e-9)
    all_amps, all_volts = amps[:-1] + amps[1:], volts[:-1] + volts[1:]
    # These count the intervals that lead up to the rows.
    at = np.flatnonzero((abs(all_amps) > least) & (all_amps * all_volts > 0))
    if not len(at):
        return at, at
    ohms = all_volts[at] / all_amps[at]
    is_usual = abs(np.log(ohms / np.median(ohms))) < np.log(_USUAL)
    amps_share, volts_share = amps[at] / all_amps[at], volts[at] / all_volts[at]
    noise = np.median(abs(np.diff(volts))) / 2
    is_late = (abs(amps_share - 1) < _STILL) & (abs(volts_share) < _STILL)
    is_late &= abs(volts[at + 1]) > _SUDDEN * noise
    # A small series resistance beside a large, quick pair makes a small jump, but a clear one.
    drift, earlier = abs(np.r_[0.0, volts][at]), np.r_[np.inf, steps][at]
    is_late &= abs(volts[at]) <= np.maximum(_SUDDEN * noise / 2, 2 * drift) + 0.01 * abs(
        all_volts[at]
    )
    # Over a long gap, or at the end of a steep fall, the voltage may move that far by itself.
    is_early = (abs(amps_share) < _STILL) & (volts_share > _MOVED)
    is_early &= abs(volts[at]) > _SUDDEN * np.maximum(noise, drift / 2)
    is_early &= steps[at] < 2 * np.maximum(earlier, steps[at + 1])
    found = (is_early | is_late) & is_usual
    n_steps = (abs(amps) > least).sum()
    if n_steps > _MANY_STEPS and found.sum() < _BY_CHANCE * n_steps:
        found[:] = False
    return (at + 1)[found], np.where(is_early, at + 2, at)[found]


def without_stale_rows(run: Measurement, name: str) -> tuple[Measurement, str | None]:
    """Give each such row the current that goes with its voltage. Return words that say so too.

    Dropping the whole row would lose what it says of the moment of the change.
    """
    stale, neighbours = _stale_rows(run)
    if not len(stale):
        return run, None
    currents = run.currents.copy()
    currents[:, stale] = currents[:, neighbours]
    return dataclasses.replace(run, currents=currents), (
        f"In {name}, {len(stale)} stale row(s), the first at {run.time[stale[0]]:g} s, have the "
        "current from one side of a change of step and the voltage from the other. That current "
        "was left out, and the other side's put in."
    )
