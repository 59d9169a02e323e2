"""Solve one cycle of a batch of cases, and wear their cells by it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._description.constants import HOUR
from ..._description.names import parameters as names
from ..._description.names.variables import HYSTERESIS_STATES, OPEN_CONTACTS, SOCS
from ..._description.runs.ending import SKIPPED
from ..._engines.batch import Columns, Engine, Outcome, Progress, Watcher
from ..beyond_the_data import Covered, Reached, Strays, furthest
from .calibrated import doubts
from .curve_tables import CurveTables
from .laws import Stresses
from .ledger import Entry, Ledger
from .memory import amounts_of
from .plan import TOO_LONG, Plan

_STUCK = "every step's limit is already met, as when a cycle never recharges the cells"
# Years of wear need the currents far less closely than one run does.
_LAXITY = 100.0


class Cohort(NamedTuple):
    """The cells as they start, by cell and case. Each stands for ``copies`` side by side."""

    members: Sequence[Cell]
    capacities: Array
    #: A factor on each series resistance.
    scales: Array
    socs: Array
    curves: CurveTables
    copies: float = 1.0

    def values(self, name: str) -> Array:
        """Lay one of the cells' fields out by cell and case."""
        return self.laid_out(np.array([getattr(cell, name) for cell in self.members]))

    def laid_out(self, by_cell: Array) -> Array:
        """Either every case has all the cells, or each has one of them."""
        own = by_cell.reshape(*by_cell.shape[:-1], len(self.capacities), -1)
        return np.broadcast_to(own, (*by_cell.shape[:-1], *self.capacities.shape))


class Standing(NamedTuple):
    """Where the cases stand after a cycle, and what that came to. The last axis is the case."""

    cycles: Array
    seconds: Array
    amounts: Array
    socs: Array
    branches: Array
    is_open: Array
    delivered: Array
    unserved: Array
    hottest: Array
    #: The engine's, or None before the first cycle.
    state: Any

    def where(self, chosen: Array, other: "Standing") -> "Standing":
        """Take the chosen cases from this, and the rest from another."""
        if chosen.all() or not chosen.any():
            return self if chosen[0] else other
        pairs = zip(self, other, strict=True)
        return Standing(*(x if y is None else np.where(chosen, x, y) for x, y in pairs))


