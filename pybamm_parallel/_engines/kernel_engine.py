"""Solve cases with the compiled kernel."""

from typing import Any

import numpy as np
import pybamm
from numpy.typing import NDArray

from .._description.cells.limits import CUT_OFF_NAMES, soc_limit_names
from .._description.cells.parts.contact import CONTACT
from .._description.checks import Array, UnsupportedError
from .._description.names import parameters as names
from .._description.names import variables as variable_names
from .._description.packs.circuit import ladder_of
from .._description.packs.families import identify
from .._description.packs.pack import Pack
from .._description.runs.ending import (
    DURATION_OVER,
    SKIPPED,
    Ending,
    on_event,
    out_of_time,
    unsolved,
)
from .._description.runs.experiments import cycles_of, step_key
from .._description.runs.steps import CUT_OFF_SLACK, Step, read_step
from .._kernel import records as at
from .._kernel.packing import curve_tables, step_records
from .batch import Columns, Outcome
from .extremes import Extremes

_CELL_QUANTITIES = (
    names.CAPACITY,
    names.RESISTANCE,
    names.LINK,
    names.OFFSET,
    names.RESISTANCE_SCALE,
    CONTACT,
)
_SCALE, _CONTACT = 4, 5


class KernelEngine:
    """Lays cases out for the kernel. Raises ``UnsupportedError`` if that does not apply."""

    def __init__(self, group: Pack, experiment: pybamm.Experiment) -> None:
        circuit = self._circuit = ladder_of(group)
        if experiment.termination or experiment.initial_start_time:
            raise UnsupportedError("an experiment with its own termination or with start times")
        if len({step.temperature for step in experiment.steps}) > 1:
            raise UnsupportedError("steps at different temperatures")
        places: dict[Any, int] = {}
        self._steps: list[Step] = []
        order = []
        for cycle in cycles_of(experiment):
            for position, step in enumerate(cycle):
                place = places.setdefault(step_key(step), len(places))
                if place == len(self._steps):
                    self._steps.append(read_step(step))
                order.append((place, position))
        self._order = np.array(order, dtype=np.int64)
        self._step_records = step_records(self._steps)
        self._tables: tuple[NDArray[Any], ...] | None = None
        n_cells = len(circuit.soc)
        # The first four rows are the kernel's, once the last two are folded in.
        self._by_cell = np.array(
            [
                circuit.capacity,
                circuit.resistance,
                np.r_[0.0, circuit.links],
                circuit.soc - circuit.soc.max(),
                np.ones(n_cells),
                circuit.contact,
            ]
        )[:, :, None]
        self._by_group = {
            names.INITIAL_SOC.name: circuit.soc.max(),
            names.LEAD.name: circuit.lead,
            names.OPPOSITE.name: float(circuit.opposite),
            names.NOMINAL_CAPACITY.name: circuit.nominal_capacity,
            names.LOWER_CUT_OFF.name: circuit.voltage_limits[0],
            names.UPPER_CUT_OFF.name: circuit.voltage_limits[1],
        }

    def run(self, columns: Columns, n_cases: int, state: NDArray[Any] | None = None) -> Outcome:
        from .._kernel.run import run_cases

        if self._tables is None:
            self._tables = curve_tables(self._circuit.curves)
        given: dict[str, Any] = {**self._by_group, **columns}
        cells_in = self._cell_inputs(columns, n_cases)
        if state is None:
            cells_in[at.START_SOC] += given[names.INITIAL_SOC.name]
        else:
            cells_in[at.START_SOC] = state
        group_in = np.empty((2, n_cases))
        group_in[at.LEAD], group_in[at.OPPOSITE] = (
            given[names.LEAD.name],
            given[names.OPPOSITE.name],
        )
        n_cells = cells_in.shape[1]
        cells_out, group_out = np.empty((7, n_cells, n_cases)), np.empty((7, n_cases))
        run_cases(
            np.zeros(n_cells + 1, at.CELL),
            np.zeros(1, at.PORT),
            *self._tables,
            self._step_records,
            self._order,
            *self._step_inputs(given, n_cases),
            cells_in,
            group_in,
            cells_out,
            group_out,
        )
        return self._outcome(cells_in[at.CAPACITY], cells_out, group_out)

    def _cell_inputs(self, columns: Columns, n_cases: int) -> Array:
        by_cell = self._by_cell.repeat(n_cases, axis=2)
        if names.BUSBAR.name in columns:
            by_cell[at.LINK, 1:] = columns[names.BUSBAR.name]
        for name, values in columns.items():
            quantity, number = identify(name) or (None, 0)
            if quantity in _CELL_QUANTITIES:
                index = number if quantity == names.LINK else number - 1
                by_cell[_CELL_QUANTITIES.index(quantity), index] = values
        by_cell[at.BRANCH] = by_cell[at.BRANCH] * by_cell[_SCALE] + by_cell[_CONTACT]
        return by_cell[:_SCALE]

    def _step_inputs(self, given: Columns, n_cases: int) -> tuple[Array, Array]:
        nominal = given[names.NOMINAL_CAPACITY.name]
        settings = np.empty((len(self._steps), n_cases))
        bounds = np.empty((len(self._steps), at.MARGINS, n_cases))
        bounds[:, at.LOWER_CUT_OFF] = given[names.LOWER_CUT_OFF.name] - CUT_OFF_SLACK
        bounds[:, at.UPPER_CUT_OFF] = given[names.UPPER_CUT_OFF.name] + CUT_OFF_SLACK
        for index, step in enumerate(self._steps):
            settings[index] = step.setting.resolve(nominal, given)
            for margin, limit in enumerate(step.limits, start=at.FIRST_OWN_LIMIT):
                bounds[index, margin] = limit.setting.resolve(nominal, given)
        return settings, bounds

    def _outcome(self, capacities: Array, cells: Array, group: Array) -> Outcome:
        n_cells, endings = len(capacities), group[at.ENDING].astype(np.intp)
        culprits = 0
        if endings.min() <= at.FULL:
            curves, socs = self._tables[0], cells[at.SOC]  # type: ignore[index]
            emptiest = np.argmin(socs - curves["empty"][:, None], axis=0)
            fullest = np.argmax(socs - curves["full"][:, None], axis=0)
            culprits = emptiest * (endings == at.EMPTY) + fullest * (endings == at.FULL)
        # One number for the last step, how it ended, and the cell to blame.
        keys = (group[at.LAST_STEP].astype(np.intp) * at.RUNNING + endings) * n_cells + culprits
        if (keys == keys[0]).all():
            distinct, codes = keys[:1], np.zeros(len(keys), dtype=np.intp)
        else:
            distinct, codes = np.unique(keys, return_inverse=True)
        ways = [self._describe(key) for key in distinct.tolist()]
        end = {
            "Time [s]": group[at.TIME],
            "Current [A]": group[at.END_CURRENT],
            "Voltage [V]": group[at.END_VOLTAGE],
            variable_names.SOCS: cells[at.SOC],
            variable_names.CURRENTS: cells[at.CELL_CURRENT],
            variable_names.OCVS: cells[at.OCV],
            variable_names.CAPACITIES: capacities,
        }
        extremes = Extremes(
            peak_currents=cells[at.PEAK],
            throughputs=cells[at.THROUGHPUT],
            lowest_socs=cells[at.LOWEST],
            highest_socs=cells[at.HIGHEST],
            mean_temperatures=None,
            peak_temperatures=None,
            peak_group_current=group[at.PEAK_CURRENT],
            peak_spread=group[at.PEAK_SPREAD],
        )
        return Outcome(end, extremes, ways, codes, cells[at.SOC])

    def _describe(self, key: int) -> Ending:
        rest, cell = divmod(key, len(self._circuit.soc))
        index, ending = divmod(rest, at.RUNNING)
        step = self._steps[index]
        if ending in (at.EMPTY, at.FULL):
            phrase = soc_limit_names(self._circuit.curves[cell].window)[ending]
            return on_event(f"Cell {cell + 1} {phrase}", step.text)
        if ending in (at.LOWER_CUT_OFF, at.UPPER_CUT_OFF):
            return on_event(CUT_OFF_NAMES[ending - at.LOWER_CUT_OFF], step.text)
        if ending == at.FAILED:
            return unsolved(step.text, step.control == "power")
        if ending == at.SKIPPED:
            return SKIPPED
        if ending != at.TIME_UP:
            return on_event(step.limits[ending - at.FIRST_OWN_LIMIT].event, step.text)
        return out_of_time(step.text, step.duration) if step.has_default_duration else DURATION_OVER
