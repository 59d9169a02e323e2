"""Drive a group with a measurement's current."""

import warnings
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pybamm

from ..._description.cells.cell import label
from ..._description.checks import Array
from ..._description.constants import HOUR
from ..._description.curves.tables import straight_pieces
from ..._description.names import variables as names
from ..._description.names.parameters import AMBIENT
from ..._description.packs.conversion import values_with_inputs
from ..._description.packs.measures import current_weights
from ..._description.packs.pack import (
    Pack,
    curves,
    has_heat_balances,
    in_series,
    require_pack,
    rest_curves,
    usual_nominal,
)
from ..._description.runs.load import Load, load_of
from ..._description.runs.measurement import Measurement, measurements, sign_fault
from ..._description.runs.no_effect import warn_of_no_effect, warn_unless_temperature_matters
from ..._description.runs.switching import change_times, open_circuit, open_contacts
from ..._engines import kernel
from ..._engines.choice import SMALL_RUN, kernel_or_none, pybamm_seconds
from ..._engines.solutions import read
from ..._model.parallel_cells import ParallelCells, without_limits
from ..._symbols.lookup import Lookup

# Far below any sensor's noise, and several times faster than the model's default.
_TOLERANCE = 1e-7
# The currents follow from the SoCs, and would otherwise cut the step at every bend of the noise.
_OPTIONS = {"suppress_algebraic_error": True}
# A current below this C-rate is a rest, give or take the sensors' noise and offset.
_REST = 0.01
#: So many samples of rest fix the starting voltage well.
ENOUGH_REST = 10
_UNSOLVED = (
    "The solver could not follow the measured current; check the cells' capacities, their "
    "contacts and the current's unit."
)


def paired_runs(group: Pack, given: Any) -> list[Measurement]:
    """Accept one measurement or several. Raise an error for one that cannot be of this pack."""
    require_pack(group)
    runs, n_cells = measurements("measurement", given), len(group.all_cells)
    warn_of_no_effect(group, stacklevel=3)
    for run in runs:
        if len(run.currents) not in (1, n_cells):
            raise ValueError(
                f"The measurement has {len(run.currents)} currents and the group {n_cells} cells; "
                "give one current for each cell, or only the total."
            )
        if fault := sign_fault(run):
            raise ValueError(fault)
        if run.charge is None:
            _warn_of_gaps(group, run)
    if any(run.temperature is not None for run in runs):
        warn_unless_temperature_matters(group, "The measurement's temperature", stacklevel=3)
    return runs


def terminal_current(group: Pack, measurement: Measurement) -> Array:
    """Return the measured current [A] at the pack's terminals."""
    if len(measurement.currents) == 1:
        return measurement.current
    return current_weights(group) @ measurement.currents


def _warn_of_gaps(group: Pack, measurement: Measurement) -> None:
    steps, current = np.diff(measurement.time), terminal_current(group, measurement)
    # A gap matters if much charge may have passed in it unseen.
    unseen = steps * np.maximum(abs(current[1:]), abs(current[:-1])) / HOUR
    gaps = (steps > 20 * np.median(steps[steps > 0])) & (unseen > 0.005 * _capacity(group))
    if gaps.any():
        longest = np.argmax(steps * gaps)
        warnings.warn(
            f"The measurement has {gaps.sum()} gap(s) under load, the longest of "
            f"{steps[longest]:g} s "
            f"after {measurement.time[longest]:g} s; the current is taken as a straight line "
            f"across.",
            stacklevel=4,
        )


def _capacity(group: Pack) -> float:
    return usual_nominal(group.all_cells) / in_series(group)


def opening_rest(group: Pack, measurement: Measurement) -> int:
    """Count the samples before the current starts."""
    loaded = abs(terminal_current(group, measurement)) > _REST * _capacity(group)
    return int(loaded.argmax()) if loaded.any() else len(loaded)


def at_first_voltage(group: Pack, measurement: Measurement) -> Pack:
    """Put the pack at rest at the first voltage: less its noise, and less any drop under load."""
    group = _at_first_temperature(group, measurement)
    n_resting = min(opening_rest(group, measurement), ENOUGH_REST)
    voltage = float(np.median(measurement.voltage[: max(n_resting, 1)]))
    if not n_resting:
        loaded, idle = (
            Measurement([0.0, 1e-3], [voltage] * 2, on * measurement.currents[:, [0, 0]])  # type: ignore[arg-type]
            for on in (1, 0)
        )
        near = _at_nearest(group, voltage)
        volts = [read(Driven(near, run).solve({}), "Voltage [V]")[0, 0] for run in (idle, loaded)]
        voltage += volts[0] - volts[1]
    return _at_nearest(group, voltage, within=0.02)


def _at_first_temperature(group: Pack, measurement: Measurement) -> Pack:
    """Start cells that have a heat balance at the measured temperature, unless one was given."""
    if measurement.temperature is None or group.initial_temperature or not has_heat_balances(group):
        return group
    return group._with_cells(group.all_cells, initial_temperature=float(measurement.temperature[0]))


def _at_nearest(group: Pack, voltage: float, within: float = np.inf) -> Pack:
    """Allow a voltage just off the curves, as that of a full cell often is."""
    ends = np.array([curve(curve.window) for curve in set(rest_curves(group))])
    count = in_series(group)
    nearest = float(np.clip(voltage, count * ends[:, 0].max(), count * ends[:, 1].min()))
    return group.at_voltage(nearest if abs(nearest - voltage) <= count * within else voltage)


