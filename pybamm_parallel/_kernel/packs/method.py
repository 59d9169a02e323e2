"""One step of ROS34PW2 (Rang and Angermann, BIT Numerical Mathematics 45, 2005).

It is a W-method of order three: it keeps its order with any Jacobian, so ours holds only what can
be stiff. A stage's linear system is then the circuit again, with each cell's resistance raised. In
a lane where nothing is stiff the Jacobian is zero, and there is no system to solve.
"""

import math

import numpy as np

from ..compiled import compiled, inlined
from . import layout as at
from .cells import copy_row, evaluate
from .layout import Batch, Floats, Plan, Shape, Tables, Wiring, Work
from .network import meet_control, reduce

GAMMA = 0.43586652150845900
ALPHA = np.array(
    [
        [0, 0, 0, 0],
        [0.87173304301691801, 0, 0, 0],
        [0.84457060015369423, -0.11299064236484185, 0, 0],
        [0, 0, 1, 0],
    ]
)
COUPLING = np.array(
    [
        [GAMMA, 0, 0, 0],
        [-0.87173304301691801, GAMMA, 0, 0],
        [-0.90338057013044082, 0.054180672388095326, GAMMA, 0],
        [0.24212380706095346, -1.2232505839045147, 0.54526025533510214, GAMMA],
    ]
)
WEIGHTS = np.array([0.24212380706095346, -1.2232505839045147, 1.5452602553351020, GAMMA])
LOWER_ORDER = np.array([0.37810903145369372, -0.096042292212423178, 0.5, GAMMA / 2])

# The same in increments that need no product with the Jacobian. The last row is the step's end.
_INVERSE = np.linalg.inv(COUPLING)
_INTO_STATE = np.vstack([ALPHA, WEIGHTS]) @ _INVERSE
_INTO_CARRY = np.tril(-GAMMA * _INVERSE, -1)
_INTO_ERROR = (WEIGHTS - LOWER_ORDER) @ _INVERSE
_TIMES = np.r_[ALPHA.sum(axis=1), 1.0]

# The error allowed in one step's result of lower order: in SoC, kelvin, amps and a share of those.
_SOC_TOLERANCE, _KELVIN_TOLERANCE, _CURRENT_TOLERANCE, _RELATIVE_TOLERANCE = 3e-6, 4e-4, 2e-5, 1e-4
# A relative error in a tapering current moves the step's end by that share of its time constant.
# So it is held to fewer amps, and tighter still where that time is longer than this [s].
_TAPERING_TOLERANCE, _SLOW_TAPER = 3e-6, 600.0
# A longer stride in SoC could pass over a feature of the curve unseen.
_MAX_STRIDE = 0.04
# How far a straight line between two samples may miss, in SoC, amps, volts and kelvin.
_SAMPLED_SOC, _SAMPLED_CURRENT, _SAMPLED_VOLTAGE, _SAMPLED_KELVIN = 6e-6, 3e-4, 5e-5, 4e-3
# A step this short, against the fastest time of a cell, is stable with no Jacobian.
_EXPLICIT = 0.3


@compiled
def aim(plan: Plan, batch: Batch, lane: Floats, fraction: float) -> None:
    """Set each lane's TARGET and WARMTH, for a moment part of the way through its step."""
    for c in range(lane.shape[1]):
        knot, time = int(lane[at.KNOT, c]), batch.lanes[at.ELAPSED, c] + fraction * lane[at.H, c]
        along = (time - plan.times[knot]) / (plan.times[knot + 1] - plan.times[knot])
        factor = plan.factors[knot] + along * (plan.factors[knot + 1] - plan.factors[knot])
        lane[at.TARGET, c] = batch.lanes[at.SETTING, c] * factor
        lane[at.WARMTH, c] = plan.warmth[knot] + along * (plan.warmth[knot + 1] - plan.warmth[knot])


@compiled
def find_range(values: Floats, row: int, lane: Floats) -> None:
    """Put the least and the most of a row over each lane's slots in LEAST and MOST."""
    width = lane.shape[1]
    for c in range(width):
        least, most, total = math.inf, -math.inf, 0.0
        for s in range(c, values.shape[1], width):
            least, most, total = (
                min(least, values[row, s]),
                max(most, values[row, s]),
                total + values[row, s],
            )
        lane[at.LEAST, c], lane[at.MOST, c] = least, most if total == total else math.nan


@compiled
def _add(to: Floats, factor: float, source: Floats) -> None:
    for row in range(len(to)):
        for s in range(to.shape[1]):
            to[row, s] += factor * source[row, s]


