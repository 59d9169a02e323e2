"""Age each of a pack's cells alone, on an equal share of the load."""

import copy
from typing import NamedTuple

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.names.parameters import CAPACITY
from ..._description.packs.pack import Pack
from ..._description.packs.stand_ins import cells_alone, string_like
from ..._engines import kernel
from ..._engines.batch import Engine
from ..._engines.choice import kernel_or_none, make_engine, seconds_for
from ..._engines.chunks import progress
from .wear import Life, Plan, record


class Control(NamedTuple):
    """The arrays are shaped (cells, cycles). ``why`` says what ended them early, if anything."""

    capacities: Array
    scales: Array
    why: str | None


def each_alone(
    pack: Pack, cycle: pybamm.Experiment, plan: Plan, n_cycles: int, engine: str, asked_for: str
) -> Control:
    """``engine`` is the one that the pack ran on, and ``asked_for`` the user's choice."""
    cells, count = cells_alone(pack)
    plan = copy.copy(plan)
    plan.end_of_life, plan.pack, plan.losses = 0.0, None, np.nan
    plan.gained = np.broadcast_to(plan.gained, plan.lost.shape)
    one = string_like(pack, cells[0], 1)
    seconds = len(cells) * n_cycles * seconds_for(one, cycle)
    if batch := kernel_or_none(
        lambda: kernel.AloneEngine(one, cycle, cells, count), asked_for, seconds
    ):
        return _all_at_once(batch, plan, n_cycles, len(cells) / count)
    why, records = None, []
    for index, cell in enumerate(cells):
        own, chosen = copy.copy(plan), [index] * count
        own.capacity, own.lost = plan.capacity[chosen], plan.lost[chosen]
        own.gained = plan.gained[chosen]
        alone = make_engine(engine, string_like(pack, cell, count), cycle)
        life = Life(own, alone, {}, 1, copies=len(cells) / count)
        records.append(record(life, n_cycles))
        if life.cycles[0] < n_cycles:
            n_cycles, why = life.cycles[0], f"with cell {index + 1} alone, {life.terminations[0]}"
    capacities, scales = (
        np.vstack([x[part][:1, : n_cycles + 1] for x in records]) for part in (1, 2)
    )
    return Control(capacities, scales, why)


def _all_at_once(engine: Engine, plan: Plan, n_cycles: int, copies: float) -> Control:
    """Make each cell a case of one batch."""
    sizes, plan.capacity, plan.lost = plan.capacity[:, 0], plan.capacity[:1], plan.lost.T
    plan.gained = plan.gained.T
    life = Life(plan, engine, {CAPACITY.key(1): sizes}, len(sizes), copies)
    rows, why = [np.vstack([life.capacity, life.scale])], None
    with progress(n_cycles, "cycle") as bar:
        for _ in range(n_cycles):
            life.run_cycle()
            if life.n_alive < len(sizes):
                index = int(life.cycles.argmin())
                why = f"with cell {index + 1} alone, {life.terminations[index]}"
                break
            rows.append(np.vstack([life.capacity, life.scale]))
            bar.update()
    capacities, scales = np.stack(rows, axis=-1)
    return Control(capacities, scales, why)
