"""Try one step in each lane: the cells and the wiring take turns, stage by stage."""

import math
from collections.abc import Sequence
from typing import Any

from ..codegen.translate import BLOCK
from ..compiled import compiled, inlined
from ..records import Floats
from ..wiring import heat
from ..wiring import ports as port
from ..wiring.network import Network, gather, mark_open_strings
from . import state as at
from .columns import clear_reports, clear_signals, merge_reports, tell_every_column
from .equipment import Equipment, add_heat, begin_attempt, end_attempt, solve_stage
from .state import Case, Cases, Cells, Lanes, Step
from .team import run_routine
from .terminals import end_stage


@inlined
def attempt(
    cells: Cells,
    network: Network,
    equipment: Equipment | None,
    cases: Cases,
    step: Step,
    stages: Any,
) -> None:
    """``stages`` is an array of ``Stage``. FRESH lanes only evaluate their cells, with no stage."""
    team, lanes, ports, width = cells.team[0], cells.lanes[0], network.ports, network.width
    terminals, n_slots = int(network.terminals) * team.width, cells.n_sensed_nodes * team.width
    n_columns = max(team.width, BLOCK * team.n_parts)
    if width == 1:
        tell_every_column(lanes, n_columns)
    lanes.strictness = stages[0].strictness
    if lanes.needs_start:
        run_routine(cells.kinds, team, at.START)
        lanes.needs_start = False
    if lanes.phase == at.FRESH:
        run_routine(cells.kinds, team, at.PREPARE)
    begin_attempt(equipment, lanes, ports, cases, n_columns, width)
    for c in range(width):
        lanes.mean_load[c] = lanes.mean_voltage[c] = 0.0
    for number in range(0 if lanes.phase == at.FRESH else stages[0].n_stages):
        stage = stages[number]
        team.stage, team.weights = number, stages[number:].ctypes.data
        run_routine(cells.kinds, team, at.BEGIN if number == 0 else at.STAGE)
        if network.passes_heat:
            heat.conduct(network.heat_links, ports, network.n_cell_nodes, width)
        add_heat(equipment, lanes, ports, stage, number, n_columns, width)
        if network.passes_heat:
            heat.raise_sources(network.fillers, ports, network.n_cell_nodes * width)
        gather(network, number == 0)
        _find_culprits(cases.totals, lanes, ports, terminals, n_slots, team.width)
        for c in range(width):
            lanes.stage_target[c] = (
                lanes.target[c] + lanes.ramp[c] * lanes.told[at.STEP, c] * stage.time
            )
        solve_stage(equipment, step.control, lanes, network, stage, number, n_slots)
        end_stage(step.control, lanes, width, stage, number)
    if lanes.phase == at.SETTLING:
        clear_signals(lanes.steady_signals, n_columns)
    team.weights = stages[stages[0].n_stages :].ctypes.data
    # Only once the switches have been evaluated do the cells behind them know that they are open.
    for is_again in (False, True):
        clear_reports(lanes, n_columns)
        run_routine(cells.kinds, team, at.FINISH)
        if is_again or lanes.phase != at.FRESH or not len(network.behind_switches):
            break
        mark_open_strings(network.behind_switches, ports, width)
    if width == 1:
        merge_reports(lanes, n_columns)
    end_attempt(equipment, step.control, lanes, network, n_columns, n_slots)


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
