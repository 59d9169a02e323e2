"""Solve one step at a time on the kernel, and hand each back as a solution of the model."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.packs.pack import Pack
from ..._description.runs.ending import Ending
from ..._description.runs.experiments import START_TIME, cycles_of, distinct_steps, step_key
from ..._description.runs.steps import read_step
from ..._kernel.stepping.state import Recorded
from ..._model.one_cell import OFFERED_CURRENT
from ..._model.recorded_cells import LOAD, VOLTAGE, RecordedCells
from ..._model.submodels.counters import DISCHARGED, LATER_COUNTERS
from ..measuring import note
from ..solutions import last_states
from .cases import Cases, KernelPack
from .endings import endings_of
from .kinds import Kind
from .plans import Planned, Program, refuse_too_many_limits
from .workspace import Workspace

# By the name of each of the model's states that belongs to the terminals, the kernel's for it.
_FIELDS = ("charge", "charge_both_ways", "energy", "energy_both_ways")
_COUNTERS = dict(zip((DISCHARGED, *LATER_COUNTERS), _FIELDS, strict=True))
_OF_THE_TERMINALS = _COUNTERS | {LOAD: "load", VOLTAGE: "voltage"}


class KernelSteps:
    """Raises ``UnsupportedError`` for what the kernel does not cover."""

    def __init__(
        self, pack: Pack, experiment: pybamm.Experiment, inputs: Mapping[str, Any]
    ) -> None:
        self._records = {
            step_key(x): read_step(x, with_profile=True) for x in distinct_steps(experiment)
        }
        for record in self._records.values():
            refuse_too_many_limits(record)
        self.shared, self._inputs = KernelPack(pack, columns=inputs), inputs
        self.cycles = cycles_of(experiment)
        self.start: Mapping[str, float] = {}
        self._models: dict[float | None, RecordedCells] = {}
        # A step works out its times only for a solver.
        self._like_a_solver = pybamm.IDAKLUSolver()

    def _model_at(self, temperature: float | None) -> RecordedCells:
        if temperature not in self._models:
            self._models[temperature] = RecordedCells.of_a_run(
                self.shared.pack,
                self._inputs,
                self.start,
                self.cycles[0][0].temperature,
                temperature,
            )
        return self._models[temperature]

    @cached_property
    def _cases(self) -> Cases:
        given = {**self._inputs, **self.start}
        if given:
            self._model_at(self.cycles[0][0].temperature).bind()
        columns = {name: np.ravel(value).astype(float) for name, value in given.items()}
        return Cases(self.shared, columns, 1, self.cycles[0][0].temperature)

    def solve(
        self,
        step: pybamm.step.BaseStep,
        start: pybamm.Solution | None,
        duration: float,
        inputs: Mapping[str, Any],
        t_interp: Array | None = None,
        sensitivities: Sequence[str] = (),
    ) -> tuple[pybamm.Solution | None, Ending]:
        """Return as much of a step as could be solved, if any, and how it ended."""
        time, timer = 0.0 if start is None else float(start.t[-1]), pybamm.Timer()
        corners, asked = step.setup_timestepping(self._like_a_solver, duration, t_interp)
        # As PyBaMM does, keep a profile's corners too: the currents peak there.
        kept = np.union1d(corners, asked) if asked is not None and len(asked) else np.empty(0)
        record = self._records.get(step_key(step)) or read_step(step)
        record = dataclasses.replace(record, duration=duration, has_default_duration=False)
        planned, model = Planned(step, record, kept), self._model_at(step.temperature)
        cases = self._begin(start, time)
        totals, values, _ = cases.run(Program([planned]), sampled=partial(self._sources, model))
        (ending,), _ = endings_of(cases, [planned])
        if not cases.totals["elapsed"][0]:
            return None, ending
        cases.warn_of_extrapolation()
        for state, (rows, *_) in model.y_slices.items():
            if state.name in _OF_THE_TERMINALS:
                values[:, rows.start] = totals[_OF_THE_TERMINALS[state.name]]
            if (scale := state.scale.evaluate()) != 1:
                values[:, rows] /= scale
        times, y, inputs = _rising(time, totals["elapsed"]), values.T, {**inputs, START_TIME: time}
        solution = pybamm.Solution(
            times, y, model, inputs, times[-1:], y[:, -1:], ending.termination
        )
        note(solution, cases.account().of_case(0))
        solution.set_up_time = pybamm.TimerTime(0.0)
        solution.solve_time = solution.integration_time = timer.time()
        return solution, ending

    def _begin(self, start: pybamm.Solution | None, time: float) -> Cases:
        """Put the states from which a step starts into the kernel's arrays."""
        cases, known = self._cases, {} if start is None else last_states(start)
        cases.start_from(time, known)
        for name, field in _COUNTERS.items():
            cases.totals[field] = known.get(name, 0.0)
        cases.open_account()
        return cases

    def _sources(self, model: RecordedCells, room: Workspace) -> Array:
        """Say where the kernel keeps each of the model's states, but for those of the terminals."""
        sources = np.zeros(model.len_rhs, dtype=int)
        for state, (rows, *_) in model.y_slices.items():
            if state.name not in _OF_THE_TERMINALS:
                sources[rows] = self._cases.sources(room, partial(_rows_of, state.name)).ravel()
        return sources


def _rows_of(name: str, kind: Kind) -> Array | None:
    if name == OFFERED_CURRENT.name:
        return np.array([kind.code.rows.current])
    own = kind.states.get(name)
    return None if own is None else len(Recorded) + np.arange(own.start, own.stop)


def _rising(start: float, elapsed: Array) -> Array:
    """Begin just after the step before, and put a change's second sample just after its first."""
    times = start + elapsed
    times[0] = np.nextafter(start, np.inf) if start else 0.0
    while len(stuck := np.flatnonzero(np.diff(times) <= 0)):
        times[stuck + 1] = np.nextafter(times[stuck], np.inf)
    return times
