"""Try one step in each lane: the cells and the wiring take turns, stage by stage."""

import math
from collections.abc import Sequence
from typing import Any

from ..codegen.translate import BLOCK
from ..compiled import compiled, inlined
from ..records import Floats
from ..wiring import ports as port
from ..wiring.network import Network, distribute, gather
from . import state as at
from .columns import clear_reports, merge_reports, tell_every_column
from .state import Case, Cells, Lanes, Step
from .team import run_routine
from .terminals import hold_a_cell, meet_control


@inlined
def attempt(cells: Cells, network: Network, cases: Sequence[Case], step: Step, stages: Any) -> None:
    """``stages`` is an array of ``Stage``. FRESH lanes only evaluate their cells, with no stage."""
    team, lanes, ports, width = cells.team[0], cells.lanes[0], network.ports, network.width
    terminals, n_slots = network.terminals * width, network.n_cell_nodes * width
    n_columns = max(team.width, BLOCK * team.n_parts)
    if width == 1:
        tell_every_column(lanes, n_columns)
    if lanes.needs_start:
        run_routine(cells.kinds, team, at.START)
        lanes.needs_start = False
    if lanes.phase == at.FRESH:
        run_routine(cells.kinds, team, at.PREPARE)
    for c in range(width):
        lanes.mean_load[c] = lanes.mean_voltage[c] = 0.0
    for number in range(0 if lanes.phase == at.FRESH else stages[0].n_stages):
        team.stage, team.weights = number, stages[number:].ctypes.data
        run_routine(cells.kinds, team, at.BEGIN if number == 0 else at.STAGE)
        gather(network, number == 0)
        _find_culprits(cases, lanes, ports, int(terminals), int(n_slots), team.width)
        if step.control >= at.HIGHEST_CELL:
            for load in range(2):
                for slot in range(n_slots):
                    ports[port.IDLE_CURRENT, slot] = ports[port.CURRENT, slot]
                for c in range(width):
                    ports[port.CURRENT, terminals + c] = load
                distribute(network)
            hold_a_cell(step.control, lanes, ports, int(n_slots), team.width, stages[number])
        meet_control(step.control, lanes, ports, terminals, width, stages[number], number)
        distribute(network)
    clear_reports(lanes, n_columns)
    team.weights = stages[stages[0].n_stages :].ctypes.data
    run_routine(cells.kinds, team, at.FINISH)
    if width == 1:
        merge_reports(lanes, n_columns)


@compiled
def _find_culprits(
    cases: Sequence[Case], lanes: Lanes, ports: Floats, terminals: int, n_slots: int, width: int
) -> None:
    """Note the cell that is first to give no number, before the wiring spreads that to all."""
    for c in range(width):
        if math.isfinite(ports[port.SOURCE, terminals + c]) or lanes.status[c] != lanes.phase:
            continue
        case = cases[lanes.first_case + c]
        for slot in range(c, n_slots, width):
            is_sound = math.isfinite(ports[port.SOURCE, slot] + ports[port.RESISTANCE, slot])
            if case.culprit < 0 and not is_sound and math.isfinite(ports[port.CURRENT, slot]):
                case.culprit = slot // width
