"""Find the load that a step asks for, from the pack as a source behind a resistance."""

import math

from ..compiled import compiled
from ..records import Floats
from ..wiring import ports as port
from . import state as at
from .methods import Stage
from .state import Lanes


@compiled
def ask(
    control: int, lanes: Lanes, ports: Floats, own: int, width: int, stage: Stage, number: int
) -> None:
    """Find the new load in the stage of this number. The terminals' slots begin at ``own``.

    A hold has found its load already.
    """
    if control == at.POWER:
        _meet_power(lanes, ports, own, width, stage, number)
        return
    for c in range(width):
        source, ohms = ports[port.SOURCE, own + c], ports[port.RESISTANCE, own + c]
        if control == at.CURRENT:
            lanes.new_load[c] = lanes.stage_target[c]
        elif control == at.VOLTAGE:
            lanes.new_load[c] = (source - lanes.stage_target[c]) / ohms
        elif control == at.RESISTANCE:
            lanes.new_load[c] = source / (ohms + lanes.stage_target[c])


@compiled
def apply_load(lanes: Lanes, ports: Floats, own: int, width: int) -> None:
    """Put the new load on the terminals."""
    for c in range(width):
        load = ports[port.CURRENT, own + c] = lanes.new_load[c]
        lanes.new_voltage[c] = ports[port.SOURCE, own + c] - ports[port.RESISTANCE, own + c] * load


@compiled
def end_stage(control: int, lanes: Lanes, width: int, stage: Stage, number: int) -> None:
    """Add the stage's load and voltage to the means, and for a power to the increments."""
    for c in range(width):
        lanes.mean_load[c] += stage.weight * lanes.new_load[c]
        lanes.mean_voltage[c] += stage.weight * lanes.new_voltage[c]
    for c in range(width if control == at.POWER else 0):
        lanes.load_increments[number, c] += lanes.new_load[c]
        lanes.voltage_increments[number, c] += lanes.new_voltage[c]


@compiled
def _meet_power(
    lanes: Lanes, ports: Floats, own: int, width: int, stage: Stage, number: int
) -> None:
    """Meet V I = P. Within a step that is linearised at the start, like every other equation."""
    for c in range(width):
        source, ohms = ports[port.SOURCE, own + c], ports[port.RESISTANCE, own + c]
        power = lanes.stage_target[c]
        if lanes.phase == at.SETTLING:
            # Of the two currents that give a power, a real load draws the smaller.
            lanes.headroom[c] = math.sqrt(max(source * source - 4 * ohms * power, 0.0))
            most = source / (2 * ohms)
            load = 2 * power / (source + lanes.headroom[c]) if lanes.headroom[c] > 0 else most
            lanes.new_load[c] = load
            continue
        amps, volts, more_amps, more_volts = lanes.load[c], lanes.voltage[c], 0.0, 0.0
        for earlier in range(number):
            more_amps += stage.of_earlier[earlier] * lanes.load_increments[earlier, c]
            more_volts += stage.of_earlier[earlier] * lanes.voltage_increments[earlier, c]
        load = (power + amps * (volts - source) - more_amps * more_volts) / (volts - amps * ohms)
        lanes.load_increments[number, c] = -amps - more_amps
        lanes.voltage_increments[number, c] = -volts - more_volts
        lanes.new_load[c], lanes.headroom[c] = load, source - 2 * ohms * load


@compiled
def hold_a_cell(control: int, lanes: Lanes, ports: Floats, n_slots: int, width: int) -> None:
    """Find the load that puts the held cell at the target, from the currents at 0 A and at 1 A.

    As the step starts, and while its load is clipped, the cell to hold is the one that asks for the
    least charge, or discharge.
    """
    sign = 1.0 if control == at.HIGHEST_CELL else -1.0
    for c in range(width):
        first, stop = lanes.held[c], lanes.held[c] + 1
        if lanes.status[c] == at.SETTLING or lanes.bound_by[c] != at.AS_ASKED:
            first, stop = c, n_slots
        best = -math.inf
        for slot in range(first, stop, width):
            idle, gap = (
                ports[port.IDLE_CURRENT, slot],
                ports[port.INNER_SOURCE, slot] - lanes.stage_target[c],
            )
            amps = gap / ports[port.INNER_RESISTANCE, slot]
            load = sign * (amps - idle) / (ports[port.CURRENT, slot] - idle)
            if load > best and not ports[port.IS_OPEN, slot]:
                best, lanes.held[c] = load, slot
        lanes.new_load[c] = sign * best if best > -math.inf else 0.0