def _refuse_open_circuits(group: Pack, load: Load) -> None:
    starts = [0.0, *change_times(group)]
    step = pybamm.step.current(1.0, description="the measured current")
    for start, stop in zip(starts, [*starts[1:], np.inf], strict=True):
        is_loaded = load.current[(start < load.time) & (load.time <= stop)].any()
        if is_loaded and (ending := open_circuit(group, open_contacts(group, start), step)):
            raise ValueError(f"From {start:g} s, {ending.explanation}.")


class Driven:
    """The model under the measured current, built once, with some parameters as inputs.

    It does not stop at empty or full, since a comparison needs the whole run.
    """

    def __init__(self, group: Pack, measurement: Measurement, inputs: Sequence[str] = ()) -> None:
        self.group, self.measurement = _at_first_temperature(group, measurement), measurement
        load = load_of(measurement, terminal_current(group, measurement))
        _refuse_open_circuits(group, load)
        self._load, values = load, values_with_inputs(self.group, inputs)
        values["Current function [A]"] = Lookup(straight_pieces(load.time, load.current), pybamm.t)
        if measurement.temperature is not None and not has_heat_balances(group):
            if AMBIENT.name in inputs:
                raise ValueError(f"{AMBIENT.name!r} cannot be fitted, since the run has its own.")
            values[AMBIENT.name] = Lookup(
                straight_pieces(load.time[load.rows], measurement.temperature), pybamm.t
            )
        has_branches = len(measurement.currents) == len(group.all_cells)
        #: The variables that were measured, and a row for each of their entries.
        self.names = [names.CURRENTS] * has_branches + ["Voltage [V]"]
        self.measured = np.vstack(
            [*measurement.currents[: None if has_branches else 0], measurement.voltage]
        )
        self._simulation = pybamm.Simulation(
            without_limits(ParallelCells.from_group(group)),
            parameter_values=values,
            solver=pybamm.IDAKLUSolver(rtol=_TOLERANCE, atol=_TOLERANCE, options=_OPTIONS),
        )
        # The solver restarts wherever the current bends, so that it steps over no pulse.
        slopes = np.diff(load.current) / np.diff(load.time)
        self._corners = load.time[np.r_[True, np.diff(slopes) != 0, True]]

    def solve(self, inputs: dict[str, float], sensitivities: bool = False) -> pybamm.Solution:
        return self._simulation.solve(
            self._corners,
            t_interp=self._load.time,
            inputs=inputs,
            calculate_sensitivities=sensitivities,
        )

    def replayed(self, engine: str) -> tuple[Array, Array]:
        """Return ``modelled`` and the cells' SoCs, from whichever engine suits."""
        seconds = pybamm_seconds(self.group, 1, len(self._corners))
        load, kelvin = self._load, self.measurement.temperature
        follows = kelvin is not None and not has_heat_balances(self.group)
        ambient = load.across(cast(Array, kelvin)) if follows else None
        on_kernel = kernel_or_none(
            lambda: kernel.KernelReplay(self.group, load, ambient), engine, seconds, SMALL_RUN
        )
        if on_kernel is None:
            try:
                solution = self.solve({})
                return self.modelled(solution), read(solution, names.SOCS)
            except pybamm.SolverError:
                raise ValueError(_UNSOLVED) from None
        if (found := on_kernel.follow()) is None:
            raise ValueError(_UNSOLVED)
        socs, currents, voltage = found
        return np.vstack([currents, voltage])[-len(self.measured) :], socs

    def modelled(self, solution: pybamm.Solution) -> Array:
        """Read from a solution what stands beside ``measured``."""
        rows = self._measured_rows(solution)
        return np.vstack([read(solution, name) for name in self.names])[:, rows]

    def sensitivities(self, solution: pybamm.Solution, key: str) -> Array:
        """Read the derivative of ``modelled`` with respect to one input."""
        shape = (len(solution.t), -1)
        found = [np.reshape(solution[name].sensitivities[key], shape).T for name in self.names]
        return np.vstack(found)[:, self._measured_rows(solution)]

    def _measured_rows(self, solution: pybamm.Solution) -> Array:
        """Find the measured times in a solution, which also has those of a schedule's changes."""
        if solution.t[-1] < self._load.time[-1] * (1 - 1e-12):
            raise pybamm.SolverError("The run stopped early.")
        rows = np.searchsorted(solution.t, self._load.time[self._load.rows])
        return rows.clip(max=len(solution.t) - 1)

    def warn_if_outside(self, socs: Array) -> None:
        """Warn of the first cell that the run takes clearly past its curve."""
        for number, (curve, soc) in enumerate(zip(curves(self.group), socs, strict=True), start=1):
            low, high = curve.window
            if soc.min() < low - 1e-3 or soc.max() > high + 1e-3:
                warnings.warn(
                    f"{label(number, self.group.all_cells[number - 1])} runs from SoC "
                    f"{soc.min():.3f} to "
                    f"{soc.max():.3f}, past its OCV curve, which is extrapolated there; check its "
                    "capacity and the current's unit.",
                    stacklevel=3,
                )
                return
