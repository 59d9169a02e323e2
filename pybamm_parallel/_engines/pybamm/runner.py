"""Run an experiment on the PyBaMM model, step by step."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Protocol

import pybamm

from ..._description.checks import Array
from ..._description.names.variables import CAPACITY_VARIABLE
from ..._description.runs.course import Runner
from ..._description.runs.ending import DURATION_OVER, SKIPPED, Ending
from ..joining import joined
from ..solutions import read
from .steps import EVERY_TIME


class StepSolver(Protocol):
    """Either engine's way to solve one step into a ``pybamm.Solution``."""

    cycles: list[list[pybamm.step.BaseStep]]
    #: The parameters that replace the pack's own initial SoCs, if any.
    start: Mapping[str, float]

    def solve(
        self,
        step: pybamm.step.BaseStep,
        start: pybamm.Solution | None,
        duration: float,
        inputs: Mapping[str, Any],
        t_interp: Array | None = None,
        sensitivities: Sequence[str] = (),
    ) -> tuple[pybamm.Solution | None, Ending]: ...


class ModelRunner(Runner):
    """Keeps each step's solution; one that never began is a ``pybamm.EmptySolution``."""

    def __init__(
        self,
        models: StepSolver,
        experiment: pybamm.Experiment,
        inputs: Mapping[str, Any],
        start: pybamm.Solution | None = None,
        t_interp: Array | None = None,
        sensitivities: Sequence[str] = (),
    ) -> None:
        self._solve = partial(models.solve, inputs=inputs, sensitivities=sensitivities)
        self._t_interp, self._watches_voltage = t_interp, "voltage" in experiment.termination
        #: Where the next step starts from, or None before the first.
        self.state = start and resumable(start)
        self.time = 0.0 if start is None else float(start.t[-1])
        self.cycles: list[list[Any]] = []
        self._lowest = math.inf

    def begin_cycle(self, length: int) -> None:
        self.cycles.append([])
        self._lowest = math.inf

    def run(self, step: pybamm.step.BaseStep, duration: float) -> Ending:
        piece, ending = self._advance(step, duration)
        if piece is not None or ending == SKIPPED:
            self.cycles[-1].append(piece or pybamm.EmptySolution(ending.termination, self.time))
        return ending

    def wait(self, rest: pybamm.step.BaseStep) -> Ending:
        piece, ending = self._advance(rest, rest.duration)
        if piece is not None:
            steps = self.cycles[-1]
            steps[-1:] = [joined([steps[-1], piece]) if steps else piece]
        return ending

    def lowest_voltage(self) -> float:
        return self._lowest

    def capacity(self) -> float:
        return float(read(self.state, CAPACITY_VARIABLE)[0, -1])

    def _advance(
        self, step: pybamm.step.BaseStep, duration: float
    ) -> tuple[pybamm.Solution | None, Ending]:
        piece, ending = self._solve(step, self.state, duration, t_interp=self._t_interp)
        if piece is None:
            return None, ending
        if self._watches_voltage:
            # Samples could miss a dip, and the ending must not depend on the period.
            is_sampled = self._t_interp is not EVERY_TIME and (
                step.period or self._t_interp is not None
            )
            dense = is_sampled and self._solve(step, self.state, duration, t_interp=EVERY_TIME)[0]
            self._lowest = min(self._lowest, read(dense or piece, "Voltage [V]").min())
        self.state, self.time = resumable(piece), float(piece.t[-1])
        return piece, ending


def resumable(solution: pybamm.Solution) -> pybamm.Solution:
    """Return a solution's last state in a form that PyBaMM goes on from, however it ended."""
    state = solution.last_state
    if state.termination != DURATION_OVER.termination and "[experiment]" not in state.termination:
        state = state.copy()
        state.termination = DURATION_OVER.termination
    return state
