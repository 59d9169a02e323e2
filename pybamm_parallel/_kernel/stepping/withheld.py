"""Add up what clipping has withheld, by its reason and by the cell to blame."""

import math

from ..._description.constants import HOUR
from ..._description.runs.managed_steps import Hold
from ..compiled import compiled
from ..records import Floats, Indices
from ..wiring import ports as port
from ..wiring import signals as signal
from . import state as at
from .state import Case, Lanes

_BY_VOLTAGE, _BY_LIMIT, _BY_DERATING = map(
    int, (Hold.LOW_VOLTAGE, Hold.DISCHARGE_LIMIT, Hold.DERATED_DISCHARGE)
)
_NOT_HELD = -1


@compiled
def _blame(lanes: Lanes, ports: Floats, n_slots: int, width: int, c: int) -> tuple[int, int]:
    """Return the ``Hold`` at the attempt's end, and the slot of the cell that causes it."""
    bound = lanes.new_bound[c]
    if bound == at.AS_ASKED:
        return _NOT_HELD, c
    if bound >= at.LOWER_EDGE:
        return _BY_VOLTAGE + (bound - at.LOWER_EDGE) % 2, lanes.new_at_edge[c]
    side, derates = bound - at.MOST_DISCHARGE, lanes.signals[signal.DERATING, c] < 1
    least, culprit = math.inf, c
    for slot in range(c, n_slots, width):
        value = (
            -ports[port.TEMPERATURE, slot] if derates else ports[port.DISCHARGE_LIMIT + side, slot]
        )
        if value < least - 1e-7:
            least, culprit = value, slot
    return (_BY_DERATING if derates else _BY_LIMIT) + side, culprit


@compiled
def add_withheld(
    control: int,
    case: Case,
    lanes: Lanes,
    ports: Floats,
    withheld: Floats,
    places: Indices,
    n_slots: int,
    width: int,
    c: int,
) -> None:
    """Add the attempt that a lane has just accepted, and make its end the next one's start."""
    h, share, first_hold = lanes.told[at.STEP, c], lanes.takeover[c], lanes.hold[c]
    last_hold, last_slot = _blame(lanes, ports, n_slots, width, c)
    if h > 0 and max(first_hold, last_hold) != _NOT_HELD:
        asked, rise = lanes.asked[c], lanes.new_asked[c] - lanes.asked[c]
        watts = (asked + rise / 2) * lanes.mean_voltage[c] + rise * (
            lanes.new_voltage[c] - lanes.earlier_voltage[c]
        ) / 12
        if control == at.POWER:
            watts = lanes.target[c] + lanes.ramp[c] * h / 2
        watts -= lanes.mean_power[c]
        first = (asked - lanes.earlier_load[c]) * lanes.earlier_voltage[c]
        last = (lanes.new_asked[c] - lanes.new_load[c]) * lanes.new_voltage[c]
        if first * last < 0:  # The step asks first one way and then the other, and gets neither.
            share = first / (first - last)
            first, last = first * share / 2, last * (1 - share) / 2
        else:
            part = 0.0 if first_hold == _NOT_HELD else 1.0 if last_hold == _NOT_HELD else share
            first, last = watts * part, watts * (1 - part)
        for hold, slot, mean, seconds in (
            (first_hold, lanes.blamed[c], first, h * share),
            (last_hold, last_slot, last, h * (1 - share)),
        ):
            if hold != _NOT_HELD:
                energy, place = (
                    max(-mean if hold % 2 else mean, 0.0) * h / HOUR,
                    places[slot // width],
                )
                case.withheld[hold % 2] += energy
                withheld[0, hold, place, lanes.first_case + c] += energy
                withheld[1, hold, place, lanes.first_case + c] += seconds
    lanes.hold[c], lanes.blamed[c], lanes.bound_by[c] = last_hold, last_slot, lanes.new_bound[c]
    lanes.at_edge[c], lanes.volts_per_amp[c] = lanes.new_at_edge[c], lanes.new_volts_per_amp[c]
    lanes.most_load[c], lanes.least_load[c] = lanes.new_most[c], lanes.new_least[c]
    lanes.asked[c] = case.asked = lanes.new_asked[c]
