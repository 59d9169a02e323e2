"""Find from a solution's variables when a BMS held the current back, and on whose account."""

from collections.abc import Mapping

import numpy as np

from .._description.checks import Array
from .._description.names import variables as names
from .._description.runs.cell_steps import OUT_OF_THE_RUNNING, first_to_reach
from .._description.runs.managed_steps import Hold

#: What ``withheld_in`` reads, where a solution has it, besides the current and the cells' voltages.
OF_A_BMS = (
    *(names.ASKED_CURRENT, names.UNSERVED, names.CURTAILED, names.CUT_OFF, names.DERATING),
    *(names.DISCHARGE_LIMITS, names.CHARGE_LIMITS, names.ALLOWED_DISCHARGE, names.ALLOWED_CHARGE),
)
# Currents that differ by less than this share, and these amps, are the same to the solver.
_RELATIVE, _LEAST_AMPS = 1e-5, 1e-4


def withheld_in(time: Array, found: Mapping[str, Array]) -> Array:
    """Make an ``Account``'s ``withheld``. The last axis of each variable is the time [s]."""
    if not {*OF_A_BMS[:5], "Current [A]"} <= found.keys():
        return np.zeros((2, len(Hold), 0))
    given, n_cells = found["Current [A]"][0], len(found[names.SOCS])
    short = found[names.ASKED_CURRENT][0] - given
    is_charge, noise = short < 0, _LEAST_AMPS + _RELATIVE * abs(given)
    hidden = OUT_OF_THE_RUNNING * found[names.CUT_OFF]
    holds = Hold.LOW_VOLTAGE + is_charge
    places = first_to_reach(np.where(is_charge, -1, 1) * found[names.VOLTAGES] + hidden)
    for side, (limits, allowed) in enumerate(
        (
            (names.DISCHARGE_LIMITS, names.ALLOWED_DISCHARGE),
            (names.CHARGE_LIMITS, names.ALLOWED_CHARGE),
        )
    ):
        if allowed in found:
            binds = (is_charge == side) & (abs(given) > found[allowed][0] - noise)
            derates = binds & (found[names.DERATING][0] < 1)
            holds[binds], holds[derates] = (
                Hold.DISCHARGE_LIMIT + side,
                Hold.DERATED_DISCHARGE + side,
            )
            places[binds] = first_to_reach(found[limits] + hidden)[binds]
            places[derates] = first_to_reach(-found[names.TEMPERATURES])[derates]
    # An interval goes by the end at which more is withheld.
    is_clipped = 1.0 * (abs(short) > noise)
    ends = np.arange(len(time) - 1) + (abs(short[1:]) > abs(short[:-1]))
    watt_hours = np.diff(found[names.UNSERVED][0] + found[names.CURTAILED][0]) * is_clipped[ends]
    seconds = np.diff(time) * (is_clipped[1:] + is_clipped[:-1]) / 2
    withheld = np.zeros((2, len(Hold), n_cells))
    for row, amounts in zip(withheld, (watt_hours, seconds), strict=True):
        np.add.at(row, (holds[ends], places[ends]), amounts)
    return withheld
