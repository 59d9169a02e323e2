"""Check the options that ``simulate`` shares with ``pybamm.Simulation.solve``."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pybamm

from .._description.checks import SOC, nearest, rest_voltage, vector, warn, whole_number
from .._description.names.parameters import INITIAL_SOC, OFFSET
from .._description.packs.equipment import time_profiles
from .._description.packs.pack import Pack, in_series, rest_curves, socs_at
from .._description.packs.parameters.conversion import movable_parameters
from .._description.packs.parameters.families import identify
from .._description.packs.parameters.inputs import own_inputs, with_inputs
from .._description.packs.parameters.own_parameters import own_parameter
from .._description.runs.experiments import distinct_steps, input_names, is_ordinary


def warn_of_unused(
    initial_soc: Any, start: Any, direction: Any, t_eval: Any, inputs: Mapping[str, Any]
) -> None:
    """Warn of the options that PyBaMM would pass over in silence."""
    unused = {
        "initial_soc has no effect, since the run goes on from starting_solution; give only one.": (
            initial_soc is not None and start is not None
        ),
        "The input 'Initial SoC' has no effect, since the start is set otherwise; leave it out.": (
            INITIAL_SOC.name in inputs and not (initial_soc is None and start is None)
        ),
        "direction has no effect; give each cell the hysteresis state that it starts from.": (
            direction is not None
        ),
        "t_eval has no effect on an experiment; give it a period, or give t_interp.": (
            t_eval is not None
        ),
    }
    for message in filter(unused.get, unused):
        warnings.warn(message, stacklevel=3)


def start_at(
    initial_soc: float | str, group: Pack, inputs: Mapping[str, Any], sensitivities: Any
) -> dict[str, float]:
    """Turn PyBaMM's ``initial_soc`` into the parameters that it replaces."""
    if not isinstance(initial_soc, str):
        return {INITIAL_SOC.name: SOC.check("initial_soc", initial_soc)}
    voltage = rest_voltage("initial_soc", initial_soc)
    own = rest_curves(as_run := with_inputs(group, inputs))
    if sensitivities and (own_inputs(group) or own != rest_curves(group)):
        raise ValueError(
            f"The SoCs at {initial_soc} depend on the inputs, which the sensitivities would leave "
            "out; give initial_soc as a fraction."
        )
    socs = socs_at(own, voltage, as_run.all_cells, in_series(as_run))
    offsets = {OFFSET.key(number): soc - max(socs) for number, soc in enumerate(socs, start=1)}
    return offsets | {INITIAL_SOC.name: max(socs)}


def warn_of_short_profiles(group: Pack, time: float) -> list[str]:
    """Warn if a run has lasted [s] beyond the table of its ambient temperature or its coolant."""
    given = []
    for name, profile in time_profiles(group).items():
        if len(times := profile.table_times) and time > times[-1] * (1 + 1e-9):
            given += warn(
                f"The {name.partition(' [')[0].lower()} is given until {times[-1]:g} s, but the "
                f"run lasted {time:g} s; its last value was held.",
                stacklevel=3,
            )
    return given


def warn_of_limits_out_of_reach(steps: Iterable[str]) -> list[str]:
    """Say which steps ended short of their own limits, because a BMS held them back."""
    words = (
        f"The BMS keeps the limit of '{step}' out of reach, so that step ended once its current "
        "had been clipped to next to nothing; give it a limit inside the BMS's, or a duration."
        for step in dict.fromkeys(steps)
    )
    return [text for text in words if warn(text, stacklevel=3)]


def in_numbers(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Read any temperature that is given in words."""
    return {
        name: found[0].rule.check(f"The input {name!r}", value)
        if isinstance(value, str) and (found := identify(name))
        else value
        for name, value in inputs.items()
    }


def check_inputs(group: Pack, experiment: pybamm.Experiment, inputs: Mapping[str, Any]) -> None:
    """Raise an error for an input that is out of range, and warn of one that nothing reads."""
    if not inputs:
        return
    steps = distinct_steps(experiment)
    known, declared = movable_parameters(group), input_names(steps) | own_inputs(group)
    for name, value in inputs.items():
        if name in known and (found := identify(name)):
            number = np.ravel(value)[0] if np.size(value) == 1 else value
            found[0].rule.check(f"The input {name!r}", number)
        elif name in declared or own_parameter(group, name):
            vector(f"inputs[{name!r}]", value)
        elif identify(name):
            raise ValueError(
                f"The input {name!r} is a parameter of a cell or a part that this group lacks; the "
                f"best matches are {nearest(name, known)}."
            )
        elif all(map(is_ordinary, steps)):
            warnings.warn(
                f"The input {name!r} has no effect: it is no parameter of the group or the "
                f"experiment. The best matches are {nearest(name, [*known, *declared])}.",
                stacklevel=3,
            )


def sensitivity_names(
    asked: Any, inputs: Mapping[str, Any], start: Any, experiment: pybamm.Experiment
) -> list[str]:
    """List the inputs to which sensitivities are wanted."""
    names = list(inputs) if asked is True else list(asked or ())
    if (asked and not names) or not set(names) <= set(inputs):
        raise ValueError(
            f"calculate_sensitivities is {asked!r}, but the inputs are {list(inputs)}; give each "
            "parameter's value in inputs=."
        )
    limits = (x for step in distinct_steps(experiment) for x in step.termination) if names else ()
    if any(getattr(each, "start_name", None) for each in limits):
        raise ValueError(
            "There are no sensitivities for a step that ends on its charge or its energy; end it "
            "on a time, a voltage or an SoC."
        )
    if start is not None and sorted(start.sensitivity_names) != sorted(names):
        raise ValueError(
            f"starting_solution has sensitivities to {start.sensitivity_names}; ask for the same."
        )
    return names


def checked_cycles(given: Any) -> int | list[int] | None:
    """Check ``save_at_cycles``."""
    if isinstance(given, Iterable):
        return [whole_number("A cycle in save_at_cycles", each, 0) for each in given]
    return None if given is None else whole_number("save_at_cycles", given, 1)
