"""Make a ``pybamm.Solution`` of a run as ``pybamm.Simulation.solve`` would, callbacks and all."""

from collections.abc import Mapping, Sequence
from typing import Any

import pybamm
from tqdm import tqdm

from ..._description.checks import Array
from ..._description.names.variables import CAPACITY_VARIABLE
from ..._description.runs.cell_steps import OUT_OF_REACH
from ..._description.runs.course import Course
from ..._description.runs.ending import Cause, Ending
from ..._description.runs.experiments import name_of
from ..joining import as_a_cycle, joined
from .runner import ModelRunner, StepSolver


class _QuietLog(pybamm.callbacks.LoggingCallback):
    """PyBaMM's log of the progress, without its words for a stop, for which we warn in our own."""

    def on_experiment_error(self, logs: dict[str, Any]) -> None:
        pass

    on_experiment_infeasible_time = on_experiment_infeasible_event = on_experiment_error


class _Summary(pybamm.SummaryVariables):
    """PyBaMM's own class looks "x_100" up as "X_100", and then cannot find what it stored."""

    def __getitem__(self, key: str) -> Any:
        if self.cycles and key[:1].islower() and key in self.all_variables:
            return [cycle.last_state[key].data[0] for cycle in self.cycles]
        return super().__getitem__(key)


