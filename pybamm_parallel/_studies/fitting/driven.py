"""Drive a pack with a measurement's current, on either engine."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pybamm

from ..._description.cells.cell import label
from ..._description.checks import Array
from ..._description.curves.tables import straight_pieces
from ..._description.names import variables as names
from ..._description.names.parameters import AMBIENT
from ..._description.packs.pack import Pack, curves, has_heat_balances
from ..._description.packs.parameters.conversion import values_with_inputs
from ..._description.runs.load import Load, load_of
from ..._description.runs.measurement import Measurement
from ..._description.runs.switching import change_times, has_fuses, open_circuit, open_ports
from ..._engines import kernel
from ..._engines.choice import SMALL_RUN, kernel_or_none, pybamm_seconds
from ..._engines.solutions import read
from ..._model.limits import without_limits
from ..._model.parallel_cells import ParallelCells
from ..._symbols.lookup import Lookup
from ..beyond_the_data import Covered, Reached, warn_of_strays
from .measured_load import terminal_current

# Far below any sensor's noise, and several times faster than the model's default.
_TOLERANCE = 1e-7
# The currents follow from the SoCs, and would otherwise cut the step at every bend of the noise.
_OPTIONS = {"suppress_algebraic_error": True}
_OF_CELLS = (names.SOCS, names.CURRENTS, names.TEMPERATURES)


class UnsolvedError(ValueError):
    """The solver could not follow the load."""

    def __str__(self) -> str:
        return (
            "The solver could not follow the measured current; check the cells' capacities, their "
            "contacts and the current's unit."
        )


class Followed(NamedTuple):
    """Each has a column for each measured row. ``modelled`` stands beside ``Driven.measured``."""

    modelled: Array
    socs: Array
    currents: Array
    temperatures: Array


def warn_of_a_bms(pack: Pack, stacklevel: int) -> None:
    """Say that a BMS is left out of a pack that follows a measurement."""
    if pack.bms:
        message = "The BMS has no effect here: the measured current is what it let pass."
        warnings.warn(message, stacklevel=stacklevel + 1)


def _refuse_open_circuits(group: Pack, load: Load) -> None:
    starts = [0.0, *change_times(group)]
    step = pybamm.step.current(1.0, description="the measured current")
    for start, stop in zip(starts, [*starts[1:], np.inf], strict=True):
        is_loaded = load.current[(start < load.time) & (load.time <= stop)].any()
        if is_loaded and (ending := open_circuit(group, open_ports(group, start), step)):
            raise ValueError(f"From {start:g} s, {ending.explanation}.")


class Driven:
    """The pack under the measured current, built once, with some parameters as inputs.

    It does not stop at empty or full, since a comparison needs the whole run. ``n_runs`` says about
    how often it will be run, for the choice of the engine.
    """

    def __init__(
        self,
        group: Pack,
        measurement: Measurement,
        engine: str,
        inputs: Sequence[str] = (),
        n_runs: int = 1,
        load: Load | None = None,
    ) -> None:
        group = dataclasses.replace(group, bms=None) if group.bms else group
        self.group, self.measurement, self._inputs = group, measurement, inputs
        load = self._load = load or load_of(measurement, terminal_current(group, measurement))
        _refuse_open_circuits(group, load)
        self._ambient = None
        if measurement.temperature is not None and not has_heat_balances(group):
            if AMBIENT.name in inputs:
                raise ValueError(f"{AMBIENT.name!r} cannot be fitted, since the run has its own.")
            self._ambient = np.array([load.time[load.rows], measurement.temperature])
        has_branches = len(measurement.currents) == len(group.all_cells)
        #: The variables that were measured, and a row for each of their entries.
        self._names = [names.CURRENTS] * has_branches + ["Voltage [V]"]
        self.measured = np.vstack(
            [*measurement.currents[: None if has_branches else 0], measurement.voltage]
        )
        # PyBaMM's solver restarts wherever the current bends, so that it steps over no pulse.
        slopes = np.diff(load.current) / np.diff(load.time)
        self._corners = load.time[np.r_[True, np.diff(slopes) != 0, True]]
        self.on_kernel = kernel_or_none(
            lambda: kernel.KernelReplay(group, load, self._ambient, inputs),
            engine,
            # Only the kernel goes on past a fuse here.
            np.inf if has_fuses(group) else n_runs * pybamm_seconds(group, 1, len(self._corners)),
            SMALL_RUN,
        )

    def follow(self, inputs: Mapping[str, float] | None = None, laxity: float = 1.0) -> Followed:
        """Raise ``UnsolvedError`` if the solver fails. ``laxity`` loosens the kernel's control."""
        if not self.on_kernel:
            return self._read(self._solve(inputs or {}, False))
        columns = {name: np.array([value]) for name, value in (inputs or {}).items()}
        if (run := self.on_kernel.follow(_OF_CELLS, columns, laxity)) is None:
            raise UnsolvedError
        modelled = np.vstack([run.of_cells[names.CURRENTS], run.voltage])[-len(self.measured) :]
        return Followed(modelled, *run.of_cells.values())

    def with_sensitivities(self, inputs: Mapping[str, float]) -> tuple[Followed, dict[str, Array]]:
        """On PyBaMM's solver, also find the derivative of ``modelled`` by each input."""
        solution = self._solve(inputs, True)
        shape, rows = (len(solution.t), -1), self._measured_rows(solution)

        def by(key: str) -> Array:
            found = [np.reshape(solution[x].sensitivities[key], shape).T for x in self._names]
            return np.vstack(found)[:, rows]

        return self._read(solution), {key: by(key) for key in inputs}

    @cached_property
    def _simulation(self) -> pybamm.Simulation:
        load, values = self._load, values_with_inputs(self.group, self._inputs)
        values["Current function [A]"] = Lookup(straight_pieces(load.time, load.current), pybamm.t)
        if self._ambient is not None:
            values[AMBIENT.name] = Lookup(straight_pieces(*self._ambient), pybamm.t)
        return pybamm.Simulation(
            without_limits(ParallelCells.from_group(self.group)),
            parameter_values=values,
            solver=pybamm.IDAKLUSolver(rtol=_TOLERANCE, atol=_TOLERANCE, options=_OPTIONS),
        )

    def _solve(self, inputs: Mapping[str, float], sensitivities: bool) -> pybamm.Solution:
        try:
            solution = self._simulation.solve(
                self._corners,
                t_interp=self._load.time,
                inputs=dict(inputs),
                calculate_sensitivities=sensitivities,
            )
        except pybamm.SolverError:
            raise UnsolvedError from None
        if solution.termination.endswith("fuse"):
            raise ValueError(
                f"{solution.termination.removeprefix('event: ')} at {solution.t[-1]:.6g} s, and "
                "PyBaMM's solver cannot follow a measurement past that; use engine='kernel'."
            )
        if solution.t[-1] < self._load.time[-1] * (1 - 1e-12):
            raise UnsolvedError
        return solution

    def _read(self, solution: pybamm.Solution) -> Followed:
        rows = self._measured_rows(solution)
        modelled = np.vstack([read(solution, name) for name in self._names])
        return Followed(modelled[:, rows], *(read(solution, x)[:, rows] for x in _OF_CELLS))

    def _measured_rows(self, solution: pybamm.Solution) -> Array:
        """Find the measured times in a solution, which also has those of a schedule's changes."""
        rows = np.searchsorted(solution.t, self._load.time[self._load.rows])
        return rows.clip(max=len(solution.t) - 1)

    def warn_if_outside(self, run: Followed) -> None:
        """Warn of cells that the run takes clearly past their curves, or far from their data."""
        cells = self.group.all_cells
        if covered := Covered(cells):
            reached = Reached(run.socs, run.socs, abs(run.currents), *[run.temperatures] * 2)
            warn_of_strays(covered.strays(reached), stacklevel=3)
        for index, (curve, soc) in enumerate(zip(curves(self.group), run.socs, strict=True)):
            low, high = curve.window
            if soc.min() < low - 1e-3 or soc.max() > high + 1e-3:
                warnings.warn(
                    f"{label(index + 1, cells[index])} runs from SoC {soc.min():.3f} to "
                    f"{soc.max():.3f}, past its OCV curve, which is extrapolated there; check its "
                    "capacity and the current's unit.",
                    stacklevel=3,
                )
                return
