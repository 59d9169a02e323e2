"""Cycle a batch of groups, wearing their cells after each cycle."""

from array import array
from typing import Any

import numpy as np
import pybamm

from ..._description.cells.cell import Cell, label
from ..._description.checks import NON_NEGATIVE, Array, Rule, whole_number
from ..._description.constants import HOUR
from ..._description.names import parameters as names
from ..._description.names.variables import HYSTERESIS_STATES, SOCS
from ..._description.packs.measures import pack_capacity
from ..._description.packs.pack import Pack, require_pack
from ..._description.runs.ending import SKIPPED
from ..._description.runs.no_effect import warn_of_no_effect
from ..._engines.batch import Columns, Engine, Outcome
from ..._engines.chunks import progress
from .laws import Law, PowerLaw, Stresses, advance, terms_of

COMPLETED, END_OF_LIFE = "completed", "end of life"
_STUCK = "every step's limit is already met, as when a cycle never recharges the cells"
_END_OF_LIFE = Rule("give a fraction of the starting capacity (80% is 0.8)", 0.0, 1.0, strict=True)


def circuit_cells(group: Pack) -> list[Cell]:
    """List the cells, or say which one cannot be aged."""
    require_pack(group)
    for number, cell in enumerate(group.all_cells, start=1):
        if not isinstance(cell, Cell):
            raise ValueError(
                f"{label(number, cell)} is a PyBaMMCell, which age does not cover; give its model "
                "a degradation option, such as SEI, and simulate the cycles."
            )
    return [cell for cell in group.all_cells if isinstance(cell, Cell)]


class Plan:
    """The checked arguments that ``age`` and ``age_map`` share."""

    #: None in a stored one of format 1, which is of one group.
    pack: Pack | None = None

    def __init__(
        self,
        group: Pack,
        cycle: pybamm.Experiment,
        law: Law,
        cycles: int,
        end_of_life: float | None,
        threshold: float | None,
    ) -> None:
        cells = circuit_cells(group)
        self.terms = terms_of(law)
        if "capacity" in cycle.termination:
            raise ValueError(
                "The cycle has a limit on capacity, but capacities are held within a cycle; give "
                "end_of_life= instead."
            )
        has_own_law = not all(isinstance(term, PowerLaw) for term in self.terms)
        warn_of_no_effect(group, cycle, reads_temperature=has_own_law, stacklevel=3)
        self.cycles = whole_number("cycles", cycles, 0)
        self.end_of_life = (
            0.0 if end_of_life is None else _END_OF_LIFE.check("end_of_life", end_of_life)
        )
        self.capacity = np.array([[cell.capacity] for cell in cells])
        self.lost = np.array([[cell.lost_capacity] for cell in cells])
        usual = 1e-3 * self.capacity.mean()
        self.threshold = NON_NEGATIVE.check("threshold", usual if threshold is None else threshold)
        self.pack = group

    def total(self, capacities: Array) -> Array:
        """Return the pack's capacity [A.h] in each case."""
        return pack_capacity(self.pack, capacities) if self.pack else capacities.sum(axis=0)

    def verdicts(self, change: Array) -> Any:
        """Judge changes in the spread of capacities [A.h]."""
        moved = np.where(change > 0, "diverging", "converging")
        return np.where(abs(change) > self.threshold, moved, "neutral")


def spreads(capacities: Array) -> tuple[Array, Array]:
    """Return the largest minus the smallest capacity [A.h], and that over the largest."""
    spread = np.ptp(capacities, axis=0)
    return spread, spread / capacities.max(axis=0)


