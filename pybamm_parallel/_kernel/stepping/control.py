"""Judge each lane's attempt, and choose what it does next."""

import math
from collections.abc import Sequence

from ..compiled import compiled
from ..records import Floats
from ..wiring import ports as port
from . import state as at
from .limits import LANDING, find_rival, passed_limit
from .state import Case, Corner, Lanes, Step
from .totals import record

# No step matters that is this short [s], or this small a part of the time so far.
_SHORTEST_STEP = 1e-13
# Newton's method has settled at this share of the error that a step may make.
_SETTLED, _MOST_ITERATIONS = 1e-3, 60
# A lane is stuck if so many attempts take it no further than this [s].
_MOST_TRIES, _LEAST_HEADWAY = 5000, 1e-6
# The error allowed in the load of a power step, as amps and a fraction of it.
_LEAST_AMPS, _LOAD_TOLERANCE = 5e-6, 2e-6
# Past this resistance [Ohm], a pack with an open contact has no path between its terminals.
_NO_PATH = 1e5
_MOST_GROWTH, _MOST_OVERSHOOTS = 5.0, 6


@compiled
def judge(
    step: Step,
    corners: Sequence[Corner],
    cases: Sequence[Case],
    lanes: Lanes,
    ports: Floats,
    terminals: int,
    n_slots: int,
    width: int,
) -> bool:
    """Set each lane's status, IS_ACCEPTED and IS_RECORDED. Return whether to take a sample."""
    for c in range(width):
        error = lanes.most[at.ERROR, c]
        if step.control == at.POWER and lanes.phase == at.RUNNING and not lanes.new_bound[c]:
            # The load's error grows without bound toward the maximum power.
            amps, h = lanes.new_load[c], lanes.told[at.STEP, c]
            missed = abs(amps * lanes.new_voltage[c] - lanes.target[c] - h * lanes.ramp[c])
            allowed = lanes.headroom[c] * (_LEAST_AMPS + _LOAD_TOLERANCE * abs(amps))
            error = error + lanes.strictness * missed / allowed if allowed > 0 else at.NO_NUMBER
        lanes.most[at.ERROR, c] = error
        lanes.growth[c] = min(_MOST_GROWTH, max(0.2, 0.9 / math.sqrt(math.sqrt(error))))
        lanes.told[at.IS_ACCEPTED, c] = lanes.told[at.IS_RECORDED, c] = 0.0
    takes_a_sample = False
    for c in range(width):
        if lanes.status[c] != lanes.phase:
            continue
        case = cases[lanes.first_case + c]
        lanes.tries[c] += 1
        if lanes.phase == at.RUNNING:
            held = lanes.held[c]
            if step.control >= at.HIGHEST_CELL:
                held = find_rival(step, lanes, ports, n_slots, width, c)
            if not _is_good(case, lanes, c):
                continue
            lanes.held[c] = held
            takes_a_sample |= _move_on(step, corners, case, lanes, c)
        else:
            takes_a_sample |= _settle(step, case, lanes, ports[port.RESISTANCE, terminals + c], c)
        lanes.told[at.IS_ACCEPTED, c] = 1.0
        lanes.earlier_load[c], lanes.earlier_voltage[c] = lanes.load[c], lanes.voltage[c]
        lanes.load[c], lanes.voltage[c] = lanes.new_load[c], lanes.new_voltage[c]
        if lanes.told[at.IS_RECORDED, c]:
            record(case, lanes, c)
            lanes.has_begun[c], case.culprit = True, -1
            for limit in range(step.n_limits):
                lanes.margin[limit, c] = lanes.new_margin[limit, c]
    return takes_a_sample


@compiled
def _settle(step: Step, case: Case, lanes: Lanes, ohms: float, c: int) -> bool:
    """Judge one of Newton's iterations at the start. Return whether the lane has started."""
    error = lanes.most[at.ERROR, c]
    if lanes.phase == at.FRESH:
        lanes.status[c], lanes.tries[c] = at.SETTLING, 0
        change = lanes.least[at.NEXT_CHANGE, c] - case.time
        duration = lanes.duration[c]
        lanes.until[c] = change if change < duration * (1 - 1e-12) else duration
    elif step.needs_a_path and lanes.most[at.IS_OPEN, c] > 0 and ohms > _NO_PATH:
        lanes.status[c] = at.OPEN_CIRCUIT
    elif _SETTLED < error < at.NO_NUMBER and lanes.tries[c] < _MOST_ITERATIONS:
        pass
    elif error > 1 or (
        step.control == at.POWER and not (lanes.headroom[c] > 0 or lanes.new_bound[c])
    ):
        lanes.status[c] = at.FAILED
    else:
        status = lanes.status[c] = passed_limit(step, lanes, c)
        if status == at.RUNNING or lanes.has_begun[c]:
            lanes.told[at.IS_RECORDED, c], lanes.longest[c] = 1.0, math.inf
            lanes.wanted[c], lanes.headway[c] = 1 / max(lanes.most[at.PACE, c], 1e-9), case.elapsed
            return True
        lanes.status[c] = at.SKIPPED if status >= at.FIRST_OWN_LIMIT else status
    return False


