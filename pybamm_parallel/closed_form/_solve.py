"""Run a whole experiment exactly: step by step, and within a step knot by knot."""

import itertools
import warnings

import numpy as np
import pybamm

from .._description.cells.limits import CUT_OFF_NAMES, SOC_MARGIN, soc_limit_names
from .._description.checks import Array, UnsupportedError
from .._description.packs.circuit import Circuit, circuit_of
from .._description.packs.group import Group
from .._description.runs.steps import (
    CUT_OFF_SLACK,
    FINAL_TIME,
    NOTHING_RAN,
    ExperimentLike,
    Step,
    as_experiment,
    out_of_time,
    read_steps,
    stopped_early,
)
from ._crossing import first_zero
from ._network import path_resistances, pieces_at, refusing, respond
from ._segment import Segment, Signal, begin_segment
from ._solution import Solution, joined

# A cell changes piece this far past a knot, so that rounding cannot send it straight back.
_PAST_KNOT = 1e-11
# A limit this near [V or A] counts as met, as after a step that ended on the same limit.
_ALREADY_MET = 1e-10


def solve(group: Group, experiment: ExperimentLike) -> Solution:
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
        circuit, steps = circuit_of(group), read_steps(experiment)
        pieces_at(circuit, circuit.soc)
        for step in steps:
            if step.control == "power" or (
                step.control == "resistance" and _setting(circuit, step) <= 0
            ):
                raise UnsupportedError(f"the step '{step.text}'")
        admittance = np.linalg.inv(path_resistances(circuit))

    by_cycle: dict[int, list[Solution]] = {}
    cycle_of = [
        cycle for cycle, length in enumerate(experiment.cycle_lengths) for _ in range(length)
    ]
    time, soc = 0.0, circuit.soc
    for cycle, step in zip(cycle_of, steps, strict=True):
        part = _solve_step(circuit, admittance, step, time, soc)
        if part is None:
            continue
        by_cycle.setdefault(cycle, []).append(part)
        time, soc = part.t[-1], part["Cell SoCs"](part.t[-1])
        if reason := _reason_to_stop(step, part.termination):
            warnings.warn(stopped_early(time, reason), pybamm.SolverWarning, stacklevel=2)
            break
    if not by_cycle:
        raise ValueError(NOTHING_RAN)
    solution = joined(list(itertools.chain(*by_cycle.values())))
    for parts in by_cycle.values():
        solution.cycles.append(joined(parts))
        solution.cycles[-1].steps = parts
    return solution


def _setting(circuit: Circuit, step: Step) -> float:
    return step.setting.resolve(circuit.nominal_capacity, {})


def _reason_to_stop(step: Step, termination: str) -> str | None:
    if termination == FINAL_TIME:
        return out_of_time(step.text, step.duration) if step.has_default_duration else None
    if "[experiment]" in termination:
        return None
    return f"{termination.removeprefix('event: ')}, in '{step.text}'"


def _solve_step(
    circuit: Circuit, admittance: Array, step: Step, start: float, soc: Array
) -> Solution | None:
    """Solve one step, or return None if one of its own limits is met from the start."""
    response = respond(admittance, step.control, _setting(circuit, step))
    segments: list[Segment] = []
    time, end, termination = start, start + step.duration, FINAL_TIME
    while time < end:
        pieces = pieces_at(circuit, soc)
        segment = begin_segment(time, soc, circuit.capacity, pieces, response)
        limits, terminations = _limits(circuit, step, segment)
        if not segments and (limits.start[: len(step.limits)] <= _ALREADY_MET).any():
            return None
        if not segments and (limits.start <= 0).any():
            row = int(np.argmax(limits.start <= 0))
            raise ValueError(
                f"'{step.text}' cannot start: '{terminations[row].removeprefix('event: ')}' is "
                "already passed; use a gentler step."
            )
        segments.append(segment)
        knots = _between(segment.soc, pieces.low - _PAST_KNOT, pieces.high + _PAST_KNOT)
        elapsed, row = first_zero(Signal.stacked([limits, knots]), end - time) or (end - time, -1)
        time, soc = end if row < 0 else time + elapsed, segment.soc(np.array([elapsed]))[:, 0]
        if 0 <= row < len(terminations):
            termination = terminations[row]
            break
    return Solution(circuit, segments, _output_times(step, segments, time), termination)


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

    terminations = [limit.termination for limit in step.limits]
    terminations += [f"event: {name}" for name in CUT_OFF_NAMES]
    terminations += [
        f"event: Cell {number} {soc_limit_names(window)[side]}"
        for side in (0, 1)
        for number, window in enumerate(windows, start=1)
    ]
    return Signal.stacked(margins), terminations


def _output_times(step: Step, segments: list[Segment], end: float) -> Array:
    start = segments[0].start
    if step.period is not None:
        count = max(round(step.duration / step.period) + 1, 2)
        inner = np.arange(start, end, step.duration / (count - 1))
    else:
        # Close at first, for a fast transient, and on every corner of the curves.
        fractions = np.r_[np.geomspace(1e-4, 0.05, 40), np.linspace(0, 1, 201)]
        inner = np.r_[start + fractions * (end - start), [segment.start for segment in segments]]
    first = np.nextafter(start, np.inf) if start else 0.0
    return np.unique(np.r_[first, inner[(inner > start) & (inner < end - 1e-9)], end])