@compiled
def _set_steps(work: Work) -> bool:
    """Give each slot its lane's step. Return whether any lane is stiff."""
    cell, lane, any_stiff = work.cell, work.lane, False
    find_range(cell, at.STIFFNESS, lane)
    for c in range(lane.shape[1]):
        step = GAMMA * lane[at.H, c]
        is_stiff = lane[at.H, c] * lane[at.MOST, c] > _EXPLICIT
        any_stiff |= is_stiff
        for s in range(c, cell.shape[1], lane.shape[1]):
            cell[at.STEP, s], cell[at.IMPLICIT_STEP, s] = step, step * is_stiff
    if any_stiff:
        copy_row(cell, at.EXTRA_OHMS, cell, at.FIRST_OHMS)
        for row in range(len(work.gains)):
            for s in range(cell.shape[1]):
                work.damping[row, s] = 1 / (1 + cell[at.IMPLICIT_STEP, s] * work.decays[row, s])
            for s in range(cell.shape[1]):
                moved = cell[at.IMPLICIT_STEP, s] * work.gains[row, s] * work.damping[row, s]
                cell[at.EXTRA_OHMS, s] -= moved * work.weights[row, s]
    return any_stiff


@inlined
def _solve_stage(
    wiring: Wiring, shape: Shape, control: int, batch: Batch, work: Work, change: Floats
) -> None:
    """Turn what a stage would change with no Jacobian into what it changes."""
    cell, node, slots = work.cell, work.node, work.cell.shape[1]
    for s in range(slots):
        node[at.EMF, s] = 0.0
    for row in range(len(change)):
        for s in range(slots):
            change[row, s] *= work.damping[row, s]
        for s in range(slots):
            node[at.EMF, s] += work.weights[row, s] * change[row, s]
    copy_row(cell, at.OHMS, cell, at.EXTRA_OHMS)
    for s in range(slots * shape.has_leak):
        kept = 1 / (1 + cell[at.OHMS, s] / cell[at.FIRST_LEAK, s])
        node[at.EMF, s], cell[at.OHMS, s] = kept * node[at.EMF, s], kept * cell[at.OHMS, s]
    for s in range(slots):
        node[at.BRANCH, s] = cell[at.OHMS, s] + batch.fixed[at.CONTACT, s]
    reduce(wiring, shape, batch.joints, node)
    meet_control(wiring, shape, control, batch, work, control >= 0)
    for s in range(slots * shape.has_leak):
        volts = node[at.EMF, s] - cell[at.OHMS, s] * node[at.NODE_FLOW, s]
        node[at.NODE_FLOW, s] += volts / cell[at.FIRST_LEAK, s]
    for s in range(slots):
        cell[at.SCRATCH, s] = cell[at.IMPLICIT_STEP, s] * node[at.NODE_FLOW, s]
    for row in range(len(change)):
        for s in range(slots):
            change[row, s] += cell[at.SCRATCH, s] * work.gains[row, s] * work.damping[row, s]


@inlined
def attempt(
    wiring: Wiring,
    tables: Tables,
    shape: Shape,
    plan: Plan,
    batch: Batch,
    work: Work,
    first_stage: int,
) -> None:
    """Try each lane's step H. Its end is then the state last evaluated, and ERROR says how good.

    From the stage after the last, with no step, this only solves the circuit as it stands.
    """
    lane, trial, increments = work.lane, work.trial, work.increments
    cell, leaking = work.cell, work.cell.shape[1] * shape.has_leak
    is_stiff = first_stage == 0 and _set_steps(work)
    for c in range(shape.width):
        lane[at.MEAN_LOAD, c] = WEIGHTS[0] * batch.lanes[at.LOAD, c]
        lane[at.MEAN_POWER, c] = lane[at.MEAN_LOAD, c] * batch.lanes[at.TERMINALS, c]
    for s in range(leaking):
        inner = -work.first_rates[0, s] / batch.fixed[at.PER_CHARGE, s]
        cell[at.MEAN_LEAK, s] = WEIGHTS[0] * (inner - batch.seen[at.FLOW, s])
    for stage in range(first_stage, at.STAGES + 1):
        if stage:
            for row in range(len(trial)):
                copy_row(trial, row, batch.states, row)
            for earlier in range(first_stage, stage):
                _add(trial, _INTO_STATE[stage, earlier], increments[earlier])
            aim(plan, batch, lane, _TIMES[stage])
            evaluate(wiring, tables, shape, plan.control, batch, work)
        if stage == at.STAGES:
            break
        for c in range(shape.width * (stage > 0)):
            lane[at.MEAN_LOAD, c] += WEIGHTS[stage] * lane[at.NEW_LOAD, c]
            lane[at.MEAN_POWER, c] += (
                WEIGHTS[stage] * lane[at.NEW_LOAD, c] * lane[at.NEW_TERMINALS, c]
            )
        for s in range(leaking * (stage > 0)):
            cell[at.MEAN_LEAK, s] += WEIGHTS[stage] * (cell[at.INNER, s] - cell[at.NEW_FLOW, s])
        change, rates = increments[stage], work.rates if stage else work.first_rates
        for row in range(len(change)):
            for s in range(change.shape[1]):
                change[row, s] = cell[at.STEP, s] * rates[row, s]
        for earlier in range(stage):
            _add(change, _INTO_CARRY[stage, earlier], increments[earlier])
        if is_stiff:
            _solve_stage(wiring, shape, plan.control, batch, work, change)
    if first_stage == 0:
        _estimate_error(shape, plan, batch, work)


