"""Accept an experiment, and list its steps as the user gave them."""

import copy
import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias, cast

import pybamm

from ..checks import FINITE, KELVIN, is_number
from ..curves.formula import symbols_in
from .cell_steps import AnyCellLimit, HoldHighestCell, HoldLowestCell, OutOfReach, PackLimit
from .period import RestOfThePeriod
from .step_words import in_our_words

ExperimentLike: TypeAlias = pybamm.Experiment | str | pybamm.step.BaseStep | Sequence[Any]

#: The input parameter by which PyBaMM's steps know when they began.
START_TIME = "start time"
#: What each of PyBaMM's ordinary steps holds constant, or makes follow a profile.
CONTROLS = {
    pybamm.step.Current: "current",
    pybamm.step.Rest: "current",
    RestOfThePeriod: "current",
    pybamm.step.CRate: "current",
    pybamm.step.Voltage: "voltage",
    pybamm.step.Power: "power",
    pybamm.step.Resistance: "resistance",
    HoldHighestCell: "highest cell",
    HoldLowestCell: "lowest cell",
}
_ORDINARY_LIMITS = (
    pybamm.step.VoltageTermination,
    pybamm.step.CurrentTermination,
    pybamm.step.CRateTermination,
    AnyCellLimit,
    PackLimit,
    OutOfReach,
)


def as_experiment(experiment: ExperimentLike) -> pybamm.Experiment:
    """Accept an experiment, one step, or a list of steps. A tuple of steps is one cycle."""
    if isinstance(experiment, pybamm.Experiment):
        return experiment
    if isinstance(experiment, str | pybamm.step.BaseStep):
        experiment = [experiment]
    if not isinstance(experiment, Sequence) or not experiment:
        raise ValueError(
            f"experiment is {experiment!r}; give a pybamm.Experiment, a step such as "
            "'Charge at 1C until 4.2 V', or a list of steps."
        )
    if isinstance(experiment, tuple) and not any(isinstance(step, tuple) for step in experiment):
        experiment = [experiment]
    return pybamm.Experiment(in_our_words(list(experiment)))


def cycles_of(experiment: pybamm.Experiment) -> list[list[pybamm.step.BaseStep]]:
    """List each cycle's steps.

    ``experiment.steps`` merges steps that print alike, such as custom steps with different
    functions, so each is taken from what the user gave, with the experiment's settings added.
    """
    merged, cycles, latest = iter(experiment.steps), [], None
    for cycle in experiment.cycles:
        steps = []
        for given, processed in zip(cycle, merged, strict=False):
            step = processed if isinstance(given, str) else copy.copy(given)
            step.end_time, step.next_start_time = processed.end_time, processed.next_start_time
            step.period = step.period or experiment.period
            step.temperature = step.temperature or experiment.temperature
            if step.temperature is not None:
                KELVIN.check(f"The temperature of '{name_of(step)}'", step.temperature)
            for each in (step, *step.termination):
                if is_number(value := getattr(each, "value", None)):
                    FINITE.check(f"A value in '{name_of(step)}'", value)
            if step.start_time and latest and step.start_time < latest:
                raise ValueError(
                    f"'{name_of(step)}' starts at {step.start_time}, before an earlier step's "
                    f"start at {latest}; put the steps in the order of their start times."
                )
            latest = step.start_time or latest
            steps.append(step)
        cycles.append(steps)
    return cycles


def is_ordinary(step: pybamm.step.BaseStep) -> bool:
    """Whether a step and its limits are PyBaMM's own or ours, and no custom ones."""
    return type(step) in CONTROLS and all(type(t) in _ORDINARY_LIMITS for t in step.termination)


def equations_key(step: pybamm.step.BaseStep) -> Hashable:
    """Make a key that two steps share only if one model can solve both.

    PyBaMM's own key leaves out how often a profile repeats, and what a custom step computes.
    """
    # Copies of one step share its list of limits, so that list's identity stands for the step.
    own = (step.value, *step.termination) if is_ordinary(step) else id(step.termination)
    return cast(Hashable, (type(step), step.direction, step.temperature, own))


def step_key(step: pybamm.step.BaseStep) -> Hashable:
    """Make a key that two steps share only if they are the same in every way."""
    timing = (step.duration, step.uses_default_duration, step.period, step.skip_ok)
    return equations_key(step), timing, step.description or step.repr_args


def distinct_steps(experiment: pybamm.Experiment) -> list[pybamm.step.BaseStep]:
    """List each step once."""
    steps = itertools.chain.from_iterable(cycles_of(experiment))
    return list({step_key(step): step for step in steps}.values())


def input_names(steps: Iterable[pybamm.step.BaseStep]) -> set[str]:
    """Find the input parameters in the steps' values and limits."""
    values = [getattr(each, "value", None) for s in steps for each in (s, *s.termination)]
    symbols = [value for value in values if isinstance(value, pybamm.Symbol)]
    found = {node.name for symbol in symbols for node in symbols_in(symbol, pybamm.InputParameter)}
    return found - {START_TIME}


def name_of(step: pybamm.step.BaseStep) -> str:
    """Name a step in a message, without the pages of numbers that a profile prints."""
    if step.description is None and step.is_drive_cycle:
        return f"{type(step).__name__}(a profile, duration={step.duration:g})"
    return " ".join(str(step).split())


def in_words(experiment: pybamm.Experiment) -> list[str]:
    """Describe each cycle, and say how often it repeats."""

    def words(step: pybamm.step.BaseStep) -> str:
        limits = [
            getattr(x, "words", None) or str(getattr(x, "value", x)) for x in step.termination
        ]
        until = f" until {' or '.join(limits)}" * bool(
            limits and step.description is None and step.is_drive_cycle
        )
        return name_of(step) + until + (f" (at {step.temperature:g} K)" if step.temperature else "")

    known: dict[int, str] = {}
    steps = (known.get(id(x)) or known.setdefault(id(x), words(x)) for x in experiment.steps)
    cycles = ["; ".join(itertools.islice(steps, count)) for count in experiment.cycle_lengths]
    repeats = [(text, len(list(same))) for text, same in itertools.groupby(cycles)]
    limits = [f"The experiment stops at {x}" for x in experiment.termination_string or ()]
    return [text if count == 1 else f"{count:,} times: {text}" for text, count in repeats] + limits


def count_corners(step: pybamm.step.BaseStep) -> int:
    """Count the points of a step's profile."""
    return len(step.value.x[0]) if step.is_drive_cycle else 0


def has_c_rate(step: pybamm.step.BaseStep) -> bool:
    """Whether a step's value or one of its limits depends on what 1C is."""
    kinds = (pybamm.step.CRate, pybamm.step.CRateTermination)
    return any(isinstance(each, kinds) for each in (step, *step.termination))
