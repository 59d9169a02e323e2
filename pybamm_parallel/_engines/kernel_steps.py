"""Solve one step at a time on the kernel, and hand each back as a solution of the model."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import pybamm

from .._description.checks import Array
from .._description.names import variables as names
from .._description.names.parameters import LINK
from .._description.packs.pack import Pack
from .._description.runs.ending import Ending
from .._description.runs.experiments import START_TIME, distinct_steps, step_key
from .._description.runs.steps import read_step
from .._kernel.packs import layout as at
from .._model.submodels.counters import DISCHARGED, LATER_COUNTERS
from .._model.wiring_laws import unknowns_from
from .pack_arrays import tabulated_arrays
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
        self._arrays = tabulated_arrays(pack)
        self._records = {
            step_key(x): read_step(x, with_profile=True) for x in distinct_steps(experiment)
        }
        for record in self._records.values():
            plan_of(record)
        super().__init__(pack, experiment, inputs)
        self._cases: Cases | None = None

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
        built, inputs = self._checked(step, {**inputs, START_TIME: time})
        inputs |= built.sides[0]
        if self._cases is None:
            columns = {name: np.ravel(value).astype(float) for name, value in inputs.items()}
            self._cases = Cases(self._arrays, columns, 1, None)
        cases, record = self._cases, self._records.get(step_key(step)) or read_step(step)
        self._start_from(cases, start, built.model, inputs)
        kept = step.setup_timestepping(built.solver, duration, t_interp)[1]
        plan, chunks = plan_of(record, np.empty(0) if kept is None else kept), list[Array]()
        ((_, ending),) = cases.run(step, record, plan, np.ones(1, dtype=bool), duration, chunks)
        if not cases.lane(at.ELAPSED)[0]:
            return None, ending
        times, states = self._as_the_models(cases, chunks, built.model, time)
        return pybamm.Solution(
            times, states, built.model, inputs, termination=ending.termination
        ), ending

    def _start_from(
        self, cases: Cases, start: pybamm.Solution | None, model: Any, inputs: Mapping[str, Any]
    ) -> None:
        last = start and start.last_state
        source = last.all_models[-1] if last else model
        known = {state.name: (state, rows) for state, (rows, *_) in source.y_slices.items()}
        if last and not last.variables_returned:
            y = np.ravel(last.all_ys[0])
        elif last:
            y = np.ravel(last.y_event)
        else:
            y = np.ravel(model.concatenated_initial_conditions.evaluate(0, inputs=inputs))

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
        cases.time = np.array([0.0 if start is None else start.t[-1]])

    def _as_the_models(
        self, cases: Cases, chunks: list[Array], model: Any, start: float
    ) -> tuple[Array, Array]:
        """Return the times, and the model's vector of states at each."""
        count, n_cells, done = sum(map(len, chunks)), self._arrays.n_cells, 0
        times, y = np.empty(count), np.empty((model.len_rhs_and_alg, count), order="F")
        while chunks:
            chunk = chunks.pop(0).T
            here, done = slice(done, done + chunk.shape[1]), done + chunk.shape[1]
            times[here] = start + chunk[at.ELAPSED]
            by_cell = chunk[at.SAMPLED :].reshape(-1, n_cells, chunk.shape[1])
            values = dict(zip((*self._arrays.state_names, *_EXTRAS), by_cell, strict=False))
            values |= {name: chunk[row] for name, row in _COUNTERS.items()}
            values["Current variable [A]"], currents = chunk[at.LOAD], values[names.CURRENTS]
            if self._arrays.tree.root.is_ladder:
                values[names.RAIL_CURRENTS] = np.cumsum(currents[::-1], axis=0)[::-1]
            else:
                values[names.WIRING_UNKNOWNS] = self._unknowns(
                    currents, values[_OUTSIDE], chunk[at.LOAD]
                )
            for state, (rows, *_) in model.y_slices.items():
                scale = state.scale.evaluate()
                y[rows, here] = values[state.name] if scale == 1 else values[state.name] / scale
        # A step begins just after the one before, and a change's second sample just after its
        # first.
        times[0] = np.nextafter(start, np.inf) if start else 0.0
        for index in np.flatnonzero(np.diff(times) <= 0) + 1:
            times[index] = np.nextafter(times[index - 1], np.inf)
        return times, y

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
