"""The margins of a step's limits, and the extremes along the way."""

import math

from ..._description.constants import HOUR
from ..compiled import compiled, inlined
from ..control import turning_point
from . import layout as at
from .cells import copy_row, keep_row
from .layout import Batch, Plan, Shape, Tables, Work
from .method import find_range


@compiled
def measure_margins(tables: Tables, shape: Shape, plan: Plan, batch: Batch, work: Work) -> None:
    """Find how far the state last evaluated is from each limit."""
    cell, lane, lanes, fixed = work.cell, work.lane, batch.lanes, batch.fixed
    _within_ranges(tables, shape, batch, work)
    find_range(cell, at.SCRATCH, lane)
    copy_row(lane, at.NEW_MARGIN + at.CELL_RANGE, lane, at.LEAST)
    for c in range(shape.width):
        lane[at.NEW_MARGIN + at.MAXIMUM_POWER, c] = (
            lane[at.HEADROOM, c] if plan.control == at.POWER else 1.0
        )
    for m in range(at.LOWER_CUT_OFF, len(plan.watched)):
        watched = plan.watched[m]
        if watched == at.CELL_SOC:
            copy_row(cell, at.SCRATCH, work.trial, at.SOC)
        elif watched == at.CELL_TEMPERATURE:
            copy_row(cell, at.SCRATCH, cell, at.KELVIN)
        for s in range(cell.shape[1] * (watched == at.CELL_CURRENT)):
            cell[at.SCRATCH, s] = abs(cell[at.NEW_FLOW, s])
        if watched == at.CELL_VOLTAGE:
            copy_row(cell, at.SCRATCH, cell, at.NEW_VOLTS)
        for s in range(cell.shape[1] * (at.MAGNITUDE < watched < at.CELL_TEMPERATURE)):
            # NaN is neither the least nor the most, so these limits do not see an open cell.
            cell[at.SCRATCH, s] = (
                cell[at.SCRATCH, s] if fixed[at.CONTACT, s] < at.OPEN else math.nan
            )
        for c in range(shape.width):
            bound = lanes[at.BOUND + m, c]
            least = most = lane[at.NEW_TERMINALS if watched == at.VOLTAGE else at.NEW_LOAD, c]
            if watched > at.MAGNITUDE:
                least, most = math.inf, -math.inf
                for s in range(c, cell.shape[1], shape.width):
                    least = cell[at.SCRATCH, s] if cell[at.SCRATCH, s] < least else least
                    most = cell[at.SCRATCH, s] if cell[at.SCRATCH, s] > most else most
            if lanes[at.SIDE + m, c] == 0:
                lanes[at.SIDE + m, c] = (
                    1.0 if most < (0.0 if watched == at.MAGNITUDE else bound) else -1.0
                )
            if lanes[at.SIDE + m, c] < 0:
                lane[at.NEW_MARGIN + m, c] = least - bound
            else:
                lane[at.NEW_MARGIN + m, c] = (-bound if watched == at.MAGNITUDE else bound) - most


@inlined
def _within_ranges(tables: Tables, shape: Shape, batch: Batch, work: Work) -> None:
    """Put in SCRATCH the least of each cell's margins to the ends of its description."""
    cell, fixed, slots = work.cell, batch.fixed, work.cell.shape[1]
    for s in range(slots):
        soc = work.trial[0, s]
        cell[at.SCRATCH, s] = min(soc - fixed[at.EMPTY, s], fixed[at.FULL, s] - soc)
    for s in range(slots * (shape.n_modes > 0)):
        soc = cell[at.SURFACE, s]
        margin = min(soc - fixed[at.SURFACE_EMPTY, s], fixed[at.SURFACE_FULL, s] - soc)
        cell[at.SCRATCH, s] = min(cell[at.SCRATCH, s], margin)
    for s in range(slots * (len(tables.varying) > 0)):
        margin = min(cell[at.KELVIN, s] - fixed[at.COLD, s], fixed[at.HOT, s] - cell[at.KELVIN, s])
        cell[at.SCRATCH, s] = min(cell[at.SCRATCH, s], margin)
    for row in tables.varying:
        for s in range(slots * (row >= at.SERIES)):
            # Scaled up, so that a resistance of milliohms is not taken for the nearest limit.
            cell[at.SCRATCH, s] = min(cell[at.SCRATCH, s], 1e3 * work.properties[row, s])


@inlined
def _both_ways(mean: float, first: float, last: float) -> float:
    """Return the mean magnitude over a step, of something with this mean and these two ends."""
    if first * last >= 0:
        return abs(mean)
    turn = turning_point(mean, first, last)
    return abs(turn) + abs(mean - turn)


