"""Put cases into the lanes, start and end their steps, and take them out again."""

import math
from collections.abc import Sequence

import numpy as np

from ..codegen.translate import BLOCK
from ..compiled import compiled
from ..records import Floats
from . import state as at
from .state import Case, Cells, Lanes, Step

_BLOCK = np.uint64(BLOCK)
# Less of a run than this [s] is left only by rounding.
_NO_TIME = 1e-6


@compiled
def move_slots(cells: Cells, stored: Floats, width: int, inward: bool) -> None:
    """Copy the cells' rows from ``stored`` into the slots, or back. Spare lanes repeat a case."""
    kinds, memory, places = cells.kinds, cells.memory, cells.places
    first_case, last_case = cells.lanes[0].first_case, stored.shape[2] - 1
    for kind in kinds:
        for node in range(kind.first_node, kind.stop_node):
            for c in range(width):
                slot, case = (node - kind.first_node) * width + c, first_case + np.int64(c)
                start = kind.offset + slot // _BLOCK * _BLOCK * kind.n_rows + slot % _BLOCK
                if inward:
                    for row in range(kind.n_taken):
                        memory[start + row * _BLOCK] = stored[
                            row, places[node], min(case, last_case)
                        ]
                elif case <= last_case:
                    for row in range(kind.n_returned):
                        stored[row, places[node], case] = memory[start + row * _BLOCK]


@compiled
def take_joints(ports: Floats, joints: Floats, first_case: int, width: int) -> None:
    """Copy in what is given of the wiring."""
    for row in range(len(joints)):
        for node in range(joints.shape[1]):
            for c in range(width):
                case = min(first_case + c, joints.shape[2] - 1)
                ports[row, node * width + c] = joints[row, node, case]


@compiled
def start_step(
    step: Step, numbers: Floats, position: int, cases: Sequence[Case], lanes: Lanes, width: int
) -> None:
    """Start each case that has not stopped on the step at this position in its cycle."""
    for c in range(width):
        lanes.status[c], index = at.IDLE, lanes.first_case + c
        if index >= len(cases) or cases[index].has_stopped:
            continue
        case, column = cases[index], min(index, numbers.shape[1] - 1)
        spent = case.time + case.elapsed - case.began if step.fills_the_run else 0.0
        lanes.duration[c] = step.duration - spent
        if spent and lanes.duration[c] < _NO_TIME:
            continue
        # A cycle ends as its last step that was not skipped did.
        if position == 0:
            case.ending = at.SKIPPED
        lanes.status[c], lanes.has_begun[c], lanes.corner[c] = at.FRESH, False, step.first_corner
        lanes.setting[c], lanes.one_c[c] = numbers[at.SETTING, column], numbers[at.ONE_C, column]
        lanes.new_load[c], lanes.new_bound[c], lanes.corner_ahead[c] = 0.0, at.AS_ASKED, math.inf
        lanes.overshoots[c], lanes.new_at_edge[c] = 0, c
        lanes.told[at.AMBIENT, c] = numbers[at.STEP_AMBIENT, column]
        for limit in range(step.n_limits):
            lanes.bound[limit, c] = numbers[at.FIRST_BOUND + limit, column]
            by_setting = step.side[limit] == at.BY_THE_SETTING
            lanes.side[limit, c] = -np.sign(lanes.setting[c]) if by_setting else step.side[limit]
        lanes.charge[c] = lanes.energy[c] = 0.0
        case.time, case.elapsed = case.time + case.elapsed, 0.0


@compiled
def end_step(step: Step, index: int, cases: Sequence[Case], lanes: Lanes, width: int) -> bool:
    """Note how the step of this index ended for each case. Return whether any goes on."""
    any_goes_on = False
    for c in range(width):
        status = lanes.status[c]
        if status == at.IDLE:
            continue
        case = cases[lanes.first_case + c]
        if status != at.SKIPPED:
            case.ending, case.last_step = status, index
            case.side = lanes.side[min(status, at.N_LIMITS - 1), c]
            is_early = status < at.FIRST_OWN_LIMIT or status > at.SKIPPED
            case.has_stopped = is_early or (status == at.TIME_UP and step.must_reach_limit != 0)
        any_goes_on = any_goes_on or not case.has_stopped
    return any_goes_on
