"""Age each of a pack's cells alone, on an equal share of the load."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pybamm

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._description.curves.ocv import Curve
from ..._description.packs.pack import Pack, curves
from ..._description.packs.stand_ins import cells_alone, string_like
from ..._engines import kernel
from ..._engines.batch import Columns, Engine, Progress
from ..._engines.choice import kernel_or_none, make_engine, seconds_for
from ..._engines.chunks import progress
from .curve_tables import CurveTables
from .cycling import Cohort, Cycler
from .history import every_cycle
from .memory import progress_of
from .plan import Plan, circuit_cells
from .seasons import with_seasons
from .wear import COMPLETED, Life


class Control(NamedTuple):
    """The arrays are shaped (cells, cycles). ``why`` says what ended them early, if anything."""

    capacities: Array
    scales: Array
    why: str | None


def each_alone(
    pack: Pack, duty: pybamm.Experiment, plan: Plan, n_cycles: int, engine: str, asked_for: str
) -> Control:
    """``engine`` is the one that the pack ran on, and ``asked_for`` the user's choice."""
    pack = with_seasons(pack, 1.5 * plan.seconds)
    (larger, count), cells, own_curves = cells_alone(pack), circuit_cells(pack), curves(pack)
    plan, copies = copy.copy(plan), len(cells) / count
    plan.end_of_life, plan.cycles, plan.seconds = 0.0, n_cycles, math.inf
    one, stopped = string_like(pack, larger[0], 1), progress_of(pack)
    start = stopped and Progress(stopped.time, {})
    seconds = len(cells) * plan.likely_runs * seconds_for(one, duty)

    def lives(engine: Engine, indices: Sequence[int], in_a_case: int, columns: Columns) -> Life:
        own = [cells[k] for k in indices], [own_curves[k] for k in indices]
        cycler = Cycler(plan, _cohort(*own, in_a_case, copies), engine, columns, start)
        return Life(plan, cycler, one)

    if batch := kernel_or_none(
        lambda: kernel.AloneEngine(one, duty, larger, count), asked_for, seconds
    ):
        found = _histories(lives(batch, range(len(cells)), 1, {batch.WHICH: np.arange(len(cells))}))
    else:
        found = []
        for index, cell in enumerate(larger):
            alone = make_engine(engine, string_like(pack, cell, count), duty)
            found += _histories(lives(alone, [index] * count, count, {}))
    shortest = min(range(len(found)), key=lambda index: found[index][0].shape[1])
    rows, termination = found[shortest]
    why = None if termination == COMPLETED else f"with cell {shortest + 1} alone, {termination}"
    capacities, scales = np.stack([own[:, : rows.shape[1]] for own, _ in found], axis=1)
    return Control(capacities, scales, why)


def _cohort(cells: list[Cell], own_curves: list[Curve], in_a_case: int, copies: float) -> Cohort:
    numbers = np.array([(cell.capacity, 1.0, cell.soc) for cell in cells]).T
    capacities, scales, socs = numbers.reshape(3, in_a_case, -1)
    return Cohort(cells, capacities, scales, socs, CurveTables(own_curves, socs.shape), copies)


def _histories(life: Life) -> list[tuple[Array, str]]:
    """For each case, its first cell's capacity and scale in every cycle, and how it ended."""

    def rows(chosen: Array) -> Array:
        capacities, scales, _ = life.cycler.sizes(life.standing.amounts)
        own = (np.arange(len(chosen)), life.standing.cycles, capacities[0], scales[0])
        return np.array(own)[:, chosen]

    found = [rows(np.ones(len(life.going), dtype=bool))]
    with progress(100, "%") as bar:
        for is_new in life.course():
            found.append(rows(is_new))
            bar.update(int(100 * life.share_done()) - bar.n)
    table = np.hstack(found)
    table = table[:, table[0].argsort(kind="stable")]
    by_case = np.split(table[1:], np.flatnonzero(np.diff(table[0])) + 1, axis=1)
    return list(zip((every_cycle(x[0], x[1:]) for x in by_case), life.terminations, strict=True))
