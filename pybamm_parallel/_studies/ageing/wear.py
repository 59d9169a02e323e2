"""Take a batch of cases through their lives."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._description.checks import Array, warn
from ..._description.constants import DAY
from ..._description.names import parameters as names
from ..._description.names.variables import SOCS
from ..._description.packs.measures import usable_capacity
from ..._description.packs.pack import Pack, curves, graph_of, tree_of, wiring_of
from ..._description.packs.switches import switches_in
from ..._description.runs.switching import (
    change_times,
    cut_off_for_a_while,
    open_contacts,
    open_ports,
    stranded,
)
from ..._engines.batch import Columns, Engine, Progress
from ..._engines.openings import opening_times
from ..._engines.threads import stop_if_abandoned
from ..beyond_the_data import Strays, warn_of_strays
from ..solve_options import warn_of_short_profiles
from .calibrated.doubts import Extremes, doubt_of_the_chemistry, doubts_of_a_run
from .calibrated.law import AgeingLaw
from .curve_tables import CurveTables
from .cycling import Cohort, Cycler, Standing
from .memory import progress_of

# A stored result of format 2 finds its Plan in this module.
from .plan import Plan, circuit_cells
from .seasons import Weather
from .skipping import Skipper

COMPLETED, END_OF_LIFE = "completed", "end of life"


def spreads(capacities: Array) -> tuple[Array, Array]:
    """Return the largest minus the smallest capacity [A.h], and that over the largest."""
    spread = np.ptp(capacities, axis=0)
    return spread, spread / capacities.max(axis=0)


def cycler_of(pack: Pack, plan: Plan, engine: Engine, columns: Columns, n_cases: int) -> Cycler:
    """Make the cycler of some cases of a whole pack, which go on from where its cells stopped."""
    cells, start = circuit_cells(pack), progress_of(pack)

    def by_cell(quantity: names.Quantity, usual: Any) -> Array:
        given = (columns.get(quantity.key(k), x) for k, x in enumerate(usual, start=1))
        return np.array([np.broadcast_to(each, n_cases) for each in given], dtype=float)

    fullest = max(cell.soc for cell in cells)
    cohort = Cohort(
        cells,
        by_cell(names.CAPACITY, [cell.capacity for cell in cells]),
        by_cell(names.RESISTANCE_SCALE, [1.0] * len(cells)),
        columns.get(names.INITIAL_SOC.name, fullest)
        + by_cell(names.OFFSET, [cell.soc - fullest for cell in cells]),
        CurveTables(curves(pack), (len(cells), n_cases)),
    )
    time, states = start or (0.0, {})
    # Each cell has its SoC as a field, which a column may change.
    start = start and Progress(time, {name: x for name, x in states.items() if name != SOCS})
    sizes = len(cells), len(switches_in(wiring_of(pack)))
    is_open = open_contacts(pack, time, np.isfinite(opening_times(states, sizes, np.asarray(time))))
    # The first row is what the others are judged by, so a contactor that is yet to close counts.
    is_out = _cut_off(pack, np.array([time]), is_open[:, None])
    is_out = is_out * ~cut_off_for_a_while(pack, time)[:, None]
    return Cycler(plan, cohort, engine, columns, start, is_out, partial(_cut_off, pack))


def _cut_off(pack: Pack, times: Array, is_open: Array) -> Array:
    """Mark the cells that a netlist's open resistors cut off, which the engines do not."""
    if tree_of(pack) or not graph_of(pack).switched:
        return is_open
    marks = np.array([open_ports(pack, time) for time in times])
    marks[:, : len(is_open)] |= is_open.T > 0
    return 1.0 * np.transpose([stranded(pack, each) for each in marks])


