"""Solve cases with the PyBaMM model."""

import itertools
from typing import Any

import numpy as np
import pybamm
from numpy.typing import NDArray

from ..._description.checks import Array
from ..._description.names import variables as names
from ..._description.packs.equipment import reported_by
from ..._description.packs.pack import Pack
from ..._description.packs.parameters.own_parameters import own_parameter, with_own_parameters
from ..._description.runs.course import Course
from ..._description.runs.ending import Ending, failure
from ..._description.runs.switching import can_open, open_ports
from ..._symbols.deferred import CELLS
from ..account import blank
from ..batch import TRACED, Columns, Outcome, Progress, Trace, Watcher
from ..measuring import account_of, openings_in
from ..solutions import batches, last_states, read, series
from ..threads import ONE_AT_A_TIME
from .runner import ModelRunner
from .steps import EVERY_TIME, PyBaMMSteps

_VECTORS = (names.SOCS, names.CURRENTS, names.C_RATES, names.OCVS, names.CAPACITIES)


class PyBaMMEngine:
    """Builds the model once, with the columns as input parameters.

    A column of an electrochemical cell's own parameters can change its mesh and its curve, so such
    cases are built one by one.
    """

    def __init__(self, group: Pack, experiment: pybamm.Experiment) -> None:
        self._group, self._experiment = group, experiment
        self._built: tuple[Any, PyBaMMSteps] | None = None

    def run(
        self,
        columns: Columns,
        n_cases: int,
        state: NDArray[Any] | None = None,
        *,
        watcher: Watcher | None = None,
        laxity: float = 1.0,
    ) -> Outcome:
        cells = self._group.all_cells
        vectors = [*_VECTORS, *[names.OPEN_CONTACTS] * can_open(self._group)]
        vectors += [names.HYSTERESIS_STATES] * any(getattr(x, "hysteresis", None) for x in cells)
        end = {
            name: np.full(n_cases, np.nan)
            for name in ("Current [A]", "Voltage [V]", *reported_by(self._group))
        }
        end |= {name: np.full((len(cells), n_cases), np.nan) for name in vectors}
        account, endings, states = (
            blank(len(cells), n_cases, bool(self._group.bms)),
            [],
            np.full(n_cases, None),
        )
        openings = np.full((len(open_ports(self._group, 0.0)), n_cases), np.nan)
        delivered = np.full(n_cases, np.nan)
        rebuilt = [name for name in columns if own_parameter(self._group, name)]
        for case in range(n_cases):
            inputs = {name: float(column[case]) for name, column in columns.items()}
            fixed = {name: inputs.pop(name) for name in rebuilt}
            with ONE_AT_A_TIME:
                steps, ending = self._solve(fixed, inputs, None if state is None else state[case])
                if steps:
                    last = states[case] = steps[-1].last_state
                    openings[:, case] = openings_in(last, self._group)
                    for name, values in end.items():
                        values[..., case] = read(last, name).reshape(values.shape[:-1])
                    for name, value in vars(account_of(steps)).items():
                        vars(account)[name][..., case] = value
                    delivered[case] = _delivered(last) - _delivered(steps[0].first_state)
                for some in batches(steps) if watcher else ():
                    time, paths = series(some, TRACED)
                    traced = (each.T[..., None] for each in paths)
                    watcher.take(Trace(slice(case, case + 1), time[:, None], *traced))  # type: ignore[union-attr]
            endings.append(ending)
        end["Time [s]"] = account.seconds
        return Outcome(end, account, endings, np.arange(n_cases), states, openings, delivered)

    def progress_in(self, state: NDArray[Any]) -> Progress:
        rates, domains = state[0].all_models[-1].rhs, ([CELLS], [names.SWITCHES])
        differential = {each.name for each in rates if each.domain in domains}
        known = last_states(state[0])
        return Progress(float(state[0].t[-1]), {name: known[name] for name in differential})

    def state_at(self, progress: Progress, columns: Columns) -> NDArray[Any]:
        inputs = {name: float(column[0]) for name, column in columns.items()}
        state = np.full(1, None)
        state[0] = self._models({}, inputs).state_at(*progress, inputs)
        return state

    def jumped(
        self, state: NDArray[Any], seconds: Array, socs: Array, columns: Columns
    ) -> NDArray[Any]:
        moved = state.copy()
        for case in np.flatnonzero(seconds):
            time, known = self.progress_in(state[[case]])
            known = {**known, names.SOCS: known[names.SOCS] + socs[:, case]}
            own = {name: values[[case]] for name, values in columns.items()}
            moved[[case]] = self.state_at(Progress(time + seconds[case], known), own)
        return moved

    def _models(self, fixed: dict[str, float], inputs: dict[str, float]) -> PyBaMMSteps:
        if self._built is None or self._built[0] != (fixed, tuple(inputs)):
            pack = with_own_parameters(self._group, fixed)
            self._built = ((fixed, tuple(inputs)), PyBaMMSteps(pack, self._experiment, inputs))
        return self._built[1]

    def _solve(
        self, fixed: dict[str, float], inputs: dict[str, float], start: Any
    ) -> tuple[list[Any], Ending]:
        """Return the steps that ran, and how the case ended."""
        try:
            models = self._models(fixed, inputs)
            runner = ModelRunner(models, self._experiment, inputs, start, EVERY_TIME)
            ending = Course(self._experiment, runner, origin=runner.time).follow(models.cycles)
        except Exception as error:  # PyBaMM refuses an impossible cell in many ways.
            if not fixed:
                raise  # The fault is not this case's.
            is_ours = "cannot be connected" in str(error)
            cause = str(error).rstrip(".") if is_ours else f"no cell can be built with {fixed}"
            return [], failure(cause, "change that value")
        steps = itertools.chain.from_iterable(runner.cycles)
        return [step for step in steps if isinstance(step, pybamm.Solution)], ending


def _delivered(state: pybamm.Solution) -> float:
    counters = last_states(state)
    return (counters[names.ENERGY] + counters[names.ENERGY_BOTH_WAYS]).item() / 2
