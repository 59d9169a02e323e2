"""A pack on the kernel, and some cases of it."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import pybamm

from ..._description.cells.cell import Cell
from ..._description.checks import Array
from ..._description.constants import HOUR
from ..._description.curves.ambient import AmbientProfile
from ..._description.names import parameters as names
from ..._description.packs.pack import (
    AnyCell,
    Pack,
    ambient_temperature,
    in_series,
    nominal_capacity,
    voltage_limits,
    wiring_of,
)
from ..._description.packs.switches import switches_in
from ..._description.packs.topology.tree import Tree
from ..._description.runs.managed_steps import Hold
from ..._kernel.codegen.translate import BLOCK
from ..._kernel.stepping import state as at
from ..._kernel.stepping.run import run_cases, run_equipped_cases
from ..._kernel.stepping.state import Recorded
from ..._model.equipment.balancer import SETTINGS, strings_of_parts
from ..._model.parameters import Request
from ..._model.submodels.switches import switching_of
from ..account import Account
from ..batch import Columns, Watcher
from ..openings import OF_FUSES, opening_times
from .cell_numbers import CellNumbers
from .joints import Joints, heating_of, needs_equipment
from .kinds import CLOCK, HEAD_START, Kind
from .outfits import equipment_numbers, numbers_of_holders
from .plans import Program, Traits
from .traces import traces
from .workspace import Workspace, width_for
from .writing import kind_of_switches

_AT_FIRST = np.zeros((len(Recorded), 1, 1))
_AT_FIRST[[Recorded.CURRENT, Recorded.VOLTAGE, Recorded.SOC, Recorded.TEMPERATURE]] = np.nan
_AT_FIRST[[Recorded.LOWEST_SOC, Recorded.LOWEST_VOLTAGE, Recorded.LOWEST_TEMPERATURE]] = np.inf
_AT_FIRST[[Recorded.HIGHEST_SOC, Recorded.HIGHEST_VOLTAGE]] = -np.inf
_TRACED = np.array([Recorded.CURRENT, Recorded.VOLTAGE, Recorded.SOC, Recorded.TEMPERATURE])
_NEW_CASE = np.zeros(1, at.CASE)
_NEW_CASE["load"], _NEW_CASE["voltage"], _NEW_CASE["culprit"] = np.nan, np.nan, -1


class KernelPack:
    """What every case shares. The arguments are those of ``CellNumbers``."""

    def __init__(
        self,
        pack: Pack,
        spares: Sequence[AnyCell] = (),
        columns: Collection[str] = (),
        ambient: AmbientProfile | None = None,
    ) -> None:
        self.pack, self.numbers = pack, CellNumbers(pack, spares, columns, ambient)
        self.n_cells = len(pack.all_cells)
        self._wiring, self._heating = wiring_of(pack), heating_of(pack, columns)
        #: The kinds of the cells, and last that of the switches if there are any.
        self.kinds, self.tables = [*self.numbers.kinds], [*self.numbers.tables]
        self.n_switches = len(switches_in(self._wiring))
        if switching := switching_of(pack):
            self.kinds.append(kind_of_switches(switching))
            self.tables.append(self.kinds[-1].tables.array())
        bms = pack.bms
        limits_move = bms and (
            bms.derate or callable(bms.discharge_limit) or callable(bms.charge_limit)
        )
        smallest = min(x.capacity if isinstance(x, Cell) else 0.0 for x in pack.all_cells)
        self.traits = Traits(
            in_series(pack), bool(self._heating.passes_heat or limits_move), smallest
        )
        parts = strings_of_parts(self._wiring) if isinstance(self._wiring, Tree) else ()
        self.drain_settings = [Request(each, holders=parts) for each in SETTINGS]
        lower, upper = voltage_limits(pack)
        self.own_numbers: dict[str, Any] = {
            names.INITIAL_SOC.name: self.numbers.fullest,
            names.AMBIENT.name: 0.0
            if self.numbers.follows_a_profile
            else ambient_temperature(pack),
            names.NOMINAL_CAPACITY.name: nominal_capacity(pack),
            names.LOWER_CUT_OFF.name: lower,
            names.UPPER_CUT_OFF.name: upper,
        } | equipment_numbers(pack)
        self.joints = lru_cache(maxsize=64)(self._joints)
        self._idle: dict[Joints, dict[int, list[Workspace]]] = {}

    def seconds_to_compile(self) -> float:
        """Guess what work must take PyBaMM's solver [s] to be worth compiling what is missing."""
        of_cells = sum(kind.code.seconds_to_compile() for kind in self.kinds)
        is_bare = not needs_equipment(self._wiring, self._heating, bool(self.pack.bms))
        entry = run_cases if is_bare else run_equipped_cases
        return of_cells + (0.0 if entry.is_compiled() else entry.seconds)

    def repeat_in_series(self, count: int) -> None:
        """Make a pack of one cell act as a string of its copies, at no more cost.

        A spare then brings its own surroundings and joint along.
        """
        root = self._wiring.root._replace(is_series=True, members=(0,) * count)  # type: ignore[union-attr]
        self._wiring, self.traits = Tree(root, np.empty(0)), self.traits._replace(in_series=count)
        self.numbers.keeps_places = False

    def _joints(self, kinds: bytes, is_single: bool) -> Joints:
        own = np.frombuffer(kinds, int).tolist() + [len(self.kinds) - 1] * self.n_switches
        return Joints(
            self._wiring, own, self._heating, BLOCK if is_single else 1, bool(self.pack.bms)
        )

    @contextmanager
    def workspace(self, joints: Joints, width: int) -> Iterator[Workspace]:
        """Lend the room to work in. Only the latest wiring's is kept for another time."""
        self._idle = {joints: self._idle.get(joints, {})}
        idle = self._idle.get(joints, {}).setdefault(width, [])
        try:
            room = idle.pop()
        except IndexError:
            room = Workspace(self.kinds, self.tables, joints, width)
        yield room
        idle.append(room)


