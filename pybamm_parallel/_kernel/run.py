"""Run many cases through an experiment."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._description.constants import HOUR
from . import records as at
from .compiled import Entry, compiled, inlined, source_digest
from .control import aim, begin, judge, measure_margins
from .records import Buckets, Cell, CellCurve, Floats, Integers, Pieces, Port, Step
from .rosenbrock import attempt, look_up

# A lane that needs more attempts than this for one step is stuck.
_MAX_ATTEMPTS = 200_000


@compiled
def _load(
    cells: Sequence[Cell], port: Port, by_cell: Floats, by_group: Floats, first: int, width: int
) -> None:
    for k in range(len(cells) - 1):
        cell = cells[k]
        for c in range(width):
            cell.soc_rate[c] = 1 / (HOUR * by_cell[at.CAPACITY, k, first + c])
            cell.resistance[c] = by_cell[at.BRANCH, k, first + c]
            cell.link[c] = by_cell[at.LINK, k, first + c]
            cell.soc[c] = cell.lowest[c] = cell.highest[c] = by_cell[at.START_SOC, k, first + c]
            cell.current[c], cell.peak[c], cell.throughput[c] = math.nan, 0.0, 0.0
    for c in range(width):
        port.lead[c] = by_group[at.LEAD, first + c]
        port.opposite[c] = by_group[at.OPPOSITE, first + c]
        port.voltage[c] = port.current[c] = math.nan
        port.time[c] = port.peak_current[c] = port.peak_spread[c] = 0.0
        port.last_step[c] = -1


@compiled
def _store(
    cells: Sequence[Cell], port: Port, by_cell: Floats, by_group: Floats, first: int, width: int
) -> None:
    for k in range(len(cells) - 1):
        cell = cells[k]
        for c in range(width):
            by_cell[at.SOC, k, first + c] = cell.soc[c]
            by_cell[at.CELL_CURRENT, k, first + c] = cell.current[c]
            by_cell[at.OCV, k, first + c] = cell.ocv[c]
            by_cell[at.PEAK, k, first + c] = cell.peak[c]
            by_cell[at.THROUGHPUT, k, first + c] = cell.throughput[c] / (HOUR * cell.soc_rate[c])
            by_cell[at.LOWEST, k, first + c] = cell.lowest[c]
            by_cell[at.HIGHEST, k, first + c] = cell.highest[c]
    for c in range(width):
        by_group[at.TIME, first + c] = port.time[c]
        by_group[at.END_VOLTAGE, first + c] = port.voltage[c]
        by_group[at.END_CURRENT, first + c] = port.current[c]
        by_group[at.PEAK_CURRENT, first + c] = port.peak_current[c]
        by_group[at.PEAK_SPREAD, first + c] = port.peak_spread[c]
        by_group[at.LAST_STEP, first + c] = port.last_step[c]
        by_group[at.ENDING, first + c] = port.ending[c]


@compiled
def _goes_on(port: Port, steps: Sequence[Step], c: int) -> bool:
    """Whether a lane's last step ended in a way that lets the experiment continue."""
    if port.last_step[c] < 0:
        return True
    if port.ending[c] == at.TIME_UP:
        return not steps[port.last_step[c]].must_reach_limit
    return port.ending[c] >= at.FIRST_OWN_LIMIT and port.ending[c] != at.FAILED


@inlined
def _run_step(
    cells: Sequence[Cell],
    port: Port,
    curves: Sequence[CellCurve],
    buckets: Buckets,
    pieces: Pieces,
    step: Step,
    width: int,
) -> None:
    stages: Any = np.int64(1)  # Not a literal, for which numba would compile a copy.
    for _ in range(_MAX_ATTEMPTS + 1000 * len(curves)):
        attempt(cells, port, curves, buckets, pieces, step.control, stages, width)
        if stages == 1:
            aim(port, step, width)
        measure_margins(cells, port, curves, step, width)
        running = False
        for c in range(width):
            if port.ending[c] == at.RUNNING:
                if stages == 1:
                    begin(cells, port, step, c)
                else:
                    judge(cells, port, step, c)
                running |= port.ending[c] == at.RUNNING
        if not running:
            return
        stages = np.int64(at.STAGES)
    for c in range(width):
        port.ending[c] = at.FAILED if port.ending[c] == at.RUNNING else port.ending[c]


def _make_entry(digest: str) -> Callable[..., None]:
    def run_cases(
        cells: Sequence[Cell],
        ports: Sequence[Port],
        curves: Sequence[CellCurve],
        buckets: Buckets,
        pieces: Pieces,
        steps: Sequence[Step],
        order: Integers,
        settings: Floats,
        bounds: Floats,
        cells_in: Floats,
        group_in: Floats,
        cells_out: Floats,
        group_out: Floats,
    ) -> None:
        """Fill ``cells_out`` and ``group_out``. An array's last axis is the case.

        Each row of ``order`` holds a step's index and its position in its cycle.
        """
        # Numba's cache watches only this file, and the values that a function closes over.
        _ = digest
        port, n_cases = ports[0], cells_in.shape[2]
        for first in range(0, n_cases, at.LANES):
            width = min(at.LANES, n_cases - first)
            _load(cells, port, cells_in, group_in, first, width)
            for turn in range(len(order)):
                index, position = order[turn, 0], order[turn, 1]
                step = steps[index]
                for c in range(width):
                    port.setting[c] = settings[index, first + c]
                    for m in range(at.LOWER_CUT_OFF, step.n_margins):
                        port.bound[m, c] = bounds[index, m, first + c]
                    port.earlier_ending[c], port.earlier_step[c] = port.ending[c], port.last_step[c]
                    if _goes_on(port, steps, c):
                        port.ending[c], port.last_step[c] = at.RUNNING, index
                    port.step[c] = 0.0
                _run_step(cells, port, curves, buckets, pieces, step, width)
                for c in range(width):
                    # A cycle ends as its last step that was not skipped did.
                    if position and port.ending[c] == at.SKIPPED:
                        port.ending[c] = port.earlier_ending[c]
                        port.last_step[c] = port.earlier_step[c]
            for k in range(len(curves)):
                for c in range(width):
                    cells[k].change[c] = 0.0
                look_up(cells[k], buckets[curves[k].row], pieces, width)
            _store(cells, port, cells_out, group_out, first, width)

    return run_cases


_DIGEST = source_digest()
run_cases = Entry(_make_entry(_DIGEST), _DIGEST, "the kernel for plain groups", 8)