@compiled
def _is_good(case: Case, lanes: Lanes, c: int) -> bool:
    """Say whether a step is accepted. Set ``wanted`` and ``longest`` for the next."""
    h, growth = lanes.told[at.STEP, c], lanes.growth[c]
    can_shrink = h > _SHORTEST_STEP * max(1.0, case.elapsed)
    if lanes.tries[c] > _MOST_TRIES:
        if case.elapsed < lanes.headway[c] + _LEAST_HEADWAY:
            lanes.status[c] = at.FAILED
            return False
        lanes.tries[c], lanes.headway[c] = 0, case.elapsed
    if lanes.corner_ahead[c] < h and can_shrink:
        lanes.longest[c] = min(lanes.corner_ahead[c], 0.99 * h)
        return False
    if not lanes.most[at.ERROR, c] <= 1:
        lanes.wanted[c], lanes.longest[c] = h * growth, math.inf
        if not can_shrink:
            lanes.status[c] = at.FAILED
        return False
    if lanes.tightest[c] < -LANDING and can_shrink:
        # A margin that clipping has levelled off would let the secant creep.
        lanes.overshoots[c] += 1
        lanes.longest[c] = min(
            lanes.reach[c], h / 2 if lanes.overshoots[c] > _MOST_OVERSHOOTS else h
        )
        return False
    lanes.overshoots[c] = 0
    # A step that a corner or a limit cut short says little about the next.
    lanes.wanted[c] = max(h * growth, lanes.wanted[c]) if growth == _MOST_GROWTH else h * growth
    lanes.longest[c] = lanes.reach[c] - h
    return True


@compiled
def _move_on(step: Step, corners: Sequence[Corner], case: Case, lanes: Lanes, c: int) -> bool:
    """Move a lane's clock to the end of its step. Return whether that time is to be sampled."""
    status = passed_limit(step, lanes, c) if lanes.tightest[c] <= 0 else at.RUNNING
    is_latched, status = status == at.LATCH, at.RUNNING if status == at.LATCH else status
    corner, is_sampled = corners[lanes.corner[c] + 1], step.samples_every_step != 0
    stop = min(corner.time, lanes.until[c])
    case.elapsed += lanes.told[at.STEP, c]
    if stop - case.elapsed <= _SHORTEST_STEP * stop:
        case.elapsed = stop
        if stop == corner.time and stop < lanes.duration[c]:
            lanes.corner[c] += 1
            is_sampled = is_sampled or corner.is_sampled != 0
        if stop == lanes.until[c] and status == at.RUNNING:
            status = at.TIME_UP if stop == lanes.duration[c] else at.AT_A_CHANGE
    if is_latched and status == at.RUNNING:
        status = at.AT_A_CHANGE
    lanes.status[c], lanes.told[at.IS_RECORDED, c] = status, 1.0
    return is_sampled or status != at.RUNNING


@compiled
def aim(
    corners: Sequence[Corner], cases: Sequence[Case], lanes: Lanes, gamma: float, width: int
) -> None:
    """Choose the next ``phase``, and for each lane that takes part its step and its target."""
    lanes.phase = at.IDLE
    for c in range(width):
        lanes.phase = max(lanes.phase, lanes.status[c])
    for c in range(width):
        h = 0.0
        if lanes.status[c] == lanes.phase and lanes.phase != at.IDLE:
            case = cases[lanes.first_case + c]
            behind, ahead = corners[lanes.corner[c]], corners[lanes.corner[c] + 1]
            slope = (ahead.factor - behind.factor) / (ahead.time - behind.time)
            factor = behind.factor + slope * (case.elapsed - behind.time)
            lanes.target[c], lanes.ramp[c] = lanes.setting[c] * factor, lanes.setting[c] * slope
            if lanes.phase == at.RUNNING:
                left, wanted = min(ahead.time, lanes.until[c]) - case.elapsed, lanes.wanted[c]
                # Two even steps, and not a long one and a sliver.
                h = min(left if wanted >= left else min(wanted, left / 2), lanes.longest[c])
            else:
                # Changes that only rounding sets apart count as one.
                lanes.told[at.MOMENT, c] = (case.time + case.elapsed) * (1 + 1e-12) + 1e-300
                lanes.status[c] = at.FRESH if lanes.phase == at.AT_A_CHANGE else lanes.phase
        lanes.told[at.STEP, c], lanes.told[at.IMPLICIT_STEP, c] = h, gamma * h
    if lanes.phase == at.AT_A_CHANGE:
        lanes.phase = at.FRESH