@compiled
def _estimate_error(shape: Shape, plan: Plan, batch: Batch, work: Work) -> None:
    cell, increments, errors = work.cell, work.increments, work.damping
    slots, strictness = cell.shape[1], 1 / plan.laxity
    for row in range(len(errors)):
        for s in range(slots):
            errors[row, s] = _INTO_ERROR[0] * increments[0, row, s]
    for stage in range(1, at.STAGES):
        _add(errors, _INTO_ERROR[stage], increments[stage])
    for s in range(slots):
        cell[at.HEAT, s] = abs(errors[0, s]) * max(cell[at.SLOPE, s], work.weights[0, s])
    for row in range(1, len(errors)):
        for s in range(slots):
            cell[at.HEAT, s] += abs(errors[row, s] * work.weights[row, s])
    least = _TAPERING_TOLERANCE if plan.tapers else _CURRENT_TOLERANCE
    for s in range(slots * plan.tapers):
        pace = cell[at.SLOPE, s] * batch.fixed[at.PER_CHARGE, s] / cell[at.FIRST_OHMS, s]
        cell[at.HEAT, s] /= min(max(_SLOW_TAPER * pace, 0.1), 1.0)
    for s in range(slots):
        amps = least + _RELATIVE_TOLERANCE * abs(cell[at.NEW_FLOW, s])
        stride = abs(work.trial[0, s] - batch.states[0, s]) * (1 / _MAX_STRIDE)
        in_amps = cell[at.HEAT, s] / (amps * cell[at.FIRST_OHMS, s])
        cell[at.SCRATCH, s] = (
            abs(errors[0, s]) * (1 / _SOC_TOLERANCE) + in_amps
        ) * strictness + stride**3
    for s in range(slots * (shape.heat_row >= 0)):
        cell[at.SCRATCH, s] += abs(errors[shape.heat_row, s]) * (strictness / _KELVIN_TOLERANCE)
    if plan.is_dense:
        _count_bends(shape, batch, work)
    find_range(cell, at.SCRATCH, work.lane)
    copy_row(work.lane, at.ERROR, work.lane, at.MOST)


@inlined
def _count_bends(shape: Shape, batch: Batch, work: Work) -> None:
    """Count it as an error if a straight line across the step would miss."""
    cell, rates, first_rates, step = work.cell, work.rates, work.first_rates, work.lane[at.H, 0]
    for s in range(cell.shape[1]):
        moved = work.trial[0, s] - batch.states[0, s]
        amps = (
            1.5
            * (moved / step - (rates[0, s] + first_rates[0, s]) / 2)
            / batch.fixed[at.PER_CHARGE, s]
        )
        volts = abs(moved * (cell[at.SLOPE, s] - work.weights[0, s]))
        for row in range(1, len(rates)):
            volts += step * abs(work.weights[row, s] * (rates[row, s] - first_rates[row, s]))
        bend = step * abs(rates[0, s] - first_rates[0, s]) * (1 / (8 * _SAMPLED_SOC))
        bend = max(bend, abs(amps) * (1 / _SAMPLED_CURRENT), volts * (1 / (8 * _SAMPLED_VOLTAGE)))
        if shape.heat_row >= 0:
            warming = rates[shape.heat_row, s] - first_rates[shape.heat_row, s]
            bend = max(bend, step * abs(warming) * (1 / (8 * _SAMPLED_KELVIN)))
        if bend * math.sqrt(bend) > cell[at.SCRATCH, s]:
            cell[at.SCRATCH, s] = bend * math.sqrt(bend)