class Life:
    """The wear of a batch of cases. Arrays are shaped (cells, cases), or (cases,).

    ``columns`` sets the cases apart. With ``copies``, each cell of the engine's group stands for
    that many equal cells side by side.
    """

    def __init__(
        self, plan: Plan, engine: Engine, columns: Columns, n_cases: int, copies: float = 1
    ) -> None:
        self._plan, self._engine, self._copies = plan, engine, copies
        numbers = range(1, len(plan.capacity) + 1)
        self._capacity_keys = [names.CAPACITY.key(number) for number in numbers]
        self._scale_keys = [names.RESISTANCE_SCALE.key(number) for number in numbers]
        self._columns = columns
        self.start = plan.capacity.repeat(n_cases, axis=1)
        for row, key in zip(self.start, self._capacity_keys, strict=True):
            row[:] = columns.get(key, row)
        self.capacity, self.scale = self.start.copy(), np.ones(self.start.shape)
        self.soc, self.hours = np.full(self.start.shape, np.nan), np.zeros(n_cases)
        self.branch = np.zeros(self.start.shape)
        self.cycles = np.zeros(n_cases, dtype=int)
        self.terminations = np.full(n_cases, COMPLETED, dtype=object)

        self._when_new = self.start + plan.lost
        self._end_of_life = plan.end_of_life * plan.total(self.start)
        self._losses = np.zeros((len(plan.terms), *self.start.shape))
        # The resistance over that of the new cell: now, and at the start.
        self._growth, self._start_growth = np.ones(self.start.shape), np.ones(self.start.shape)
        self._state: Any = None
        self._cycle = 0
        # The cases still cycling: a slice, which costs no copies, until one of them stops.
        self._alive: Any = slice(None)
        self.n_alive = n_cases

    def run_cycle(self) -> None:
        """Solve one cycle of each case that is still going, and wear its cells."""
        self._cycle += 1
        alive = self._alive
        columns = {name: values[alive] for name, values in self._columns.items()}
        columns.update(
            zip(self._capacity_keys, self.capacity[:, alive] * self._copies, strict=True)
        )
        columns.update(zip(self._scale_keys, self.scale[:, alive], strict=True))
        outcome = self._engine.run(columns, self.n_alive, self._state)
        self._state = outcome.state
        ran = outcome.completed & (outcome.end["Time [s]"] > 0)
        if not ran.all():
            endings = [outcome.endings[code] for code in outcome.codes[~ran]]
            why = [_STUCK if each == SKIPPED else each.termination for each in endings]
            self._stop(
                ~ran, [f"cycle {self._cycle} could not be completed: {text}" for text in why]
            )
        if self.n_alive:
            self._wear(outcome, slice(None) if ran.all() else ran)

    def _wear(self, outcome: Outcome, ran: Any) -> None:
        alive, stresses = self._alive, self._stresses(outcome, ran)
        if self._cycle == 1 and self._plan.lost.any():
            self._share_out_earlier_loss(stresses)
        capacity, growth = stresses.capacity, self._growth[:, alive]
        for term, losses in zip(self._plan.terms, self._losses, strict=True):
            loss, more = advance(term, losses[:, alive], stresses, self._cycle)
            losses[:, alive] += loss
            capacity, growth = capacity - loss, growth + more
        if HYSTERESIS_STATES in outcome.end:
            self.branch[:, alive] = outcome.end[HYSTERESIS_STATES][:, ran].clip(-1, 1)
        soc, duration = outcome.end[SOCS][:, ran], stresses.duration
        if not capacity.min() > 0:
            left = capacity.min(axis=0) > 0
            numbers = capacity[:, ~left].argmin(axis=0) + 1
            self._stop(
                ~left, [f"cell {k} ran out of capacity in cycle {self._cycle}" for k in numbers]
            )
            alive = self._alive
            capacity, growth, soc, duration = (
                x[..., left] for x in (capacity, growth, soc, duration)
            )
        self.capacity[:, alive], self._growth[:, alive], self.soc[:, alive] = capacity, growth, soc
        self.scale[:, alive] = growth / self._start_growth[:, alive]
        self.hours[alive] += duration / HOUR
        self.cycles[alive] = self._cycle
        if self._plan.end_of_life:
            worn_out = self._plan.total(capacity) <= self._end_of_life[alive]
            if worn_out.any():
                self._stop(worn_out, END_OF_LIFE)

    def _stresses(self, outcome: Outcome, ran: Any) -> Stresses:
        run, duration = outcome.extremes, outcome.end["Time [s]"][ran]
        throughput, capacity = run.throughputs[:, ran] / self._copies, self.capacity[:, self._alive]
        return Stresses(
            throughput=throughput,
            mean_current=throughput * HOUR / duration,
            peak_current=run.peak_currents[:, ran] / self._copies,
            min_soc=run.lowest_socs[:, ran],
            max_soc=run.highest_socs[:, ran],
            temperature=run.mean_temperatures[:, ran],
            duration=duration,
            capacity=capacity,
            lost_capacity=self._when_new[:, self._alive] - capacity,
        )

    def _share_out_earlier_loss(self, stresses: Stresses) -> None:
        """Give each law a part of a used cell's loss, as it would have worn a new cell."""
        alive, terms = self._alive, self._plan.terms
        weights, lost = (
            np.ones((1, 1, 1)),
            np.broadcast_to(self._plan.lost, self.start.shape)[:, alive],
        )
        if len(terms) > 1:
            none = np.zeros(stresses.capacity.shape)
            weights = np.array([advance(term, none, stresses, 1)[0] for term in terms]) + 1e-300
        self._losses[:, :, alive] = lost * weights / weights.sum(axis=0)
        for term, losses in zip(terms, self._losses, strict=True):
            self._growth += getattr(term, "resistance_growth", 0.0) * losses / self._when_new
        self._start_growth = self._growth.copy()

    def _stop(self, stopping: Any, reasons: Any) -> None:
        indices = np.arange(len(self.cycles))[self._alive]
        self.terminations[indices[stopping]] = reasons
        self._alive, self._state = indices[~stopping], self._state[..., ~stopping]
        self.n_alive = len(self._alive)


def record(life: Life, cycles: int) -> tuple[Array, Array, Array, Array]:
    """Run one case. Return each cycle's hours, cells' capacities and scales, and SoC spread."""
    rows = array("d")
    with progress(cycles, "cycle") as bar:
        for cycle in range(cycles + 1):
            if cycle:
                life.run_cycle()
                bar.update()
            if life.cycles[0] == cycle:
                rows.frombytes(
                    life.hours.tobytes() + life.capacity.tobytes() + life.scale.tobytes()
                )
                rows.append(life.soc.max() - life.soc.min())
            if not life.n_alive:
                break
    n_cells = len(life.capacity)
    table = np.frombuffer(rows).reshape(-1, 2 + 2 * n_cells).T
    return table[0], table[1 : 1 + n_cells], table[1 + n_cells : -1], table[-1]