class Cases:
    """Some cases with the same kind of cell in each place. An array's last axis is the case.

    ``orders`` says which cell is in each place. Unless the pack has an initial temperature,
    the cells start at the first step's, which is ``first_temperature`` [K] or the ambient one.
    """

    def __init__(
        self,
        shared: KernelPack,
        columns: Columns,
        n_cases: int,
        first_temperature: float | None,
        orders: Array | None = None,
    ) -> None:
        self.shared, self.n_cases, numbers = shared, n_cases, shared.numbers
        given = self._given = {**shared.own_numbers, **columns}
        ambient = columns.get(names.AMBIENT.name, float(ambient_temperature(shared.pack)))
        usual = shared.pack.initial_temperature or first_temperature or ambient
        given.setdefault(names.INITIAL_TEMPERATURE.name, usual)
        self.orders = np.arange(shared.n_cells)[:, None] if orders is None else orders
        kind_of = numbers.kind_of[self.orders[:, 0]]
        self._width = width_for(numbers.kinds, shared.n_cells, n_cases)
        self.joints = shared.joints(kind_of.tobytes(), self._width == 1)
        #: By the index of each kind that is there, its places.
        kind_of = np.r_[kind_of, np.full(shared.n_switches, len(numbers.kinds))]
        self.places = {k: np.flatnonzero(kind_of == k) for k in self.joints.layout.spans}
        self.joint_values = self.joints.for_cases(columns, n_cases)
        n_rows = max(kind.code.rows.first_work for kind in shared.kinds)
        #: By row, place and case: of the cells and then the switches, and of the cells alone.
        self.of_all = np.zeros((n_rows, len(kind_of), n_cases))
        self.stored = self.of_all[:, : shared.n_cells]
        for index, places in self.places.items():
            kind = shared.kinds[index]
            self.of_all[kind.code.rows.first_state : kind.code.rows.first_doubt, places] = np.nan
            own = self.of_all[kind.code.rows.first_number : kind.code.rows.first_work]
            if index < len(numbers.kinds):
                numbers.fill(own, index, places, orders, given)
            else:
                own[:, places] = numbers_of_holders(kind.numbers, given, n_cases)
        self._drains = numbers_of_holders(shared.drain_settings, given, n_cases)
        self.totals = _NEW_CASE.repeat(n_cases)
        self.open_account()

    def open_account(self) -> None:
        """Forget the extremes and the cells' totals so far."""
        self.of_all[: len(Recorded)] = _AT_FIRST
        n_blamed = self.shared.n_cells if self.shared.pack.bms else 0
        self._withheld = np.zeros((2, len(Hold), n_blamed, self.n_cases))
        totals = self.totals
        totals[["peak_load", "peak_spread", "deepest_discharge", "deepest_charge"]] = 0.0
        totals["began"] = totals["time"]
        totals["fullest"] = totals["emptiest"] = np.c_[
            totals["charge"], totals["energy"], totals["began"]
        ]

    def account(self) -> Account:
        """Say what each case has come to since then."""
        stored, totals = self.stored, self.totals
        seconds = totals["time"] - totals["began"] + totals["elapsed"]
        swings = ("fullest", "emptiest", "deepest_discharge", "deepest_charge")
        return Account(
            seconds=seconds,
            peak_currents=stored[Recorded.PEAK_CURRENT],
            throughputs=stored[Recorded.THROUGHPUT] * self._counted_capacities(),
            energies=stored[Recorded.JOULES] / HOUR,
            lowest_socs=stored[Recorded.LOWEST_SOC],
            highest_socs=stored[Recorded.HIGHEST_SOC],
            lowest_voltages=stored[Recorded.LOWEST_VOLTAGE],
            highest_voltages=stored[Recorded.HIGHEST_VOLTAGE],
            mean_temperatures=stored[Recorded.KELVIN_SECONDS] / np.where(seconds, seconds, np.nan),
            lowest_temperatures=stored[Recorded.LOWEST_TEMPERATURE],
            peak_temperatures=stored[Recorded.PEAK_TEMPERATURE],
            peak_group_current=totals["peak_load"],
            peak_spread=totals["peak_spread"],
            withheld=self._withheld,
            **{name: totals[name].T for name in swings},
        )

    def start_from(self, time: float, states: Mapping[str, Array]) -> None:
        """Put a time [s] and some of the model's states into a single case. The rest start anew."""
        self.totals[["time", "elapsed", "has_stopped"]] = (time, 0.0, False)
        known = {**states, CLOCK: np.full(self.shared.n_cells, time + HEAD_START)}
        for index, places in self.places.items():
            for name, rows in self.shared.kinds[index].states.items():
                self.states[rows, places, 0] = np.nan
                if name in known:
                    by_cell = known[name].reshape(-1, rows.stop - rows.start)
                    own = by_cell if len(by_cell) == len(places) else by_cell[places]
                    self.states[rows, places, 0] = own.T

    def go_on_from(self, times: Array, states: Array) -> None:
        """Take up the ``states`` of earlier cases, but not the numbers that lie among those."""
        self.totals["time"] = times
        for index, places in self.places.items():
            count = self.shared.kinds[index].code.rows.first_doubt - len(Recorded)
            self.states[:count, places] = states[:count, places]

    @property
    def states(self) -> Array:
        """By state, place and case. A kind with fewer states has other numbers after them."""
        stop = max(kind.code.rows.first_doubt for kind in self.shared.kinds)
        return self.of_all[len(Recorded) : stop]

    def openings(self) -> Array:
        """Say when the fuse of each place opened [s], or NaN."""
        n_cells, known = self.shared.n_cells, dict[str, Array]()
        for index, places in self.places.items():
            kind = self.shared.kinds[index]
            size, own = (n_cells, places) if kind.is_a_cell else (len(places), places - n_cells)
            for name in kind.states.keys() & OF_FUSES[not kind.is_a_cell]:
                values = known.setdefault(name, np.empty((size, self.n_cases)))
                values[own] = self.states[kind.states[name].start, places]
        end = self.totals["time"] + self.totals["elapsed"]
        return opening_times(known, (n_cells, self.shared.n_switches), end)

    def _counted_capacities(self) -> Array:
        """Return the capacity [A.h] against which each cell's charge is counted."""
        found = np.empty(self.stored.shape[1:])
        for index, kind in enumerate(self.shared.numbers.kinds):
            places = self.places.get(index, np.empty(0, int))
            row = kind.code.rows.first_number + kind.numbers.index(Request(names.CAPACITY))
            found[places] = self.stored[row, places]
        return found

    def sources(self, room: Workspace, rows_of: Callable[[Kind], Any]) -> Array:
        """Find where some rows of the cells lie, by place. A kind without them gives None."""
        found = [
            (places, room.sources(index, places, rows))
            for index, places in self.places.items()
            if (rows := rows_of(self.shared.kinds[index])) is not None
        ]
        places, sources = map(np.concatenate, zip(*found, strict=True))
        return sources[places.argsort()]

    def run(
        self,
        program: Program,
        laxity: float = 1.0,
        sampled: Callable[[Workspace], Array] | None = None,
        ported: Any = (),
    ) -> Any:
        """Run the cases that have not stopped. Return ``Samples`` of what is sampled and ported."""
        with self.shared.workspace(self.joints, self._width) as room:
            work = self._work(program, laxity)
            return room.run(*work, sampled(room) if sampled else None, ported)

    def watch(self, program: Program, laxity: float, watcher: Watcher) -> None:
        """Run them, and hand their paths over as they go."""
        with self.shared.workspace(self.joints, self._width) as room:
            sources = self.sources(room, lambda kind: _TRACED if kind.is_a_cell else None)
            for trace in traces(room.stream(*self._work(program, laxity), sources), self.n_cases):
                watcher.take(trace)

    def _work(self, program: Program, laxity: float) -> tuple[at.Plan, at.Cases]:
        plan = program.plan(self._given, self.n_cases, self.shared.traits, laxity)
        if program.watches_the_soc:
            plan = plan._replace(folds=self.joints.folds)
        arrays = (self.of_all, self.joint_values, self._drains, self._withheld)
        return plan, at.Cases(self.totals, *arrays)  # type: ignore[arg-type]

    def warn_of_extrapolation(self) -> None:
        """Warn, as PyBaMM's solver does, if a PyBaMMCell has been beyond one of its tables."""
        passed = set()
        for index, places in self.places.items():
            kind = self.shared.kinds[index]
            if kind.doubts:
                least = self.stored[
                    kind.code.rows.first_doubt : kind.code.rows.first_number, places
                ]
                passed |= {x for x, own in zip(kind.doubts, least, strict=True) if own.min() < 0}
        if passed:
            message = f"While solving, extrapolation occurred for {sorted(passed)}"
            warnings.warn(message, pybamm.SolverWarning, stacklevel=2)
