"""Solve one step at a time on the kernel, and hand each back as a solution of the model."""

from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from typing import Any, cast

import numpy as np
import pybamm

from .._description.checks import Array
from .._description.names import variables as names
from .._description.names.parameters import LINK
from .._description.packs.pack import Pack
from .._description.runs.ending import DURATION_OVER, Ending
from .._description.runs.experiments import START_TIME, distinct_steps, step_key
from .._description.runs.steps import read_step
from .._kernel.packs import layout as at
from .._model.submodels.counters import DISCHARGED, LATER_COUNTERS
from .._model.wiring_laws import unknowns_from
from .pack_arrays import PackArrays
from .pack_cases import Cases, plan_of
from .step_models import StepModels

_COUNTERS = dict(
    zip(
        (DISCHARGED, *LATER_COUNTERS),
        (at.CHARGE, at.CHARGE_BOTH_WAYS, at.ENERGY, at.ENERGY_BOTH_WAYS),
        strict=True,
    )
)
_OUTSIDE = "voltages outside the contacts"
_EXTRAS = (names.CURRENTS, _OUTSIDE, names.LEAK_STATE, names.GAP_STATE)


class KernelSteps(StepModels):
    """The model is built as ever, but only to give the kernel's states their variables."""

    def __init__(self, pack: Pack, experiment: pybamm.Experiment, inputs: Collection[str]) -> None:
        self._arrays = PackArrays(pack)
        self._records = {
            step_key(x): read_step(x, with_profile=True) for x in distinct_steps(experiment)
        }
        for record in self._records.values():
            plan_of(record)  # It refuses a step that the kernel lacks, before anything runs.
        super().__init__(pack, experiment, inputs)
        self._cases: Cases | None = None
        # A step works out its times only for a solver. The real one waits for the model.
        self._like_the_solver = pybamm.IDAKLUSolver()

    def solve(
        self,
        step: pybamm.step.BaseStep,
        start: pybamm.Solution | None,
        duration: float,
        inputs: Mapping[str, Any],
        t_interp: Array | None = None,
        sensitivities: Sequence[str] = (),
    ) -> tuple[pybamm.Solution | None, Ending]:
        time = 0.0 if start is None else float(start.t[-1])
        inputs = {**inputs, START_TIME: time}
        if self._cases is None or start is None:
            columns = {name: np.ravel(value).astype(float) for name, value in inputs.items()}
            self._cases = Cases(self._arrays, columns, 1, self.cycles[0][0].temperature)
        cases, record = self._cases, self._records.get(step_key(step)) or read_step(step)
        corners, asked = step.setup_timestepping(self._like_the_solver, duration, t_interp)
        # As PyBaMM does, keep a profile's corners too: the currents peak there.
        kept = np.union1d(corners, asked) if asked is not None and len(asked) else np.empty(0)
        plan, chunks, timer = (
            plan_of(record, kept),
            list[Future[tuple[Array, Array]]](),
            pybamm.Timer(),
        )
        # The kernel lets go of Python's lock, so the other core can build the model meanwhile,
        # and then turn each chunk of samples into its states.
        with ThreadPoolExecutor(1) as other_core:
            building = other_core.submit(self._checked, step, inputs)

            def convert(samples: Array) -> tuple[Array, Array]:
                return self._as_the_models(samples.T, building.result().model)

            def take(samples: Array) -> None:
                chunks.append(other_core.submit(convert, samples))

            if start is not None:
                last = start.last_state
                y = last.y_event if last.variables_returned else last.all_ys[0]
                self._start_from(cases, last.all_models[-1], y, time)
            elif self.start is not None:
                model = building.result().model
                y = model.concatenated_initial_conditions.evaluate(0, inputs=inputs)
                self._start_from(cases, model, y, time)
            ((_, ending),) = cases.run(step, record, plan, np.ones(1, dtype=bool), duration, take)
            built = building.result()
        inputs |= built.sides[0]
        if not cases.lane(at.ELAPSED)[0]:
            return None, ending
        elapsed, rows = zip(*(chunk.result() for chunk in chunks), strict=True)
        times, states = _rising(time, np.concatenate(elapsed)), np.concatenate(rows).T
        event = (times[-1:], states[:, -1:]) if ending != DURATION_OVER else (None, None)
        solution = pybamm.Solution(times, states, built.model, inputs, *event, ending.termination)
        solution.set_up_time = pybamm.TimerTime(0.0)
        solution.solve_time = solution.integration_time = timer.time()
        return solution, ending

    def _start_from(self, cases: Cases, model: Any, y: Array, time: float) -> None:
        """Put a model's vector of states into the kernel's arrays."""
        known = {state.name: (state, rows) for state, (rows, *_) in model.y_slices.items()}
        y = np.ravel(y)

        def value(name: str) -> Any:
            if name not in known:
                if name in _COUNTERS:
                    return 0.0  # A stored solution of format 1 lacks these.
                raise ValueError(f"starting_solution lacks {name!r}; give a run of the same cells.")
            return y[known[name][1]] * known[name][0].scale.value

        for row, name in enumerate(self._arrays.state_names):
            cases.batches.states[0, row] = value(name)
        for name, row in _COUNTERS.items():
            cases.batches.lanes[0, row] = value(name)
        cases.time = np.array([time])

    def _as_the_models(self, samples: Array, model: Any) -> tuple[Array, Array]:
        """Return the times since the step's start, and a row of the model's states for each."""
        by_cell = samples[at.SAMPLED :].reshape(-1, self._arrays.n_cells, samples.shape[1])
        values = dict(zip((*self._arrays.state_names, *_EXTRAS), by_cell, strict=False))
        values |= {name: samples[row] for name, row in _COUNTERS.items()}
        load, currents = samples[at.LOAD], values[names.CURRENTS]
        values["Current variable [A]"] = load
        if self._arrays.tree.root.is_ladder:
            values[names.RAIL_CURRENTS] = np.cumsum(currents[::-1], axis=0)[::-1]
        else:
            values[names.WIRING_UNKNOWNS] = self._unknowns(currents, values[_OUTSIDE], load)
        y = np.empty((model.len_rhs_and_alg, len(load)), order="F")
        for state, (rows, *_) in model.y_slices.items():
            scale = state.scale.evaluate()
            y[rows] = values[state.name] if scale == 1 else values[state.name] / scale
        return samples[at.ELAPSED].copy(), y.T

    @cached_property
    def _unknowns(self) -> Callable[[Array, Array, Array], Array]:
        cases = cast(Cases, self._cases)
        leads = cases.batches.joints[0, at.LEAD, self._arrays.n_cells :][::-1]
        return unknowns_from(
            self._model.submodels["connection"].laws, np.r_[cases.own(LINK)[1:, 0], leads]
        )

    def voltage_extremes(self) -> tuple[Array, Array]:
        """Return each cell's lowest and highest voltage [V] so far."""
        seen = cast(Cases, self._cases).batches.seen[0]
        return seen[at.LOWEST_VOLTS], seen[at.HIGHEST_VOLTS]


def _rising(start: float, elapsed: Array) -> Array:
    """Begin just after the step before, and put a change's second sample just after its first."""
    times = start + elapsed
    times[0] = np.nextafter(start, np.inf) if start else 0.0
    for index in np.flatnonzero(np.diff(times) <= 0) + 1:
        times[index] = np.nextafter(times[index - 1], np.inf)
    return times
