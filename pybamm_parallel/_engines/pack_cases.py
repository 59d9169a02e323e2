"""Cases of one pack on the kernel, taken through an experiment one step at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pybamm

from .._description.cells.limits import (
    AT_THE_SURFACE,
    CUT_OFF_NAMES,
    SOC_MARGIN,
    fell_to_zero,
    outside_temperatures,
    soc_limit_names,
)
from .._description.cells.parts.contact import CONTACT
from .._description.cells.parts.diffusion import DIFFUSION_TIME
from .._description.cells.parts.heat_balance import COOLING, THERMAL_MASS
from .._description.cells.parts.hysteresis import HYSTERESIS_RATE, HYSTERESIS_STATE
from .._description.cells.parts.scheduled import change_quantities
from .._description.checks import Array, UnsupportedError
from .._description.constants import HOUR
from .._description.names import parameters as names
from .._description.names import variables as variable_names
from .._description.runs.cell_steps import first_to_reach, with_cell
from .._description.runs.ending import DURATION_OVER, SKIPPED, Ending, on_event, unsolved
from .._description.runs.steps import CUT_OFF_SLACK, Step
from .._description.runs.switching import open_circuit
from .._kernel.packs import layout as at
from .batch import Columns
from .pack_arrays import PackArrays
from .threads import stop_if_abandoned

_CONTROLS = {
    "current": at.CURRENT,
    "voltage": at.VOLTAGE,
    "power": at.POWER,
    "resistance": at.RESISTANCE,
    "highest cell": at.HIGHEST_CELL,
    "lowest cell": at.LOWEST_CELL,
}
_WATCHED = {
    "current": at.CURRENT,
    "voltage": at.VOLTAGE,
    "|current|": at.MAGNITUDE,
    variable_names.VOLTAGES: at.CELL_VOLTAGE,
    variable_names.CURRENTS: at.CELL_CURRENT,
    variable_names.SOCS: at.CELL_SOC,
    variable_names.TEMPERATURES: at.CELL_TEMPERATURE,
}
_OF_A_CURRENT = {at.CURRENT, at.MAGNITUDE, at.CELL_CURRENT}
# A batch of this many slots stays in the processor's nearest cache. With a power of two, its rows
# would compete for the same lines there.
_SLOTS = 120
# One call of the kernel advances slots this many times, which takes under a second. Ctrl-C is
# heard between calls.
_BUDGET = 2_000_000
# A lane that advances less than this [s] in a whole call is stuck.
_STUCK = 1e-9
_MOST_SAMPLED = 1_200_000


def plan_of(step: Step, kept: Array | None = None, warmth: Array | None = None) -> at.Plan:
    """Pack a step. ``kept`` lists the times [s] to sample; an empty list asks for dense ones."""
    if len(step.limits) > at.MARGINS - at.FIRST_OWN_LIMIT:
        raise UnsupportedError(f"a step with more than {at.MARGINS - at.FIRST_OWN_LIMIT} limits")
    corners, factors = (
        step.profile if step.profile is not None else np.array([[0, step.duration], [1.0, 1]])
    )
    times = np.union1d(corners, [step.duration, *(() if kept is None else kept)]).astype(float)
    watched = [0, 0, at.VOLTAGE, at.VOLTAGE, *(_WATCHED[limit.variable] for limit in step.limits)]
    return at.Plan(
        _CONTROLS[step.control],
        times,
        np.interp(times, corners, factors),
        np.zeros(len(times)) if warmth is None else np.interp(times, corners, warmth),
        np.isin(times, () if kept is None else kept).astype(np.int64),
        kept is not None and not len(kept),
        np.array(watched, dtype=np.int64),
        True,
        step.control != "current" and bool(_OF_A_CURRENT & {*watched[at.FIRST_OWN_LIMIT :]}),
    )


class Cases:
    """The kernel's arrays for some cases. Those that go in and out have the case as a last axis."""

    def __init__(
        self,
        arrays: PackArrays,
        columns: Columns,
        n_cases: int,
        first_temperature: float | None,
        orders: Array | None = None,
    ) -> None:
        self.arrays, self.n_cases, self.given = arrays, n_cases, {**arrays.of_the_pack, **columns}
        #: Which of the cells and spares is in each place.
        self.orders = np.indices((arrays.n_cells, n_cases))[0] if orders is None else orders
        self.own, joints = arrays.for_cases(columns, self.orders)
        own, n_cells = self.own, arrays.n_cells
        width = max(1, min(n_cases, _SLOTS // n_cells))
        conducts = bool(arrays.shape.conducts and own(names.LINK_CONDUCTANCE).any())
        self.shape = arrays.shape._replace(width=width, conducts=conducts)
        self._work = at.work_for(self.shape, len(arrays.linked), len(arrays.properties))
        # The last batch is filled up with copies of the last case, which stay idle.
        self._filling = np.arange(-(-n_cases // width) * width).clip(max=n_cases - 1)
        fixed = np.zeros((at.N_FIXED, n_cells, n_cases))
        fixed[at.PER_CHARGE], fixed[at.PER_HEAT] = (
            1 / (HOUR * own(names.CAPACITY)),
            1 / own(THERMAL_MASS),
        )
        fixed[at.COOLING], fixed[at.CONDUCTANCE] = own(COOLING), own(names.LINK_CONDUCTANCE)
        # Twice the neighbours' conductance outweighs the coupling that the Jacobian leaves out.
        neighbours = fixed[at.CONDUCTANCE] + np.roll(fixed[at.CONDUCTANCE], -1, axis=0)
        fixed[at.HEAT_DECAY] = (fixed[at.COOLING] + 2 * neighbours) * fixed[at.PER_HEAT]
        fixed[at.BRANCH_RATE], fixed[at.DIFFUSES] = (
            own(HYSTERESIS_RATE),
            np.isfinite(own(DIFFUSION_TIME)),
        )
        fixed[at.EMPTY :] = (arrays.ranges + SOC_MARGIN * np.tile([[-1], [1]], (3, 1)))[
            :, self.orders
        ]
        scales = np.array([own(quantity) for quantity in arrays.properties])
        scales[at.SERIES] *= own(names.RESISTANCE_SCALE)
        states = np.zeros((len(arrays.state_names), n_cells, n_cases))
        states[0] = self.given[names.INITIAL_SOC.name] + own(names.OFFSET)
        if self.shape.heat_row >= 0:
            usual = (
                arrays.pack.initial_temperature
                or first_temperature
                or self.given[names.AMBIENT.name]
            )
            states[self.shape.heat_row] = self.given.get(
                names.INITIAL_TEMPERATURE.name, usual
            ) + own(names.TEMPERATURE_OFFSET)
        if self.shape.branch_row >= 0:
            states[self.shape.branch_row] = own(HYSTERESIS_STATE)
        seen, lanes = (
            np.zeros((at.N_SEEN, n_cells, n_cases)),
            np.zeros((at.N_LANE_ROWS, 1, n_cases)),
        )
        seen[[at.LOWEST_SOC, at.LOWEST_VOLTS]], seen[[at.HIGHEST_SOC, at.HIGHEST_VOLTS]] = (
            np.inf,
            -np.inf,
        )
        seen[[at.FLOW, at.VOLTS]] = lanes[[at.LOAD, at.TERMINALS]] = np.nan
        uses = arrays.uses_in(columns, self.orders)
        self.batches = at.Batch(
            *map(self._batched, (states, fixed, scales, joints, seen, lanes, uses))
        )
        #: Since the experiment's start [s].
        self.time = np.zeros(n_cases)
        self._switch(self.time)

    def _batched(self, values: Array) -> Array:
        """Turn (rows, items, cases) into (batches, rows, slots)."""
        rows, items, width = *values.shape[:2], self.shape.width
        spread = values[..., self._filling].reshape(rows, items, -1, width).transpose(2, 0, 1, 3)
        return np.ascontiguousarray(spread).reshape(-1, rows, items * width)

    def read(self, batched: Array, rows: Any = slice(None)) -> Array:
        """Turn some rows of an array of batches into (rows, items, cases)."""
        chosen = batched[:, rows]
        spread = chosen.reshape(*chosen.shape[:-1], -1, self.shape.width)
        by_case = np.moveaxis(spread, 0, -2)
        return by_case.reshape(*by_case.shape[:-2], -1)[..., : self.n_cases]

    def write(self, batched: Array, row: Any, values: Any) -> None:
        """Set one row of an array of batches, from what broadcasts to (items, cases)."""
        if np.ndim(values) == 0:
            batched[:, row] = values
        else:
            whole = np.broadcast_to(values, (batched.shape[2] // self.shape.width, self.n_cases))
            batched[:, row] = self._batched(whole[None])[:, 0]

    def lane(self, row: int) -> Array:
        """Read one of the kernel's values for each case."""
        return self.batches.lanes[:, row].reshape(-1)[: self.n_cases].copy()

    def _switch(self, time: Array) -> Array:
        """Take the contacts and leaks as they are just after each case's time. Return the next."""
        following = np.full(self.n_cases, np.inf)
        for base, numbers in self.arrays.changes.items():
            ohms = self.own(base)
            for starts, later in (map(self.own, change_quantities(base, k)) for k in numbers):
                has_begun = starts <= time * (1 + 1e-12)
                ohms = np.where(has_begun, later, ohms)
                following = np.minimum(following, np.where(has_begun, np.inf, starts).min(axis=0))
            if base == CONTACT:
                self.contacts = ohms
                self.write(self.batches.fixed, at.CONTACT, ohms.clip(max=at.OPEN))
            else:
                self.write(self.batches.scales, at.LEAK, ohms)
        return following

    def _prepare(self, step: Step, temperature: float | None) -> None:
        given, lanes, nominal = (
            self.given,
            self.batches.lanes,
            self.given[names.NOMINAL_CAPACITY.name],
        )
        ambient = temperature or given[names.AMBIENT.name]
        self.write(
            self.batches.fixed, at.SURROUNDINGS, ambient + self.own(names.TEMPERATURE_OFFSET)
        )
        self.write(lanes, at.SETTING, step.setting.resolve(nominal, given))
        lanes[:, [at.ELAPSED, at.HAS_BEGUN]] = 0.0
        slack = CUT_OFF_SLACK * self.arrays.in_series
        bounds: list[tuple[Any, bool | None]] = [
            (given[names.LOWER_CUT_OFF.name] - slack, False),
            (given[names.UPPER_CUT_OFF.name] + slack, True),
        ]
        bounds += [
            (x.setting.resolve(nominal, given), None if x.variable == "|current|" else x.is_upper)
            for x in step.limits
        ]
        for margin, (bound, is_upper) in enumerate(bounds, start=at.LOWER_CUT_OFF):
            self.write(lanes, at.BOUND + margin, bound)
            lanes[:, at.SIDE + margin] = {True: 1.0, False: -1.0, None: 0.0}[is_upper]

    def run(
        self,
        given: pybamm.step.BaseStep,
        step: Step,
        plan: at.Plan,
        going: Array,
        duration: float,
        take: Callable[[Array], object] | None = None,
    ) -> list[tuple[Array, Ending]]:
        """Take the cases marked ``going`` through a step. Return each ending, with its cases.

        For a single case, ``take`` is given arrays of samples, with a row for each time.
        """
        from .._kernel.packs.run import run_step

        self._prepare(step, given.temperature)
        lanes, began, endings = self.batches.lanes, self.time, list[tuple[Array, Ending]]()
        status, elapsed = np.where(going, at.RUNNING, at.IDLE), np.zeros(self.n_cases)
        row_size = at.SAMPLED + self.arrays.n_sampled * self.arrays.n_cells
        n_rows = 0 if take is None else min(max(_MOST_SAMPLED // row_size, 64), 4096)
        budget = max(_BUDGET // self.batches.states[:, 0].size, 200)
        resumed = False
        while (status == at.RUNNING).any():
            stop_if_abandoned()
            until = np.full(self.n_cases, float(duration))
            if any(self.arrays.changes.values()):
                until = np.minimum(until, self._switch(began + elapsed) - began)
                until[until > duration * (1 - 1e-12)] = duration
                endings += self._open_circuits(given, status)
            self.write(lanes, at.END, until)
            self.write(
                lanes, at.FIRST_KNOT, np.searchsorted(plan.times[1:-1], elapsed, side="right")
            )
            self.write(lanes, at.STATUS, status)
            lanes[-1, at.STATUS, (self.n_cases - 1) % self.shape.width + 1 :] = at.IDLE
            room = np.empty((n_rows, row_size))
            count = run_step(
                self.arrays.wiring,
                self.arrays.tables,
                self.shape,
                plan,
                self.batches,
                self._work,
                room,
                budget,
            )
            # A call samples its start, which is news only where a step or a schedule's change
            # begins.
            if take is not None and len(new := room[int(resumed) : count]):
                take(new if 2 * count > n_rows else new.copy())
            status, before, elapsed = (
                self.lane(at.STATUS).astype(int),
                elapsed,
                self.lane(at.ELAPSED),
            )
            resumed = status[0] == at.RUNNING
            status[(status == at.RUNNING) & (elapsed - before < _STUCK)] = at.FAILED
            status[(status == at.TIME_UP) & (elapsed < duration)] = at.RUNNING
        self.time = began + elapsed
        return endings + endings_of(self, step, status)

    def _open_circuits(
        self, step: pybamm.step.BaseStep, status: Array
    ) -> list[tuple[Array, Ending]]:
        is_open, found = np.isinf(self.contacts), []
        suspects = np.flatnonzero((status == at.RUNNING) & is_open.any(axis=0))
        for pattern in np.unique(is_open[:, suspects], axis=1).T:
            if ending := open_circuit(self.arrays.pack, pattern, step):
                chosen = suspects[(pattern == is_open[:, suspects].T).all(axis=1)]
                status[chosen] = at.IDLE
                found.append((chosen, ending))
        return found

    def temperatures(self) -> Array:
        """Return each cell's temperature [K] now."""
        if self.shape.heat_row >= 0:
            return self.read(self.batches.states, self.shape.heat_row)
        return self.read(self.batches.fixed, at.SURROUNDINGS)


def endings_of(cases: Cases, step: Step, status: Array) -> list[tuple[Array, Ending]]:
    """Put the kernel's codes in words, with the cell to blame."""
    found = []
    plain = {
        at.TIME_UP: DURATION_OVER,
        at.SKIPPED: SKIPPED,
        at.FAILED: unsolved(step.text, step.control == "power"),
    }
    plain |= {
        at.LOWER_CUT_OFF + k: on_event(name, step.text) for k, name in enumerate(CUT_OFF_NAMES)
    }
    for code in set(status.tolist()) - {at.IDLE}:
        chosen = np.flatnonzero(status == code)
        if code in plain:
            found.append((chosen, plain[code]))
            continue
        events = (
            _cell_events(cases, chosen)
            if code == at.CELL_RANGE
            else _own_events(cases, chosen, step, code)
        )
        found += [
            (chosen[events == event], on_event(event, step.text)) for event in set(events.tolist())
        ]
    return found


def _own_events(cases: Cases, chosen: Array, step: Step, margin: int) -> Array:
    limit = step.limits[margin - at.FIRST_OWN_LIMIT]
    watched = _WATCHED[limit.variable]
    if watched <= at.MAGNITUDE:
        return np.full(len(chosen), limit.event)
    seen = cases.read(cases.batches.seen)
    closed = np.where(np.isinf(cases.contacts), np.nan, 1.0)
    values = {
        at.CELL_VOLTAGE: closed * seen[at.VOLTS],
        at.CELL_CURRENT: closed * abs(seen[at.FLOW]),
        at.CELL_SOC: closed * cases.read(cases.batches.states, 0),
        at.CELL_TEMPERATURE: cases.temperatures(),
    }[watched]
    margins = np.nan_to_num(-cases.lane(at.SIDE + margin) * values, nan=np.inf)[:, chosen]
    return np.array([with_cell(limit.event, k) for k in first_to_reach(margins).tolist()])


def _cell_events(cases: Cases, chosen: Array) -> Array:
    """Find which end of its description, of which cell, stopped each case."""
    arrays, states = cases.arrays, cases.read(cases.batches.states)[..., chosen]
    kelvin, orders = cases.temperatures()[:, chosen], cases.orders[:, chosen]
    ends = arrays.ranges[:, orders]
    surface = states[0] - states[cases.shape.first_mode :].sum(axis=0)
    margins = np.array([states[0], states[0], surface, surface, kelvin, kelvin]) - ends
    margins = margins * np.tile([1, -1], 3)[:, None, None] + SOC_MARGIN
    margins[2:4] += 1e3 * np.isinf(cases.own(DIFFUSION_TIME)[:, chosen])
    events = []
    for case in range(len(chosen)):
        kind = int(margins[..., case].min(axis=1).argmin())
        index = int(first_to_reach(margins[kind, :, case]))
        low, high = ends[kind - kind % 2 :, index, case][:2].tolist()
        if margins[kind, index, case] > 1e-7:
            index, phrase = _fallen_function(
                arrays, orders[:, case], states[0, :, case], kelvin[:, case]
            )
        elif kind < 4:
            phrase = soc_limit_names((low, high))[kind % 2] + AT_THE_SURFACE * (kind > 1)
        else:
            phrase = outside_temperatures(low, high)
        events.append(f"Cell {index + 1} {phrase}")
    return np.array(events)


def _fallen_function(
    arrays: PackArrays, order: Array, socs: Array, kelvin: Array
) -> tuple[int, str]:
    _, index, name = min(
        (float(shape.evaluate(socs[k], kelvin[k])), k, quantity.name)
        for quantity, shapes in arrays.functions.items()
        for k, shape in enumerate(shapes[cell] for cell in order)
        if shape and quantity.rule.strict
    )
    return index, fell_to_zero(name)
