"""How far each lane is from its step's limits, and when it will get to the nearest."""

import math

from ..._description.constants import HOUR
from ..compiled import compiled
from ..records import Floats, Indices
from ..wiring import ports as port
from . import state as at
from .state import Lanes, Step
from .totals import mean_power

#: A step ends with its margin [V, A, K or SoC] between zero and this much below.
LANDING = 1e-8


@compiled
def measure_margins(step: Step, lanes: Lanes, width: int) -> None:
    """Find the new margins, the ``tightest`` of them, and the ``reach``."""
    for c in range(width):
        lanes.least[at.LOAD, c] = lanes.most[at.LOAD, c] = lanes.new_load[c]
        lanes.least[at.TERMINALS, c] = lanes.most[at.TERMINALS, c] = lanes.new_voltage[c]
        lanes.tightest[c] = lanes.reach[c] = math.inf
    for c in range(width):
        lanes.mean_power[c], hours = mean_power(lanes, c), lanes.told[at.STEP, c] / HOUR
        lanes.most[at.CHARGE, c] = abs(lanes.charge[c] + hours * lanes.mean_load[c])
        lanes.most[at.ENERGY, c] = abs(lanes.energy[c] + hours * lanes.mean_power[c])
    for limit in range(step.n_limits):
        watched, given = step.watched[limit], step.side[limit]
        is_due = given == at.UNDER_LOAD or (given == at.BEFORE_THE_LOAD and lanes.phase == at.FRESH)
        for c in range(width):
            least, most = lanes.least[watched, c], lanes.most[watched, c]
            bound, side = lanes.bound[limit, c], lanes.side[limit, c]
            # A limit on the load's magnitude is watched on one side of zero, so that no step passes
            # over it.
            if (is_due or side == 0) and not lanes.has_begun[c]:
                side = 1.0 if most < (0.0 if watched == at.LOAD else bound) else -1.0
            if given == at.UNDER_LOAD and watched == at.LOAD and side > 0:
                bound = -bound
            old, new = lanes.margin[limit, c], bound - most if side > 0 else least - bound
            lanes.side[limit, c], lanes.new_margin[limit, c] = side, new
            # The secant through both ends, whether the limit lies within this step or beyond it.
            reach = lanes.told[at.STEP, c] * (old + LANDING / 2) / (old - new)
            lanes.reach[c] = min(lanes.reach[c], reach if new < old else math.inf)
            lanes.tightest[c] = min(lanes.tightest[c], new)


@compiled
def fold_charges(folds: Indices, ports: Floats, lanes: Lanes, width: int) -> None:
    """Find the pack's SoC.

    Each row takes a node into another: by the least in a string, and else by their sum. The last
    row's node then stands for the whole pack.
    """
    for c in range(width):
        for row in range(len(folds)):
            own, other = folds[row, 0] * width + c, folds[row, 1] * width + c
            for amount in (port.HELD, port.ROOM):
                mine, theirs = ports[amount, own], ports[amount, other]
                ports[amount, own] = min(mine, theirs) if folds[row, 2] else mine + theirs
        held, room = ports[port.HELD, own], ports[port.ROOM, own]
        lanes.least[at.PACK_SOC, c] = lanes.most[at.PACK_SOC, c] = held / (held + room + 1e-300)


@compiled
def passed_limit(step: Step, lanes: Lanes, c: int) -> int:
    """Name a limit that is passed, one of the step's own if there is a choice, or else RUNNING."""
    for limit in range(step.n_limits - 1, -1, -1):
        if lanes.new_margin[limit, c] <= 0:
            return limit
    return at.RUNNING


@compiled
def find_rival(step: Step, lanes: Lanes, ports: Floats, n_slots: int, width: int, c: int) -> int:
    """Return the slot that a hold must go on with. If that is another, land on its overtaking."""
    sign, held = 1.0 if step.control == at.HIGHEST_CELL else -1.0, lanes.held[c]
    extreme = lanes.most[at.CELL_VOLTAGE, c] if sign > 0 else lanes.least[at.CELL_VOLTAGE, c]
    overshoot = sign * (extreme - ports[port.VOLTAGE, held])
    # Under a clipped load no cell is at the target, so none can overtake.
    if overshoot > LANDING / 4 and lanes.new_bound[c] == at.AS_ASKED:
        for slot in range(c, n_slots, width):
            if ports[port.VOLTAGE, slot] == extreme and not ports[port.IS_OPEN, slot]:
                earlier = ports[port.EARLIER_VOLTAGE, held] - ports[port.EARLIER_VOLTAGE, slot]
                lead = max(sign * earlier, -LANDING / 4)
                if overshoot > LANDING:
                    reach = lanes.told[at.STEP, c] * (lead + LANDING / 2) / (lead + overshoot)
                    lanes.reach[c] = min(lanes.reach[c], reach)
                    lanes.tightest[c] = min(lanes.tightest[c], -overshoot)
                return slot
    return held
