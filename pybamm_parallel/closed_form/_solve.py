"""Run a whole experiment exactly: step by step, and within a step knot by knot."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pybamm

from .._description.checks import Array, UnsupportedError
from .._description.curves.schedule import ohms_after
from .._description.names import variables as names
from .._description.packs.circuit import Circuit, circuit_of
from .._description.packs.pack import Pack, is_ladder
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
from .._description.runs.pack_limits import allowed_voltages, warn_of_cells_outside
from .._description.runs.steps import (
    Step,
    read_step,
)
from .._description.runs.switching import change_times, open_circuit
from ._crossing import first_zero
from ._margins import between, event_at, margins_of
from ._network import pieces_at, port_at, refusing, respond
from ._segment import Segment, Signal, begin_segment
from ._solution import Solution, joined

# A cell changes piece this far past a knot, so that rounding cannot send it straight back.
_PAST_KNOT = 1e-11
_NOT_WATCHED = (names.TEMPERATURES, names.PACK_SOC, names.DISCHARGED, names.ENERGY)
# A limit this near [V or A] counts as met, as after a step that ended on the same limit.
_ALREADY_MET = 1e-10
_LINEAR = ("current", "voltage", "resistance")


def solve(group: Pack, experiment: ExperimentLike) -> Solution:
    """Solve an experiment exactly.

    It covers OCV-R cells in any wiring, on affine or piecewise-affine curves, with contacts that
    may follow a schedule, under steps of constant current, voltage or resistance and rests.
    Anything else is refused. It warns as :func:`~pybamm_parallel.simulate` does.

    Parameters
    ----------
    group : Group, Series or Netlist
        Up to 2,000 cells.
    experiment : pybamm.Experiment, str or list of steps
        What is done to them.

    Returns
    -------
    Solution
    """
    experiment = as_experiment(experiment)
    with refusing():
        runner = _ExactRunner(group, distinct_steps(experiment))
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
    if not is_ladder(group):
        volts, windows = (
            solution[names.VOLTAGES].entries,
            allowed_voltages(group, distinct_steps(experiment)),
        )
        warn_of_cells_outside(group, windows, volts.min(axis=1), volts.max(axis=1), stacklevel=2)
    return solution


class _ExactRunner(Runner):
    """Raises ``UnsupportedError`` at once if a cell or a step has no exact solution."""

    def __init__(self, pack: Pack, steps: Sequence[pybamm.step.BaseStep]) -> None:
        circuit = circuit_of(pack)
        self._records = {step_key(step): read_step(step) for step in steps}
        pieces_at(circuit, circuit.soc)
        for step in self._records.values():
            is_short = step.control == "resistance" and _setting(circuit, step) <= 0
            has_other_limits = any(limit.variable in _NOT_WATCHED for limit in step.limits)
            if step.control not in _LINEAR or is_short or has_other_limits:
                raise UnsupportedError(f"the step '{step.text}'")
        self._pack, self._circuit, self._changes = pack, circuit, change_times(pack)
        self._switch(0.0)
        self._discharged = 0.0
        self.time, self._soc = 0.0, circuit.soc
        self.cycles: list[list[Solution]] = []
        self._last_step_ran = False

    def begin_cycle(self, length: int) -> None:
        self.cycles.append([])

    def run(self, step: pybamm.step.BaseStep, duration: float) -> Ending:
        return self._advance(step, self._records[step_key(step)], duration)

    def wait(self, rest: pybamm.step.BaseStep) -> Ending:
        follows_a_step, ending = (
            self._last_step_ran,
            self._advance(rest, read_step(rest), rest.duration),
        )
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

    def _advance(self, given: pybamm.step.BaseStep, step: Step, duration: float) -> Ending:
        segments, end, ending = self._solve(given, step, self.time + duration)
        self._last_step_ran = bool(segments)
        if segments:
            time = _output_times(step.period, duration, segments, end)
            self.cycles[-1].append(Solution(self._circuit, segments, time, ending.termination))
            self.time, self._soc = end, segments[-1].soc(np.array([end - segments[-1].start]))[:, 0]
        return ending

    def _switch(self, time: float) -> None:
        """Take the contacts as they are just after a time [s]."""
        contacts = np.array([ohms_after(x.contact_resistance, time) for x in self._pack.all_cells])
        self._port, self._is_open = port_at(self._circuit, contacts), np.isinf(contacts)
        self._next_change = next((each for each in self._changes if each > time), np.inf)

    def _solve(
        self, given: pybamm.step.BaseStep, step: Step, end: float
    ) -> tuple[list[Segment], float, Ending]:
        """Return a step's segments, which are none if it cannot begin, its end and its ending."""
        circuit, time, soc, response = self._circuit, self.time, self._soc, None
        segments: list[Segment] = []
        sides: dict[int, bool] = {}
        while time < end:
            if is_new := time >= self._next_change - _ALREADY_MET:
                self._switch(self._next_change)
            if is_new or response is None:
                if ending := open_circuit(self._pack, self._is_open, given):
                    return segments, time, ending
                response = respond(self._port, step.control, _setting(circuit, step))
            pieces = pieces_at(circuit, soc)
            segment = begin_segment(time, soc, circuit.capacity, pieces, response)
            if circuit.graph is not None:
                segment = segment.with_load(self._port, self._discharged, self._is_open)
            limits, events, n_own = margins_of(circuit, step, segment, sides)
            if not segments and (limits.start[:n_own] <= _ALREADY_MET).any():
                return [], time, SKIPPED
            if (is_new or not segments) and (limits.start <= 0).any():
                segments += [segment] * bool(segments)
                return segments, time, on_event(event_at(limits.start, events), step.text)
            segments.append(segment)
            knots = between(segment.soc, pieces.low - _PAST_KNOT, pieces.high + _PAST_KNOT)
            until = min(end, self._next_change)
            elapsed, row = first_zero(Signal.stacked([limits, knots]), until - time) or (
                until - time,
                -1,
            )
            moment = np.array([elapsed])
            time, soc = until if row < 0 else time + elapsed, segment.soc(moment)[:, 0]
            if segment.discharged:
                self._discharged = segment.discharged(moment).item()
            if 0 <= row < len(events):
                return (
                    segments,
                    time,
                    on_event(event_at(limits(moment)[:, 0], events, row), step.text),
                )
        return segments, end, DURATION_OVER


def _setting(circuit: Circuit, step: Step) -> float:
    return step.setting.resolve(circuit.nominal_capacity, {})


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
        # A contact's change makes the currents jump.
        inner = np.r_[inner, [np.nextafter(x.start, np.inf) for x in segments[1:] if x.load]]
    first = np.nextafter(start, np.inf) if start else 0.0
    return np.unique(np.r_[first, inner[(inner > start) & (inner < end - 1e-9)], end])
