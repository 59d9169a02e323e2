"""The course of an experiment: which step runs next, for how long, and when the run is over.

PyBaMM's own loop fails on a cycle whose steps are all skipped, on a step that ends early or is
skipped before a ``start_time``, and on one with no duration that a later start cuts short. This one
serves the model and the closed form alike; docs/architecture.md says what would retire it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime

import pybamm

from .ending import DURATION_OVER, SKIPPED, Ending, failure, on_experiment_limit, out_of_time
from .experiments import name_of
from .period import RestOfThePeriod

# A step that ends on the experiment's voltage does so only to within this [V].
_VOLTAGE_ROUNDING = 1e-7
# Start times have microseconds, so anything shorter [s] is rounding.
_NO_TIME = 1e-6


class Runner(ABC):
    """Solves one step after another, and keeps what it likes of them."""

    #: Where the run has got to [s].
    time: float

    @abstractmethod
    def run(self, step: pybamm.step.BaseStep, duration: float) -> Ending:
        """Solve a step from the present state, for this long [s] at most."""

    @abstractmethod
    def wait(self, rest: pybamm.step.BaseStep) -> Ending:
        """Solve a rest that lasts until a start time. It counts as part of the step before."""

    @abstractmethod
    def lowest_voltage(self) -> float:
        """Return the lowest voltage [V] of this cycle."""

    @abstractmethod
    def capacity(self) -> float:
        """Return the capacity [A.h] now."""

    @abstractmethod
    def begin_cycle(self, length: int) -> None: ...

    def end_cycle(self, is_last: bool) -> None:  # noqa: B027
        """Take note that a cycle is over, and with ``is_last`` the run too."""


class Course:
    """One run of an experiment.

    Its limit on time counts from ``origin`` [s], which is the date and time ``epoch``. A limit in
    percent of the capacity counts from ``first_capacity`` [A.h], or else from the end of the
    first cycle.
    """

    def __init__(
        self,
        experiment: pybamm.Experiment,
        runner: Runner,
        origin: float = 0.0,
        epoch: datetime | None = None,
        first_capacity: float | None = None,
    ) -> None:
        self._limits, self._runner, self._origin = experiment.termination, runner, origin
        self._epoch = epoch or experiment.initial_start_time
        self._last_time = origin + self._limits.get("time", math.inf)
        self.first_capacity = first_capacity

    def follow(self, cycles: Sequence[Sequence[pybamm.step.BaseStep]]) -> Ending:
        """Run the experiment's cycles, as ``cycles_of`` lists them, and say how that ended."""
        first = cycles[0][0]
        ending = self._wait_until(first.start_time, first) or SKIPPED
        for number, steps in enumerate(cycles if ending.completed else (), start=1):
            self._runner.begin_cycle(len(steps))
            began, ending = self._runner.time, self._run_cycle(steps)
            if ending.completed and self._runner.time > began:
                ending = self._limit_after_a_cycle() or ending
            self._runner.end_cycle(is_last=number == len(cycles) or not ending.completed)
            if not ending.completed:
                break
        return ending

    def capacity_limit(self) -> float | None:
        """Return the capacity [A.h] at which the run stops, if it has one."""
        if "capacity" not in self._limits:
            return None
        value, unit = self._limits["capacity"]
        self.first_capacity = self.first_capacity or self._runner.capacity()
        return value / 100 * self.first_capacity if unit == "%" else value

    def _run_cycle(self, steps: Sequence[pybamm.step.BaseStep]) -> Ending:
        """As in PyBaMM, a cycle ends as its last step that was not skipped did."""
        ending = SKIPPED
        for step in steps:
            if (latest := self._run_step(step)) != SKIPPED:
                ending = latest
            if ending.completed:
                ending = self._wait_until(step.next_start_time, step) or ending
            if not ending.completed:
                break
        return ending

    def _run_step(self, step: pybamm.step.BaseStep) -> Ending:
        allowed = min(self._time_of(step.end_time), self._last_time) - self._runner.time
        if isinstance(step, RestOfThePeriod):
            allowed = min(allowed, self._origin + step.duration - self._runner.time)
        if allowed < _NO_TIME:
            return self._time_limit() or SKIPPED
        ending = self._runner.run(step, min(step.duration, allowed))
        if ending == SKIPPED and not step.skip_ok:
            cause = f"the limit of '{name_of(step)}' is already met"
            return failure(cause, "give skip_ok=True to go on with the next step")
        if ending == DURATION_OVER and step.uses_default_duration and step.duration < allowed:
            return out_of_time(name_of(step), step.duration)
        return (self._time_limit() or ending) if ending.completed else ending

    def _wait_until(self, start: datetime | None, beside: pybamm.step.BaseStep) -> Ending | None:
        """Rest until a start time. Return how the run ended, if it did so meanwhile."""
        duration = min(self._time_of(start), self._last_time) - self._runner.time
        if start is None or duration < _NO_TIME:
            return None
        words = "Rest until the next start time"
        rest = pybamm.step.rest(duration, temperature=beside.temperature, description=words)
        ending = self._runner.wait(rest)
        return self._time_limit() if ending.completed else ending

    def _time_of(self, moment: datetime | None) -> float:
        return math.inf if moment is None else self._origin + (moment - self._epoch).total_seconds()

    def _time_limit(self) -> Ending | None:
        is_up = self._runner.time > self._last_time - _NO_TIME
        return on_experiment_limit("time") if is_up else None

    def _limit_after_a_cycle(self) -> Ending | None:
        if (least := self.capacity_limit()) is not None and self._runner.capacity() <= least:
            return on_experiment_limit("capacity")
        voltage = self._limits.get("voltage")
        if voltage and self._runner.lowest_voltage() <= voltage[0] + _VOLTAGE_ROUNDING:
            return on_experiment_limit("voltage")
        return None