class Life:
    """``standing`` has each case's latest cycle that can be trusted.

    ``worn_out`` is the usable capacity [A.h] that ends a life, by default the plan's share of
    that at the start.
    """

    def __init__(self, plan: Plan, cycler: Cycler, pack: Pack, worn_out: Any = None) -> None:
        self._plan, self.cycler, self._pack = plan, cycler, pack
        self.standing = self.earlier = self._current = cycler.first
        self.terminations = np.full(len(cycler.first.cycles), COMPLETED, dtype=object)
        self.going = np.full(len(self.terminations), plan.cycles > 0)
        if plan.end_of_life and worn_out is None:
            worn_out = plan.end_of_life * self.usable(cycler.first)
        self.worn_out = worn_out
        self._skipper = Skipper(cycler) if plan.skips else None
        self._changes = np.array([*change_times(pack), np.inf]) - cycler.began
        self._is_passing = np.array(
            [cut_off_for_a_while(pack, time).any() for time in (0.0, *change_times(pack))]
        )
        self._weather = Weather(pack)

    def usable(self, standing: Standing) -> Array:
        """Return what the pack could give [A.h] in each case."""
        capacities = self.cycler.sizes(standing.amounts)[0] * (1 - standing.is_open)
        return usable_capacity(self._pack, capacities, standing.socs)

    def share_done(self) -> float:
        standing, plan = self.standing, self._plan
        done = np.maximum(standing.cycles / max(plan.cycles, 1), standing.seconds / plan.seconds)
        return float(np.where(self.going, done, 1).min())

    def course(self) -> Iterator[Array]:
        """Live on until every case has ended. Yield the cases that each solved cycle moves on."""
        while self.going.any():
            stop_if_abandoned()
            yield self._solve_a_cycle()

    def _solve_a_cycle(self) -> Array:
        before, going, skipper = self._current, self.going, self._skipper
        after, why = self.cycler.after(before, going)
        failed = np.zeros(len(going), dtype=bool)
        failed[list(why)] = True
        is_worn = self._is_worn_out(after, going & ~failed)
        if skipper:
            stops = failed & ~skipper.is_in_a_jump
            after, is_new = skipper.judge(before, after, going & ~stops, failed | is_worn)
            self.earlier, self.standing = skipper.earlier, skipper.latest
        else:
            stops, is_new = failed, going & ~failed
            self.earlier = before.where(is_new, self.earlier)
            self.standing = after.where(is_new, self.standing)
        for case in why:
            self.terminations[case] = why[case] if stops[case] else COMPLETED
        self.terminations[is_new & is_worn] = END_OF_LIFE
        left = self._cycles_left()
        self.going = going & ~stops & ~(is_new & (is_worn | (left < 1)))
        self._current = after.where(self.going, self.standing)
        if skipper and self.going.any():
            self._current = skipper.jump(self._current, self.going, np.minimum(left, self._room()))
        return is_new

    def _is_worn_out(self, standing: Standing, chosen: Array) -> Array:
        if self.worn_out is None:
            return np.zeros(len(chosen), dtype=bool)
        is_low = self.usable(standing) <= self.worn_out
        return chosen & is_low & ~self._has_a_passing_fault(standing.seconds)

    def _has_a_passing_fault(self, seconds: Array) -> Array:
        """Mark the cases in which a contact is open that will close again. That ends no life."""
        return self._is_passing[np.searchsorted(self._changes, seconds)]

    def _duration(self) -> Array:
        return np.maximum(self.standing.seconds - self.earlier.seconds, 1e-9)

    def _cycles_left(self) -> Array:
        """Count the cycles to go. A life in years ends with the cycle that comes nearest."""
        by_time = (self._plan.seconds - self.standing.seconds) / self._duration() + 0.5 + 1e-6
        return np.floor(np.minimum(self._plan.cycles - self.standing.cycles, by_time))

    def _room(self) -> Array:
        """Count the cycles that a jump and its check may take, and miss nothing."""
        seconds, duration = self.standing.seconds, self._duration()
        # A change in the latest cycle has spoilt its pace, and then there is no room.
        room = (
            self._changes[np.searchsorted(self._changes, seconds - duration)] - seconds
        ) / duration
        room = np.minimum(room, self._weather.steady_cycles(self.cycler.began + seconds, duration))
        if self.worn_out is not None:
            now, earlier = self.usable(self.standing), self.usable(self.earlier)
            left = (now - self.worn_out) / np.maximum(earlier - now, 1e-300)
            room = np.minimum(room, np.where(self._has_a_passing_fault(seconds), np.inf, left))
        return room


def warn_of_the_chemistry(pack: Pack, plan: Plan) -> list[str]:
    """Warn of a law that was made for another chemistry."""
    volts = CurveTables(curves(pack), (len(pack.all_cells), 1)).volts(np.full((1, 1), 0.5))[:, 0]
    return _warn(plan, lambda law: doubt_of_the_chemistry(law.name, law._form, volts))


def warn_of_a_life(
    pack: Pack, plan: Plan, strays: Strays, extremes: Extremes, seconds: float
) -> list[str]:
    """Warn of whatever some lives have gone beyond, in so long [s]."""
    seen, is_cooled = extremes | {"days": seconds / DAY}, bool(pack.coolant)
    said = warn_of_strays(strays, stacklevel=3) + warn_of_short_profiles(pack, seconds)
    return said + _warn(plan, lambda law: doubts_of_a_run(law.name, law._form, seen, is_cooled))


def _warn(plan: Plan, doubts_of: Callable[[AgeingLaw], list[str]]) -> list[str]:
    texts = [text for law in plan.terms if isinstance(law, AgeingLaw) for text in doubts_of(law)]
    for text in texts:
        warn(text, stacklevel=4)
    return texts
