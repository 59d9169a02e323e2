"""Solve cases with the PyBaMM model."""

import itertools
from typing import Any

import numpy as np
import pybamm
from numpy.typing import NDArray

from ..._description.names import variables as names
from ..._description.packs.own_parameters import own_parameter, with_own_parameters
from ..._description.packs.pack import Pack, is_ladder
from ..._description.runs.course import Course
from ..._description.runs.ending import Ending, failure
from ..._model.submodels.counters import DISCHARGED
from ..batch import Columns, Outcome
from ..extremes import Extremes, last_values, measure
from ..solutions import read
from ..threads import ONE_AT_A_TIME
from .runner import EVERY_TIME, ModelRunner
from .step_models import StepModels

_VECTORS = (names.SOCS, names.CURRENTS, names.C_RATES, names.OCVS, names.CAPACITIES)


class PyBaMMEngine:
    """Builds the model once, with the columns as input parameters.

    A column of an electrochemical cell's own parameters can change its mesh and its curve, so such
    cases are built one by one.
    """

    def __init__(self, group: Pack, experiment: pybamm.Experiment) -> None:
        self._group, self._experiment = group, experiment
        self._built: tuple[Any, StepModels] | None = None

    def run(
        self,
        columns: Columns,
        n_cases: int,
        state: NDArray[Any] | None = None,
        *,
        with_usable: bool = False,
    ) -> Outcome:
        shape = (len(self._group.all_cells), n_cases)
        end = {
            name: np.full(n_cases, np.nan) for name in ("Time [s]", "Current [A]", "Voltage [V]")
        }
        remembers = any(getattr(cell, "hysteresis", None) for cell in self._group.all_cells)
        end |= {
            name: np.full(shape, np.nan)
            for name in (*_VECTORS, *[names.HYSTERESIS_STATES] * remembers)
        }
        extremes = Extremes(
            *np.full((6, *shape), np.nan),
            *np.full((2, n_cases), np.nan),
            *np.full((2, *shape), np.nan),
        )
        endings, states, usable = [], np.full(n_cases, None), np.zeros(n_cases)
        rebuilt = [name for name in columns if own_parameter(self._group, name)]
        for case in range(n_cases):
            inputs = {name: float(column[case]) for name, column in columns.items()}
            fixed = {name: inputs.pop(name) for name in rebuilt}
            with ONE_AT_A_TIME:
                steps, ending = self._solve(fixed, inputs, None if state is None else state[case])
                if steps:
                    states[case] = steps[-1].last_state
                    _record(steps, measure(steps, is_ladder(self._group)), end, extremes, case)
                if steps and with_usable:
                    usable[case] = np.ptp([0, *(last_values(x, DISCHARGED)[0] for x in steps)])
            endings.append(ending)
        end |= {names.USABLE: usable} if with_usable else {}
        return Outcome(end, extremes, endings, np.arange(n_cases), states)

    def _solve(
        self, fixed: dict[str, float], inputs: dict[str, float], start: Any
    ) -> tuple[list[Any], Ending]:
        """Return the steps that ran, and how the case ended."""
        try:
            if self._built is None or self._built[0] != (fixed, tuple(inputs)):
                pack = with_own_parameters(self._group, fixed)
                self._built = ((fixed, tuple(inputs)), StepModels(pack, self._experiment, inputs))
            models = self._built[1]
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


def _record(
    steps: list[Any], own: Extremes, end: dict[str, Any], extremes: Extremes, case: int
) -> None:
    last = steps[-1].last_state
    for name in end.keys() - {"Time [s]"}:
        end[name][..., case] = read(last, name).reshape(end[name].shape[:-1])
    end["Time [s]"][case] = steps[-1].t[-1] - steps[0].t[0]
    for name, value in vars(own).items():
        getattr(extremes, name)[..., case] = value
