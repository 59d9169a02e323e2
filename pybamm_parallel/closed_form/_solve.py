"""Run a whole experiment exactly: step by step, and within a step knot by knot."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pybamm

from .._description.cells.limits import CUT_OFF_NAMES, SOC_MARGIN, soc_limit_names
from .._description.checks import Array, UnsupportedError
from .._description.packs.circuit import Circuit, circuit_of
from .._description.packs.pack import Pack
from .._description.runs.course import Course, Runner
from .._description.runs.ending import DURATION_OVER, SKIPPED, Ending, on_event
from .._description.runs.experiments import (
    ExperimentLike,
    as_experiment,
    cycles_of,
    distinct_steps,
    step_key,
)
from .._description.runs.no_effect import warn_of_no_effect
from .._description.runs.steps import (
    CUT_OFF_SLACK,
    Step,
    read_step,
)
from ._crossing import first_zero
from ._network import path_resistances, pieces_at, refusing, respond
from ._segment import Segment, Signal, begin_segment
from ._solution import Solution, joined

# A cell changes piece this far past a knot, so that rounding cannot send it straight back.
_PAST_KNOT = 1e-11
# A limit this near [V or A] counts as met, as after a step that ended on the same limit.
_ALREADY_MET = 1e-10


def solve(group: Pack, experiment: ExperimentLike) -> Solution:
    """Solve an experiment exactly.

    It covers OCV-R cells with busbars, on affine or piecewise-affine curves, under steps of
    constant current, voltage or resistance and rests. Anything else is refused. A run that stops
    before the experiment's end warns, as :func:`~pybamm_parallel.simulate` does.

    Parameters
    ----------
    group : Group
        Up to 2,000 cells.
    experiment : pybamm.Experiment, str or list of steps
        What is done to them.

    Returns
    -------
    Solution
    """
    experiment = as_experiment(experiment)
    with refusing():
        runner = _ExactRunner(circuit_of(group), distinct_steps(experiment))
    warn_of_no_effect(group, experiment, stacklevel=2)
    ending = Course(experiment, runner).follow(cycles_of(experiment))
    if not runner.time:
        raise ending.nothing_ran()
    cycles = [parts for parts in runner.cycles if parts]
    solution = joined(list(itertools.chain(*cycles)))
    for parts in cycles:
        solution.cycles.append(joined(parts))
        solution.cycles[-1].steps = parts
    solution.termination = ending.termination
    ending.warn(runner.time, stacklevel=2)
    return solution


class _ExactRunner(Runner):
    """Raises ``UnsupportedError`` at once if a cell or a step has no exact solution."""

    def __init__(self, circuit: Circuit, steps: Sequence[pybamm.step.BaseStep]) -> None:
        self._records = {step_key(step): read_step(step) for step in steps}
        pieces_at(circuit, circuit.soc)
        for step in self._records.values():
            if step.control == "power" or (
                step.control == "resistance" and _setting(circuit, step) <= 0
            ):
                raise UnsupportedError(f"the step '{step.text}'")
        self._circuit, self._admittance = circuit, np.linalg.inv(path_resistances(circuit))
        self.time, self._soc = 0.0, circuit.soc
        self.cycles: list[list[Solution]] = []
        self._last_step_ran = False

    def begin_cycle(self, length: int) -> None:
        self.cycles.append([])

    def run(self, step: pybamm.step.BaseStep, duration: float) -> Ending:
        return self._advance(self._records[step_key(step)], duration)

    def wait(self, rest: pybamm.step.BaseStep) -> Ending:
        follows_a_step, ending = self._last_step_ran, self._advance(read_step(rest), rest.duration)
        if follows_a_step and self._last_step_ran:
            self.cycles[-1][-2:] = [joined(self.cycles[-1][-2:])]
        return ending

    def lowest_voltage(self) -> float:
        return min(part["Voltage [V]"].entries.min() for part in self._dense_parts())

    def capacity(self) -> float:
        return float(self._circuit.capacity.sum())

    def _dense_parts(self) -> Iterator[Solution]:
        """Yield this cycle's steps at close times, whatever their period."""
        for part in self.cycles[-1]:
            time = np.union1d(_output_times(None, 0, part._segments, part.t[-1]), part.t)
            yield Solution(self._circuit, part._segments, time, part.termination)

    def _advance(self, step: Step, duration: float) -> Ending:
        segments, end, ending = self._solve(step, self.time + duration)
        self._last_step_ran = bool(segments)
        if segments:
            time = _output_times(step.period, duration, segments, end)
            self.cycles[-1].append(Solution(self._circuit, segments, time, ending.termination))
            self.time, self._soc = end, segments[-1].soc(np.array([end - segments[-1].start]))[:, 0]
        return ending

    def _solve(self, step: Step, end: float) -> tuple[list[Segment], float, Ending]:
        """Return a step's segments, which are none if it cannot begin, its end and its ending."""
        circuit, time, soc = self._circuit, self.time, self._soc
        response = respond(self._admittance, step.control, _setting(circuit, step))
        segments: list[Segment] = []
        while time < end:
            pieces = pieces_at(circuit, soc)
            segment = begin_segment(time, soc, circuit.capacity, pieces, response)
            limits, events = _limits(circuit, step, segment)
            if not segments and (limits.start[: len(step.limits)] <= _ALREADY_MET).any():
                return [], time, SKIPPED
            if not segments and (limits.start <= 0).any():
                return [], time, on_event(events[int(np.argmax(limits.start <= 0))], step.text)
            segments.append(segment)
            knots = _between(segment.soc, pieces.low - _PAST_KNOT, pieces.high + _PAST_KNOT)
            found = first_zero(Signal.stacked([limits, knots]), end - time)
            elapsed, row = found or (end - time, -1)
            time, soc = end if row < 0 else time + elapsed, segment.soc(np.array([elapsed]))[:, 0]
            if 0 <= row < len(events):
                return segments, time, on_event(events[row], step.text)
        return segments, end, DURATION_OVER


