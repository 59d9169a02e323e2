"""Step sizes, the ends of steps, and the extremes along the way."""

import math
from collections.abc import Sequence

from .compiled import compiled
from .records import (
    CURRENT_MAGNITUDE,
    EMPTY,
    FAILED,
    FIRST_OWN_LIMIT,
    FULL,
    LOWER_CUT_OFF,
    POWER,
    RUNNING,
    SKIPPED,
    TIME_UP,
    VOLTAGE,
    Cell,
    CellCurve,
    Port,
    Step,
)
from .rosenbrock import headroom

#: A step ends with its margin [V, A or SoC] between zero and this much below.
_LANDING = 1e-8
# No step matters that is this short [s], or this small a part of the time so far.
_SHORTEST_STEP = 1e-13
# A load this near, as a fraction, to that of the maximum power has reached it.
_AT_MAXIMUM_POWER = 2e-5


@compiled
def measure_margins(
    cells: Sequence[Cell], port: Port, curves: Sequence[CellCurve], step: Step, width: int
) -> None:
    """Find how far the attempted state is from each limit, and the time to the nearest."""
    for c in range(width):
        port.new_margin[EMPTY, c] = port.new_margin[FULL, c] = math.inf
        port.reach[c] = port.tightest[c] = math.inf
    for k in range(len(curves)):
        cell, empty, full = cells[k], curves[k].empty, curves[k].full
        for c in range(width):
            soc = cell.soc[c] + cell.change[c]
            port.new_margin[EMPTY, c] = min(port.new_margin[EMPTY, c], soc - empty)
            port.new_margin[FULL, c] = min(port.new_margin[FULL, c], full - soc)
    for m in range(LOWER_CUT_OFF, step.n_margins):
        watches_voltage, sign = step.watched[m] == VOLTAGE, -1.0 if step.is_upper[m] else 1.0
        for c in range(width):
            value = port.terminal[c] if watches_voltage else port.direction[m, c] * port.load[c]
            port.new_margin[m, c] = sign * (value - port.bound[m, c])
    for m in range(step.n_margins):
        for c in range(width):
            # The secant through both ends, whether the limit lies within this step or beyond it.
            old, new = port.margin[m, c], port.new_margin[m, c]
            reach = port.step[c] * (old + _LANDING / 2) / (old - new)
            port.reach[c] = min(port.reach[c], reach if new < old else math.inf)
            port.tightest[c] = min(port.tightest[c], new)


@compiled
def aim(port: Port, step: Step, width: int) -> None:
    """Make a limit on the current's magnitude watch the side of zero that the current is on."""
    for m in range(LOWER_CUT_OFF, step.n_margins):
        for c in range(width):
            flip = step.watched[m] == CURRENT_MAGNITUDE and port.load[c] < 0
            port.direction[m, c] = -1.0 if flip else 1.0


@compiled
def _passed_margin(port: Port, step: Step, c: int) -> int:
    """Name a margin that is used up, one of the step's own if there is a choice."""
    for m in range(step.n_margins - 1, -1, -1):
        if port.new_margin[m, c] <= 0:
            return m
    return RUNNING


@compiled
def begin(cells: Sequence[Cell], port: Port, step: Step, c: int) -> None:
    """Start a lane on a step, from the circuit as just solved, unless it is past a limit."""
    passed = _passed_margin(port, step, c)
    if not math.isfinite(port.load[c]):
        port.ending[c] = FAILED
    elif passed != RUNNING:
        port.ending[c] = SKIPPED if passed >= FIRST_OWN_LIMIT else passed
    else:
        rate = 1 / step.duration
        for k in range(len(cells) - 1):
            cell = cells[k]
            cell.current[c] = cell.flow[c]
            cell.peak[c] = max(cell.peak[c], abs(cell.flow[c]))
            relaxation = 8 * cell.slope[c] / cell.resistance[c]
            rate = max(rate, (relaxation + 50 * abs(cell.flow[c])) * cell.soc_rate[c])
        _accept(cells, port, step, c)
        port.end[c], port.step[c] = port.time[c] + step.duration, 1 / rate