@compiled
def accept(shape: Shape, plan: Plan, batch: Batch, work: Work) -> None:
    """Move each accepted lane on to the state last evaluated."""
    for c in range(shape.width):
        if work.lane[at.IS_ACCEPTED, c]:
            _accept_lane(shape, plan, batch, work, c)
    for row in range(len(batch.states)):
        keep_row(batch.states, row, work.trial, row, work.cell)


@inlined
def _accept_lane(shape: Shape, plan: Plan, batch: Batch, work: Work, c: int) -> None:
    """Note the lane's extremes, inside the step too."""
    cell, lane, lanes, seen, states = work.cell, work.lane, batch.lanes, batch.seen, batch.states
    h, trial, top, bottom = lane[at.H, c], work.trial, c, c
    for s in range(c, cell.shape[1], shape.width):
        before, after = seen[at.FLOW, s], cell[at.NEW_FLOW, s]
        peak, soc, volts = abs(after), trial[0, s], cell[at.NEW_VOLTS, s]
        lowest = highest = soc
        if h > 0:
            change, first, last = (
                soc - states[0, s],
                h * work.first_rates[0, s],
                h * work.rates[0, s],
            )
            # The current is taken as the parabola that has these ends and moves this charge.
            mean = -change / (h * batch.fixed[at.PER_CHARGE, s]) - cell[at.MEAN_LEAK, s]
            bend = 3 * (before + after) - 6 * mean
            rise = after - before - bend
            if rise * (rise + 2 * bend) < 0:
                peak = max(peak, abs(before - rise**2 / (4 * bend)))
            turn = turning_point(change, first, last) if first * last < 0 else change
            seen[at.THROUGHPUT, s] += abs(turn) + abs(change - turn)
            lowest, highest = min(soc, states[0, s] + turn), max(soc, states[0, s] + turn)
            seen[at.KELVIN_SECONDS, s] += h * (cell[at.FIRST_KELVIN, s] + cell[at.KELVIN, s]) / 2
        seen[at.FLOW, s], seen[at.VOLTS, s], cell[at.FIRST_KELVIN, s] = (
            after,
            volts,
            cell[at.KELVIN, s],
        )
        seen[at.PEAK_FLOW, s] = max(seen[at.PEAK_FLOW, s], peak)
        seen[at.LOWEST_SOC, s] = min(seen[at.LOWEST_SOC, s], lowest)
        seen[at.HIGHEST_SOC, s] = max(seen[at.HIGHEST_SOC, s], highest)
        seen[at.PEAK_KELVIN, s] = max(seen[at.PEAK_KELVIN, s], cell[at.KELVIN, s])
        seen[at.LOWEST_VOLTS, s] = min(seen[at.LOWEST_VOLTS, s], volts)
        seen[at.HIGHEST_VOLTS, s] = max(seen[at.HIGHEST_VOLTS, s], volts)
        cell[at.ACCEPTED, s] = 1.0
        top = s if soc > trial[0, top] else top
        bottom = s if soc < trial[0, bottom] else bottom
    spread = trial[0, top] - trial[0, bottom]
    first = h * (work.first_rates[0, top] - work.first_rates[0, bottom])
    last = h * (work.rates[0, top] - work.rates[0, bottom])
    if first > 0 > last:
        change = spread - (states[0, top] - states[0, bottom])
        spread += max(0.0, turning_point(change, first, last) - change)
    load, volts = lane[at.NEW_LOAD, c], lane[at.NEW_TERMINALS, c]
    if h > 0:
        hours, power = h / HOUR, lanes[at.LOAD, c] * lanes[at.TERMINALS, c]
        lanes[at.CHARGE, c] += hours * lane[at.MEAN_LOAD, c]
        lanes[at.CHARGE_BOTH_WAYS, c] += hours * _both_ways(
            lane[at.MEAN_LOAD, c], lanes[at.LOAD, c], load
        )
        lanes[at.ENERGY, c] += hours * lane[at.MEAN_POWER, c]
        lanes[at.ENERGY_BOTH_WAYS, c] += hours * _both_ways(
            lane[at.MEAN_POWER, c], power, load * volts
        )
    lanes[at.LOAD, c], lanes[at.TERMINALS, c], lanes[at.HAS_BEGUN, c] = load, volts, 1.0
    lanes[at.PEAK_LOAD, c] = max(lanes[at.PEAK_LOAD, c], abs(load))
    lanes[at.PEAK_SPREAD, c] = max(lanes[at.PEAK_SPREAD, c], spread)
    for m in range(len(plan.watched)):
        lane[at.MARGIN + m, c] = lane[at.NEW_MARGIN + m, c]