def _setting(circuit: Circuit, step: Step) -> float:
    return step.setting.resolve(circuit.nominal_capacity, {})


def _between(signal: Signal, low: Array | float, high: Array | float) -> Signal:
    """Make the margins above ``low`` and then those below ``high``."""
    return Signal.stacked([signal.margins(low, upper=False), signal.margins(high, upper=True)])


def _limits(circuit: Circuit, step: Step, segment: Segment) -> tuple[Signal, list[str]]:
    """Make a margin for each way that the step can end, the step's own limits first."""
    current = segment.currents.mixed(np.ones((1, len(circuit.soc))))
    magnitude = current.mixed(np.sign(current.start)[None])
    watched = {"voltage": segment.voltage, "current": current, "|current|": magnitude}
    margins = []
    for limit in step.limits:
        value = limit.setting.resolve(circuit.nominal_capacity, {})
        margins.append(watched[limit.variable].margins(value, limit.is_upper))
    lower, upper = circuit.voltage_limits
    margins.append(_between(segment.voltage, lower - CUT_OFF_SLACK, upper + CUT_OFF_SLACK))
    windows = [curve.window for curve in circuit.curves]
    low, high = np.array(windows).T
    margins.append(_between(segment.soc, low - SOC_MARGIN, high + SOC_MARGIN))

    events = [*(limit.event for limit in step.limits), *CUT_OFF_NAMES]
    events += [
        f"Cell {number} {soc_limit_names(window)[side]}"
        for side in (0, 1)
        for number, window in enumerate(windows, start=1)
    ]
    return Signal.stacked(margins), events


def _output_times(
    period: float | None, duration: float, segments: list[Segment], end: float
) -> Array:
    start = segments[0].start
    if period is not None:
        count = max(round(duration / period) + 1, 2)
        inner = np.arange(start, end, duration / (count - 1))
    else:
        # Close at first, for a fast transient, and on every corner of the curves.
        fractions = np.r_[np.geomspace(1e-4, 0.05, 40), np.linspace(0, 1, 201)]
        inner = np.r_[start + fractions * (end - start), [segment.start for segment in segments]]
    first = np.nextafter(start, np.inf) if start else 0.0
    return np.unique(np.r_[first, inner[(inner > start) & (inner < end - 1e-9)], end])
