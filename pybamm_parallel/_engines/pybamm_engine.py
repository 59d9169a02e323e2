"""Solve cases with the PyBaMM model."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pybamm
from numpy.typing import NDArray

from .._description.names import variables as names
from .._description.names.parameters import AMBIENT, INITIAL_TEMPERATURE
from .._description.packs.families import identify
from .._description.packs.own_parameters import own_parameter, with_own_parameters
from .._description.packs.pack import Pack
from .._model.parallel_cells import ParallelCells
from .batch import Columns, Outcome
from .extremes import Extremes, measure
from .pybamm_runs import Watcher, make_simulation, missed_current_limit, solve_watched
from .solutions import read, steps_of

_VECTORS = (names.SOCS, names.CURRENTS, names.OCVS, names.CAPACITIES)
# PyBaMM sets these itself in an experiment, and refuses them as input parameters.
_NOT_INPUTS = (AMBIENT.name, INITIAL_TEMPERATURE.name)
# CasADi builds its expressions in shared, unguarded tables.
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def _skips_unlogged() -> Iterator[None]:
    """Keep PyBaMM from logging a line for each skipped step of each case."""

    def is_news(record: logging.LogRecord) -> bool:
        return "skip_ok is True" not in record.getMessage()

    pybamm.logger.addFilter(is_news)
    try:
        yield
    finally:
        pybamm.logger.removeFilter(is_news)


class PyBaMMEngine:
    """Builds the model once, with the columns as input parameters.

    A column of an electrochemical cell's own parameters can change its mesh and its capacity, so
    such cases are built one by one.
    """

    def __init__(self, group: Pack, experiment: pybamm.Experiment) -> None:
        if not experiment.termination:
            # PyBaMM skips a lone step whose limit is already met, but not a cycle of such steps.
            experiment = pybamm.Experiment(list(experiment.steps))
        self._group, self._experiment = group, experiment
        self._built: tuple[Any, pybamm.Simulation] | None = None

    def run(self, columns: Columns, n_cases: int, state: NDArray[Any] | None = None) -> Outcome:
        shape = (len(self._group.all_cells), n_cases)
        end = {
            name: np.full(n_cases, np.nan) for name in ("Time [s]", "Current [A]", "Voltage [V]")
        }
        end |= {name: np.full(shape, np.nan) for name in _VECTORS}
        extremes = Extremes(*np.full((6, *shape), np.nan), *np.full((2, n_cases), np.nan))
        completed, states = np.zeros(n_cases, dtype=bool), np.full(n_cases, None)
        terminations = []
        for case in range(n_cases):
            values = {name: float(column[case]) for name, column in columns.items()}
            start = None if state is None else state[case]
            with _ONE_AT_A_TIME, _skips_unlogged():
                steps, termination, completed[case] = self._solve(values, start)
                if steps:
                    states[case] = steps[-1].last_state
                    _record(steps, end, extremes, case)
            terminations.append(termination)
        return Outcome(end, extremes, terminations, np.arange(n_cases), completed, states)

    def _solve(self, values: dict[str, float], start: Any) -> tuple[list[Any], str, bool]:
        """Return the steps that ran, how the case ended, and whether it reached the end."""
        fixed = {
            name: value
            for name, value in values.items()
            if own_parameter(self._group, name) or name in _NOT_INPUTS
        }
        inputs = {name: value for name, value in values.items() if name not in fixed}
        try:
            simulation = self._simulation(fixed, tuple(inputs))
            # No output times, so that a period in the experiment cannot hide a peak.
            solution, watcher = solve_watched(
                simulation, inputs=inputs, starting_solution=start, t_interp=np.empty(0)
            )
        except pybamm.SolverError as error:
            return [], f"failure: {error}", False
        except ValueError as error:
            if not fixed:
                raise
            return [], f"failure: {error}", False
        steps = steps_of(solution)[0 if start is None else 1 :]
        return steps, *_ending(solution, watcher)

    def _simulation(self, fixed: dict[str, float], inputs: tuple[str, ...]) -> pybamm.Simulation:
        if self._built is None or self._built[0] != (fixed, inputs):
            group = with_own_parameters(self._group, fixed)
            values = group.parameter_values()
            if AMBIENT.name in fixed and group.initial_temperature is None:
                values[INITIAL_TEMPERATURE.name] = fixed[AMBIENT.name]
            values.update({name: fixed[name] for name in _NOT_INPUTS if name in fixed})
            values.update({name: "[input]" for name in inputs if identify(name)})
            model = ParallelCells.from_group(group)
            simulation = make_simulation(model, values, self._experiment)
            self._built = ((fixed, inputs), simulation)
        return self._built[1]


def _ending(solution: Any, watcher: Watcher) -> tuple[str, bool]:
    if watcher.error is not None:
        return f"failure: {watcher.error}", False
    if watcher.stopped_during or watcher.out_of_time:
        return watcher.out_of_time or solution.termination, False
    if missed := missed_current_limit(solution):
        return f"failure: {missed}", False
    return watcher.last_step_ended or solution.termination, True


def _record(steps: list[Any], end: dict[str, Any], extremes: Extremes, case: int) -> None:
    last = steps[-1].last_state
    for name in end.keys() - {"Time [s]"}:
        end[name][..., case] = read(last, name).reshape(end[name].shape[:-1])
    end["Time [s]"][case] = steps[-1].t[-1] - steps[0].t[0]
    for name, value in vars(measure(steps)).items():
        getattr(extremes, name)[..., case] = value
