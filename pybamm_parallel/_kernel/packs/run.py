"""Take batches of cases through one step of an experiment."""

import math
from collections.abc import Callable

import numpy as np

from ..compiled import Entry, compiled, inlined, source_digest
from . import layout as at
from .cells import copy_row, linearise
from .layout import Batch, Floats, Plan, Shape, Tables, Wiring, Work
from .method import attempt, find_range
from .watch import accept, measure_margins

#: A step ends with its margin between zero and this much below.
_LANDING = 1e-8
# No step matters that is this short [s], or this small a part of the time so far.
_SHORTEST_STEP = 1e-13


@inlined
def _passed_margin(plan: Plan, lane: Floats, c: int) -> int:
    """Name a margin that is used up: the maximum power, or else one of the step's own."""
    if lane[at.NEW_MARGIN + at.MAXIMUM_POWER, c] <= 0:
        return at.FAILED
    for m in range(len(plan.watched) * plan.has_limits - 1, -1, -1):
        if lane[at.NEW_MARGIN + m, c] <= 0:
            return m
    return at.RUNNING


@compiled
def _judge(n_margins: int, lanes: Floats, lane: Floats, c: int) -> bool:
    """Say whether a lane's attempt is accepted, and choose the size that it wants next."""
    h, error, reach, tightest = lane[at.H, c], lane[at.ERROR, c], math.inf, math.inf
    for m in range(n_margins):
        # The secant through both ends, whether the limit lies within this step or beyond it.
        old, new = lane[at.MARGIN + m, c], lane[at.NEW_MARGIN + m, c]
        reach = min(reach, h * (old + _LANDING / 2) / (old - new)) if new < old else reach
        tightest = min(tightest, new)
    growth = min(5.0, max(0.2, 0.9 * error ** (-1 / 3))) if error < 1e30 else 0.2
    can_shrink = h > _SHORTEST_STEP * max(1.0, lanes[at.ELAPSED, c])
    if not error <= 1:
        lane[at.WANTED, c] = h * growth
        lanes[at.STATUS, c] = at.RUNNING if can_shrink else at.FAILED
        return False
    if tightest < -_LANDING and can_shrink:
        lane[at.WANTED, c] = reach
        return False
    # A step that a corner of the profile cut short says little about the next.
    lane[at.WANTED, c] = min(max(h * growth, lane[at.WANTED, c] * (growth == 5)), reach - h)
    return True


