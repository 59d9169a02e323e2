"""Solve one step at a time on the kernel, and hand each back as a solution of the model."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pybamm

from ..._description.checks import Array
from ..._description.names import variables as names
from ..._description.packs.pack import Pack
from ..._description.runs.ending import Ending
from ..._description.runs.experiments import START_TIME, step_key
from ..._description.runs.managed_steps import cycles_for
from ..._description.runs.steps import read_step
from ..._kernel.stepping.state import Recorded
from ..._kernel.wiring import ports
from ..._model.one_cell import OFFERED_CURRENT
from ..._model.recorded_cells import RecordedCells
from ..measuring import note
from ..solutions import last_states
from .cases import Cases, KernelPack
from .endings import endings_of
from .kinds import Kind
from .plans import Planned, Program, refuse_too_many_limits
from .totals import COUNTERS, OF_THE_TERMINALS, of_the_terminals
from .workspace import Workspace

# By the name of each state that the cells do not keep themselves, its row of the ports.
_PORTED = {
    names.CUT_OFF: ports.IS_CUT_OFF,
    names.COOLANT_TEMPERATURES: ports.STREAM,
    names.BLEEDS: ports.DRAIN,
}
# With more cells times corners of a profile than this, a step keeps only the corners.
_MOST_DENSE = 1_000_000


class KernelSteps:
    """Raises ``UnsupportedError`` for what the kernel does not cover."""

    def __init__(
        self, pack: Pack, experiment: pybamm.Experiment, inputs: Mapping[str, Any]
    ) -> None:
        self.cycles = cycles_for(pack, experiment)
        distinct = {step_key(step): step for cycle in self.cycles for step in cycle}
        self._records = {key: read_step(step, with_profile=True) for key, step in distinct.items()}
        for record in self._records.values():
            refuse_too_many_limits(record)
        self.shared, self._inputs = KernelPack(pack, columns=inputs), inputs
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
        if not len(kept) and len(corners) * self.shared.n_cells > _MOST_DENSE:
            kept = np.array(corners)
        record = self._records.get(step_key(step)) or read_step(step)
        record = dataclasses.replace(record, duration=duration, has_default_duration=False)
        planned, model = Planned(step, record, kept), self._model_at(step.temperature)
        cases = self._begin(start, time)
        sampled = partial(self._sources, model)
        totals, values, *_ = cases.run(Program([planned]), 1.0, sampled, self._ported(model))
        (ending,), _ = endings_of(cases, [planned])
        if not cases.totals["elapsed"][0]:
            return None, ending
        cases.warn_of_extrapolation()
        for state, (rows, *_) in model.y_slices.items():
            if state.name in OF_THE_TERMINALS:
                values[:, rows.start] = of_the_terminals(totals, state.name)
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
        for name in COUNTERS:
            of_the_terminals(cases.totals, name)[:] = known.get(name, 0.0)
        cases.open_account()
        return cases

    def _sources(self, model: RecordedCells, room: Workspace) -> Array:
        """Say where the kernel keeps each of the model's states, but for those of the terminals."""
        sources = np.zeros(model.len_rhs, dtype=int)
        for state, (rows, *_) in model.y_slices.items():
            if state.name not in OF_THE_TERMINALS | _PORTED:
                sources[rows] = self._cases.sources(room, partial(_rows_of, state.name)).ravel()
        return sources

    def _ported(self, model: RecordedCells) -> list[tuple[int, int, int]]:
        """List the entry, the row of the ports and the node of each state that lies there."""
        joints, found = self._cases.joints, []
        for state, (rows, *_) in model.y_slices.items():
            if row := _PORTED.get(state.name):
                nodes = joints.drained if row == ports.DRAIN else joints.layout.of_cells
                found += [
                    (k, row, int(x))
                    for k, x in zip(range(rows.start, rows.stop), nodes, strict=False)
                ]
        return found


def _rows_of(name: str, kind: Kind) -> Array | None:
    if name == (OFFERED_CURRENT.name if kind.is_a_cell else names.SWITCH_CURRENTS):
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
