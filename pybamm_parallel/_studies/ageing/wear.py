"""Cycle a batch of groups, wearing their cells after each cycle."""

from array import array
from typing import Any, NamedTuple

import numpy as np
import pybamm

from ..._description.cells.cell import Cell, label
from ..._description.checks import NON_NEGATIVE, Array, Rule, whole_number
from ..._description.constants import HOUR
from ..._description.names import parameters as names
from ..._description.names.variables import HYSTERESIS_STATES, OPEN_CONTACTS, SOCS
from ..._description.packs.measures import pack_capacity, usable_capacity
from ..._description.packs.pack import Pack, require_pack
from ..._description.runs.ending import SKIPPED
from ..._description.runs.no_effect import warn_of_no_effect
from ..._description.runs.switching import open_contacts
from ..._engines.batch import Columns, Engine, Outcome, Progress
from ..._engines.chunks import progress
from ..beyond_the_data import Covered, Reached, Strays, furthest
from .laws import Law, PowerLaw, Stresses, advance, terms_of
from .memory import losses_of

COMPLETED, END_OF_LIFE = "completed", "end of life"
_STUCK = "every step's limit is already met, as when a cycle never recharges the cells"
_END_OF_LIFE = Rule(
    "give a fraction of the usable capacity at the start (80% is 0.8)", 0.0, 1.0, strict=True
)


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
    #: By cell, the resistance gained so far; and by law and cell, the loss [A.h] if that is known.
    gained: Any = 0.0
    losses: Any = np.nan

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
        self.gained = np.array([[cell.gained_resistance] for cell in cells])
        self.losses = losses_of(cells, self.terms)
        usual = 1e-3 * self.capacity.mean()
        self.threshold = NON_NEGATIVE.check("threshold", usual if threshold is None else threshold)
        self.pack = group

    def total(self, capacities: Array) -> Array:
        """Return the pack's capacity [A.h] in each case."""
        return pack_capacity(self.pack, capacities) if self.pack else capacities.sum(axis=0)

    def usable(self, capacities: Array, socs: Array, is_open: Any) -> Array:
        """Return what the pack could give [A.h] in each case."""
        if self.pack is None:
            return capacities.sum(axis=0)
        return usable_capacity(self.pack, capacities * (1 - is_open), socs)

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
    that many equal cells side by side. A single case may go on from a ``start``.
    """

    def __init__(
        self,
        plan: Plan,
        engine: Engine,
        columns: Columns,
        n_cases: int,
        copies: float = 1,
        start: Progress | None = None,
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
        self._covered = Covered(plan.pack.all_cells if plan.pack else ())
        self.strays: Strays = {}
        self.terminations = np.full(n_cases, COMPLETED, dtype=object)

        self._when_new = self.start + plan.lost
        self._start, socs, is_open = start, np.zeros((1, 1)), np.zeros((1, 1))
        if plan.pack:
            socs = np.array([[cell.soc] for cell in plan.pack.all_cells])
            is_open = open_contacts(plan.pack, start.time if start else 0.0)[:, None]
        self.usable = plan.usable(self.start, socs, is_open)
        self._end_of_life = plan.end_of_life * self.usable
        self.losses = np.zeros((len(plan.terms), *self.start.shape))
        # The resistance over that of the new cell: now, and at the start.
        self.growth = np.ones(self.start.shape) + plan.gained
        self._start_growth = self.growth.copy()
        self._state: Any = None
        #: The engine's state after the last cycle that wore every case.
        self.last_state: Any = None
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
        if self._cycle == 1 and self._start:
            self._state = self._engine.state_at(self._start, columns)
        outcome = self._engine.run(columns, self.n_alive, self._state)
        self._state = outcome.state
        if self._covered:
            latest = self._covered.strays(
                Reached.in_account(outcome.account), self.capacity[:, alive]
            )
            self.strays = furthest([self.strays, latest])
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
        capacity, growth = stresses.capacity, self.growth[:, alive]
        for term, losses in zip(self._plan.terms, self.losses, strict=True):
            loss, more = advance(term, losses[:, alive], stresses, self._cycle)
            losses[:, alive] += loss
            capacity, growth = capacity - loss, growth + more
        if HYSTERESIS_STATES in outcome.end:
            self.branch[:, alive] = outcome.end[HYSTERESIS_STATES][:, ran].clip(-1, 1)
        soc, duration = outcome.end[SOCS][:, ran], stresses.duration
        is_open = outcome.end[OPEN_CONTACTS][:, ran] if OPEN_CONTACTS in outcome.end else 0 * soc
        if not capacity.min() > 0:
            left = capacity.min(axis=0) > 0
            numbers = capacity[:, ~left].argmin(axis=0) + 1
            self._stop(
                ~left, [f"cell {k} ran out of capacity in cycle {self._cycle}" for k in numbers]
            )
            alive = self._alive
            capacity, growth, soc, duration, is_open = (
                x[..., left] for x in (capacity, growth, soc, duration, is_open)
            )
        self.capacity[:, alive], self.growth[:, alive], self.soc[:, alive] = capacity, growth, soc
        self.scale[:, alive] = growth / self._start_growth[:, alive]
        self.hours[alive] += duration / HOUR
        self.cycles[alive] = self._cycle
        self.usable[alive] = self._plan.usable(capacity, soc, is_open)
        if self.n_alive == len(self.cycles):
            self.last_state = self._state
        if self._plan.end_of_life:
            worn_out = self.usable[alive] <= self._end_of_life[alive]
            if worn_out.any():
                self._stop(worn_out, END_OF_LIFE)

    def _stresses(self, outcome: Outcome, ran: Any) -> Stresses:
        run, duration = outcome.account, outcome.end["Time [s]"][ran]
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
        known = np.broadcast_to(self._plan.losses, self.losses.shape)[:, :, alive]
        self.losses[:, :, alive] = np.where(
            np.isnan(known), lost * weights / weights.sum(axis=0), known
        )
        for term, losses in zip(terms, self.losses, strict=True):
            share = getattr(term, "resistance_growth", 0.0) * losses / self._when_new
            self.growth += share * np.equal(self._plan.gained, 0)
        self._start_growth = self.growth.copy()

    def _stop(self, stopping: Any, reasons: Any) -> None:
        indices = np.arange(len(self.cycles))[self._alive]
        self.terminations[indices[stopping]] = reasons
        self._alive, self._state = indices[~stopping], self._state[..., ~stopping]
        self.n_alive = len(self._alive)


class Record(NamedTuple):
    """A column for each cycle of one case, from 0."""

    hours: Array
    capacities: Array
    scales: Array
    soc_spread: Array
    usable: Array


def record(life: Life, cycles: int) -> Record:
    """Run one case."""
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
                rows.extend([life.soc.max() - life.soc.min(), life.usable[0]])
            if not life.n_alive:
                break
    n_cells = len(life.capacity)
    table = np.frombuffer(rows).reshape(-1, 3 + 2 * n_cells).T
    return Record(table[0], table[1 : 1 + n_cells], table[1 + n_cells : -2], table[-2], table[-1])