@compiled
def _keep_sample(batch: Batch, work: Work, samples: Floats, count: int) -> None:
    cell, (n_states, slots) = work.cell, batch.states.shape
    for row in range(at.SAMPLED):
        samples[count, row] = batch.lanes[row, 0]
    for row in range((samples.shape[1] - at.SAMPLED) // slots):
        start, extra = at.SAMPLED + row * slots, row - n_states
        sample = samples[count, start : start + slots]
        for s in range(slots * (extra < 0)):
            sample[s] = batch.states[row, s]
        for s in range(slots * (extra >= 0)):
            contact = batch.fixed[at.CONTACT, s]
            if extra == 0:
                value = cell[at.NEW_FLOW, s]
            elif extra == 1:
                value = cell[at.NEW_VOLTS, s] - contact * work.node[at.NODE_FLOW, s]
            elif extra == 2:
                value = cell[at.INNER, s] - cell[at.NEW_FLOW, s]
            else:
                value = contact * work.node[at.NODE_FLOW, s] * (contact >= at.OPEN)
            sample[s] = value


@inlined
def _move_on(plan: Plan, lanes: Floats, lane: Floats, c: int, is_start: bool) -> bool:
    """Judge one lane's start or attempt. Return whether it got to a time that is to be kept."""
    status, knot = _passed_margin(plan, lane, c), int(lane[at.KNOT, c])
    if is_start and not math.isfinite(lane[at.NEW_LOAD, c] + lane[at.NEW_TERMINALS, c]):
        status = at.FAILED
    if is_start and (status == at.FAILED or (status != at.RUNNING and not lanes[at.HAS_BEGUN, c])):
        lanes[at.STATUS, c] = at.SKIPPED if at.FIRST_OWN_LIMIT <= status < at.MARGINS else status
        return False
    if not (is_start or _judge(len(plan.watched) * plan.has_limits, lanes, lane, c)):
        return False
    lane[at.IS_ACCEPTED, c] = 1.0
    stop, is_kept = min(plan.times[knot + 1], lanes[at.END, c]), is_start or plan.is_dense
    lanes[at.ELAPSED, c] += lane[at.H, c]
    if not is_start and stop - lanes[at.ELAPSED, c] <= _SHORTEST_STEP * stop:
        lanes[at.ELAPSED, c] = stop
        if stop < lanes[at.END, c]:
            lane[at.KNOT, c], is_kept = knot + 1, is_kept or plan.kept[knot + 1] != 0
        elif status == at.RUNNING:
            status = at.TIME_UP
    lanes[at.STATUS, c] = status
    return is_kept or status != at.RUNNING


@compiled
def _move_lanes_on(plan: Plan, lanes: Floats, lane: Floats, is_start: bool) -> bool:
    """Return whether any lane got to a time that is to be kept."""
    is_kept = False
    for c in range(lane.shape[1]):
        lane[at.IS_ACCEPTED, c] = 0.0
        if lanes[at.STATUS, c] == at.RUNNING:
            is_kept |= _move_on(plan, lanes, lane, c, is_start)
    return is_kept


def _make_entry(digest: str) -> Callable[..., int]:
    def run_step(
        wiring: Wiring,
        tables: Tables,
        shape: Shape,
        plan: Plan,
        batches: Batch,
        work: Work,
        samples: Floats,
        budget: int,
    ) -> int:
        """Advance each lane that is RUNNING. ``batches`` has one more axis than a batch, the first.

        A batch stops after ``budget`` attempts, or when ``samples`` is full, and its lanes are then
        still RUNNING. Only a single lane may have samples. Return how many it has.
        """
        # Numba's cache watches only this file, and the values that a function closes over.
        _ = digest
        lane, count = work.lane, np.int64(0)
        for k in range(len(batches.lanes)):
            batch = Batch(
                batches.states[k],
                batches.fixed[k],
                batches.scales[k],
                batches.joints[k],
                batches.seen[k],
                batches.lanes[k],
                batches.uses[k],
            )
            lanes = batch.lanes
            for row in range(len(batch.scales)):
                copy_row(work.properties, row, batch.scales, row)
            for c in range(shape.width):
                lane[at.H, c], lane[at.KNOT, c] = 0.0, lanes[at.FIRST_KNOT, c]
            for turn in range(budget):
                attempt(wiring, tables, shape, plan, batch, work, at.STAGES * (turn == 0))
                measure_margins(tables, shape, plan, batch, work)
                is_kept, running = _move_lanes_on(plan, lanes, lane, turn == 0), False
                accept(shape, plan, batch, work)
                if is_kept and len(samples):
                    _keep_sample(batch, work, samples, int(count))
                    count += 1
                linearise(shape, batch.fixed, work)
                if turn == 0:
                    find_range(work.cell, at.STIFFNESS, lane)
                for c in range(shape.width):
                    lane[at.H, c] = 0.0
                    if turn == 0:
                        lane[at.WANTED, c] = 0.05 / max(lane[at.MOST, c], 1e-3)
                    if lanes[at.STATUS, c] == at.RUNNING:
                        stop = min(plan.times[int(lane[at.KNOT, c]) + 1], lanes[at.END, c])
                        left = stop - lanes[at.ELAPSED, c]
                        # Two even steps, and not a long one and a sliver.
                        wanted = lane[at.WANTED, c]
                        lane[at.H, c] = left if wanted >= left else min(wanted, left / 2)
                        running = True
                if not running or (len(samples) and count == len(samples)):
                    break
        return int(count)

    return run_step


_DIGEST = source_digest()
run_step = Entry(_make_entry(_DIGEST), _DIGEST, "the kernel for packs and rich cells", 20)