class SolutionRunner(ModelRunner):
    """Takes the options of ``pybamm.Simulation.solve`` that shape the solution."""

    def __init__(
        self,
        models: StepSolver,
        experiment: pybamm.Experiment,
        inputs: Mapping[str, Any],
        start: pybamm.Solution | None,
        t_interp: Array | None,
        sensitivities: Sequence[str],
        save_at_cycles: int | Sequence[int] | None,
        callbacks: Any,
    ) -> None:
        super().__init__(models, experiment, inputs, start, t_interp, sensitivities)
        self._plan, self._inputs, self._save_at = models.cycles, inputs, save_at_cycles
        given = (
            list(callbacks)
            if isinstance(callbacks, list | tuple)
            else [callbacks] * bool(callbacks)
        )
        logs_already = any(isinstance(each, pybamm.callbacks.LoggingCallback) for each in given)
        self._callbacks = pybamm.callbacks.CallbackList(given + [_QuietLog()] * (not logs_already))
        limits = {name: experiment.termination.get(name) for name in ("voltage", "time")}
        self._logs: dict[str, Any] = {"stopping conditions": limits}
        self._timer, self._bar = pybamm.Timer(), tqdm(disable=True)

        #: The steps that a BMS kept from their own limits.
        self.out_of_reach: list[str] = []
        #: What is saved of the run, and for each cycle its solution or None, summary and start.
        self._saved: list[pybamm.Solution] = [start] if start else []
        self._records = _records_of(start, inputs) if start else []
        self._n_earlier = len(self._records)
        self._epoch = _epoch(start, experiment)
        watches_capacity = "capacity" in experiment.termination and self._records
        first = self._records[0][1][CAPACITY_VARIABLE] if watches_capacity else None
        self._course = Course(experiment, self, 0.0, self._epoch, first)

    def solve(self, showprogress: bool) -> tuple[pybamm.Solution | None, Ending]:
        """Return the solution, or None if no time passed, and how the run ended."""
        began = self.time
        self._callbacks.on_experiment_start(self._logs)
        with tqdm(total=len(self._plan), desc="Cycling", disable=not showprogress) as self._bar:
            ending = self._course.follow(self._plan)
        self._tell_of(ending)
        if not (self.time > began or self._n_earlier):
            return None, ending
        solution = joined(self._saved)
        cycles, summaries, solution.all_first_states = map(list, zip(*self._records, strict=True))
        solution.cycles, solution.all_summary_variables = cycles, summaries
        solution._summary_variables = _Summary(solution, summaries)
        solution.termination, solution.initial_start_time = ending.termination, self._epoch
        return solution, ending

    def begin_cycle(self, length: int) -> None:
        super().begin_cycle(length)
        number = len(self.cycles) + self._n_earlier
        self._logs["cycle number"] = (number, len(self._plan) + self._n_earlier)
        self._logs["step number"], self._logs["elapsed time"] = (0, length), self._timer.time()
        self._callbacks.on_cycle_start(self._logs)

    def run(self, step: pybamm.step.BaseStep, duration: float) -> Ending:
        logs, (number, length) = self._logs, self._logs["step number"]
        logs["step number"], logs["step duration"] = (number + 1, length), step.duration
        logs["step operating conditions"] = name_of(step)
        self._callbacks.on_step_start(logs)
        ending = super().run(step, duration)
        self.out_of_reach += [name_of(step)] * ending.termination.endswith(OUT_OF_REACH)
        logs["experiment time"], logs["termination"] = self.time, ending.termination
        self._callbacks.on_step_end(logs)
        return ending

    def wait(self, rest: pybamm.step.BaseStep) -> Ending:
        if self.cycles:
            return super().wait(rest)
        # Before the first new cycle, the rest joins the last one of the starting solution.
        piece, ending = self._advance(rest, rest.duration)
        if piece is not None:
            self._saved.append(piece)
            if last := self._records[-1][0]:
                steps = [*last.steps[:-1], joined([last.steps[-1], piece])]
                self._records[-1] = as_a_cycle(steps, self._inputs)
        return ending

    def end_cycle(self, is_last: bool) -> None:
        steps, self.cycles[-1] = self.cycles[-1], []
        self._bar.update()
        if all(isinstance(step, pybamm.EmptySolution) for step in steps):
            if is_last and self.state and self._saved[-1].t[-1] < self.time:
                self._saved.append(self.state)
            return
        cycle, summary, first = as_a_cycle(steps, self._inputs)
        if is_kept := is_last or not self._saved or self._is_saved(self._logs["cycle number"][0]):
            self._saved.append(cycle)
        self._records.append((cycle if is_kept else None, summary, first))
        self._logs["stopping conditions"]["capacity"] = self._course.capacity_limit()
        self._logs["start capacity"] = self._course.first_capacity
        self._logs["Minimum voltage [V]"] = self.lowest_voltage()
        self._logs["summary variables"], self._logs["elapsed time"] = summary, self._timer.time()
        self._callbacks.on_cycle_end(self._logs)

    def _is_saved(self, number: int) -> bool:
        if self._save_at is None or number == self._n_earlier + 1:
            return True
        return (
            number in self._save_at
            if isinstance(self._save_at, Sequence)
            else number % self._save_at == 0
        )

    def _tell_of(self, ending: Ending) -> None:
        self._logs["termination"], self._logs["elapsed time"] = (
            ending.termination,
            self._timer.time(),
        )
        if ending.cause is Cause.FAILURE:
            self._logs["error"] = pybamm.SolverError(ending.explanation)
            self._callbacks.on_experiment_error(self._logs)
        elif ending.cause is Cause.OUT_OF_TIME:
            self._callbacks.on_experiment_infeasible_time(self._logs)
        elif ending.cause is Cause.CELL_LIMIT and self.cycles:
            self._callbacks.on_experiment_infeasible_event(self._logs)
        self._callbacks.on_experiment_end(self._logs)


def _records_of(start: pybamm.Solution, inputs: Mapping[str, Any]) -> list[tuple[Any, ...]]:
    if not hasattr(start, "all_summary_variables"):
        return [pybamm.make_cycle_solution([start], inputs=inputs)]
    return list(zip(start.cycles, start.all_summary_variables, start.all_first_states, strict=True))


def _epoch(start: pybamm.Solution | None, experiment: pybamm.Experiment) -> Any:
    """Find the date and time at which the solution's time is zero."""
    if start is None:
        return experiment.initial_start_time
    if experiment.initial_start_time and not start.initial_start_time:
        raise ValueError(
            "The experiment has start times, but the starting_solution has none to count them "
            "from; give its first step a start_time too."
        )
    return start.initial_start_time
