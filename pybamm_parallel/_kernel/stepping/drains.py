"""Currents that are drawn across the members of a string, by a law of their voltages.

The law is generated. It rises with the member's own voltage, and draws nothing from the lowest
member, nor from one that is open. In a stage each drain is solved for its string's current, and
then stands in the wiring as a straight line in that current.
"""

import math
from pathlib import Path
from typing import NamedTuple

import casadi

from ..codegen.machine_code import MachineCode
from ..codegen.translate import BLOCK, translate
from ..compiled import compiled
from ..records import Floats, Indices
from ..wiring import ports as port
from . import state as at
from .cell_memory import Memory, stacked
from .state import Lanes
from .team import call

#: The rows of ``values``. The law reads a member's VOLTS, the LOWEST member's and its settings, and
#: writes the AMPS and their slopes.
VOLTS, LOWEST, AMPS, BY_VOLTS, BY_LOWEST = range(5)
# The voltage with no drain, and the lowest member's resistance; a guess at the amps, which lie
# between two others; and the amps at the step's start and their mean over it.
UNDRAINED, LOWEST_OHMS, GUESS, TOO_FEW, TOO_MANY, EARLIER, MEAN, FIRST_SETTING = range(5, 13)
_MOST_ITERATIONS = 50
# A member of so many ohms is open. The law is told that the lowest member has these volts then.
_OPEN_OHMS, _ABOVE_ALL = 1e3, 1e30
# A step may miss so much of the pack's capacity in a drain.
_SOC_TOLERANCE = 1e-5


class Drains(NamedTuple):
    """In ``values``, drain k of case c is entry ``k * width + c`` of each row."""

    #: A row for each string: its node, its first drain, and the one after its last.
    strings: Indices
    #: The node of each drain's member.
    nodes: Indices
    values: Floats
    #: The address of the law, and the first of the wiring's layers that has drains.
    routine: int
    first_layer: int
    #: How many strings' drains add up at the terminals.
    side_by_side: int


def compiled_law(law: casadi.Function, cache: Path | None) -> MachineCode:
    """Compile a function of the two voltages and then the settings."""
    memory = Memory()
    rows = (VOLTS, LOWEST, *range(FIRST_SETTING, FIRST_SETTING + law.n_in() - 2))
    given = [memory.port(row) for row in rows]
    amps = law(*given)
    results = stacked([amps, casadi.jacobian(amps, stacked(given[:2])).T])
    written = stacked(map(memory.port, (AMPS, BY_VOLTS, BY_LOWEST)))
    return MachineCode(translate(memory.routine([(written, results)]), 0, BLOCK), cache)


@compiled
def _tolerance(amps: float) -> float:
    """How closely [A] a drain is found. More would be a jump that no step is short enough for."""
    return min(1e-7 + 1e-4 * amps, 1e-5)


@compiled
def _apply_law(drains: Drains) -> None:
    address, count = drains.values.ctypes.data, drains.values.shape[1]
    call(drains.routine, (0, 0, address + 0, count, 0, 0, 0, 0, 0, count))


@compiled
def solve_drains(drains: Drains, lanes: Lanes, ports: Floats, width: int, is_first: bool) -> bool:
    """Solve each drain at its string's current. Return whether the wiring must know.

    After the first time in a stage, a lane whose lines still hold keeps them.
    """
    values, strings, nodes = drains.values, drains.strings, drains.nodes
    for string in range(len(strings)):
        for c in range(width):
            amps, lowest, ohms = ports[port.CURRENT, strings[string, 0] * width + c], math.inf, 0.0
            for k in range(strings[string, 1], strings[string, 2]):
                own, place = nodes[k] * width + c, k * width + c
                volts = ports[port.SOURCE, own] - ports[port.RESISTANCE, own] * amps
                values[UNDRAINED, place] = values[VOLTS, place] = volts
                if volts < lowest and ports[port.RESISTANCE, own] < _OPEN_OHMS:
                    lowest, ohms = volts, ports[port.RESISTANCE, own]
            for k in range(strings[string, 1], strings[string, 2]):
                is_open = ports[port.RESISTANCE, nodes[k] * width + c] >= _OPEN_OHMS
                values[LOWEST, k * width + c] = _ABOVE_ALL if is_open else lowest
                values[LOWEST_OHMS, k * width + c] = ohms
    _apply_law(drains)
    for place in range(values.shape[1]):
        values[GUESS, place] = values[TOO_FEW, place] = 0.0
        values[TOO_MANY, place] = values[AMPS, place]
    for _ in range(_MOST_ITERATIONS):
        if not _improve(values, nodes, ports, width):
            break
        _apply_law(drains)
    for c in range(width):
        lanes.drains_moved[c] = False
    # Later, one pass marks the lanes that have moved, and the next draws their lines.
    has_changed = False
    for _ in range(1 if is_first else 2):
        has_changed = _draw_lines(drains, lanes, ports, width, is_first)
        if width == 1 and not lanes.drains_moved[0]:
            break
    return has_changed


