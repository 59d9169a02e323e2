"""Take cases through an experiment."""

from typing import Any

import numpy as np

from ..codegen.translate import BLOCK
from ..compiled import Entry
from ..wiring.network import Network
from . import state as at
from .attempt import attempt
from .batches import end_step, move_slots, start_step, take_joints
from .columns import tell_every_column
from .control import aim, judge
from .equipment import Equipment, record_attempt
from .limits import fold_charges, measure_margins
from .state import Cases, Cells, Plan, Samples
from .team import help_out, run_routine

# Numba compiles a function anew for each Python constant that it is given, but not for NumPy's.
_INWARD: Any = np.bool_(True)
_OUTWARD: Any = np.bool_(False)


def _run_cases(
    cells: Cells,
    network: Network,
    equipment: Equipment | None,
    plan: Plan,
    cases: Cases,
    room: Samples,
    budget: int,
    part: int,
) -> int:
    """Go on with the cases, for ``budget`` attempts or until the ``room`` for samples is full.

    Return how many samples there are, all of one set of lanes. The work is done when
    ``first_case`` is past the last. With a ``part`` above zero, only help the thread that does it.
    """
    team, lanes, totals, count = cells.team[0], cells.lanes[0], cases.totals, 0
    width, ports, last_case = team.width, network.ports, len(totals) - 1
    if part > 0:
        help_out(cells.kinds, team, part)
        return 0
    while lanes.first_case < len(totals) and budget > 0:
        index, position = plan.order[lanes.turn, 0], plan.order[lanes.turn, 1]
        step = plan.steps[index]
        gamma = plan.stages[step.method][0].gamma
        if lanes.phase == at.IDLE:
            if lanes.turn == 0:
                move_slots(cells, cases.stored, network.width, _INWARD)
                take_joints(ports, cases.joints, lanes.first_case, width)
                lanes.needs_start = True
            start_step(step, plan.numbers[index], position, totals, lanes, width)
        else:
            stages = plan.stages[step.method if lanes.phase == at.RUNNING else 0]
            attempt(cells, network, equipment, cases, step, stages)
            if len(plan.folds):
                fold_charges(plan.folds, ports, lanes, network.width)
            measure_margins(step, lanes, width)
            own, n_slots = int(network.terminals) * width, cells.n_sensed_nodes * width
            takes_a_sample = judge(step, plan.corners, totals, lanes, ports, own, n_slots, width)
            record_attempt(
                equipment, step.control, lanes, ports, cases, cells.places, n_slots, width
            )
            if width == 1:
                tell_every_column(lanes, BLOCK * team.n_parts)
            run_routine(cells.kinds, team, at.ACCEPT)
            budget -= 1
            if takes_a_sample and len(room.values):
                for c in range(width):
                    room.totals[count * width + c] = totals[min(lanes.first_case + c, last_case)]
                for k in range(len(room.sources)):
                    room.values[count, k] = cells.memory[room.sources[k]]
                for k in range(len(room.ported)):
                    room.values[count, room.ported[k, 0]] = ports[
                        room.ported[k, 1], room.ported[k, 2]
                    ]
                count += 1
                if count == len(room.values):
                    budget = 0
        aim(plan.corners, totals, lanes, gamma, width)
        if lanes.phase == at.IDLE:
            lanes.turn += 1
            if not end_step(step, index, totals, lanes, width) or lanes.turn == len(plan.order):
                run_routine(cells.kinds, team, at.OBSERVE)
                move_slots(cells, cases.stored, network.width, _OUTWARD)
                lanes.first_case, lanes.turn = lanes.first_case + width, 0
                if len(room.values):
                    break
    return count


#: For a pack that has None for its equipment, and for any other.
run_cases, run_equipped_cases = Entry(_run_cases), Entry(_run_cases, "with equipment", 30)