@compiled
def judge(cells: Sequence[Cell], port: Port, step: Step, c: int) -> None:
    """Accept or reject a lane's attempt, and choose its next step size; zero if it is done."""
    h, error = port.step[c], port.error[c]
    growth = min(5.0, max(0.2, 0.9 / math.sqrt(math.sqrt(error)))) if error < 1e30 else 0.2
    can_shrink = h > _SHORTEST_STEP
    if not error <= 1:
        port.step[c] = h * growth
        if not can_shrink:
            port.ending[c], port.step[c] = FAILED, 0.0
    elif port.tightest[c] < -_LANDING and can_shrink:
        port.step[c] = port.reach[c]
    else:
        remaining = port.end[c] - port.time[c] - h
        _accept(cells, port, step, c)
        if port.tightest[c] <= 0:
            port.ending[c], port.step[c] = _passed_margin(port, step, c), 0.0
        elif step.control == POWER and headroom(port, c) < _AT_MAXIMUM_POWER * port.terminal[c]:
            port.ending[c], port.step[c] = FAILED, 0.0
        elif remaining <= _SHORTEST_STEP * port.end[c]:
            port.ending[c], port.step[c], port.time[c] = TIME_UP, 0.0, port.end[c]
        else:
            port.step[c] = min(h * growth, port.reach[c] - h, remaining)


@compiled
def turning_point(change: float, first: float, last: float) -> float:
    """Follow a cubic to where it turns, given its change and its two slopes, all per step."""
    x = first / (first - last)
    return x * (first + x * (3 * change - 2 * first - last + x * (first + last - 2 * change)))


@compiled
def _accept(cells: Sequence[Cell], port: Port, step: Step, c: int) -> None:
    h, top, bottom = port.step[c], cells[0], cells[0]
    for k in range(len(cells) - 1):
        cell = cells[k]
        if h > 0:
            _track_cell(cell, h, c)
        top = cell if cell.soc[c] > top.soc[c] else top
        bottom = cell if cell.soc[c] < bottom.soc[c] else bottom

    spread = top.soc[c] - bottom.soc[c]
    first = h * (bottom.current[c] * bottom.soc_rate[c] - top.current[c] * top.soc_rate[c])
    last = h * (bottom.flow[c] * bottom.soc_rate[c] - top.flow[c] * top.soc_rate[c])
    if first > 0 > last:
        change = top.change[c] - bottom.change[c]
        spread += max(0.0, turning_point(change, first, last) - change)
    port.peak_spread[c] = max(port.peak_spread[c], spread)
    port.peak_current[c] = max(port.peak_current[c], abs(port.load[c]))

    for k in range(len(cells) - 1):
        cells[k].current[c] = cells[k].flow[c]
    for m in range(step.n_margins):
        port.margin[m, c] = port.new_margin[m, c]
    port.voltage[c], port.current[c] = port.terminal[c], port.load[c]
    port.time[c] += h


@compiled
def _track_cell(cell: Cell, h: float, c: int) -> None:
    """Move a cell's SoC on, and note its extremes, those inside the step included."""
    before, after, change = cell.current[c], cell.flow[c], cell.change[c]
    per_amp = -h * cell.soc_rate[c]
    # The current is taken as the parabola that has these ends and moves this charge.
    bend = 3 * (before + after) - 6 * change / per_amp
    rise = after - before - bend
    peak = abs(after)
    if rise * (rise + 2 * bend) < 0:
        peak = max(peak, abs(before - rise**2 / (4 * bend)))
    cell.peak[c] = max(cell.peak[c], peak)

    turn = turning_point(change, per_amp * before, per_amp * after) if before * after < 0 else 0.0
    cell.throughput[c] += abs(turn) + abs(change - turn)
    cell.lowest[c] = min(cell.lowest[c], cell.soc[c] + min(turn, change))
    cell.highest[c] = max(cell.highest[c], cell.soc[c] + max(turn, change))
    cell.soc[c] += change