@compiled
def _improve(values: Floats, nodes: Indices, ports: Floats, width: int) -> bool:
    """Take one of Newton's steps, or else halve the bracket. Return whether any was needed."""
    any_moved = False
    for k in range(len(nodes)):
        for c in range(width):
            place = k * width + c
            guess = values[GUESS, place]
            if guess == values[AMPS, place]:
                continue
            ohms = ports[port.RESISTANCE, nodes[k] * width + c]
            excess = (guess - values[AMPS, place]) / (1 + ohms * values[BY_VOLTS, place])
            if abs(excess) > _tolerance(guess):
                values[TOO_MANY if excess > 0 else TOO_FEW, place], guess = guess, guess - excess
                if not values[TOO_FEW, place] < guess <= values[TOO_MANY, place]:
                    guess = (values[TOO_FEW, place] + values[TOO_MANY, place]) / 2
                values[GUESS, place], any_moved = guess, True
                values[VOLTS, place] = values[UNDRAINED, place] - ohms * guess
    return any_moved


@compiled
def _draw_lines(drains: Drains, lanes: Lanes, ports: Floats, width: int, is_first: bool) -> bool:
    """Tell the wiring of each drain in the lanes that have moved, and mark those that now do.

    Return whether any line has changed.
    """
    values, strings, has_changed = drains.values, drains.strings, False
    for c in range(width):
        may_draw = is_first or lanes.drains_moved[c] != 0
        for string in range(len(strings)):
            amps = ports[port.CURRENT, strings[string, 0] * width + c]
            for k in range(strings[string, 1], strings[string, 2]):
                own, place = drains.nodes[k] * width + c, k * width + c
                passed, offset = ports[port.PASSED, own], ports[port.DRAINED, own]
                if values[AMPS, place] == 0 and offset == 0 and passed == 1:
                    continue
                softer = 1 / (1 + ports[port.RESISTANCE, own] * values[BY_VOLTS, place])
                drain = values[GUESS, place] + softer * (values[AMPS, place] - values[GUESS, place])
                if may_draw:
                    passed = softer * (1 - values[BY_LOWEST, place] * values[LOWEST_OHMS, place])
                    ports[port.PASSED, own], has_changed = passed, True
                    ports[port.DRAINED, own] = drain - (passed - 1) * amps
                elif abs(offset + (passed - 1) * amps - drain) > 10 * _tolerance(drain):
                    lanes.drains_moved[c] = True
    return has_changed


@compiled
def begin_drains(drains: Drains, settings: Floats, lanes: Lanes, ports: Floats, width: int) -> None:
    """Begin an attempt. A FRESH one forgets the drains so far, which may be another case's."""
    for c in range(width):
        lanes.mean_drained[c] = 0.0
        for k in range(len(drains.nodes)):
            own = drains.nodes[k] * width + c
            if lanes.phase == at.FRESH:
                ports[port.PASSED, own] = 1.0
                ports[port.DRAINED, own] = ports[port.DRAIN, own] = 0.0
                for row in range(len(settings)):
                    case = min(lanes.first_case + c, settings.shape[2] - 1)
                    drains.values[FIRST_SETTING + row, k * width + c] = settings[row, k, case]
            if lanes.told[at.IS_ACCEPTED, c]:
                drains.values[EARLIER, k * width + c] = ports[port.DRAIN, own]
            drains.values[MEAN, k * width + c] = 0.0


@compiled
def add_drains(drains: Drains, lanes: Lanes, ports: Floats, width: int, weight: float) -> None:
    """Note each DRAIN of a stage, and add it to the means over the step."""
    strings = drains.strings
    for c in range(width):
        watts = 0.0
        for string in range(len(strings)):
            amps = ports[port.CURRENT, strings[string, 0] * width + c]
            for k in range(strings[string, 1], strings[string, 2]):
                own = drains.nodes[k] * width + c
                drain = ports[port.DRAINED, own] + (ports[port.PASSED, own] - 1) * amps
                watts += drain * (
                    ports[port.SOURCE, own] - ports[port.RESISTANCE, own] * (amps + drain)
                )
                ports[port.DRAIN, own] = drain
                drains.values[MEAN, k * width + c] += weight * drain
        lanes.mean_drained[c] += weight * watts


@compiled
def judge_drains(drains: Drains, lanes: Lanes, ports: Floats, width: int) -> None:
    """Add to each lane's error. A drain that is far from straight has a corner within the step."""
    for c in range(width):
        bend = most = 0.0
        for k in range(len(drains.nodes)):
            place, drain = k * width + c, ports[port.DRAIN, drains.nodes[k] * width + c]
            straight = (drains.values[EARLIER, place] + drain) / 2
            bend, most = max(bend, abs(drains.values[MEAN, place] - straight)), max(most, drain)
        missed = bend * lanes.told[at.STEP, c] / (3600 * lanes.one_c[c] * _SOC_TOLERANCE)
        lanes.most[at.ERROR, c] += missed * missed + 10 * lanes.drains_moved[c]
        lanes.most_drained[c] = most * drains.side_by_side


@compiled
def hold_drains_still(drains: Drains, ports: Floats, width: int) -> None:
    """Make each drain a constant current, as it is for the load that a clipped step asks for."""
    for k in range(len(drains.nodes)):
        for c in range(width):
            own = drains.nodes[k] * width + c
            ports[port.PASSED, own], ports[port.DRAINED, own] = 1.0, ports[port.DRAIN, own]