class Cycler:
    """``columns`` sets the cases apart, and they may all go on from a ``start``.

    ``cut_off`` marks the cells that no current reaches at some times [s], besides the open ones.
    """

    def __init__(
        self,
        plan: Plan,
        cohort: Cohort,
        engine: Engine,
        columns: Columns,
        start: Progress | None = None,
        is_open: Any = False,
        cut_off: Callable[[Array, Array], Array] = lambda times, is_open: is_open,
    ) -> None:
        self._plan, self.cohort, self._engine, self._columns = plan, cohort, engine, columns
        self.ledger, self._start, shape = Ledger(plan.terms), start, cohort.capacities.shape
        self.began, self._cut_off = start.time if start else 0.0, cut_off
        self.new = cohort.capacities + cohort.values("lost_capacity")
        self._covered = Covered(cohort.members if len(cohort.members) == shape[0] else ())
        self.strays: Strays = {}
        self.extremes: doubts.Extremes = {}
        self._keys = [
            [each.key(number) for number in range(1, shape[0] + 1)]
            for each in (names.CAPACITY, names.RESISTANCE_SCALE, names.POLARISATION_SCALE)
        ]
        if not self.ledger.shares[2].any():
            self._keys.pop()
        none, amounts = np.zeros(shape[1]), np.zeros((len(self.ledger.exponents), *shape))
        of_cells = (cohort.socs, np.zeros(shape), np.zeros(shape) + is_open)
        self.first = Standing(none.astype(int), none, amounts, *of_cells, none, none, none, None)
        self.first_growth = np.ones(shape)
        self._take_up_earlier_wear()

    def sizes(self, amounts: Array) -> tuple[Array, Array, Array]:
        """Return the capacities [A.h], and the factors on the series and the other resistances."""
        lost, *gained = self.ledger.effects(amounts - self.first.amounts)
        factors = (1 + each / self.first_growth for each in gained)
        return self.cohort.capacities - self.new * lost, *factors

    def after(self, before: Standing, going: Array) -> tuple[Standing, dict[int, str]]:
        """Solve a cycle of the cases that are going. Say why, for each that it could not wear."""
        cases = np.flatnonzero(going)
        own: Any = slice(None) if going.all() else cases
        capacities, columns = self._columns_at(before, own)
        state = before.state if before.state is None else before.state[..., own]
        if state is None and self._start:
            each = ({x: y[[k]] for x, y in columns.items()} for k in range(len(cases)))
            state = np.concatenate([self._engine.state_at(self._start, x) for x in each], axis=-1)
        new, curves = self.new[:, own], self.cohort.curves.at(own)
        one_c, ledger = new * self.cohort.copies, self.ledger
        entry = Entry(ledger, before.amounts[..., own], capacities / new, one_c, curves)
        outcome = self._engine.run(
            columns,
            len(cases),
            state,
            watcher=Watcher(entry.watch, ledger.reads_voltages) if ledger.needs_paths else None,
            laxity=_LAXITY if self._plan.is_in_years else 1.0,
        )
        if self._covered:
            latest = self._covered.strays(Reached.in_account(outcome.account), capacities)
            self.strays = furthest([self.strays, latest])
        number, reasons = before.cycles[own] + 1, self._faults(outcome)
        ran: Any = np.isin(np.arange(len(cases)), list(reasons), invert=True) if reasons else ...
        stresses = self._stresses(outcome, entry, capacities, before, own, ran)
        amounts = entry.amounts(stresses, ran, number.max())
        self.extremes = doubts.furthest(self.extremes, entry.extremes)
        after = _put(before, own, _standing(outcome, number, before.seconds[own], amounts))
        after = after._replace(is_open=self._cut_off(self.began + after.seconds, after.is_open))
        why = {
            int(cases[k]): f"cycle {number[k]} could not be completed: {text}"
            for k, text in reasons.items()
        }
        left = self.sizes(after.amounts)[0]
        for case in np.flatnonzero(going & ~(left.min(axis=0) > 0)).tolist():
            words = f"ran out of capacity in cycle {after.cycles[case]}"
            why.setdefault(case, f"cell {left[:, case].argmin() + 1} {words}")
        return after, why

    def moved(self, before: Standing, amounts: Array, seconds: Array, socs: Array) -> Standing:
        """Give the cells other amounts, and move their clocks and their SoCs on, unsolved."""
        after = before._replace(
            amounts=amounts, seconds=before.seconds + seconds, socs=before.socs + socs
        )
        columns = self._columns_at(after, slice(None))[1]
        return after._replace(state=self._engine.jumped(before.state, seconds, socs, columns))

    def progress_in(self, standing: Standing) -> Progress:
        return self._engine.progress_in(standing.state)

    def _columns_at(self, standing: Standing, own: Any) -> tuple[Array, dict[str, Array]]:
        capacities, series, others = (each[:, own] for each in self.sizes(standing.amounts))
        columns = {name: values[own] for name, values in self._columns.items()}
        values = (capacities * self.cohort.copies, series * self.cohort.scales[:, own], others)
        for keys, rows in zip(self._keys, values, strict=False):
            columns.update(zip(keys, rows, strict=True))
        return capacities, columns

    def _faults(self, outcome: Outcome) -> dict[int, str]:
        seconds, found = outcome.end["Time [s]"], {}
        for k in np.flatnonzero(~(outcome.completed & (seconds > 0))).tolist():
            ending = outcome.endings[outcome.codes[k]]
            found[k] = _STUCK if ending == SKIPPED else ending.termination
        for k in np.flatnonzero(seconds > self._plan.period * (1 + 1e-9)).tolist():
            found.setdefault(k, f"{TOO_LONG}, {seconds[k] / HOUR:.4g} hours")
        return found

    def _stresses(
        self,
        outcome: Outcome,
        entry: Entry,
        capacities: Array,
        before: Standing,
        own: Any,
        ran: Any,
    ) -> Stresses:
        run, duration, copies = outcome.account, outcome.end["Time [s]"], self.cohort.copies
        throughput = run.throughputs[:, ran] / copies
        return Stresses(
            throughput=throughput,
            mean_current=throughput * HOUR / duration[ran],
            peak_current=run.peak_currents[:, ran] / copies,
            min_soc=run.lowest_socs[:, ran],
            max_soc=run.highest_socs[:, ran],
            temperature=run.mean_temperatures[:, ran],
            duration=duration[ran],
            capacity=capacities[:, ran],
            lost_capacity=(self.new[:, own] - capacities)[:, ran],
            mean_soc=entry.mean_socs(duration)[:, ran],
            elapsed=self.began + before.seconds[own][ran],
        )

    def _take_up_earlier_wear(self) -> None:
        """Share what a used cell has lost among the terms, as they would wear a new cell."""
        cohort, ledger, weights = self.cohort, self.ledger, np.ones(self.first.amounts.shape)
        lost, gained = cohort.values("lost_capacity") / self.new, cohort.values("gained_resistance")
        known = cohort.laid_out(amounts_of(cohort.members, self._plan.terms, len(weights)))
        is_unknown = np.isnan(known[0]) & (lost + gained > 0)
        if is_unknown.any() and np.count_nonzero(ledger.shares[0]) > 1:
            weights = self.after(self.first, np.ones(lost.shape[1], dtype=bool))[0].amounts
        amounts = np.where(np.isnan(known), ledger.shared_out(lost, gained, weights), known)
        self.first = self.first._replace(amounts=amounts)
        self.first_growth = 1 + np.where(gained == 0, ledger.effects(amounts)[1], gained)


def _standing(outcome: Outcome, cycles: Array, seconds: Array, amounts: Array) -> Standing:
    end, run, socs = outcome.end, outcome.account, outcome.end[SOCS]
    return Standing(
        cycles,
        seconds + end["Time [s]"],
        amounts,
        socs,
        end.get(HYSTERESIS_STATES, 0 * socs),
        end.get(OPEN_CONTACTS, 0 * socs),
        outcome.delivered,
        run.withheld[0, ::2].sum(axis=(0, 1)),
        run.peak_temperatures.max(axis=0),
        outcome.state,
    )


def _put(whole: Standing, own: Any, part: Standing) -> Standing:
    if isinstance(own, slice):
        return part
    copied = Standing(*(each.copy() for each in whole))
    for values, some in zip(copied, part, strict=True):
        values[..., own] = some
    return copied
